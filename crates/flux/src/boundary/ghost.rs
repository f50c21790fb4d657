//! The ghost state just outside an open boundary, for any equation of state. Normals point outwards.
//!
//! Each search starts from the cell or the reservoir, never from its last answer, so a restart
//! needs no memory of it. A lane that does not converge keeps its last admissible iterate, and is marked.

use crate::convection::waves::Waves;
use crate::record::{Conserved, Side};
use crate::solution::Scalars;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::newton::{self, Condition};
use phivol_thermo::{Detail, Eos, Property, State};

pub(crate) type Vector = [Pack; 3];

/// The ghost state outside eight faces.
#[derive(Clone, Copy)]
pub(crate) struct Ghost {
    pub state: State<Pack>,
    pub velocity: Vector,
    /// The lanes in which the state misses the boundary's prescribed values.
    pub missed: u8,
}

/// What eight faces of a mixing plane meet, in one evaluation.
#[derive(Clone)]
pub(crate) struct Facing {
    pub ghost: Ghost,
    /// The flux that they pass besides that between the fluid and the ghost.
    pub correction: Conserved<Pack>,
    /// The scalars of the fluid that enters.
    pub scalars: Scalars<Pack>,
}

impl Ghost {
    pub fn select(mask: u8, yes: &Self, no: &Self) -> Self {
        Self {
            state: State::select(mask, &yes.state, &no.state),
            velocity: [0, 1, 2].map(|d| Pack::select(mask, yes.velocity[d], no.velocity[d])),
            missed: mask & yes.missed | !mask & no.missed,
        }
    }

    /// Gives the ghost the velocity that one of the slow `waves` would leave at its pressure. With sound's own, the face would
    /// get only half of the step to that pressure, and could do work on the fluid from nothing.
    pub fn join_by_slow_wave(&mut self, inner: &Side<Pack>, normal: &Vector, waves: Waves) {
        let push = (inner.pressure - self.state.pressure) / inner.density;
        // A strong push makes its own wave speed.
        let speed = (waves.speed(inner).squared().squared() + push.squared()).sqrt().sqrt().min(inner.sound_speed);
        let gain = push * (speed.recip() - inner.sound_speed.recip());
        (0..3).for_each(|d| self.velocity[d] += normal[d] * gain);
    }

    /// Returns the total state of backflow: the `reservoir` if there is one, and otherwise the ghost's static state.
    pub fn at_rest_or(&self, reservoir: Option<&State<Pack>>, eos: &dyn Eos) -> State<Pack> {
        let mut own = [State::at(self.state.density, self.state.temperature)];
        eos.evaluate(&mut own, Detail::Full);
        *reservoir.unwrap_or(&own[0])
    }

    /// Returns the total (stagnation) state, or the nearest one that the search reaches.
    pub fn total(&self, eos: &dyn Eos) -> State<Pack> {
        let mut total = [State::at(self.state.density, self.state.temperature)];
        eos.evaluate(&mut total, Detail::Full);
        let (enthalpy, entropy) = (total[0].enthalpy() + dot(&self.velocity, &self.velocity) * 0.5, total[0].entropy);
        newton::meet(eos, &mut total[0], [(Property::Enthalpy, enthalpy), (Property::Entropy, entropy)]);
        total[0]
    }
}

/// The outgoing acoustic characteristic, along which P + ρc·u is constant, with u the outward velocity.
pub(crate) struct OutgoingWave {
    invariant: Pack,
    /// The acoustic impedance ρc, times the cosine between the inflow and the inward normal.
    impedance: Pack,
}

impl OutgoingWave {
    pub fn new(inner: &Side<Pack>, normal: &Vector, direction: &Vector) -> Self {
        let impedance = inner.density * inner.sound_speed;
        Self {
            invariant: inner.pressure + impedance * dot(&inner.velocity, normal),
            impedance: -impedance * dot(direction, normal),
        }
    }

    pub fn inflow_speed(&self, pressure: Pack) -> Pack {
        (pressure - self.invariant) / self.impedance
    }
}

/// Returns the inflow that has expanded from `total` at constant entropy and total enthalpy, at most to the speed of
/// sound. Where the flow leaves instead, the reservoir's pressure opposes it.
pub(crate) fn from_reservoir(
    eos: &dyn Eos,
    inner: &Side<Pack>,
    normal: &Vector,
    total: &State<Pack>,
    direction: &Vector,
) -> Ghost {
    let wave = OutgoingWave::new(inner, normal, direction);
    let mut state = *total;
    let arrived = newton::solve(eos, Detail::Full, &mut state, |state| {
        let (speed, c) = (wave.inflow_speed(state.pressure).max(Pack::ZERO), state.sound_speed());
        let choked = c.below(speed);
        // This is the derivative of the kinetic energy with respect to pressure, along the isentrope.
        let mut by_pressure = speed / wave.impedance;
        if choked != 0 {
            by_pressure = Pack::select(choked, (eos.fundamental_derivative(state) - 1.0) / state.density, by_pressure);
        }
        let energy = Condition::equal(state, Property::Enthalpy, total.enthalpy() - speed.min(c).squared() * 0.5);
        let slopes = (energy.slopes.0 + by_pressure * state.dp_drho, energy.slopes.1 + by_pressure * state.dp_dt);
        [Condition::equal(state, Property::Entropy, total.entropy), Condition { slopes, ..energy }]
    });
    let speed = wave.inflow_speed(state.pressure).min(state.sound_speed());
    Ghost { state, velocity: direction.map(|component| component * speed), missed: !arrived }
}

