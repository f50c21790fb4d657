//! What an engineer reads off the boundaries: flows, forces, mean states, thrust and loss.

use crate::cascade::Cascade;
use crate::isentrope::Isentrope;
use crate::nozzle::Nozzle;
use crate::resolution;
use phivol_case::{BoundaryKind, Simulation};
use phivol_flux::residual::{Cell, FaceFlow};
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack, dot};
use phivol_thermo::{Fluid, Property, newton};
use serde::Serialize;

#[derive(Serialize)]
pub struct StaticState {
    pub pressure: f64,
    pub temperature: f64,
    pub density: f64,
    pub enthalpy: f64,
    pub entropy: f64,
    pub speed: f64,
    pub mach: f64,
    /// If the fluid may have two phases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quality: Option<f64>,
}

#[derive(Serialize)]
pub struct TotalState {
    pub pressure: f64,
    pub temperature: f64,
    pub enthalpy: f64,
}

/// Flows are positive out of the domain. States are averaged by mass flow, or by area where none passes.
#[derive(Serialize)]
pub struct BoundaryFigures {
    #[serde(rename = "type")]
    pub kind: String,
    pub area: f64,
    pub mass_flow: f64,
    pub energy_flow: f64,
    #[serde(flatten)]
    pub fluid: Option<BoundaryFluid>,
    /// The mass that enters, and that leaves.
    #[serde(skip)]
    pub(crate) passing: [f64; 2],
    /// What would enter if the fluid inside had no say.
    #[serde(skip)]
    pub(crate) offered_inflow: f64,
}

impl BoundaryFigures {
    /// Whether more passes than round-off.
    pub(crate) fn has_flow(&self) -> bool {
        self.passing != [0.0; 2] && self.fluid.as_ref().is_some_and(|fluid| fluid.static_state.mach > 1e-9)
    }
}

/// A periodic boundary has none of this.
#[derive(Serialize)]
pub struct BoundaryFluid {
    /// Of the fluid's pressure and friction on the boundary.
    pub force: [f64; 3],
    pub friction_force: [f64; 3],
    /// Conducted into the fluid.
    pub heat_flow: f64,
    /// The largest, on a wall to which the fluid sticks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y_plus: Option<f64>,
    #[serde(rename = "static")]
    pub static_state: StaticState,
    pub total: TotalState,
}

pub(crate) struct Performance {
    pub boundaries: Vec<BoundaryFigures>,
    pub thrust: Option<f64>,
    pub entropy_rise: Option<f64>,
    /// That of the mean inflow, if there is one.
    pub isentrope: Option<Isentrope>,
    pub cascade: Option<Cascade>,
    pub nozzle: Option<Nozzle>,
    /// Of walls that are too coarse.
    pub warnings: Vec<String>,
}

/// One, then the entries of a [`StaticState`] and a [`TotalState`], and last the quality, for each face.
fn states(fluid: &Fluid, faces: &[FaceFlow]) -> Vec<[f64; 12]> {
    let of_pack = |faces: &[FaceFlow]| {
        let cells = Cell::from_lanes(|lane| faces[lane.min(faces.len() - 1)].fluid);
        let (state, mut total, speed_squared) = (cells.state, cells.state, dot(&cells.velocity(), &cells.velocity()));
        let enthalpy = state.enthalpy() + speed_squared * 0.5;
        let arrived = newton::meet(
            &**fluid.eos(),
            &mut total,
            [(Property::Enthalpy, enthalpy), (Property::Entropy, state.entropy)],
        );
        let [pressure, temperature] =
            [total.pressure, total.temperature].map(|value| phivol_simd::Real::select(arrived, value, Pack::NAN));
        (0..faces.len()).map(move |lane| {
            let (at, speed) = (state.lane(lane), speed_squared[lane].sqrt());
            [
                1.0,
                at.pressure,
                at.temperature,
                at.density,
                at.enthalpy(),
                at.entropy,
                speed,
                speed / at.sound_speed(),
                pressure[lane],
                temperature[lane],
                enthalpy[lane],
                if fluid.is_in_equilibrium() { fluid.quality(&at) } else { 0.0 },
            ]
        })
    };
    faces.chunks(LANES).flat_map(of_pack).collect()
}

impl Performance {
    /// Whether a reservoir feeds a jet that leaves faster than it came: only then does thrust mean something.
    pub fn has_jet(&self, simulation: &Simulation) -> bool {
        use BoundaryKind::*;
        let all = || simulation.layout.boundaries.iter().zip(&self.boundaries);
        let speed = |kinds: &[BoundaryKind], sense: f64| {
            let passing =
                all().filter(|(patch, figures)| kinds.contains(&patch.kind) && figures.mass_flow * sense > 0.0);
            passing.filter_map(|(_, figures)| Some(figures.fluid.as_ref()?.static_state.speed)).reduce(f64::max)
        };
        let speeds =
            speed(&[TotalInlet, MassFlowInlet], -1.0).zip(speed(&[PressureOutlet, MassFlowOutlet, Transmissive], 1.0));
        // A duct whose fluid swells with heat speeds up too.
        let (heat, kinetic) = all()
            .filter_map(|(_, figures)| Some((figures.fluid.as_ref()?, figures.mass_flow.max(0.0))))
            .fold((0.0, 0.0), |(heat, kinetic), (fluid, outflow)| {
                (heat + fluid.heat_flow, kinetic + 0.5 * outflow * fluid.static_state.speed.powi(2))
            });
        heat <= 10.0 * kinetic
            && !all().any(|(patch, _)| matches!(patch.kind, Periodic | Farfield))
            && speeds.is_some_and(|(inflow, jet)| jet > 1.2 * inflow)
    }

