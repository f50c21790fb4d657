//! Warnings of a mesh that is unfit for the friction, the heat flux or the waves at its boundaries.

use crate::wall_layers;
use phivol_case::{BoundaryKind, NamedBoundary, Simulation};
use phivol_flux::Limiter;
use phivol_flux::residual::FaceFlux;
use phivol_mesh::{Point, Polytope, Shape};
use phivol_stepper::Integrator;

/// The Mach number of a free stream above which its bow shock is strong.
const STRONG_MACH: f64 = 1.5;
/// The least cosine between the axis and the normal of a face at a blunt nose. The real heat flux falls by 4% on the way there.
const FACING: f64 = 0.98;
/// The part by which the heat flux may differ between such faces.
const UNEVEN: f64 = 0.1;
/// The square of the speed that buoyancy could give, in m²/s², below which a stratification may be round-off.
const LEAST_BUOYANCY: f64 = 1e-6;
/// The number of steps in which sound rings for some dozens of periods.
const RINGING_STEPS: u64 = 1000;

/// Returns the warnings, on the root rank. `faces` are this rank's. All ranks call this together.
pub(crate) fn warnings(simulation: &Simulation, faces: &[Vec<FaceFlux>]) -> Vec<String> {
    let others = [
        behind_bow_shock(simulation, faces),
        ringing(simulation),
        runaway(simulation, faces),
        overturning(simulation, faces),
    ];
    wall_layers::warnings(simulation, faces).into_iter().chain(others.into_iter().flatten()).collect()
}

fn is_irregular(cell: Polytope) -> bool {
    !matches!(cell.shape(), Some(Shape::Line | Shape::Quadrilateral | Shape::Hexahedron))
}

/// Returns a warning if waves may have entered through a transmissive boundary, and fed on their own cells' values.
fn runaway(Simulation { case, layout, ranks, cells, .. }: &Simulation, faces: &[Vec<FaceFlux>]) -> Option<String> {
    let open = layout.boundaries.iter().zip(faces).filter(|(patch, _)| patch.kind == BoundaryKind::Transmissive);
    let lets_waves_in = open
        .flat_map(|(_, faces)| faces)
        .any(|face| face.normal.dot(&Point::from(face.fluid.velocity())) < face.fluid.state.sound_speed());
    let is_at_risk = case.settings.integrator == Integrator::TrBdf2 && ranks.any(lets_waves_in);
    (is_at_risk && ranks.any(cells.tiles.iter().any(is_irregular))).then(|| {
        "With implicit steps, a subsonic flow at a transmissive boundary can run away, except on quadrilaterals and hexahedra. \
         Make that boundary a farfield, or a pressure-outlet with non_reflecting = true."
            .to_owned()
    })
}

/// Returns a warning if a slow, stratified fluid enters through an outlet that takes its state from inside. Nothing holds the
/// layers in place there.
fn overturning(Simulation { case, layout, ranks, .. }: &Simulation, faces: &[Vec<FaceFlux>]) -> Option<String> {
    let gravity = Point::from(case.gravity());
    if case.settings.integrator != Integrator::TrBdf2 || gravity == Point::zeros() {
        return None;
    }
    let is_overturning = |faces: &[FaceFlux]| {
        let highest = |value: &dyn Fn(&FaceFlux) -> f64| ranks.max(faces.iter().map(value).fold(f64::MIN, f64::max));
        let range = |value: &dyn Fn(&FaceFlux) -> f64| highest(value) + highest(&|face| -value(face));
        let expansion = highest(&|FaceFlux { fluid, .. }| {
            (fluid.state.grueneisen() * fluid.state.temperature / fluid.state.sound_speed_squared()).abs()
        });
        let buoyancy = expansion * range(&|face| face.fluid.state.entropy) * range(&|face| gravity.dot(&face.centre));
        let speed = highest(&|face| Point::from(face.fluid.velocity()).norm());
        highest(&|face| -face.flux.mass) > 0.0 && buoyancy > (speed * speed).max(LEAST_BUOYANCY)
    };
    let mut outlets = layout.boundaries.iter().zip(faces).filter(|(patch, _)| patch.follows_fluid);
    outlets.find(|(_, faces)| is_overturning(faces)).map(|(patch, _)| {
        format!(
            "A stratified fluid enters through the outlet \"{}\", where implicit steps let its layers overturn. Give that outlet both its pressure and its temperature as formulas of the height.",
            patch.name
        )
    })
}

