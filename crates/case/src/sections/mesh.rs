//! `[mesh]`

use crate::Quantity::Length;
use crate::contour::{MAX_FILE_BYTES, Setting, parse_contour};
use crate::error::{CaseError, Place, Result};
use crate::table::{Item, Table};
use phivol_mesh::{BoxElement, MAX_CELLS, Mesh, MeshError, text};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

enum Origin {
    File(PathBuf),
    Box { min: Vec<f64>, max: Vec<f64>, cells: Vec<usize>, element: BoxElement },
    Contour { path: PathBuf, cells: Vec<usize> },
}

pub(crate) struct MeshSource {
    origin: Origin,
    scale: f64,
    /// Whether the case gives it.
    has_scale: bool,
    pub axisymmetric: bool,
    pub place: Place,
}

/// The size of a nozzle as it was read from its contour, in metres.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct NozzleSize {
    pub length: f64,
    pub throat_x: f64,
    /// From the axis, or from the lower wall, to the upper one.
    pub throat_height: f64,
    pub has_two_walls: bool,
}

/// A mesh, and what its user should know of how it was read.
pub struct Loaded {
    pub mesh: Mesh,
    pub(crate) nozzle: Option<NozzleSize>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// Whether its numbers are taken as metres only because nothing names their unit.
    pub(crate) lacks_unit: bool,
}

fn counts(item: Item, lengths: std::ops::RangeInclusive<usize>) -> crate::table::Read<Vec<usize>> {
    item.each(lengths, |item| item.whole(1..=MAX_CELLS as u64).map(|(count, resolved)| (count as usize, resolved)))
}

impl MeshSource {
    pub fn read(table: &mut Table, folder: &Path) -> Result<Self> {
        table.only(&["file", "box", "contour", "cells", "scale", "axisymmetric"])?;
        let given: Vec<&str> = ["file", "box", "contour"].into_iter().filter(|key| table.has(key)).collect();
        let &[key] = &given[..] else {
            return Err(table
                .place
                .error(format!("[mesh] has {} of file, box and contour", given.len()), "Give exactly one"));
        };
        if key != "contour" && table.has("cells") {
            return Err(table
                .place_of("cells")
                .error("mesh.cells is for a contour", "A box has its own cells, and a file needs none"));
        }
        let mut path = || table.required(key, Item::text).map(|name| resolve(folder, &name));
        let origin = match key {
            "file" => Origin::File(path()?),
            "contour" => Origin::Contour {
                path: path()?,
                cells: table.optional("cells", |item| counts(item, 2..=2))?.unwrap_or(vec![160, 24]),
            },
            _ => table.section(key, |table| {
                table.only(&["min", "max", "cells", "element"])?;
                let (min, max) = (
                    table.required("min", |item| item.numbers(Length))?,
                    table.required("max", |item| item.numbers(Length))?,
                );
                let cells = table.required("cells", |item| counts(item, 1..=3))?;
                Ok(Origin::Box { element: table.choice("element", BoxElement::brick(cells.len()))?, min, max, cells })
            })?,
        };
        let scale = table.or("scale", 1.0, |item| {
            item.length_or_unit("a unit of length, or between 1e-12 and 1e12", |scale| (1e-12..=1e12).contains(&scale))
        })?;
        Ok(Self {
            origin,
            scale,
            has_scale: table.has("scale"),
            axisymmetric: table.or("axisymmetric", false, Item::flag)?,
            place: table.place_of(key),
        })
    }

    fn fault(place: &Place) -> impl Fn(MeshError) -> CaseError {
        move |error| place.error(error.problem, error.mend)
    }

    pub fn is_scaled_down(&self) -> bool {
        self.scale < 1.0
    }

    pub fn load(&self) -> Result<Loaded> {
        let missing = |path: &Path| {
            self.place.error(format!("there is no file {}", path.display()), "Paths are relative to the case file")
        };
        let plain = |mesh: Mesh, lacks_unit| Loaded {
            notes: mesh.notes().to_vec(),
            mesh,
            nozzle: None,
            warnings: Vec::new(),
            lacks_unit,
        };
        let mut loaded = match &self.origin {
            Origin::File(path) | Origin::Contour { path, .. } if !path.exists() => return Err(missing(path)),
            Origin::File(path) => plain(Mesh::read(path).map_err(Self::fault(&Place::file(path)))?, !self.has_scale),
            Origin::Box { min, max, cells, element } => {
                plain(Mesh::cartesian(min, max, cells, *element).map_err(Self::fault(&self.place))?, false)
            }
            Origin::Contour { path, cells } => self.load_contour(path, [cells[0], cells[1]])?,
        };
        loaded.mesh.scale(self.scale);
        Ok(loaded)
    }

    fn load_contour(&self, path: &Path, cells: [usize; 2]) -> Result<Loaded> {
        let (file, setting) =
            (Place::file(path), Setting { axisymmetric: self.axisymmetric, has_scale: self.has_scale });
        let unreadable = |reason| file.error(format!("cannot read the contour: {reason}"), "Check the path");
        let contour = parse_contour(&text::read_file(path, MAX_FILE_BYTES).map_err(unreadable)?, path, setting)?;
        // A scale that repeats the file's own unit means the same, and is not applied twice.
        let unit = match contour.unit {
            Some(unit) if self.scale != 1.0 && (unit / self.scale - 1.0).abs() > 1e-9 => {
                return Err(self
                    .place
                    .error("the contour names its unit, and mesh.scale names another", "Remove one of them"));
            }
            Some(_) => self.scale.recip(),
            None => 1.0,
        };
        let (upper, lower) = (&contour.points, contour.lower.as_deref());
        let mut mesh = Mesh::nozzle(upper, lower, cells).map_err(Self::fault(&file))?;
        mesh.scale(unit);
        let (x, [bottom, top]) = Mesh::throat(upper, lower, self.axisymmetric).map_err(Self::fault(&file))?;
        let [length, throat_x, throat_height] =
            [upper[upper.len() - 1][0] - upper[0][0], x, top - bottom].map(|size| size * unit * self.scale);
        Ok(Loaded {
            mesh,
            nozzle: Some(NozzleSize { length, throat_x, throat_height, has_two_walls: lower.is_some() }),
            lacks_unit: contour.unit.is_none() && !self.has_scale,
            notes: contour.notes,
            warnings: contour.warnings,
        })
    }
}

/// A case written on Windows may separate folders with backslashes.
fn resolve(folder: &Path, name: &str) -> PathBuf {
    Some(folder.join(name)).filter(|path| path.exists()).unwrap_or_else(|| folder.join(name.replace('\\', "/")))
}
