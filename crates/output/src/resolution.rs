//! Warnings of a mesh that is unfit for the friction or the heat flux on its walls.

use phivol_case::{Flow, Simulation};
use phivol_flux::residual::FaceFlux;
use phivol_mesh::{
    Point, Shape, place,
    text::{number, rounded},
};

/// The Mach number of a free stream above which its bow shock is strong.
const STRONG_MACH: f64 = 1.5;

/// Returns the warnings, on the root rank. `faces` are this rank's. All ranks call this together.
pub(crate) fn warnings(simulation: &Simulation, faces: &[Vec<FaceFlux>]) -> Vec<String> {
    thick_cells(simulation, faces).into_iter().chain(ragged_shock(simulation, faces)).collect()
}

/// Returns a warning if a heated wall may lie behind a bow shock in simplices, whose steps shed vorticity.
fn ragged_shock(Simulation { case, layout, ranks, cells, .. }: &Simulation, faces: &[Vec<FaceFlux>]) -> Option<String> {
    let boundaries = || layout.boundaries.iter().zip(faces);
    let is_fast = |FaceFlux { fluid, .. }: &FaceFlux| {
        Point::from(fluid.velocity()).norm() > STRONG_MACH * fluid.state.sound_speed()
    };
    let has_stream = boundaries().any(|(patch, faces)| patch.kind.is_inflow() && faces.iter().any(is_fast));
    let has_simplices = cells.elements.iter().any(|cell| matches!(cell.shape, Shape::Triangle | Shape::Tetrahedron));
    let is_heated = |face: &FaceFlux| face.friction.heat_flux != 0.0;
    let has_heat =
        case.flow.is_viscous() && boundaries().any(|(patch, faces)| patch.is_no_slip && faces.iter().any(is_heated));
    ([has_stream, has_simplices, has_heat].map(|own| ranks.any(own)) == [true; 3]).then(|| {
        "Behind a bow shock in triangles or tetrahedra, the heat flux near a stagnation point may be off by a factor of two. \
         Mesh the shock in quadrilaterals or hexahedra that follow it."
            .to_owned()
    })
}

/// Returns a warning for each wall whose y+ is too large.
fn thick_cells(simulation: &Simulation, faces: &[Vec<FaceFlux>]) -> Vec<String> {
    let Simulation { case, layout, ranks, solver, .. } = simulation;
    // Beyond these values of y+, the friction of a flat plate is off by more than a few per cent.
    let largest = match case.flow {
        Flow::Inviscid | Flow::Laminar => return Vec::new(),
        Flow::SpalartAllmaras => 3.0,
        Flow::Sst => 2.0,
    };
    let walls = layout.boundaries.iter().zip(faces).filter(|(patch, _)| patch.is_no_slip);
    let of_walls = walls.filter_map(|(patch, faces)| {
        let worst = faces.iter().max_by(|a, b| a.friction.y_plus.total_cmp(&b.friction.y_plus));
        let spacing = |face: &FaceFlux| 2.0 * solver.extras(face.cell).wall_distance / face.friction.y_plus;
        let ours = worst.map(|face| (face.friction.y_plus, face.centre, faces.iter().map(spacing).fold(f64::MAX, f64::min)));
        let all: Vec<(f64, Point, f64)> = ranks.collect(ours).into_iter().flatten().collect();
        let (y_plus, centre, _) = all.iter().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|worst| worst.0 > largest)?;
        let spacing = all.iter().map(|part| part.2).fold(f64::MAX, f64::min);
        let spacing = number(rounded(spacing * 1e6, 2));
        let mend = match layout.nozzle {
            Some(_) => format!("Set mesh.wall_spacing = \"{spacing} um\""),
            None => format!("Make the cells on that wall {spacing} µm thick"),
        };
        Some(format!(
            "y+ reaches {y_plus:.1} on \"{}\" at {}, and {} needs less than {largest}, or friction, heat and loss are off by 5% and more. {mend}, for a y+ of 1.",
            patch.name, place(centre, layout.dimension), case.flow,
        ))
    });
    of_walls.collect()
}
