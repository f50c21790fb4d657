//! What implicit time steps remember besides their fields. A checkpoint stores it.

use phivol_flux::residual::Lags;
use serde::{Deserialize, Serialize};

/// All that a step needs to know of the earlier ones, besides their history.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Pace {
    /// The length of the next step in s, unless it must meet an output time.
    pub(super) wanted: f64,
    /// The step that Newton's method is trusted with, once it has failed at one.
    pub(super) ceiling: Option<f64>,
    /// The times between the last three stages, latest first. They are zero if there is no history.
    pub(super) intervals: [f64; 2],
    /// True if the next step may build on the history's rate and trend.
    pub(super) trusts_history: bool,
    /// The estimated error of the last step, relative to the `amplitudes`.
    pub(super) error: f64,
    pub(super) amplitudes: Amplitudes,
    /// The net outflows of mass and energy that go with the history's rate.
    pub(super) outflow: [f64; 2],
    /// The mean Mach number of the inflow or of a moving wall; zero if there is none.
    pub(super) inflow_mach: f64,
    /// The flux's Mach floors, for jumps of velocity and of pressure.
    pub floors: [f64; 2],
    #[serde(default)]
    pub(super) tuning: Tuning,
    /// The longest step, if the tolerance would have allowed far more in the last one.
    pub idle_step: Option<f64>,
    /// True if the tolerance holds a slow flow to very many steps, which are short enough for its sound.
    pub follows_sound: bool,
}

/// The step for which the Mach floors are set. It trails the steps themselves, since a change of the flux jolts the flow
/// wherever that is poorly resolved, and a shorter step would not lessen that error.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tuning {
    /// The step, in s. It is zero before the first.
    pub step: f64,
    /// The logarithm of its rise for the step under way.
    pub rise: f64,
    /// The most that it may rise at once, since a rise has had a step rejected.
    pub stride: Option<f64>,
}

impl Tuning {
    /// The factor by which steps may shrink before it follows them.
    pub const SLACK: f64 = 2.0;

    /// Follows a step of this `length`, as far as it may.
    pub fn follow(&mut self, length: f64) {
        let highest = self.stride.map_or(length, |stride| length.min(self.step * stride.exp()));
        let step = highest.max(self.step).min(Self::SLACK * length);
        (self.rise, self.step) = (if self.step > 0.0 { (step / self.step).ln().max(0.0) } else { 0.0 }, step);
    }

    /// Takes the last rise back, and allows only this `part` of it from now on.
    pub fn retract(&mut self, part: f64) {
        *self = Self { step: self.step / self.rise.exp(), rise: 0.0, stride: Some(self.rise * part) };
    }
}

/// The extent of a flow's variations over space and time, against which errors count.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Amplitudes {
    /// The highest values of the speed, and of the pressure and the enthalpy with either sign.
    pub highest: [f64; 5],
}

/// The lagged values of the non-reflecting outlets, which the stages integrate along with the cells.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Outlets {
    values: Vec<[f64; 2]>,
    rates: Vec<[f64; 2]>,
    /// The time for which a stage under way is implicit. The `values` are its bases then.
    span: f64,
}

impl Outlets {
    pub fn lags(&self) -> Lags<'_> {
        Lags { bases: &self.values, span: self.span }
    }

    /// Returns the outlets at rest at these `values`.
    pub(super) fn at(values: &[[f64; 2]]) -> Self {
        Self { values: values.to_vec(), rates: vec![[0.0; 2]; values.len()], span: 0.0 }
    }

    /// Begins a stage from these outlets, with their rates and those of the `first` stage for so many `times`.
    pub(super) fn stage(&self, first: &Self, times: [f64; 2], span: f64) -> Self {
        let base = |outlet: usize, i: usize| {
            self.values[outlet][i] + times[0] * self.rates[outlet][i] + times[1] * first.rates[outlet][i]
        };
        let values = (0..self.values.len()).map(|outlet| [0, 1].map(|i| base(outlet, i))).collect();
        Self { values, rates: Vec::new(), span }
    }

    /// Ends a stage that has found these `values`.
    pub(super) fn solved(&self, values: &[[f64; 2]]) -> Self {
        let rates = self.values.iter().zip(values).map(|(base, new)| [0, 1].map(|i| (new[i] - base[i]) / self.span));
        Self { rates: rates.collect(), ..Self::at(values) }
    }
}
