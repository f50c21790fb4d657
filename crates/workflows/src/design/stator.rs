//! A designed stator scaled to its size, and what describes it.

use super::spec::Blading;
use crate::error::{Error, Result};
use phivol_case::DisplayUnit;
use phivol_design::{Nozzle, Stator};
use phivol_mesh::text::number;
use phivol_output::{Plot, Stroke};
use serde::Serialize;

/// The least and the greatest exit angle, in degrees.
const ANGLES: std::ops::RangeInclusive<f64> = 30.0..=85.0;

/// A stator's sizes, in m.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StatorFigures {
    /// The exit flow's angle from x towards y, in degrees.
    pub exit_angle: f64,
    /// The distance from one blade to the next.
    pub pitch: f64,
    /// The trailing edge's thickness.
    pub trailing_edge: f64,
    /// The blade's length along x.
    pub axial_chord: f64,
}

pub(super) struct Blade {
    pub outline: Vec<[f64; 2]>,
    pub figures: StatorFigures,
}

impl Blading {
    /// Checks the wishes for a stator whose nozzle has this `depth`.
    pub(super) fn check(&self, depth: Option<f64>) -> Result<()> {
        let degrees = self.exit_angle.to_degrees();
        Err(Error::input(if depth.is_none() {
            "a stator's passages are planar, and not round".to_owned()
        } else if !ANGLES.contains(&degrees.abs()) {
            format!(
                "the exit angle is {}°, and must be 30° to 85° either way. Write degrees as \"70 deg\"",
                number(degrees)
            )
        } else if !(self.trailing_edge > 0.0 && self.trailing_edge.is_finite()) {
            "the trailing edge's thickness must be positive and finite".to_owned()
        } else {
            return Ok(());
        }))
    }

    /// Returns the half-height at which a nozzle's exit fits a `pitch`.
    pub(super) fn exit_height(&self, pitch: f64) -> f64 {
        0.5 * (pitch * self.exit_angle.cos() - self.trailing_edge)
    }

    /// Makes the blade for a `nozzle` whose `throat` has this half-height.
    pub(super) fn blade(&self, nozzle: &Nozzle, throat: f64) -> Result<Blade> {
        if !(self.trailing_edge < throat * nozzle.contour[nozzle.contour.len() - 1][1]) {
            return Err(Error::input(
                "the trailing edge would block more than a third of the exit. Make it thinner, or the passage wider",
            ));
        }
        let Stator { outline, pitch } = Stator::new(nozzle, self.exit_angle, self.trailing_edge / throat);
        let outline: Vec<[f64; 2]> = outline.into_iter().map(|point| point.map(|length| length * throat)).collect();
        let axial_chord = outline.iter().map(|point| point[0] - outline[0][0]).fold(0.0, f64::max);
        let (exit_angle, trailing_edge) = (self.exit_angle.to_degrees(), self.trailing_edge);
        Ok(Blade { outline, figures: StatorFigures { exit_angle, pitch: pitch * throat, trailing_edge, axial_chord } })
    }
}

impl Blade {
    /// Draws three blades to scale, in a `unit` of length.
    pub fn plot(&self, unit: DisplayUnit) -> Plot {
        let StatorFigures { pitch, axial_chord, .. } = self.figures;
        let [low, high] =
            [f64::min, f64::max].map(|pick| self.outline.iter().map(|point| point[1]).fold(f64::NAN, pick));
        let width = 600.0 * axial_chord / (high - low + 2.0 * pitch);
        let plot = Plot::new("", &unit.label("x"), &unit.label("y")).sized(width as u32, 600);
        [-pitch, 0.0, pitch].into_iter().fold(plot, |plot, shift| {
            let points = self.outline.iter().chain(&self.outline[..1]);
            plot.with("", Stroke::Reference, points.map(|[x, y]| (unit.value(*x), unit.value(y + shift))))
        })
    }
}