    /// `faces` are this rank's, from the solver's last audit.
    pub fn of(simulation: &Simulation, faces: &[Vec<FaceFlow>]) -> Self {
        let Simulation { layout, ranks, fluid, solver, .. } = simulation;
        let add_up = |faces: &[FaceFlow], vector: &dyn Fn(&FaceFlow) -> Point| {
            let mut sum: Point = faces.iter().map(vector).sum();
            ranks.sum(sum.as_mut_slice());
            // Around the full circle, radial parts cancel.
            if layout.axisymmetric { Point::x() * sum.x } else { sum }
        };
        // The mass that enters as it is meant to, and its total enthalpy and entropy.
        let mut entering = Point::zeros();
        // Mass and entropy flowing in, and flowing out.
        let (mut passing, mut momentum, mut opening, mut boundaries) =
            ([[0.0; 2]; 2], Point::zeros(), Point::zeros(), Vec::new());
        for ((patch, faces), &[mass_flow, energy_flow]) in
            layout.boundaries.iter().zip(faces).zip(solver.boundary_flows())
        {
            // The mass that enters, that leaves, and that is offered.
            let (mut sums, mut masses) = ([[0.0; 12]; 2], [0.0; 3]);
            for (face, values) in faces.iter().zip(states(fluid, faces)) {
                for (sums, weight) in sums.iter_mut().zip([face.flow.mass.abs(), face.area]) {
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
                masses[usize::from(face.flow.mass > 0.0)] += face.flow.mass.abs();
                masses[2] -= face.offered_mass;
                if patch.kind.is_inflow() && face.flow.mass < 0.0 {
                    entering += Point::new(1.0, values[10], values[5]) * -face.flow.mass;
                }
                let stream = &mut passing[usize::from(face.flow.mass > 0.0)];
                *stream =
                    [stream[0] + face.flow.mass.abs(), stream[1] + face.flow.mass.abs() * face.fluid.state.entropy];
            }
            ranks.sum(sums.as_flattened_mut());
            ranks.sum(&mut masses);
            let friction = |face: &FaceFlow| Point::from(face.friction.shear) * face.area;
            let is_closed = matches!(patch.kind, BoundaryKind::Wall | BoundaryKind::Symmetry);
            let force = add_up(faces, &|face| {
                if is_closed {
                    face.flow.momentum.into()
                } else {
                    face.normal * (face.area * face.fluid.state.pressure) + friction(face)
                }
            });
            let (friction_force, heat) =
                (add_up(faces, &friction), add_up(faces, &|face| Point::x() * (face.friction.heat_flux * face.area)));
            let y_plus = ranks
                .max(faces.iter().filter(|face| face.area > 0.0).map(|face| face.friction.y_plus).fold(0.0, f64::max));
            if patch.kind.is_outlet() || patch.kind == BoundaryKind::Transmissive && mass_flow > 0.0 {
                let area = add_up(faces, &|face| face.normal * face.area);
                // A mass-flow outlet opens into the pressure that it has found.
                let own = if patch.kind == BoundaryKind::MassFlowOutlet { sums[1][1] / sums[1][0] } else { 0.0 };
                momentum +=
                    add_up(faces, &|face| face.flow.momentum.into()) - area * patch.back_pressure.unwrap_or(own);
                opening += area;
            }

            let fluid = sums.into_iter().find(|sums| sums[0] > 0.0).map(|sums| {
                let [_, pressure, temperature, density, enthalpy, entropy, speed, mach, p0, t0, h0, quality] =
                    sums.map(|sum| sum / sums[0]);
                let quality = fluid.is_in_equilibrium().then_some(quality);
                let static_state =
                    StaticState { pressure, temperature, density, enthalpy, entropy, speed, mach, quality };
                BoundaryFluid {
                    force: force.into(),
                    friction_force: friction_force.into(),
                    heat_flow: heat.x,
                    y_plus: patch.grips.then_some(y_plus),
                    static_state,
                    total: TotalState { pressure: p0, temperature: t0, enthalpy: h0 },
                }
            });
            boundaries.push(BoundaryFigures {
                kind: patch.kind.to_string(),
                area: patch.area,
                mass_flow,
                energy_flow,
                fluid,
                passing: [masses[0], masses[1]],
                offered_inflow: masses[2],
            });
        }
        ranks.sum(passing.as_flattened_mut());
        let [inflow, outflow] = passing.map(|[mass, entropy]| entropy / mass);
        ranks.sum(entering.as_mut_slice());
        let (total_enthalpy, entropy) = (entering.y / entering.x, entering.z / entering.x);
        let mut performance = Self {
            nozzle: None,
            isentrope: (entering.x > 0.0).then_some(Isentrope { total_enthalpy, entropy }),
            cascade: Cascade::of(simulation, faces),
            warnings: resolution::warnings(simulation, faces),
            boundaries,
            thrust: opening.try_normalize(0.0).map(|direction| momentum.dot(&direction)),
            entropy_rise: Some(outflow - inflow).filter(|rise| rise.is_finite()),
        };
        let has_jet = performance.has_jet(simulation);
        performance.nozzle = performance.isentrope.and_then(|ideal| Nozzle::of(simulation, faces, ideal, has_jet));
        performance
    }
}
