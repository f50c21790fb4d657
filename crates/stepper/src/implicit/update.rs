//! Applies Newton's change to the cells, as far as each can bear it.

use crate::failure::Rejected;
use crate::flow::Flow;
use crate::flow::acoustic::Units;
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS, Scalars, Solution};
use phivol_simd::{LANES, Pack, Real, dot};
use phivol_thermo::{Detail, Eos, Property, State, newton};
use rayon::prelude::*;

/// The largest part by which one step may lower a cell's density, temperature or pressure.
const LARGEST_FALL: f64 = 0.3;
/// The most that a turbulence model's variable may fall and rise, as parts of its scale.
const TURBULENT_CHANGE: [f64; 2] = [-0.8, 10.0];
/// How often a cell's pressure is corrected, each time squaring its error, and the part of ρ(|u| + βc)² that may be left.
const OF_INVISCID: (usize, f64) = (2, 1e-3);
/// An error drives fluid across a thermal layer, where even a slight drift carries more heat than conduction does.
const OF_VISCOUS: (usize, f64) = (5, 1e-9);

/// What kept cells from their whole change.
#[derive(Clone, Copy, Default)]
pub(super) struct Restraint {
    /// The largest change that one would have had, as a part of what is allowed.
    pub demand: f64,
    /// The same for a scalar, as a part of its scale.
    pub of_scalars: f64,
    /// Whether the spinodal has held one back.
    pub is_slowed: bool,
    /// The first that has stayed as it was, since even a small part of its change leaves no stable state.
    pub pinned: Option<Rejected>,
}

impl Restraint {
    pub fn or(self, other: Self) -> Self {
        Self {
            demand: self.demand.max(other.demand),
            of_scalars: self.of_scalars.max(other.of_scalars),
            is_slowed: self.is_slowed || other.is_slowed,
            pinned: self.pinned.or(other.pinned),
        }
    }
}

/// The cells of one pack after a change.
pub(super) fn moved(flow: &Flow, pack: usize, change: [Pack; FLOW_UNKNOWNS]) -> (Cell<Pack>, Restraint) {
    let (cell, phi) = (&flow.solution.cells[pack], flow.settings.scheme.variable.property());
    let (units, eos) = (Units::of(cell, flow.gauge()), &*flow.evaluators.auxiliary);
    let ([pressure, heat, velocity @ ..], density) = (change, units.compression(&change));
    // A rise is far from any limit of the state, and a fall is not.
    let of_state =
        [density, heat * flow.gauge().heat_weight.recip(), pressure].map(|part| (part * LARGEST_FALL).max(-part));
    let of_velocity = dot(&velocity, &velocity).sqrt() * units.sound_speed / units.signal_speed();
    let mut demand = of_state.into_iter().fold(of_velocity, Real::max) * LARGEST_FALL.recip();
    if flow.fluid.is_in_equilibrium() {
        let cooling = -units.varied(cell, &change).state.temperature / cell.state.temperature + 1.0;
        demand = (cooling * LARGEST_FALL.recip()).max(demand);
    }
    let mut damping = demand.recip().min(Pack::splat(1.0));

    // Only a flow that keeps pressing on may bring a cell to the spinodal, which lies below the critical pressure.
    let stiffness = cell.state.dp_drho;
    let least = Pack::select(stiffness.below(units.sound_speed.squared() * 1e-3), Pack::ZERO, stiffness * 0.7);
    let (corrections, part) = if flow.operator.equations().is_viscous() { OF_VISCOUS } else { OF_INVISCID };
    let (mut attempts, round_off) = (0, cell.state.density * units.sound_speed.squared() * 1e-14);
    let tolerance = (cell.state.density * units.signal_speed().squared() * part).max(round_off);
    loop {
        let linear = units.varied(cell, &change.map(|part| part * damping));
        let (state, is_far_from_spinodal) = if flow.fluid.is_in_equilibrium() {
            let state = through_dome(eos, &cell.state, &linear.state, units.wave_speed(), tolerance);
            (state, u8::MAX)
        } else {
            let state = on_surface(eos, phi, &linear.state, tolerance, corrections);
            let is_supercritical = Pack::splat(flow.critical_pressure).below(state.pressure.min(cell.state.pressure));
            (state, least.below(state.dp_drho) | is_supercritical)
        };
        let is_admissible = state.is_admissible();
        let is_safe = is_admissible & is_far_from_spinodal;
        attempts += 1;
        if is_safe == u8::MAX || attempts == 5 {
            let pinned = Rejected::first(is_admissible, pack * LANES, &state, &cell.state);
            let velocity = [0, 1, 2].map(|d| Pack::select(is_admissible, linear.velocity()[d], cell.velocity()[d]));
            let restraint = Restraint {
                demand: demand.0.into_iter().fold(0.0, f64::max),
                of_scalars: 0.0,
                is_slowed: attempts > 1,
                pinned: pinned.filter(|rejected| rejected.cell < flow.mesh_cells.len()),
            };
            return (Cell::new(State::select(is_admissible, &state, &cell.state), velocity), restraint);
        }
        damping = Pack::select(is_safe, damping, damping * 0.4);
        demand = Pack::select(is_safe, demand, damping.recip());
    }
}

