//! The variation along the pitch that one side of a mixing plane meets. It has the side's own mean, and sends few waves back.

use crate::boundary::oblique::Oblique;
use crate::boundary::outlets::LOCAL;
use phivol_simd::{Pack, dot, smooth_step};
use phivol_thermo::State;

/// The Mach number below which a flow has no direction.
const RESTING: f64 = 1e-7;

/// The fluid on eight faces. Velocities are relative: outwards, along the pitch and along the span.
pub(super) struct Passing {
    pub pressure: Pack,
    pub velocity: [Pack; 3],
    /// The density times the speed of the flux's waves.
    pub impedance: Pack,
    /// The pressure at which the wave that enters is the cell's own.
    pub free: Pack,
}

/// The means of a band over its area.
pub(super) struct Mean {
    pub state: State,
    velocity: [f64; 3],
    free: f64,
    frame_velocity: [f64; 3],
}

/// Returns how far a `velocity` that crosses a plane with the speed `across` counts as forwards: from zero to one.
pub(super) fn forwards(across: f64, velocity: &[f64; 3], sound_speed: f64) -> f64 {
    smooth_step(across / (dot(velocity, velocity).sqrt() + RESTING * sound_speed), -0.02, 0.02)
}

impl Mean {
    /// Returns the values to be averaged, from the cells' `state`.
    pub fn terms(state: &State<Pack>, own: &Passing, frame_velocity: [Pack; 3]) -> [Pack; 16] {
        let ([u, v, w], [x, y, z]) = (own.velocity, frame_velocity);
        let parts = [state.fields(), [own.pressure, own.free, u, v, w, x, y, z]];
        std::array::from_fn(|i| parts[i / 8][i % 8])
    }

    pub fn from_terms([fields @ .., pressure, free, u, v, w, x, y, z]: [f64; 16]) -> Self {
        let state = State::from_fields(fields).towards_pressure(pressure);
        Self { state, velocity: [u, v, w], free, frame_velocity: [x, y, z] }
    }

    pub fn absolute_velocity(&self) -> [f64; 3] {
        [0, 1, 2].map(|d| self.velocity[d] + self.frame_velocity[d])
    }

    /// Returns the pressure and the velocity outside some faces. The wave that leaves through them joins it to their `own`.
    pub fn outside(&self, own: &Passing, is_steady: bool) -> [Pack; 4] {
        let (State { density, pressure, .. }, c, [u, v, w]) = (self.state, self.state.sound_speed(), self.velocity);
        let (waves, leaves) = (Oblique::of([pressure, density, c, u, v]), forwards(u, &self.velocity, c));

        // An outflow keeps its pressure field, as at a non-reflecting outlet.
        let of_slow = (own.free - self.free) * if is_steady { 1.0 - LOCAL } else { 0.0 };
        let of_outflow =
            of_slow + (waves.excess(own.pressure, own.velocity[0], own.velocity[1]) - of_slow) * waves.share;

        // An inflow has one entropy and one total enthalpy. Only Mach waves that run out through the plane turn it.
        let (turning, square) = (waves.beta * waves.share, u * u + v * v + w * w);
        let is_subsonic = 1.0 - smooth_step(-u / c, 0.9, 1.0);
        let wave = own.pressure - pressure + own.impedance * (own.velocity[0] - u);
        let resistance = own.impedance * (u.abs() + turning * v.abs()) + density * (square + (RESTING * c).powi(2));
        let part = wave / resistance * (is_subsonic * (1.0 - leaves));

        let outside = of_outflow * leaves + part * (density * square) + pressure;
        let across = own.velocity[0] + (own.pressure - outside) / own.impedance;
        [outside, (across - u) * is_subsonic + u, part * (turning * u.abs() * v.signum() - v) + v, part * -w + w]
    }
}
