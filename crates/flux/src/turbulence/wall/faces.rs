//! The viscosity and conductivity on the faces near a wall.
//!
//! Between two cells the eddy viscosity may rise by orders of magnitude. A constant flux sees the harmonic mean of the
//! law's, and not the value that is interpolated to the face.

use super::law::Law;
use crate::machinery::faces::{Faces, Link, NearWall};
use phivol_simd::{Kernel, Pack, Vector, smooth_step};

/// The ratios of two neighbours' wall distances over which the treatment sets in. Below them a grid resolves the law.
pub(super) const RATIOS: [f64; 2] = [1.2, 1.4];

/// The largest such ratio in a stack. A cell just ahead of a leading edge has a larger one, and is in no layer.
pub(super) const LARGEST_RATIO: f64 = 12.0;

/// The points and weights of Gauss's rule, from zero to one.
const GAUSS: [[f64; 2]; 3] = [[0.1127016653792583, 5.0 / 18.0], [0.5, 8.0 / 18.0], [0.8872983346207417, 5.0 / 18.0]];

/// The most by which two cells' places may differ, over the logarithm of the ratio of their wall distances.
const STEEPEST: f64 = 1.5;

/// Returns the logarithm of the ratio of two cells' wall `distances`, or zero if the face between them is left alone.
pub(super) fn log_ratio(distances: [f64; 2]) -> f64 {
    let log = (distances[1] / distances[0]).ln();
    if (RATIOS[0].ln()..LARGEST_RATIO.ln()).contains(&log.abs()) { log } else { 0.0 }
}

/// Returns the factor on the diffusion of ω through a face that lies a `part` of the way between two cells. It is exact
/// for the sublayer's ω, which goes as 1/y². The cells' sources make up for what is left, and that is then little.
pub(super) fn omega_conductance(log_ratio: f64, part: f64) -> f64 {
    let ratio = log_ratio.exp();
    let exact = 2.0 * ratio * ratio / ((1.0 + part * (ratio - 1.0)).powi(3) * (1.0 + ratio));
    1.0 + (exact.min(1.0) - 1.0) * smooth_step(log_ratio.abs(), RATIOS[0].ln(), RATIOS[1].ln())
}

/// Marks those of some `faces` that are near a wall. `distance` gives the wall distance of a record's cell.
pub(crate) fn mark(faces: &mut Faces, distance: impl Fn(u32) -> f64) {
    let of_link = |link: &Link| {
        let log_ratio = Pack::from_fn(|lane| log_ratio(link.cells.map(|cells| distance(cells[lane]))));
        let conductance = Pack::from_fn(|lane| omega_conductance(log_ratio[lane], link.part[lane]));
        (log_ratio != Pack::ZERO).then(|| Box::new(NearWall { log_ratio, conductance }))
    };
    faces.near_wall = faces.links.iter().map(of_link).collect();
}

/// The kernel that gives the factors on the interpolated viscosity and conductivity of one pack of faces.
pub(crate) struct Averaging<'a> {
    pub law: &'a Law,
    pub log_ratio: &'a Pack,
    /// The right cells' interpolation weight.
    pub part: &'a Pack,
    /// The left and the right cells' ratio of eddy to laminar viscosity, and the same of their conductivity.
    pub ratios: [[Pack; 2]; 2],
}

impl Kernel for Averaging<'_> {
    type Output = [Pack; 2];

    #[inline(always)]
    fn run<V: Vector>(self) -> [Pack; 2] {
        let (law, log_ratio, [left, right]) = (self.law, V::load(self.log_ratio), V::load_all(&self.ratios[0]));
        let (is_right_above, part, gap) = (log_ratio.positive(), V::load(self.part), log_ratio.abs());
        let [below, above, part] = V::select_all(is_right_above, [left, right, part], [right, left, -part + 1.0]);
        // An eddy viscosity that falls away from the wall, or rises as at a front, is no part of the law.
        let top = law.place_of_ratio(above);
        let width = (top - law.place_of_ratio(below)).max(V::zero()).min(gap * STEEPEST);
        let (low, high) = (law.eddy_viscosity(top - width), law.eddy_viscosity(top));
        let [of_left, of_right] = V::load_all(&self.ratios[1]);
        let strengths = [V::splat(1.0), (of_left + of_right) / (left + right + 1e-300)];
        let (mut resistances, mut length) = ([V::zero(); 2], V::zero());
        for [point, weight] in GAUSS {
            let (eddy_viscosity, step) = (law.eddy_viscosity(top - width * point), (-width * point).exp() * weight);
            length += step;
            for i in 0..2 {
                resistances[i] += step / strengths[i].mul_add(eddy_viscosity, V::splat(1.0));
            }
        }
        let (share, mut factors) = (smooth_step(gap, RATIOS[0].ln(), RATIOS[1].ln()), [Pack::ZERO; 2]);
        for i in 0..2 {
            let interpolated = strengths[i].mul_add((high - low).mul_add(part, low), V::splat(1.0));
            factors[i] = share.mul_add(length / (resistances[i] * interpolated) - 1.0, V::splat(1.0)).pack();
        }
        factors
    }
}