/// Returns a warning if sound may have gained from its echoes. The unlimited values on a wall allow that on irregular cells.
fn ringing(Simulation { case, layout, ranks, cells, solver, .. }: &Simulation) -> Option<String> {
    let is_long = solver.progress().holds_sound() && solver.progress().step > RINGING_STEPS;
    let has_echoes = !layout.boundaries.is_empty();
    let is_at_risk = is_long && has_echoes && case.settings.scheme.limiter != Limiter::BarthJespersen;
    (is_at_risk && ranks.any(cells.tiles.iter().any(is_irregular))).then(|| {
        "Sound that rings for long between walls can grow by itself, except on quadrilaterals and hexahedra. \
         If the pressure swings more and more, set scheme.limiter = \"barth-jespersen\", or give a time.step that is longer than its period."
            .to_owned()
    })
}

/// Returns a warning if a heated wall may lie behind a bow shock that spoils its heat flux.
fn behind_bow_shock(simulation: &Simulation, faces: &[Vec<FaceFlux>]) -> Option<String> {
    let Simulation { case, layout, ranks, cells, .. } = simulation;
    let of_kind = |is_wanted: fn(&NamedBoundary) -> bool| {
        layout.boundaries.iter().zip(faces).filter(move |(patch, _)| is_wanted(patch)).flat_map(|(_, faces)| faces)
    };
    let is_fast = |FaceFlux { fluid, .. }: &FaceFlux| {
        Point::from(fluid.velocity()).norm() > STRONG_MACH * fluid.state.sound_speed()
    };
    let heated: Vec<&FaceFlux> =
        of_kind(|patch| patch.is_no_slip).filter(|face| face.friction.heat_flux != 0.0).collect();
    let has_stream = of_kind(|patch| patch.kind.is_inflow()).any(is_fast);
    if [has_stream, case.flow.is_viscous() && !heated.is_empty()].map(|own| ranks.any(own)) != [true; 2] {
        return None;
    }
    // The steps of a shock in such cells shed vorticity.
    let is_ragged = |cell: Polytope| matches!(cell.shape(), None | Some(Shape::Triangle | Shape::Tetrahedron));
    if ranks.any(cells.tiles.iter().any(is_ragged)) {
        let warning = "Behind a bow shock in triangles, tetrahedra or polyhedra, the heat flux near a stagnation point may be off by a factor of two. \
            Mesh the shock in quadrilaterals or hexahedra that follow it.";
        return Some(warning.to_owned());
    }
    layout.axisymmetric.then(|| spike_on_axis(simulation, &heated)).flatten()
}

/// Returns a warning if the heat flux at a stagnation point on the axis is not level, as the real one is.
fn spike_on_axis(simulation: &Simulation, heated: &[&FaceFlux]) -> Option<String> {
    let facing = heated.iter().filter(|face| face.normal.x.abs() > FACING);
    let values = facing.map(|face| [face.centre.y, face.fluid.state.pressure, face.friction.heat_flux]);
    let mut all = simulation.ranks.collect(values.collect::<Vec<_>>()).concat();
    let highest = all.iter().map(|face| face[1]).fold(0.0, f64::max);
    all.retain(|face| face[1] > 0.8 * highest);
    all.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let &[[radius, _, on_axis], [next, ..], [.., further], ..] = &all[..] else { return None };
    let excess = on_axis / further - 1.0;
    (radius < 0.5 * next && excess.abs() > UNEVEN).then(|| {
        format!(
            "The heat flux on the axis differs by {:.0}% from that two faces away, where it should be level. The bow shock spoils it there: take the value a few faces from the axis.",
            100.0 * excess.abs()
        )
    })
}
