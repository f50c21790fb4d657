//! Draws the outlines of cells on a grid of pixels.

/// Adds the length of an `outline` to the pixels that it passes, shared among the nearest four.
pub(super) fn trace(outline: &[[f64; 2]], size: [usize; 2], lengths: &mut [f32]) {
    for (a, b) in outline.iter().zip(outline.iter().cycle().skip(1)) {
        let length = (b[0] - a[0]).hypot(b[1] - a[1]);
        let pieces = length.ceil();
        for piece in 0..pieces as usize {
            let at = [0, 1].map(|i| a[i] + (b[i] - a[i]) * (piece as f64 + 0.5) / pieces);
            if (0..2).any(|i| !(-1.0..size[i] as f64).contains(&at[i])) {
                continue;
            }
            let at = [0, 1].map(|i| at[i].clamp(0.0, size[i] as f64 - 1.001));
            for corner in [[0, 0], [0, 1], [1, 0], [1, 1]] {
                let [x, y] = [0, 1].map(|i| at[i] as usize + corner[i]);
                let share = (1.0 - (x as f64 - at[0]).abs()) * (1.0 - (y as f64 - at[1]).abs());
                lengths[(size[1] - 1 - y) * size[0] + x] += (share * length / pieces) as f32;
            }
        }
    }
}

/// Calls `paint` for each pixel whose centre, at whole coordinates, is in the `outline`.
pub(super) fn fill(outline: &[[f64; 2]], size: [usize; 2], mut paint: impl FnMut(usize, usize)) {
    let within = |values: &mut dyn Iterator<Item = f64>, size: usize| {
        let (low, high) = values.fold((f64::INFINITY, -1.0), |(low, high), value| (value.min(low), value.max(high)));
        (low - 1e-6).ceil() as usize..size.min((high + 1.0 + 1e-6) as usize)
    };
    for y in within(&mut outline.iter().map(|corner| corner[1]), size[1]) {
        let edges =
            outline.iter().zip(outline.iter().cycle().skip(1)).filter(|(a, b)| (a[1] < y as f64) != (b[1] < y as f64));
        let mut crossings: Vec<f64> =
            edges.map(|(a, b)| a[0] + (b[0] - a[0]) * (y as f64 - a[1]) / (b[1] - a[1])).collect();
        crossings.sort_by(f64::total_cmp);
        crossings.chunks(2).flat_map(|ends| within(&mut ends.iter().copied(), size[0])).for_each(|x| paint(x, y));
    }
}
