//! Finds where the formulas that heat or roughen a pipe or a channel step, so that its mesh can have nodes there.

use crate::Expression;
use phivol_mesh::{StraightDuct, spread};

/// The number of intervals in which a formula is sampled along the duct.
const SAMPLES: usize = 8192;
/// The part of a formula's range above which a jump counts as a step.
const LEAST_STEP: f64 = 0.02;
/// The most steps that get finer cells. More would multiply the mesh's size.
const MOST_STEPS: usize = 24;

/// Returns the place of a jump between two `ends`, unless the `formula` is merely steep there.
fn jump(formula: &impl Fn(f64) -> f64, ends: [f64; 2], least: f64) -> Option<f64> {
    let [before, behind] = (0..50).fold(ends, |[before, behind], _| {
        let middle = 0.5 * (before + behind);
        let [left, right] = [before, behind].map(|end| (formula(end) - formula(middle)).abs());
        if left > right { [before, middle] } else { [middle, behind] }
    });
    ((formula(behind) - formula(before)).abs() > least).then_some(behind)
}

/// Returns the rising places at which any of the `formulas` steps, and whether all are uniform along the `duct`.
pub(crate) fn heating_steps(formulas: &[&Expression], duct: &StraightDuct) -> (Vec<f64>, bool) {
    let (mut steps, mut is_uniform) = (Vec::new(), true);
    let place = |sample: usize| duct.length * sample as f64 / SAMPLES as f64;
    for formula in formulas.iter().filter(|formula| formula.constant().is_none()) {
        for y in [0.0, duct.top()] {
            let formula = |x: f64| formula.at([x, y, 0.0, 0.0]);
            let values: Vec<f64> = (0..=SAMPLES).map(|sample| formula(place(sample))).collect();
            let least = LEAST_STEP * spread(values.iter().copied().filter(|value| value.is_finite()));
            let steep = (0..SAMPLES).filter(|&i| least > 0.0 && (values[i + 1] - values[i]).abs() > least);
            steps.extend(steep.filter_map(|i| jump(&formula, [place(i), place(i + 1)], least)));
            is_uniform &= !(least > 0.0);
        }
    }
    steps.sort_by(f64::total_cmp);
    steps.dedup_by(|next, last| *next - *last < 1e-12 * duct.length);
    (if steps.len() > MOST_STEPS { Vec::new() } else { steps }, is_uniform)
}
