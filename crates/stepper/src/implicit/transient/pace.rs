//! The length of implicit time steps, and the Mach floors that go with it.

use super::memory::{Amplitudes, Pace, Tuning};
use crate::Settings;
use crate::flow::Flow;

/// The error of a step of TR-BDF2 over Δt³ and the third divided difference: six times (3√2 − 4) / 6.
pub(super) const ERROR_CONSTANT: f64 = 3.0 * std::f64::consts::SQRT_2 - 4.0;
/// The least error that Newton's method aims at. Round-off lies not far below.
const LEAST_ERROR: f64 = 1e-9;
/// The Mach number below which a flow's own time scale is far longer than its sound's.
const SLOW: f64 = 0.01;

/// Returns the step at or below which any error is accepted. It is that of an explicit step at the default tolerance, since a
/// jump in the data has the same error in any step. `rate` is the inverse of the step at a CFL number of one.
fn shortest(flow: &Flow, rate: f64) -> f64 {
    flow.settings.cfl * (flow.settings.tolerance / 1e-3).cbrt().min(1.0) / rate
}

impl Pace {
    pub(super) fn new(flow: &Flow, rate: f64) -> Self {
        // Short steps have another flux, which would upset a steady flow.
        let is_settled = flow.progress.starts_steady && flow.settings.longest_step.is_finite();
        let first = if is_settled { flow.settings.longest_step } else { shortest(flow, rate) };
        Self {
            wanted: flow.settings.time_step.unwrap_or(first),
            ceiling: None,
            intervals: [0.0; 2],
            trusts_history: false,
            error: 1e-3 * flow.settings.tolerance,
            amplitudes: Amplitudes::of(flow),
            outflow: [0.0; 2],
            inflow_mach: 0.0,
            floors: [1.0; 2],
            tuning: Tuning::default(),
            idle_step: None,
            follows_sound: false,
        }
    }

    /// Prepares the next step, and returns the time at which it ends. Typical cells have this `cell_length`.
    pub(super) fn plan(&mut self, flow: &Flow, cell_length: f64, until: f64) -> f64 {
        let (time, settings, parameters) = (flow.progress.time, &flow.settings, flow.parameters);
        let asked = settings.time_step.unwrap_or(self.wanted.min(settings.longest_step));
        // A step that is lost in the time's last digits would stand still.
        self.wanted = asked.min(self.ceiling.unwrap_or(f64::INFINITY)).max(1e-14 * time);
        // The last steps before `until` share what is left, since a sliver would leave a poor rate.
        let count = ((until - time) / self.wanted - 1e-6).ceil();
        let end =
            if count <= 1.0 { until } else { time + if count == 2.0 { 0.5 * (until - time) } else { self.wanted } };
        // A far shorter step's rate has too much of its iteration's error.
        self.trusts_history &= end - time < 30.0 * self.intervals[0];
        let sound_speed = flow.reference_speed();
        if settings.time_step.is_some() {
            self.tuning = Tuning::default();
        }
        self.tuning.follow(self.wanted);
        let of_pressure = (parameters.acoustic_cfl * cell_length / (self.tuning.step * sound_speed)).min(1.0);
        if of_pressure == 1.0 {
            self.tuning.rise = 0.0;
        }
        // What is left of a motion that has died down needs no accuracy, and would make the flux very nonlinear.
        let highest = self.amplitudes.speed() / sound_speed;
        let least = self.inflow_mach.max(parameters.lasting_floor * highest).max(parameters.round_off_floor(highest));
        self.floors = [of_pressure * parameters.floor_ratio, of_pressure].map(|floor| floor.max(least).min(1.0));
        end
    }

    /// Tells whether sound crosses fewer than a hundred cells in a step, and no brisk inflow sweeps it away.
    pub fn holds_sound(&self) -> bool {
        self.floors[1] > 0.1 && self.inflow_mach < SLOW
    }

    /// Returns the error that Newton's method aims at, and the most that it may leave. Steps of a given length can be far
    /// more accurate than the tolerance, and should stay so.
    pub(super) fn aim(&self, flow: &Flow) -> [f64; 2] {
        let most = flow.settings.tolerance * flow.parameters.aimed_error;
        let wanted = if flow.settings.time_step.is_some() { self.error.max(LEAST_ERROR).min(most) } else { most };
        [wanted, most].map(|error| error * flow.parameters.iteration_error)
    }

    /// Tells whether the step of this `length` that has left this pace is accurate enough.
    pub(super) fn accepts(&self, flow: &Flow, length: f64, rate: f64) -> bool {
        flow.settings.time_step.is_some()
            || self.error <= flow.settings.tolerance
            || length <= 1.001 * shortest(flow, rate)
    }

    /// Returns the step that would have met the tolerance, in place of the last one of this `length`.
    fn fitting(&self, flow: &Flow, length: f64, rate: f64) -> f64 {
        (length * (flow.parameters.aimed_error * flow.settings.tolerance / self.error).cbrt().max(0.1))
            .max(shortest(flow, rate))
    }

    /// Shortens the next try, after a step of this `length` has left a pace with too large an error.
    pub(super) fn shorten_for(&mut self, flow: &Flow, rejected: Self, length: f64, rate: f64) {
        self.wanted = rejected.fitting(flow, length, rate);
        if self.tuning.rise > 0.0 {
            self.tuning.retract(flow.parameters.aimed_error * flow.settings.tolerance / rejected.error);
            self.wanted = self.wanted.max(self.tuning.step.min(length) / Tuning::SLACK);
        }
    }

    /// Shortens the next try, after Newton's method has failed in a step of this `length`. Returns false if that was no longer
    /// than an explicit one.
    pub(super) fn cut(&mut self, flow: &Flow, length: f64, rate: f64) -> bool {
        // The history may have misled it.
        (self.ceiling, self.trusts_history) = (Some(length * flow.parameters.step_cut), false);
        length * rate > flow.settings.cfl * 1.001 && length > 1e-13 * flow.progress.time
    }

    pub(super) fn after_explicit_step(self, flow: &Flow, rate: f64) -> Self {
        Self { wanted: shortest(flow, rate), ceiling: Some(flow.settings.cfl / rate), intervals: [0.0; 2], ..self }
    }

    /// Chooses the next step, after one of this `length` whose stages took at most so many `iterations`.
    pub(super) fn lengthen(&mut self, flow: &Flow, length: f64, rate: f64, iterations: u32) {
        let parameters = flow.parameters;
        self.trusts_history = true;
        let spare = flow.parameters.aimed_error * flow.settings.tolerance / self.error;
        self.tuning.stride =
            self.tuning.stride.map(|stride| stride * spare.clamp(1.0, 1.5)).filter(|&stride| stride < 2.0);
        self.wanted = self.fitting(flow, length, rate).min(self.wanted * parameters.step_growth);
        let Settings { time_step, longest_step, .. } = flow.settings;
        self.idle_step =
            (time_step.is_none() && self.fitting(flow, length, rate) > 2.0 * longest_step).then_some(longest_step);
        let is_slow = self.amplitudes.speed() < SLOW * flow.reference_speed();
        self.follows_sound = time_step.is_none() && is_slow && self.holds_sound() && self.wanted < 0.01 * longest_step;
        let growth =
            if iterations > parameters.easy_iterations { parameters.wary_growth } else { parameters.recovering_growth };
        self.ceiling = self.ceiling.map(|ceiling| ceiling * growth).filter(|&ceiling| ceiling < 1e3 * length);
    }
}
