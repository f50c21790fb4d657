//! Grid stations along a nozzle, clustered towards the kinks at its throat, with one station on each kink.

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
    let marks: Vec<f64> = [&ends[..1], kinks, &ends[1..]].concat();
    // For each stretch between two marks: places, and the number of usual cells up to each.
    let stretches = marks.windows(2).map(|pair| {
        let mut samples = vec![(pair[0], 0.0)];
        while let Some(&(x, count)) = samples.last().filter(|last| last.0 < pair[1]) {
            let next = (x + size(x) / STEPS).max(x.next_up()).min(pair[1]);
            samples.push((next, count + (next - x) / size(0.5 * (x + next))));
        }
        samples
    });
    let stretches: Vec<Vec<(f64, f64)>> = stretches.collect();
    let length = |samples: &Vec<(f64, f64)>| samples[samples.len() - 1].1;
    let (all, mut done, mut places) = (stretches.iter().map(length).sum::<f64>(), 0.0, vec![ends[0]]);
    for (index, samples) in stretches.iter().enumerate() {
        done += length(samples);
        let last =
            ((done / all * cells as f64).round() as usize).clamp(places.len(), cells + 1 + index - stretches.len());
        let count = last + 1 - places.len();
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
