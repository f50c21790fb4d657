//! Walls whose first cells are too thick for a turbulence model.

use phivol_case::{Flow, Simulation};
use phivol_flux::residual::FaceFlux;
use phivol_mesh::{
    Point, place,
    text::{number, rounded},
};

/// Returns a warning for each wall whose y+ is too large, on the root rank. `faces` are this rank's.
pub(crate) fn warnings(simulation: &Simulation, faces: &[Vec<FaceFlux>]) -> Vec<String> {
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
