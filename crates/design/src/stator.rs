//! A supersonic stator, whose passages are a planar nozzle.
//!
//! The nozzle's axis lies along the exit flow. One wall ends at a trailing edge, and the other goes on straight to the next. Ahead of
//! the throat the blade is an ellipse's thickness about a parabola, which turns an axial inflow.

use crate::Nozzle;
use std::f64::consts::PI;

/// The length of the blade ahead of the throat, along x, over the pitch.
const NOSE: f64 = 0.75;
/// The numbers of points on each side of the nose, and round the trailing edge.
const POINTS: [usize; 2] = [120, 16];

/// A stator's blade, with the middle of a throat at the origin.
pub struct Stator {
    /// The points round the blade, from its leading edge.
    pub outline: Vec<[f64; 2]>,
    /// The distance from one blade to the next, along y.
    pub pitch: f64,
}

impl Stator {
    /// Makes the blade for a planar `nozzle`. The flow leaves at an `angle` from x towards y, past an `edge` of this thickness.
    pub fn new(nozzle: &Nozzle, angle: f64, edge: f64) -> Self {
        let ((sine, cosine), exit) = (angle.abs().sin_cos(), nozzle.contour[nozzle.contour.len() - 1][1]);
        let pitch = (2.0 * exit + edge) / cosine;
        let placed = |along: f64, across: f64| [along * cosine - across * sine, along * sine + across * cosine];
        let end = nozzle.contour.iter().rposition(|[_, y]| *y < exit * (1.0 - 1e-9)).map_or(0, |last| last + 1);
        let divergent: Vec<[f64; 2]> = nozzle.contour[..=end].iter().copied().filter(|[x, _]| *x >= 0.0).collect();
        let (length, overhang) = (nozzle.contour[end][0], pitch * sine);

        // `sense` is −1 for the suction side, which is the upper wall of the passage below.
        let (half, nose) = (0.5 * (pitch - 2.0 / cosine), NOSE * pitch);
        let convergent = |sense: f64| {
            let (start, throat) = (-sine - nose, sense * sine);
            (0..POINTS[0]).map(move |i| {
                let x = start + (throat - start) * (0.5 - 0.5 * (PI * i as f64 / POINTS[0] as f64).cos());
                let (part, ahead) = (((x - start) / nose).min(1.0), (throat - x) / cosine);
                let camber = 0.5 * pitch + (x + 0.5 * nose * (1.0 - part).powi(2)) * sine / cosine;
                // The walls keep the nozzle's curvature just ahead of the throat.
                let widening = ahead * ahead / (2.0 * nozzle.radius) * (-ahead * ahead).exp() / cosine;
                [x, camber + sense * (half * (part * (2.0 - part)).sqrt() - widening.min(0.5 * half * part))]
            })
        };
        let mut outline: Vec<[f64; 2]> = convergent(-1.0).chain(divergent.iter().map(|&[x, y]| placed(x, y))).collect();
        outline.extend((1..POINTS[0]).map(|i| placed(length + overhang * i as f64 / POINTS[0] as f64, exit)));
        outline.extend((0..POINTS[1]).map(|i| {
            let (along, back) = (PI * i as f64 / POINTS[1] as f64).sin_cos();
            placed(length + overhang + 0.5 * edge * along, exit + 0.5 * edge * (1.0 - back))
        }));
        let above = divergent.iter().map(|&[x, y]| placed(x, -y)).map(|[x, y]| [x, y + pitch]);
        outline.extend(convergent(1.0).skip(1).chain(above).rev());
        Self { outline: outline.into_iter().map(|[x, y]| [x, y * angle.signum()]).collect(), pitch }
    }
}
