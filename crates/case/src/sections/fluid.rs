//! The `[fluid]` table.

use super::transport::TransportModels;
use crate::Quantity::{Entropy, Plain, Pressure, Temperature};
use crate::error::{Place, Result};
use crate::sheet::{MAX_FILE_BYTES, resolve};
use crate::table::{Item, Table};
use phivol_thermo::{Backend, Model};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use strum::VariantNames;

const IDEAL: &str = "ideal";
const VAN_DER_WAALS: &str = "van-der-waals";

pub(crate) struct FluidSource {
    pub model: Model,
    /// The location that the error names if the fluid does not load.
    pub place: Place,
    /// The file that describes a user-defined fluid.
    pub file: Option<PathBuf>,
}

fn read_file(table: &mut Table, folder: &Path, backend: Backend) -> Result<FluidSource> {
    let place = table.place_of("file");
    if table.has("name") {
        return Err(place.error("[fluid] has both a name and a file", "Give one of them"));
    }
    let (path, mut text) = (resolve(folder, &table.required("file", Item::text)?), String::new());
    let source = path.display().to_string();
    let read = File::open(&path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_string(&mut text));
    read.map_err(|error| place.error(format!("cannot read {source}: {error}"), "Name a fluid's JSON file, in UTF-8"))?;
    Ok(FluidSource { model: Model::described(&source, &text, backend), place, file: Some(path) })
}

/// Reads `[fluid]`. The path of a fluid's file is relative to the `folder`.
pub(crate) fn read_fluid(table: &mut Table, folder: &Path) -> Result<FluidSource> {
    let keys = ["name", "file", "eos", "gas_constant", "gamma", "a", "b", "critical_pressure", "critical_temperature"];
    table.only(&[&keys[..], &TransportModels::KEYS].concat())?;
    if table.has("gas_constant") && !table.has("eos") {
        return Err(table
            .place_of("gas_constant")
            .error("gas_constant is for a model gas", "Add eos = \"ideal\" or \"van-der-waals\""));
    }
    let names = [Backend::VARIANTS, &[IDEAL, VAN_DER_WAALS]].concat();
    let eos = table.or("eos", names[0], |item| item.choice(&names))?;
    if let Ok(backend) = eos.parse() {
        if table.has("file") {
            return read_file(table, folder, backend);
        }
        let model = Model::real(&table.required("name", Item::text)?, backend);
        return Ok(FluidSource { model, place: table.place_of("name"), file: None });
    }

    let gas_constant = table.required("gas_constant", |item| item.positive(Entropy))?;
    let gamma = table.required("gamma", |item| item.number_where(Plain, "above 1", |gamma| gamma > 1.0))?;
    let has_critical_point = table.has("critical_pressure") || table.has("critical_temperature");
    let (a, b) = if eos == IDEAL {
        (0.0, 0.0)
    } else if has_critical_point == (table.has("a") || table.has("b")) {
        return Err(table.place.error(
            "a van der Waals gas needs one pair of constants",
            "Give a and b, or critical_pressure and critical_temperature",
        ));
    } else if has_critical_point {
        let pressure = table.required("critical_pressure", |item| item.positive(Pressure))?;
        let rt = gas_constant * table.required("critical_temperature", |item| item.positive(Temperature))?;
        (27.0 * rt * rt / (64.0 * pressure), rt / (8.0 * pressure))
    } else {
        let constant = |item: Item| item.number_where(Plain, "zero or positive", |value| value >= 0.0);
        (table.required("a", constant)?, table.required("b", constant)?)
    };
    Ok(FluidSource { model: Model::van_der_waals(gas_constant, gamma, a, b), place: table.place.clone(), file: None })
}
