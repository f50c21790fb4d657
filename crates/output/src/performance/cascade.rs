//! A blade cascade's performance: the mixed-out flows at the inlet and the outlet, and the loss between them.

use super::device::Device;
use super::mixing::Mixed;
use super::rings::{mean, mixed_out};
use super::streams::{Inflow, Stream};
use phivol_case::Simulation;
use phivol_mesh::{Frame, Point, Transform};
use serde::Serialize;

/// The loss below which a result can only be discretisation error.
const IMPOSSIBLE: f64 = -0.002;

/// A cascade's figures. All are of mixed-out flows, and NaN if those do not exist. Angles are in degrees.
#[derive(Serialize)]
pub(crate) struct Cascade {
    inlet_angle: f64,
    pub exit_angle: f64,
    exit_pressure: f64,
    pub exit_mach: f64,
    isentropic_exit_mach: f64,
    /// The total pressure loss coefficient, (P₀₁ − P₀₂) / (P₀₂ − P₂).
    pub total_pressure_loss: f64,
    /// The kinetic energy loss coefficient, 1 − V₂² / V₂ₛ².
    pub kinetic_energy_loss: f64,
    entropy_rise: f64,
    /// True if the walls exchange heat or work with the fluid.
    #[serde(skip)]
    is_diabatic: bool,
}

/// Returns the pitchwise direction of a linear cascade. If the span is periodic too, the pitch is the direction in
/// which the flow turns, or else in which it moves.
fn pitch(joins: &[Transform], inlet: &Mixed, exit: &Mixed) -> Point {
    let weight =
        |pitch: &Point| (exit.sideways - inlet.sideways).dot(pitch).abs() + 0.01 * exit.sideways.dot(pitch).abs();
    let pitches = joins.iter().map(|join| Frame::of_pitch(join).at(&Point::zeros()).normalize());
    pitches.max_by(|a, b| weight(a).total_cmp(&weight(b))).unwrap_or_default()
}

/// Returns an `angle` in degrees as text. One that rounds to zero has no sign.
pub(super) fn degrees(angle: f64) -> String {
    format!("{:.2}°", if angle.abs() < 0.005 { 0.0 } else { angle })
}

impl Cascade {
    pub(super) fn of(device: Device) -> Option<Self> {
        let Simulation { layout, fluid, .. } = device.simulation;
        let eos = &**(layout.is_cascade() && !layout.is_stage()).then(|| fluid.eos())?;
        let turn = layout.joins.iter().map(Frame::of_pitch).find(|pitch| pitch.axis().is_some());
        let inlet = mixed_out(device, turn, |index| layout.boundaries[index].kind.is_inlet(), -1.0).unwrap_or_default();
        let exit = mixed_out(device, turn, |index| layout.boundaries[index].kind.is_outlet(), 1.0).unwrap_or_default();

        let pitchwise = match (turn, inlet.first().zip(exit.first())) {
            (None, Some((inlet, exit))) => pitch(&layout.joins, inlet, exit),
            _ => Point::y(),
        };
        let angle = |flows: &[Mixed]| {
            mean(flows, |flow| flow.sideways.dot(&pitchwise)).atan2(mean(flows, |flow| flow.through)).to_degrees()
        };
        let entering = inlet.iter().map(|flow| Stream { mass_flow: flow.mass_flow, state: flow.total(eos) });
        let leaving = exit.iter().map(|flow| Stream { mass_flow: flow.mass_flow, state: flow.state });
        let ideal = Inflow::new(entering.collect()).and_then(|inflow| inflow.expand(fluid, leaving.collect()));
        let [before, after] = [&inlet, &exit].map(|flows| mean(flows, |flow| flow.total(eos).pressure));
        let pressure = mean(&exit, |flow| flow.state.pressure);
        Some(Self {
            inlet_angle: angle(&inlet),
            exit_angle: angle(&exit),
            exit_pressure: pressure,
            exit_mach: mean(&exit, |flow| (2.0 * flow.kinetic_energy()).sqrt() / flow.state.sound_speed()),
            isentropic_exit_mach: ideal.as_ref().map_or(f64::NAN, |ideal| ideal.mach),
            total_pressure_loss: (before - after) / (after - pressure),
            kinetic_energy_loss: ideal
                .map_or(f64::NAN, |ideal| 1.0 - mean(&exit, Mixed::kinetic_energy) / ideal.kinetic_energy),
            entropy_rise: mean(&exit, |flow| flow.state.entropy) - mean(&inlet, |flow| flow.state.entropy),
            is_diabatic: device.added_power() != 0.0,
        })
    }

    /// Returns a warning if figures are missing or cannot be right.
    pub fn warning(&self) -> Option<String> {
        let least = self.kinetic_energy_loss.min(self.total_pressure_loss);
        if !self.total_pressure_loss.is_finite() {
            let end = if self.exit_angle.is_finite() { "enters" } else { "leaves" };
            Some(format!(
                "The cascade has no mixed-out losses, since no uniform flow carries the mass, momentum and energy of what {end}. That happens near Mach one along the normal, as at limit loading, and where the flow turns back."
            ))
        } else if !self.kinetic_energy_loss.is_finite() {
            Some(
                "The cascade has no loss in kinetic energy, since its inflow cannot expand to the exit's pressure."
                    .to_owned(),
            )
        } else {
            (least < IMPOSSIBLE && !self.is_diabatic).then(|| {
                format!(
                    "A loss of {:.2}% is impossible: it is the mesh's error. `phivol refine` tells its size.",
                    100.0 * least
                )
            })
        }
    }

    /// Returns the cascade's main results, as pairs of a label and a text.
    pub fn headlines(&self) -> Vec<(&'static str, String)> {
        let Self { inlet_angle, exit_angle, exit_mach, isentropic_exit_mach, .. } = self;
        let mut exit =
            format!("{} from {} at the inlet, at Mach {exit_mach:.3}", degrees(*exit_angle), degrees(*inlet_angle));
        exit.extend(isentropic_exit_mach.is_finite().then(|| format!(" (isentropic {isentropic_exit_mach:.3})")));
        let losses = [(self.kinetic_energy_loss, "kinetic energy"), (self.total_pressure_loss, "total pressure")];
        let losses = losses
            .iter()
            .filter(|loss| loss.0.is_finite())
            .map(|(loss, of)| format!("{:.2}% in {of}", (1e4 * loss).round() / 100.0 + 0.0));
        let remark = if self.is_diabatic { ", with the effect of the walls' heat and work" } else { "" };
        let lines = [("mixed-out exit", exit), ("mixed-out loss", losses.collect::<Vec<_>>().join(", ") + remark)];
        lines.into_iter().filter(|_| self.total_pressure_loss.is_finite()).collect()
    }
}
