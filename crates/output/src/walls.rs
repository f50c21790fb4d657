//! Each wall's faces, as a table and as VTK.

use crate::fields::{Fields, PRESSURE, Row};
use crate::files::{Result, named};
use crate::isentrope::Isentrope;
use crate::tables::{Columns, Profile, names, transposed, write_table};
use crate::vtk;
use phivol_case::{Averages, BoundaryKind, Layout, Simulation, components};
use phivol_flux::residual::{Cell, FaceFlux, Friction};
use phivol_mesh::{Point, Polytopes, Tiling};
use phivol_simd::LANES;
use serde::{Deserialize, Serialize};
use std::path::Path;

#[derive(Serialize, Deserialize)]
struct Face {
    centre: Point,
    normal: Point,
    area: f64,
    row: Row,
    averages: Row,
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
        let lifted = move |face: &FaceFlux| Isentrope {
            total_enthalpy: isentrope.total_enthalpy + 0.5 * face.frame_velocity.norm_squared(),
            ..isentrope
        };
        faces.iter().enumerate().map(move |(lane, face)| lifted(face).mach(&ideal.lane(lane))).collect::<Vec<_>>()
    };
    faces.chunks(LANES).flat_map(of_pack).collect()
}

fn averaged(simulation: &Simulation) -> Vec<(String, usize)> {
    simulation.averages.iter().flat_map(Averages::wall_fields).collect()
}

fn describe(simulation: &Simulation, boundary: usize, faces: &[FaceFlux], isentrope: Option<Isentrope>) -> Vec<Face> {
    let contents = faces.iter().map(|face| (face.fluid, simulation.solver.extras_at(face.cell, &face.centre)));
    let mut machs = isentropic_mach(simulation).map(|_| isentropic_machs(simulation, faces, isentrope).into_iter());
    let mut averages = simulation.averages.iter().flat_map(|own| own.of_faces(&simulation.solver, boundary, faces));
    let described = faces.iter().zip(Fields::of(simulation).rows(contents)).map(|(face, mut row)| {
        // Keep the pressure that gave the force. In a liquid, the one recomputed from ρ and T loses some digits.
        row[PRESSURE] = face.fluid.state.pressure;
        if simulation.case.flow.is_viscous() {
            let Friction { shear, heat_flux, y_plus } = face.friction;
            row.extend(shear.into_iter().chain([heat_flux, y_plus]));
        }
        row.extend(machs.as_mut().and_then(Iterator::next));
        Face {
            centre: face.centre,
            normal: face.normal,
            area: face.area,
            row,
            averages: averages.next().unwrap_or_default(),
        }
    });
    described.collect()
}

/// Gathers all ranks' faces on the root rank, in order of rising x.
fn gather(simulation: &Simulation, surface: &Tiling, ours: Vec<Face>) -> (Tiling, Vec<Face>) {
    let (mut nodes, mut tiles, mut all) = (Vec::new(), Polytopes::default(), Vec::<(Face, usize)>::new());
    for (surface, faces) in simulation.ranks.collect((surface.clone(), ours)) {
        all.extend(faces.into_iter().zip(tiles.len()..));
        surface.tiles.iter().for_each(|tile| tiles.push_renumbered(tile, |node| node + nodes.len() as u32));
        nodes.extend(surface.nodes);
    }
    all.sort_by(|a, b| a.0.centre.as_slice().partial_cmp(b.0.centre.as_slice()).unwrap_or(std::cmp::Ordering::Equal));
    let tiles = all.iter().map(|&(_, index)| tiles.get(index)).collect();
    (Tiling { nodes, tiles }, all.into_iter().map(|(face, _)| face).collect())
}

/// One wall's faces, which only the root rank has.
pub(crate) struct Wall {
    pub name: String,
    tiling: Tiling,
    faces: Vec<Face>,
}

impl Wall {
    /// Gathers each wall from this rank's `faces` of all boundaries, with each row's `isentropes`. All ranks call this together.
    pub fn all(simulation: &Simulation, faces: &[Vec<FaceFlux>], isentropes: &[Option<Isentrope>]) -> Vec<Self> {
        let patches = simulation.layout.boundaries.iter().zip(&simulation.surfaces).zip(faces.iter().enumerate());
        let walls = patches.filter(|((patch, _), _)| patch.kind == BoundaryKind::Wall).map(
            |((patch, surface), (boundary, faces))| {
                let (tiling, faces) =
                    gather(simulation, surface, describe(simulation, boundary, faces, isentropes[patch.row]));
                Self { name: patch.name.clone(), tiling, faces }
            },
        );
        walls.collect()
    }

    pub fn columns(&self, simulation: &Simulation) -> Columns {
        // The last field comes after the geometry columns, since scripts may rely on their positions.
        let last = isentropic_mach(simulation);
        let extra: Vec<&str> = ["area", "normal_x", "normal_y", "normal_z"].into_iter().chain(last).collect();
        let rows = self.faces.iter().map(|Face { centre, normal, area, row, averages }| {
            let (row, rest) = row.split_at(row.len() - last.iter().len());
            centre.iter().chain(row).chain([area]).chain(normal).chain(rest).chain(averages).copied()
        });
        transposed(
            names(&Fields::of(simulation).on_walls(), &extra).into_iter().chain(components(&averaged(simulation))),
            rows,
        )
    }

    pub fn write(&self, folder: &Path, simulation: &Simulation) -> Result<()> {
        let (path, fields) =
            (|extension| folder.join(named("wall", &self.name, extension)), Fields::of(simulation).on_walls());
        let rows = self.faces.iter().map(|face| [&face.row[..], &face.averages].concat());
        vtk::write_grid(
            &path("vtu"),
            &self.tiling,
            &fields.and(isentropic_mach(simulation)).and_all(averaged(simulation)),
            rows,
        )?;
        write_table(&path("csv"), &self.columns(simulation))
    }

    /// Tells for each face whether it is on the suction side, if the wall is a blade in 2D. That side has the lower mean pressure.
    fn sides(&self, layout: &Layout) -> Option<Vec<bool>> {
        let patch = layout.boundaries.iter().find(|patch| patch.name == self.name)?;
        let pitch = layout.rows[patch.row].pitch.filter(|_| layout.is_cascade() && layout.dimension == 2)?;
        let along = |face: &Face| face.normal.dot(&pitch.at(&face.centre));
        let push: f64 = self.faces.iter().map(|face| along(face) * face.area * face.row[PRESSURE]).sum();
        let opening: Point = self.faces.iter().map(|face| face.normal * face.area).sum();
        (opening.norm() < 1e-6 * patch.area).then(|| self.faces.iter().map(|face| along(face) * push < 0.0).collect())
    }

    pub fn into_profile(self, layout: &Layout) -> Profile {
        let on_suction_side = self.sides(layout).unwrap_or_default();
        let rows = self.faces.into_iter().map(|face| (face.centre, face.row)).collect();
        Profile { name: self.name, origin: Point::zeros(), rows, on_suction_side }
    }
}
