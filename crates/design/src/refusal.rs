//! Why a nozzle cannot be designed.

use phivol_thermo::State;

/// The reason why a nozzle cannot be designed. A variant's `state` is the one at which the expansion meets the
/// obstacle, and `mach` is the Mach number there.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Refusal {
    #[error("the expansion enters the two-phase dome at {}. {}", describe(state, *mach), remedy(*mach))]
    Dome { state: State, mach: f64 },
    #[error(
        "the fundamental derivative Γ turns negative at {}, and there an expansion steepens into a shock. {}",
        describe(state, *mach),
        remedy(*mach)
    )]
    Nonclassical { state: State, mach: f64 },
    #[error("the equation of state cannot follow the expansion beyond {}. Ask for less", describe(state, *mach))]
    Lost { state: State, mach: f64 },
    #[error(
        "the exit would have {}, and must be at Mach {least} or more. A slower flow needs only a convergent nozzle",
        describe(state, *mach)
    )]
    Slow { state: State, mach: f64, least: f64 },
    #[error("the exit pressure is not below the total pressure")]
    NoDrop,
    #[error("the exit would have {ratio:.0} times the throat's area, which is more than {largest}. Ask for less")]
    Wide { ratio: f64, largest: f64 },
    #[error("the characteristics of this expansion give no smooth wall. Ask for a lower Mach number")]
    Tangled,
}

fn describe(state: &State, mach: f64) -> String {
    let State { pressure, temperature, density, .. } = state;
    let [bar, density] = [pressure / 1e5, *density].map(|value| format!("{value:.4e}").parse().unwrap_or(value));
    format!("{bar} bar, {temperature:.2} K ({:.2} °C), {density} kg/m³ and Mach {mach:.3}", temperature - 273.15)
}

fn remedy(mach: f64) -> &'static str {
    match mach > 1.0 {
        true => "Stop before that, or raise the total temperature",
        false => "Raise the total temperature, or lower the total pressure",
    }
}
