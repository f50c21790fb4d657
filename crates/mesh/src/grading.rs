//! The spacing of grid lines: along a passage, with one on each of some marks, and across it, clustered towards walls.

/// The number of cells along a nozzle for which the sizes below hold. Other counts scale the sizes.
const USUAL_CELLS: f64 = 160.0;
/// The length of a cell at a kink, as a fraction of the throat's height.
const FINEST: f64 = 1.0 / 40.0;
/// The growth in cell length per unit of distance from the kink.
const GROWTH: f64 = 0.15;
/// The number of integration steps per cell when cells are counted along the nozzle.
const STEPS: f64 = 16.0;

/// Returns the `cells + 1` stations between the two `ends`, clustered towards the `kinks`, which are in rising order
/// and where the nozzle has the given `height`. Away from the kinks, a cell's length is about `share(x) / cells`.
pub(crate) fn graded(ends: [f64; 2], kinks: &[f64], height: f64, share: impl Fn(f64) -> f64, cells: usize) -> Vec<f64> {
    let size = |x: f64| {
        let distance = kinks.iter().map(|kink| (x - kink).abs()).fold(f64::INFINITY, f64::min);
        (share(x) / USUAL_CELLS).min(FINEST * height + GROWTH * distance)
    };
    stations(&[&ends[..1], kinks, &ends[1..]].concat(), size, cells, 1)
}

/// Returns places from the first of two `ends` to the second, each with the number of cells of this `size` up to it.
pub(crate) fn counted(ends: &[f64], size: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let mut samples = vec![(ends[0], 0.0)];
    while let Some(&(x, count)) = samples.last().filter(|last| last.0 < ends[1]) {
        let next = (x + size(x) / STEPS).max(x.next_up()).min(ends[1]);
        samples.push((next, count + (next - x) / size(0.5 * (x + next))));
    }
    samples
}

/// Returns the stations of so many `cells`, each cut into `parts`, whose lengths are in proportion to `size`. A station
/// lies on each of the rising `marks`, so there must be a cell for each stretch between two.
pub(crate) fn stations(marks: &[f64], size: impl Fn(f64) -> f64, cells: usize, parts: usize) -> Vec<f64> {
    let stretches: Vec<Vec<(f64, f64)>> = marks.windows(2).map(|pair| counted(pair, &size)).collect();
    let length = |samples: &Vec<(f64, f64)>| samples[samples.len() - 1].1;
    let (all, mut done, mut places) = (stretches.iter().map(length).sum::<f64>(), 0.0, vec![marks[0]]);
    for (index, samples) in stretches.iter().enumerate() {
        done += length(samples);
        let (first, most) = ((places.len() - 1) / parts, cells + 1 + index - stretches.len());
        let count = parts * (((done / all * cells as f64).round() as usize).clamp(first + 1, most) - first);
        places.extend((1..count).map(|cell| {
            let wanted = length(samples) * cell as f64 / count as f64;
            let next = samples.partition_point(|sample| sample.1 < wanted).clamp(1, samples.len() - 1);
            let (a, b) = (samples[next - 1], samples[next]);
            a.0 + (b.0 - a.0) * (wanted - a.1) / (b.1 - a.1)
        }));
        places.push(marks[index + 1]);
    }
    places
}

/// Clusters a `fraction` of the height towards the top, or `both` ends, so that the outermost of the `cells` has the
/// relative thickness `first`. The hyperbolic tangent stretching is Vinokur's (1983).
pub(crate) fn clustered(fraction: f64, cells: usize, first: f64, both: bool) -> f64 {
    if first * cells as f64 >= 1.0 || cells <= 1 + usize::from(both) || fraction == 0.0 || fraction == 1.0 {
        return fraction;
    }
    let place = |fraction: f64, strength: f64| match both {
        true => 0.5 + 0.5 * (strength * (2.0 * fraction - 1.0)).tanh() / strength.tanh(),
        false => (strength * fraction).tanh() / strength.tanh(),
    };
    let [weakest, _] = (0..50).fold([1e-6, 40.0], |[low, high], _| {
        let middle = 0.5 * (low + high);
        if 1.0 - place(1.0 - 1.0 / cells as f64, middle) > first { [middle, high] } else { [low, middle] }
    });
    place(fraction, weakest)
}