/// Returns the inflow that has this `mass_flux` and total `temperature`.
pub(crate) fn with_mass_flux(
    eos: &dyn Eos,
    (inner, cell): (&Side<Pack>, &State<Pack>),
    normal: &Vector,
    [mass_flux, temperature]: [Pack; 2],
    direction: &Vector,
) -> Ghost {
    let (wave, momentum) = (OutgoingWave::new(inner, normal, direction), -mass_flux / dot(direction, normal));
    let mut start = [State::at(cell.density, cell.temperature)];
    eos.evaluate(&mut start, Detail::Full);
    let ([mut state], has_total) = (start, std::cell::Cell::new(0));
    let arrived = newton::solve(eos, Detail::Full, &mut state, |state| {
        // The total state follows from its enthalpy. In a liquid, a given temperature would hardly fix its pressure.
        let (speed, mut total) = (momentum / state.density, *state);
        let targets =
            [(Property::Enthalpy, state.enthalpy() + speed * speed * 0.5), (Property::Entropy, state.entropy)];
        has_total.set(newton::meet(eos, &mut total, targets));
        let [(h_rho, h_t), (s_rho, s_t)] = targets.map(|(property, _)| total.slopes(property));
        let warming = |d_h: Pack, d_s: Pack| (h_rho * d_s - s_rho * d_h) / (h_rho * s_t - h_t * s_rho);
        let [d_h, d_s] = targets.map(|(property, _)| state.slopes(property));
        let slopes = (warming(d_h.0 - speed * speed / state.density, d_s.0), warming(d_h.1, d_s.1));
        let on_wave = Condition::equal(state, Property::Pressure, wave.invariant + wave.impedance * speed);
        [
            Condition { residual: total.temperature - temperature, slopes },
            Condition {
                slopes: (on_wave.slopes.0 + wave.impedance * speed / state.density, on_wave.slopes.1),
                ..on_wave
            },
        ]
    });
    let velocity = direction.map(|component| component * momentum / state.density);
    Ghost { state, velocity, missed: !(arrived & has_total.get()) }
}

/// Returns the `inner` face state, with this `entropy` where fluid enters. The search starts from its `cell`.
pub(crate) fn entering_with(
    eos: &dyn Eos,
    (inner, cell): (&Side<Pack>, &State<Pack>),
    normal: &Vector,
    entropy: f64,
) -> Side<Pack> {
    let (enters, mut state) = (dot(&inner.velocity, normal).below(Pack::ZERO), *cell);
    if enters == 0 {
        return *inner;
    }
    let arrived = newton::meet(
        eos,
        &mut state,
        [(Property::Pressure, inner.pressure), (Property::Entropy, Pack::splat(entropy))],
    );
    Side::select(enters & arrived, &Side { density: state.density, enthalpy: state.enthalpy(), ..*inner }, inner)
}

/// Returns the state behind the wave that an outlet's `pressure` sends into the domain. The search starts from `near`.
pub(crate) fn behind_wave(
    eos: &dyn Eos,
    (inner, near): (&Side<Pack>, &State<Pack>),
    normal: &Vector,
    pressure: Pack,
) -> Ghost {
    let (u, c, volume) = (dot(&inner.velocity, normal), inner.sound_speed, inner.density.recip());
    // An expansion enters only as far as its sonic point, which this estimates.
    let lag = (c - u).max(Pack::ZERO);
    let choking = inner.pressure - inner.density * c * c * lag / (c + lag);
    let target = pressure.max(choking).max(inner.pressure * 0.25);

    let mut state = *near;
    let mean_pressure = (target + inner.pressure) * 0.5;
    let arrived = newton::solve(eos, Detail::Flow, &mut state, |state| {
        let work = mean_pressure * (volume - state.density.recip());
        let hugoniot = Condition::equal(state, Property::Energy, inner.enthalpy - inner.pressure * volume + work);
        let slopes = (hugoniot.slopes.0 - mean_pressure / state.density.squared(), hugoniot.slopes.1);
        [Condition::equal(state, Property::Pressure, target), Condition { slopes, ..hugoniot }]
    });
    let rise = state.pressure - inner.pressure;
    let jump = (rise * (volume - state.density.recip())).abs().sqrt();
    let slowing = Pack::select(rise.positive(), jump, -jump);
    // An expansion cannot travel up a supersonic outflow, so a failed search does no harm there.
    let missed = !arrived & (u.below(c) | inner.pressure.below(target));
    Ghost { state, velocity: [0, 1, 2].map(|d| inner.velocity[d] - normal[d] * slowing), missed }
}

/// Returns the ghost state at the outlet's `pressure`, joined to the interior state by one wave. The Riemann solver
/// then decides whether that wave enters, so supersonic outflow ignores the pressure until it is high enough
/// to push a shock in.
pub(crate) fn against_pressure(
    eos: &dyn Eos,
    (inner, cell): (&Side<Pack>, &State<Pack>),
    normal: &Vector,
    pressure: Pack,
    reservoir: Option<&State<Pack>>,
) -> Ghost {
    let ghost = behind_wave(eos, (inner, cell), normal, pressure);
    let reversed = dot(&ghost.velocity, normal).below(Pack::ZERO);
    if reversed == 0 {
        return ghost;
    }
    let total = ghost.at_rest_or(reservoir, eos);
    Ghost::select(reversed, &from_reservoir(eos, inner, normal, &total, &normal.map(|component| -component)), &ghost)
}