/// The state with the density and φ of a `linear` one, moved to within a `tolerance` of its pressure. In slow flow the
/// product of the changes of ρ and T would upset the pressure by more than ρu².
fn on_surface(eos: &dyn Eos, phi: Property, linear: &State<Pack>, tolerance: Pack, corrections: usize) -> State<Pack> {
    let mut state = [State::at(linear.density, linear.temperature)];
    eos.complete(phi, &[linear.value(phi)], &mut state);
    for _ in 0..corrections {
        if tolerance.below((state[0].pressure - linear.pressure).abs()) == 0 {
            break;
        }
        state[0] = state[0].towards_pressure(linear.pressure);
        eos.evaluate(&mut state, Detail::including(phi));
    }
    state[0]
}

/// The same for a fluid in equilibrium. In pseudo-time a liquid is as soft as its slowed waves of this `speed` make it.
/// So a cell that enters the dome turns the pressure that it lacks into vapour, and one that leaves it turns its excess
/// of mass into pressure, both at that rate.
fn through_dome(
    eos: &dyn Eos,
    before: &State<Pack>,
    linear: &State<Pack>,
    speed: Pack,
    tolerance: Pack,
) -> State<Pack> {
    let with = |density: Pack, energy: Pack| {
        let mut state = [State::at(density, linear.temperature)];
        eos.invert(Property::Energy, &[energy], &mut state);
        state[0]
    };
    let softness =
        |single: &State<Pack>| (speed.squared().recip() - single.sound_speed_squared().recip()).max(Pack::ZERO);
    let mut state = with(linear.density, linear.energy);
    let (enters, leaves) =
        (state.is_two_phase() & !before.is_two_phase(), before.is_two_phase() & !state.is_two_phase());
    if enters != 0 {
        let d_rho =
            ((linear.pressure - state.pressure) * softness(before)).min(Pack::ZERO).max(state.density * -LARGEST_FALL);
        let boiled = with(state.density + d_rho, state.energy + state.pressure * d_rho / state.density.squared());
        state = State::select(enters, &boiled, &state);
    }
    let lanes = !enters & tolerance.below((state.pressure - linear.pressure).abs());
    if lanes == 0 {
        return state;
    }
    let mut corrected = state;
    corrected.density = Pack::select(lanes, state.density, Pack::NAN);
    let targets = |pressure: Pack| {
        [(Property::Pressure, pressure), (Property::Enthalpy, linear.energy + pressure / linear.density)]
    };
    let mut arrived = newton::meet(eos, &mut corrected, targets(linear.pressure));
    if leaves & lanes != 0 {
        let rise = (state.density - corrected.density).max(Pack::ZERO) * speed.min(state.sound_speed()).squared();
        let pressure = Pack::select(leaves, linear.pressure + rise, linear.pressure);
        arrived = newton::meet(eos, &mut corrected, targets(pressure));
    }
    let is_near = (corrected.density / state.density - 1.0).abs().below(Pack::splat(LARGEST_FALL));
    State::select(arrived & (is_near | leaves), &corrected, &state)
}

/// Gives `moved` the flow's scalars after a `fraction` of each pack's `changes`. Returns the largest change that one
/// would have had, as a part of its scale.
pub(super) fn move_scalars<'a>(
    flow: &Flow,
    changes: impl IndexedParallelIterator<Item = &'a [Pack]>,
    fraction: f64,
    moved: &mut Solution,
) -> f64 {
    let of_packs =
        moved.scalars.par_iter_mut().zip(changes).enumerate().with_min_len(64).map(|(pack, (scalars, change))| {
            let largest;
            (*scalars, largest) = moved_scalars(flow, pack, change, fraction);
            largest
        });
    of_packs.reduce(|| 0.0, f64::max)
}

fn moved_scalars(flow: &Flow, pack: usize, change: &[Pack], fraction: f64) -> (Scalars<Pack>, f64) {
    let (mut scalars, scales, mut largest) =
        (flow.solution.scalars[pack], flow.operator.scalar_scales(pack), Pack::ZERO);
    let is_linear = flow.operator.equations().turbulence.is_none();
    for (i, change) in change.iter().enumerate() {
        let part = *change * (fraction / flow.gauge().heat_weight);
        let borne = if is_linear {
            part
        } else {
            part.max(Pack::splat(TURBULENT_CHANGE[0])).min(Pack::splat(TURBULENT_CHANGE[1]))
        };
        scalars[i] = flow.operator.bounded_scalar(scalars[i], scalars[i] + borne * scales[i]);
        largest = part.abs().max(largest);
    }
    (scalars, largest.0.into_iter().fold(0.0, f64::max))
}

/// Where k grows from next to nothing, as at a leading edge, its equation's nearest root is negative, and the true one far
/// above. So a `change` that would take it below zero while its `residual` would raise it is turned round.
pub(super) fn turn_from_false_roots(flow: &Flow, residual: &[Pack], change: &mut [Pack]) {
    let (unknowns, first) = (flow.unknowns(), flow.operator.equations().flow_unknowns());
    if unknowns == first || !flow.operator.has_positive_scalars() {
        return;
    }
    let packs = change.par_chunks_mut(unknowns).zip(residual.par_chunks(unknowns)).enumerate();
    packs.with_min_len(64).for_each(|(pack, (change, residual))| {
        let reached = flow.solution.scalars[pack][0] + change[first] * flow.scalar_units(pack)[0];
        let is_false = reached.below(Pack::ZERO) & residual[first].below(Pack::ZERO);
        change[first] = Pack::select(is_false, -change[first], change[first]);
    });
}
