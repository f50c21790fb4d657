//! Each wall's faces, as CSV and as VTK.

use crate::csv_lines::write_row;
use crate::fields::{Fields, PRESSURE, Row};
use crate::files::{Result, named, write_whole};
use crate::isentrope::Isentrope;
use crate::tables::{Profile, heading};
use crate::vtk;
use phivol_case::{BoundaryKind, Simulation};
use phivol_flux::residual::{Cell, FaceFlux, Friction};
use phivol_mesh::{Drawing, Element, Point};
use phivol_simd::LANES;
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

/// Returns the name of a wall's last field, the isentropic Mach number, if the case has an inflow to define it.
pub(crate) fn isentropic_mach(simulation: &Simulation) -> Option<&'static str> {
    simulation.layout.boundaries.iter().any(|patch| patch.kind.is_inflow()).then_some("isentropic_mach")
}

/// Returns each face's isentropic Mach number, from the inflow's total state and the face's pressure.
fn isentropic_machs(simulation: &Simulation, faces: &[FaceFlux], isentrope: Option<Isentrope>) -> Vec<f64> {
    let Some(isentrope) = isentrope else { return vec![f64::NAN; faces.len()] };
    let of_pack = |faces: &[FaceFlux]| {
        let near = Cell::from_lanes(|lane| faces[lane.min(faces.len() - 1)].fluid).state;
        let ideal = isentrope.at(&**simulation.fluid.eos(), near.pressure, &near);
        (0..faces.len()).map(move |lane| isentrope.mach(&ideal.lane(lane)))
    };
    faces.chunks(LANES).flat_map(of_pack).collect()
}

fn describe(simulation: &Simulation, faces: &[FaceFlux], isentrope: Option<Isentrope>) -> Vec<Face> {
    let contents = faces.iter().map(|face| (face.fluid, simulation.solver.extras(face.cell)));
    let mut machs = isentropic_mach(simulation).map(|_| isentropic_machs(simulation, faces, isentrope).into_iter());
    let described = faces.iter().zip(Fields::of(simulation).rows(contents)).map(|(face, mut row)| {
        // Keep the pressure that gave the force. In a liquid, the one recomputed from ρ and T loses some digits.
        row[PRESSURE] = face.fluid.state.pressure;
        if simulation.case.flow.is_viscous() {
            let Friction { shear, heat_flux, y_plus } = face.friction;
            row.extend(shear.into_iter().chain([heat_flux, y_plus]));
        }
        row.extend(machs.as_mut().and_then(Iterator::next));
        Face { centre: face.centre, normal: face.normal, area: face.area, row }
    });
    described.collect()
}

/// Gathers all ranks' faces on the root rank, in order of rising x.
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

/// Writes each wall's CSV and VTK files, and returns the profiles on the root rank.
pub(crate) fn write(
    folder: &Path,
    simulation: &Simulation,
    faces: &[Vec<FaceFlux>],
    isentrope: Option<Isentrope>,
) -> Result<Vec<Profile>> {
    let (Simulation { layout, ranks, surfaces, .. }, mut profiles) = (simulation, Vec::new());
    let (fields, last) = (Fields::of(simulation).on_walls(), isentropic_mach(simulation));
    for (index, patch) in layout.boundaries.iter().enumerate().filter(|(_, patch)| patch.kind == BoundaryKind::Wall) {
        let (drawing, faces) = gather(simulation, &surfaces[index], describe(simulation, &faces[index], isentrope));
        let write = || {
            let rows = faces.iter().map(|face| face.row.clone());
            vtk::write_grid(
                &folder.join(named("wall", &patch.name, "vtu")),
                &drawing,
                &fields.clone().and(last),
                rows,
            )?;
            write_whole(&folder.join(named("wall", &patch.name, "csv")), |file| {
                // The last field comes after the geometry columns, since scripts may rely on their positions.
                let extra: Vec<&str> = ["area", "normal_x", "normal_y", "normal_z"].into_iter().chain(last).collect();
                file.write_all(&heading(&fields, &extra)?)?;
                faces.iter().try_for_each(|Face { centre, normal, area, row }| {
                    let (row, rest) = row.split_at(row.len() - last.iter().len());
                    write_row(file, centre.iter().chain(row).chain([area]).chain(normal).chain(rest).copied())
                })
            })
        };
        ranks.agree(if ranks.is_root() { write() } else { Ok(()) })?;
        let rows = faces.into_iter().map(|face| (face.centre, face.row)).collect();
        profiles.push(Profile { name: patch.name.clone(), origin: Point::zeros(), rows });
    }
    Ok(profiles)
}
