//! The controller's state as a checkpoint holds it. docs/output.md lists these keys, which never change.
//!
//! The aliases are the keys in checkpoints of the releases up to a108679.

use super::Controller;
use super::cfl::Cfl;
use super::continuation::{Continuation, Phase};
use super::coupling::Coupling;
use super::monitor::Monitor;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Serialize, Deserialize)]
#[serde(remote = "Phase", rename_all = "kebab-case")]
enum StoredPhase {
    #[serde(alias = "Blurred")]
    MixingLength,
    #[serde(alias = "Start")]
    FirstOrder,
    #[serde(alias = "Main")]
    Main,
    #[serde(alias = "Tightening")]
    Tightening,
    #[serde(alias = "Stalled")]
    Stalled,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    #[serde(with = "StoredPhase")]
    phase: Phase,
    cfl: f64,
    #[serde(default, alias = "smearing")]
    shear_dissipation: f64,
    #[serde(alias = "mark")]
    target_residual: f64,
    #[serde(alias = "highest")]
    highest_residual: f64,
    #[serde(default, alias = "taken_over")]
    takeover_residual: Option<f64>,
    idle_steps: u32,
    #[serde(default)]
    pinned_steps: u32,
    #[serde(default, alias = "drift")]
    density_drift: [f64; 2],
    #[serde(default, alias = "demand")]
    update_ratio: f64,
    #[serde(default)]
    retries: u32,
    #[serde(default, alias = "is_turbulent")]
    turbulent: bool,
    #[serde(default, alias = "is_coupled")]
    turbulence_coupled: bool,
}

impl Serialize for Controller {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { cfl, continuation, monitor, coupling, retries } = *self;
        let stored = Stored {
            phase: continuation.phase,
            cfl: cfl.0,
            shear_dissipation: continuation.shear,
            target_residual: monitor.target,
            highest_residual: monitor.highest_residual,
            takeover_residual: continuation.taken_over,
            idle_steps: monitor.idle_steps,
            pinned_steps: monitor.pinned_steps,
            density_drift: monitor.drift,
            update_ratio: monitor.update_ratio,
            retries,
            turbulent: continuation.is_turbulent,
            turbulence_coupled: coupling.is_coupled,
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Controller {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Stored::deserialize(deserializer)?;
        Ok(Self {
            cfl: Cfl(stored.cfl),
            continuation: Continuation {
                phase: stored.phase,
                shear: stored.shear_dissipation,
                is_turbulent: stored.turbulent,
                taken_over: stored.takeover_residual,
            },
            monitor: Monitor {
                target: stored.target_residual,
                idle_steps: stored.idle_steps,
                highest_residual: stored.highest_residual,
                drift: stored.density_drift,
                pinned_steps: stored.pinned_steps,
                update_ratio: stored.update_ratio,
            },
            coupling: Coupling { is_coupled: stored.turbulence_coupled },
            retries: stored.retries,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn a_released_state_is_read_and_written_under_the_documented_keys() {
        let released = json!({
            "cfl": 42.0, "phase": "Start", "mark": 0.25, "idle_steps": 3, "highest": 2.0, "smearing": 0.5,
            "drift": [0.125, 0.75], "pinned_steps": 4, "retries": 1, "demand": 1.5, "is_turbulent": true,
            "is_coupled": true, "setbacks": 2, "taken_over": 0.0625,
        });
        let documented = json!({
            "phase": "first-order", "cfl": 42.0, "shear_dissipation": 0.5, "target_residual": 0.25,
            "highest_residual": 2.0, "takeover_residual": 0.0625, "idle_steps": 3, "pinned_steps": 4,
            "density_drift": [0.125, 0.75], "update_ratio": 1.5, "retries": 1, "turbulent": true,
            "turbulence_coupled": true,
        });
        let controller: Controller = serde_json::from_value(released).unwrap();
        assert_eq!(json!(controller), documented);
        assert_eq!(serde_json::from_value::<Controller>(documented).unwrap(), controller);
    }
}
