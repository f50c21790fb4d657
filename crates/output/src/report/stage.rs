//! A stage's velocity triangles.

use super::plot::{Plot, Stroke};
use crate::performance::stage::{RowFigures, Stage, Station};

/// The width of the drawing, in pixels.
const WIDTH: f64 = 450.0;
/// The height above the triangles that is kept for the legend, in pixels.
const HEADROOM: f64 = 80.0;

/// Draws a rotor's triangles to scale. Both start from one point, with the flow downwards.
fn triangles(RowFigures { name, inlet, exit, .. }: &RowFigures) -> Plot {
    let tips = |end: &Station| [end.swirl, end.swirl - end.blade_speed].map(|along| (along, -end.normal_velocity));
    let all = [tips(inlet), tips(exit)];
    let extent = |pick: fn(&(f64, f64)) -> f64| {
        let values = || all.iter().flatten().map(pick);
        values().fold(0.0, f64::max) - values().fold(0.0, f64::min)
    };
    let scale = WIDTH / extent(|tip| tip.0).max(extent(|tip| tip.1));
    let [width, height] =
        [extent(|tip| tip.0) * scale, extent(|tip| tip.1) * scale + HEADROOM].map(|own| own.max(HEADROOM) as u32);
    let plot = Plot::new(format!("Velocity triangles of “{name}”"), "along the pitch, m/s", "m/s").sized(width, height);
    let plot = plot.with("", Stroke::Reference, [(0.0, HEADROOM / scale)]);
    let from_origin = |kind: usize| [all[0][kind], (0.0, 0.0), all[1][kind]];
    let plot = plot.with("absolute", Stroke::Line, from_origin(0)).with("relative", Stroke::Line, from_origin(1));
    plot.with("blade speed", Stroke::Reference, all[0]).with("", Stroke::Reference, all[1]).with(
        "at the inlet",
        Stroke::Marks,
        all[0],
    )
}

/// Returns the triangles of each row that moves.
pub(super) fn plots(stage: &Stage) -> impl Iterator<Item = Plot> {
    stage.rows.iter().filter(|row| row.inlet.blade_speed != 0.0).map(triangles)
}
