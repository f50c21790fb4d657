//! `[fluid]`

use super::physics::Laws;
use crate::Quantity::{Entropy, Plain, Pressure, Temperature};
use crate::error::{Place, Result};
use crate::table::{Item, Table};
use phivol_thermo::{Backend, Model};
use strum::VariantNames;

const IDEAL: &str = "ideal";
const VAN_DER_WAALS: &str = "van-der-waals";

/// The model, and the place to blame if it does not load.
pub(crate) fn read_fluid(table: &mut Table) -> Result<(Model, Place)> {
    let keys = ["name", "eos", "gas_constant", "gamma", "a", "b", "critical_pressure", "critical_temperature"];
    table.only(&[&keys[..], &Laws::KEYS].concat())?;
    if table.has("gas_constant") && !table.has("eos") {
        return Err(table
            .place_of("gas_constant")
            .error("gas_constant is for a model gas", "Add eos = \"ideal\" or \"van-der-waals\""));
    }
    let names = [Backend::VARIANTS, &[IDEAL, VAN_DER_WAALS]].concat();
    let eos = table.or("eos", names[0], |item| item.choice(&names))?;
    if let Ok(backend) = eos.parse() {
        return Ok((Model::real(&table.required("name", Item::text)?, backend), table.place_of("name")));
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
    Ok((Model::van_der_waals(gas_constant, gamma, a, b), table.place.clone()))
}
