//! Scalar root finding that cannot diverge.

/// A sample (x, f(x)) of a function.
pub type Sample = (f64, f64);

/// Returns the root of `f` between two samples of opposite sign, to round-off (Chandrupatla 1997).
pub fn bracketed(mut f: impl FnMut(f64) -> f64, mut a: Sample, mut b: Sample) -> f64 {
    let mut fraction = 0.5;
    let mut best = if a.1.abs() < b.1.abs() { a } else { b };
    for _ in 0..200 {
        if best.1 == 0.0 {
            break;
        }
        let x = a.0 + fraction * (b.0 - a.0);
        let new = (x, f(x));
        let c = if (new.1 > 0.0) == (a.1 > 0.0) { a } else { std::mem::replace(&mut b, a) };
        a = new;
        best = if a.1.abs() < b.1.abs() { a } else { b };

        let margin = f64::EPSILON * best.0.abs() / (b.0 - a.0).abs();
        if !(margin < 0.5) {
            break;
        }
        let (xi, phi) = ((a.0 - b.0) / (c.0 - b.0), (a.1 - b.1) / (c.1 - b.1));
        let parabola_is_monotone = phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi;
        fraction = if parabola_is_monotone {
            a.1 / (b.1 - a.1) * c.1 / (b.1 - c.1) + (c.0 - a.0) / (b.0 - a.0) * a.1 / (c.1 - a.1) * b.1 / (c.1 - b.1)
        } else {
            0.5
        };
        fraction = fraction.clamp(margin, 1.0 - margin);
    }
    best.0
}

/// Returns the root of an increasing `f` of a positive argument, sought from `start` in growing steps within `limits`.
/// Where `f` is NaN, the search closes in on the edge of its domain. If there is no root, the error is the last
/// argument at which `f` was defined.
pub fn increasing(mut f: impl FnMut(f64) -> f64, start: f64, first_step: f64, limits: [f64; 2]) -> Result<f64, f64> {
    let mut near = (start, f(start));
    let (mut step, mut growth) = (first_step, 2.0);
    while near.1 != 0.0 {
        // `clamp` would panic on limits that follow from a start which is NaN.
        let x = (near.0 * (-near.1.signum() * step).exp()).max(limits[0]).min(limits[1]);
        if x == near.0 || !(step > 1e-7) || near.1.is_nan() {
            return Err(near.0);
        }
        let far = (x, f(x));
        if far.1.is_nan() {
            (step, growth) = (step / 2.0, 1.0);
        } else if (far.1 > 0.0) != (near.1 > 0.0) {
            return Ok(bracketed(f, near, far));
        } else {
            (near, step) = (far, (step * growth).min(0.4));
        }
    }
    Ok(near.0)
}

/// Returns the sample with the smallest value of `f` between `low` and `high`, by golden-section search.
pub fn minimum(mut f: impl FnMut(f64) -> f64, mut low: f64, mut high: f64) -> Sample {
    const SECTION: f64 = 0.381_966_011_250_105;
    let x = low + SECTION * (high - low);
    let mut best = (x, f(x));
    while high - low > 1e-11 * (low.abs() + high.abs()) {
        let upwards = high - best.0 > best.0 - low;
        let x = best.0 + SECTION * (if upwards { high } else { low } - best.0);
        let mut other = (x, f(x));
        if other.1 < best.1 {
            std::mem::swap(&mut best, &mut other);
        }
        *(if other.0 > best.0 { &mut high } else { &mut low }) = other.0;
    }
    best
}

/// Returns every root of `f` that the increasing `grid` reveals, by a change of sign or by a dip towards zero.
pub fn all(mut f: impl FnMut(f64) -> f64, grid: &[f64]) -> Vec<f64> {
    let mut samples: Vec<Sample> = grid.iter().map(|&x| (x, f(x))).collect();
    for i in 1..grid.len().saturating_sub(1) {
        let sign = samples[i].1.signum();
        let [before, middle, after] = [i - 1, i, i + 1].map(|k| sign * samples[k].1);
        let rise = before.max(after) - middle;
        if middle <= before && middle <= after && middle < 4.0 * rise {
            let (x, value) = minimum(|x| sign * f(x), grid[i - 1], grid[i + 1]);
            samples.push((x, sign * value));
        }
    }
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let crossings = samples.windows(2).filter(|pair| pair[0].1 * pair[1].1 <= 0.0 && pair[0].1 != pair[1].1);
    crossings.map(|pair| bracketed(&mut f, pair[0], pair[1])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_close_pair_of_roots_between_grid_points() {
        let roots = all(|x| (x - 1.41) * (x - 1.42) * (x + 5.0), &[0.0, 1.0, 2.0, 3.0]);
        assert_eq!(roots.len(), 2);
        assert!((roots[0] - 1.41).abs() < 1e-15 && (roots[1] - 1.42).abs() < 1e-15, "{roots:?}");
    }

    #[test]
    fn finds_a_root_beside_the_edge_of_the_domain() {
        let root = increasing(|x| (x - 2.0).ln() + 9.0, 50.0, 0.1, [0.0, 100.0]).unwrap();
        assert!((root - 2.0 - (-9f64).exp()).abs() < 1e-14);
        assert_eq!(increasing(|x| x - 200.0, 50.0, 0.1, [0.0, 100.0]), Err(100.0));
        assert!(increasing(|x| x - 2.0, f64::NAN, 0.1, [f64::NAN; 2]).is_err());
    }
}
