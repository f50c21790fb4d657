//! What a cascade's designer reads: the uniform flows that inlet and outlet would mix out to, and the loss between them.

use crate::isentrope::Isentrope;
use phivol_case::{BoundaryKind, Simulation};
use phivol_flux::residual::FaceFlow;
use phivol_mesh::{Point, Transform};
use phivol_simd::{Pack, Real};
use phivol_thermo::newton::{self, Condition};
use phivol_thermo::{Detail, Property, State};
use serde::Serialize;

/// All are of mixed-out flows. Angles are in degrees.
#[derive(Serialize)]
pub(crate) struct Cascade {
    inlet_angle: f64,
    pub exit_angle: f64,
    exit_pressure: f64,
    pub exit_mach: f64,
    isentropic_exit_mach: f64,
    /// (P₀₁ − P₀₂) / (P₀₂ − P₂)
    pub total_pressure_loss: f64,
    /// (h₂ − h₂ₛ) / (h₀₁ − h₂ₛ)
    pub kinetic_energy_loss: f64,
    entropy_rise: f64,
}

/// The uniform flow that carries the same mass, momentum and energy as a boundary does.
struct Mixed {
    state: State,
    velocity: Point,
}

/// The direction in which a row that is an annulus or a ring repeats at a point; none in a straight row.
fn round(join: &Transform, point: &Point) -> Option<Point> {
    let moved = |point: Point| join.apply(&point) - join.inverse().apply(&point);
    let turn = |d: usize| moved(Point::ith(d, 1.0)) - moved(Point::zeros());
    let axis = Point::new(turn(1).z, turn(2).x, turn(0).y);
    // Right-handed about the positive axis, whichever boundary came first.
    (axis.norm() > 1e-6).then(|| moved(*point).normalize() * axis[axis.iamax()].signum())
}

impl Mixed {
    /// `sense` is that of the flow along the faces' normals.
    fn of(
        simulation: &Simulation,
        faces: &[Vec<FaceFlow>],
        is_kind: fn(BoundaryKind) -> bool,
        sense: f64,
    ) -> Option<Self> {
        let Simulation { layout, ranks, fluid, .. } = simulation;
        let chosen = layout.boundaries.iter().zip(faces).filter(|(patch, _)| is_kind(patch.kind));
        // The area, the momentum, mass and energy, and the means from which the search starts.
        let mut sums = [[0.0; 3]; 4];
        for face in chosen.flat_map(|(_, faces)| faces) {
            let (mut normal, mut momentum) = (face.normal * sense, Point::from(face.flow.momentum) * sense);
            if let Some(round) = layout.joins.iter().find_map(|join| round(join, &face.centre)) {
                (normal, momentum) = (Point::x(), Point::new(momentum.dot(&normal), momentum.dot(&round), 0.0));
            }
            let (flows, state) = (Point::new(face.flow.mass, face.flow.energy, 0.0) * sense, face.fluid.state);
            let terms =
                [normal * face.area, momentum, flows, Point::new(state.density, state.temperature, 1.0) * face.area];
            (0..4).for_each(|i| sums[i] = (Point::from(sums[i]) + terms[i]).into());
        }
        ranks.sum(sums.as_flattened_mut());
        let [opening, momentum, flows, means] = sums.map(Point::from);
        let (area, normal, mass) = (opening.norm(), opening.normalize(), flows.x);
        let (flux, push, total_enthalpy) = (mass / area, momentum.dot(&normal) / area, flows.y / mass);
        let sideways = (momentum - normal * momentum.dot(&normal)) / mass;

        let mut state = State::single(&fluid.eos().state(means.x / means.z, means.y / means.z));
        let arrived = newton::solve(&**fluid.eos(), Detail::Full, &mut state, |state| {
            let speed = state.density.recip() * flux;
            let with = |condition: Condition, by_density: Pack| Condition {
                slopes: (condition.slopes.0 - by_density, condition.slopes.1),
                ..condition
            };
            let enthalpy = (speed * speed + sideways.norm_squared()) * -0.5 + total_enthalpy;
            [
                with(Condition::equal(state, Property::Pressure, speed * -flux + push), speed * speed),
                with(Condition::equal(state, Property::Enthalpy, enthalpy), speed * speed / state.density),
            ]
        });
        let state = state.lane(0);
        (arrived & 1 == 1 && mass > 0.0).then(|| Self { state, velocity: sideways + normal * (flux / state.density) })
    }

    fn isentrope(&self) -> Isentrope {
        Isentrope {
            total_enthalpy: self.state.enthalpy() + 0.5 * self.velocity.norm_squared(),
            entropy: self.state.entropy,
        }
    }
}

impl Cascade {
    /// `faces` are this rank's, from the solver's last audit.
    pub fn of(simulation: &Simulation, faces: &[Vec<FaceFlow>]) -> Option<Self> {
        let eos = &**simulation.layout.is_cascade().then(|| simulation.fluid.eos())?;
        let [inlet, exit] = [
            Mixed::of(simulation, faces, BoundaryKind::is_inlet, -1.0),
            Mixed::of(simulation, faces, BoundaryKind::is_outlet, 1.0),
        ];
        let (inlet, exit) = (inlet?, exit?);
        let (entering, pressure, speed) = (inlet.isentrope(), exit.state.pressure, exit.velocity.norm());
        let ideal = entering.at(eos, Pack::splat(pressure), &State::single(&exit.state)).lane(0);
        let [before, after] = [&inlet, &exit].map(|mixed| mixed.isentrope().total(eos, &mixed.state).pressure);
        // The pitch lies along y, unless the row turns the flow along z.
        let turning = exit.velocity - inlet.velocity;
        let pitchwise = if turning.z.abs() > turning.y.abs() { 2 } else { 1 };
        let angle = |mixed: &Mixed| mixed.velocity[pitchwise].atan2(mixed.velocity.x).to_degrees();
        Some(Self {
            inlet_angle: angle(&inlet),
            exit_angle: angle(&exit),
            exit_pressure: pressure,
            exit_mach: speed / exit.state.sound_speed(),
            isentropic_exit_mach: entering.mach(&ideal),
            total_pressure_loss: (before - after) / (after - pressure),
            kinetic_energy_loss: (exit.state.enthalpy() - ideal.enthalpy())
                / (entering.total_enthalpy - ideal.enthalpy()),
            entropy_rise: exit.state.entropy - inlet.state.entropy,
        })
    }

    /// As labels and values.
    pub fn headlines(&self) -> [(String, String); 2] {
        let Self { inlet_angle, exit_angle, exit_mach, isentropic_exit_mach, .. } = self;
        let exit = format!(
            "{exit_angle:.2}° from {inlet_angle:.2}° at the inlet, at Mach {exit_mach:.3} (isentropic {isentropic_exit_mach:.3})"
        );
        let [pressure, energy] = [self.total_pressure_loss, self.kinetic_energy_loss].map(|loss| 100.0 * loss);
        let loss = format!("{energy:.2}% in kinetic energy, {pressure:.2}% in total pressure");
        [("mixed-out exit".to_owned(), exit), ("mixed-out loss".to_owned(), loss)]
    }
}
