//! Each wall's faces, as CSV and as VTK.

use crate::csv_lines::write_row;
use crate::fields::{Fields, PRESSURE, Row};
use crate::files::{Result, named, write_whole};
use crate::tables::{Profile, heading};
use crate::vtk;
use phivol_case::{BoundaryKind, Simulation};
use phivol_flux::residual::{FaceFlow, Friction};
use phivol_mesh::{Drawing, Element, Point};
use serde::{Deserialize, Serialize};
use std::io::Write;
use std::path::Path;

#[derive(Serialize, Deserialize)]
struct Face {
    centre: Point,
    normal: Point,
    area: f64,
    row: Row,
}

fn describe(simulation: &Simulation, faces: &[FaceFlow]) -> Vec<Face> {
    let contents = faces.iter().map(|face| (face.fluid, simulation.solver.scalars_of(face.cell)));
    let described = faces.iter().zip(Fields::of(simulation).rows(contents)).map(|(face, mut row)| {
        // In a liquid, the pressure that follows from ρ and T is some digits short of the force's.
        row[PRESSURE] = face.fluid.state.pressure;
        if simulation.case.flow.is_viscous() {
            let Friction { shear, heat_flux, y_plus } = face.friction;
            row.extend(shear.into_iter().chain([heat_flux, y_plus]));
        }
        Face { centre: face.centre, normal: face.normal, area: face.area, row }
    });
    described.collect()
}

/// All ranks' faces by rising x, on the root.
fn gather(simulation: &Simulation, surface: &Drawing, ours: Vec<Face>) -> (Drawing, Vec<Face>) {
    let (mut drawing, mut all) = (Drawing::default(), Vec::<(Face, Element)>::new());
    for (surface, faces) in simulation.ranks.collect((surface.clone(), ours)) {
        let offset = drawing.nodes.len() as u32;
        all.extend(
            faces.into_iter().zip(surface.elements.iter().map(|element| element.renumbered(|node| node + offset))),
        );
        drawing.nodes.extend(surface.nodes);
    }
    all.sort_by(|a, b| a.0.centre.as_slice().partial_cmp(b.0.centre.as_slice()).unwrap_or(std::cmp::Ordering::Equal));
    let faces;
    (faces, drawing.elements) = all.into_iter().unzip();
    (drawing, faces)
}

/// Returns the profiles on the root.
pub(crate) fn write(folder: &Path, simulation: &Simulation, faces: &[Vec<FaceFlow>]) -> Result<Vec<Profile>> {
    let (Simulation { layout, ranks, surfaces, .. }, mut profiles) = (simulation, Vec::new());
    let fields = Fields::of(simulation).on_walls();
    for (index, patch) in layout.boundaries.iter().enumerate().filter(|(_, patch)| patch.kind == BoundaryKind::Wall) {
        let (drawing, faces) = gather(simulation, &surfaces[index], describe(simulation, &faces[index]));
        let write = || {
            let rows = faces.iter().map(|face| face.row.clone());
            vtk::write_grid(&folder.join(named("wall", &patch.name, "vtu")), &drawing, &fields, rows)?;
            write_whole(&folder.join(named("wall", &patch.name, "csv")), |file| {
                file.write_all(&heading(&fields, &["area", "normal_x", "normal_y", "normal_z"])?)?;
                faces.iter().try_for_each(|Face { centre, normal, area, row }| {
                    write_row(file, centre.iter().chain(row).chain([area]).chain(normal).copied())
                })
            })
        };
        ranks.agree(if ranks.is_root() { write() } else { Ok(()) })?;
        let rows = faces.into_iter().map(|face| (face.centre.x, face.row)).collect();
        profiles.push(Profile { name: patch.name.clone(), rows });
    }
    Ok(profiles)
}
