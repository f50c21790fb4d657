//! What this machine's memory and arithmetic can deliver, to one thread and to two.

use phivol_simd::{Kernel, LANES, Pack, Vector, dispatch};
use std::{hint::black_box, thread, time::Instant};

const CHAINS: usize = 12;
const REPEATS: usize = 20_000_000;
/// The number of packs in each array: 256 MB, far more than any cache.
const PACKS: usize = 1 << 22;

struct Arithmetic;

impl Kernel for Arithmetic {
    /// The number of floating-point operations.
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        let (factor, mut sums) = (V::splat(black_box(0.5)), V::load_all(&black_box([Pack::ZERO; CHAINS])));
        for _ in 0..REPEATS {
            for sum in &mut sums {
                *sum = sum.mul_add(factor, factor);
            }
        }
        black_box(V::pack_all(sums));
        2 * LANES * CHAINS * REPEATS
    }
}

struct Stream<'a>(&'a mut [Pack], &'a [Pack]);

impl Kernel for Stream<'_> {
    /// The number of bytes read and written.
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        for (sum, term) in self.0.iter_mut().zip(self.1) {
            *sum = (V::load(sum) + V::load(term)).pack();
        }
        3 * size_of_val(self.1)
    }
}

/// Returns the best rate of several rounds of `work`, in 10⁹ a second, with a thread for each of `spaces`.
fn rate<T: Send>(spaces: &mut [T], work: impl Fn(&mut T) -> usize + Sync) -> f64 {
    let mut round = |_| {
        let start = Instant::now();
        let amount: usize = thread::scope(|scope| {
            let threads: Vec<_> = spaces.iter_mut().map(|space| scope.spawn(|| work(space))).collect();
            threads.into_iter().flat_map(|thread| thread.join()).sum()
        });
        amount as f64 / start.elapsed().as_secs_f64() / 1e9
    };
    (0..10).map(&mut round).fold(0.0, f64::max)
}

fn main() {
    println!("| threads | GFLOP/s | GB/s |\n| --- | --- | --- |");
    for threads in [1, 2] {
        let mut arrays = vec![[(); 2].map(|()| vec![Pack([1.0; LANES]); PACKS]); threads];
        let arithmetic = rate(&mut arrays, |_| dispatch(Arithmetic));
        let memory = rate(&mut arrays, |[sums, terms]| dispatch(Stream(sums, terms)));
        println!("| {threads} | {arithmetic:.1} | {memory:.1} |");
    }
    println!();
}
