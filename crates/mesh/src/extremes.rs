//! The ends of a range of values.

/// Returns the lowest and the highest of some `values`. Without any, they are +∞ and −∞.
pub fn extremes(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

/// Returns the highest of some `values` less the lowest.
#[cfg(feature = "unstable")]
pub fn spread(values: impl IntoIterator<Item = f64>) -> f64 {
    let [low, high] = extremes(values);
    high - low
}
