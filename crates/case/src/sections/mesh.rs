//! `[mesh]`

use crate::Quantity::Length;
use crate::contour::{MAX_FILE_BYTES, parse_contour};
use crate::error::{CaseError, Place, Result};
use crate::table::{Item, Table};
use phivol_mesh::{BoxElement, MAX_CELLS, Mesh, MeshError, text};
use std::path::{Path, PathBuf};

enum Origin {
    File(PathBuf),
    Box { min: Vec<f64>, max: Vec<f64>, cells: Vec<usize>, element: BoxElement },
    Contour { path: PathBuf, cells: Vec<usize> },
}

pub(crate) struct MeshSource {
    origin: Origin,
    scale: f64,
    pub axisymmetric: bool,
    pub place: Place,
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
            item.number_where(Length, "between 1e-12 and 1e12", |scale| (1e-12..=1e12).contains(&scale))
        })?;
        Ok(Self {
            origin,
            scale,
            axisymmetric: table.or("axisymmetric", false, Item::flag)?,
            place: table.place_of(key),
        })
    }

    fn fault(place: &Place) -> impl Fn(MeshError) -> CaseError {
        move |error| place.error(error.problem, error.mend)
    }

    pub fn load(&self) -> Result<Mesh> {
        let missing = |path: &Path| {
            self.place.error(format!("there is no file {}", path.display()), "Paths are relative to the case file")
        };
        let mut mesh = match &self.origin {
            Origin::File(path) | Origin::Contour { path, .. } if !path.exists() => return Err(missing(path)),
            Origin::File(path) => Mesh::read(path).map_err(Self::fault(&Place::file(path)))?,
            Origin::Box { min, max, cells, element } => {
                Mesh::cartesian(min, max, cells, *element).map_err(Self::fault(&self.place))?
            }
            Origin::Contour { path, cells } => {
                let unreadable =
                    |reason| Place::file(path).error(format!("cannot read the contour: {reason}"), "Check the path");
                let contour = parse_contour(&text::read_file(path, MAX_FILE_BYTES).map_err(unreadable)?, path)?;
                if contour.has_unit && self.scale != 1.0 {
                    return Err(self.place.error(
                        "the contour names its unit, and mesh.scale would convert it again",
                        "Remove one of them",
                    ));
                }
                Mesh::nozzle(&contour.points, [cells[0], cells[1]]).map_err(Self::fault(&Place::file(path)))?
            }
        };
        mesh.scale(self.scale);
        Ok(mesh)
    }
}

/// A case written on Windows may separate folders with backslashes.
fn resolve(folder: &Path, name: &str) -> PathBuf {
    Some(folder.join(name)).filter(|path| path.exists()).unwrap_or_else(|| folder.join(name.replace('\\', "/")))
}
