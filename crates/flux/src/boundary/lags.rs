//! The mean pressure of a non-reflecting outlet in implicit time steps.
//!
//! The outlet's mean pressure P and speed u obey dP/dt − ρc du/dt = −K (P − P_given), as in Rudy and Strikwerda (1980). That is
//! P = P̃ + ρc (u − ũ), where P̃ and ũ lag behind P_given and u at the rate K. The stepper carries those two. The outlet is
//! then a passive impedance, which neither drifts nor feeds a wave, whatever its cells are like.

/// The rate K, in units of c / L for a domain of the length L.
pub(super) const RELAXATION: f64 = 0.3;

/// The lagged values of all non-reflecting outlets in one stage of a time step: each is its base, plus `span` times its rate.
#[derive(Clone, Copy)]
pub struct Lags<'a> {
    /// The bases of P̃ and ũ for each outlet. An outlet without any starts from the fluid as it is.
    pub bases: &'a [[f64; 2]],
    /// The time for which the stage is implicit, in s.
    pub span: f64,
}

/// The means over an outlet's area, of its given pressure and of the fluid on its faces.
pub(super) struct Means {
    pub given: f64,
    pub pressure: f64,
    pub speed: f64,
    pub density: f64,
    pub sound_speed: f64,
    /// The rise of the outflow's speed for a unit fall of the outlet's pressure.
    pub admittance: f64,
}

impl Lags<'_> {
    /// Returns the mean pressure of the `outlet` with this number, and its lagged values.
    pub(super) fn solve(self, outlet: usize, means: &Means, length: f64) -> (f64, [f64; 2]) {
        let Means { given, pressure: inner, speed, density, sound_speed, admittance } = *means;
        let [base_pressure, base_speed] = self.bases.get(outlet).copied().unwrap_or([inner, speed]);
        let kept = (1.0 + self.span * RELAXATION * sound_speed / length).recip();
        let lagged = |base: f64, now: f64| now + kept * (base - now);
        let (held, impedance) = (lagged(base_pressure, given), kept * density * sound_speed);
        let pressure =
            held + impedance * (speed - base_speed + admittance * (inner - held)) / (1.0 + impedance * admittance);
        (pressure, [held, lagged(base_speed, speed + admittance * (inner - pressure))])
    }
}
