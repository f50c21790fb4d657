//! A source term, which makes a chosen flow the exact solution.

use crate::boundary::Balance;
use crate::machinery::{plan::Plan, sums::Sums};
use crate::record::Conserved;
use phivol_mesh::Point;
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack};
use rayon::prelude::*;

type Rates = dyn Fn(&[Point], f64) -> Vec<Conserved> + Send + Sync;

/// What is added per volume and time.
pub struct Source {
    /// At some points and a time.
    pub rates: Box<Rates>,
    /// If not, they are asked for once.
    pub varies_in_time: bool,
}

/// A source, with its rates in each block at the last time that was asked for.
pub(super) struct Sourcing {
    source: Source,
    /// Whether the source may add no mass in all, since a steady flow could not lose it.
    pub is_enclosed: bool,
    time: f64,
    rates: Vec<Vec<Conserved>>,
}

impl Sourcing {
    pub fn new(source: Source) -> Self {
        Self { source, is_enclosed: false, time: f64::NAN, rates: Vec::new() }
    }

    /// The exact source adds none, but its values at centroids do, to second order.
    fn level_mass(&mut self, plan: &Plan, ranks: &dyn Ranks) {
        let cells = self.rates.iter().flatten().zip(plan.measures.iter().flat_map(|measures| measures.volume.0));
        let mut sums = cells.fold([0.0; 2], |[mass, all], (rate, volume)| [mass + rate.mass * volume, all + volume]);
        ranks.sum(&mut sums);
        self.rates.iter_mut().flatten().for_each(|rate| rate.mass -= sums[0] / sums[1]);
    }

    /// What it added to each cell in the last evaluation.
    pub fn additions<'a>(&'a self, plan: &'a Plan) -> impl Iterator<Item = Conserved> + 'a {
        let volumes = plan.measures.iter().flat_map(|measures| measures.volume.0);
        self.rates.iter().flatten().zip(volumes).map(|(rate, volume)| rate.times::<3>(volume))
    }

    pub fn add(&mut self, plan: &Plan, centroids: &[Point], time: f64, sums: &mut [Sums], ranks: &dyn Ranks) {
        if self.rates.is_empty() || self.source.varies_in_time && time != self.time {
            centroids
                .par_chunks(plan.block_size)
                .map(|points| (self.source.rates)(points, time))
                .collect_into_vec(&mut self.rates);
            self.time = time;
            if self.is_enclosed {
                self.level_mass(plan, ranks);
            }
        }
        (sums, &self.rates, plan.measures.par_chunks(plan.block_size / LANES)).into_par_iter().for_each(
            |(sums, rates, measures)| {
                sums.sourced = Balance::default();
                for (cell, (outflow, rate)) in sums.outflows.iter_mut().zip(rates).enumerate() {
                    let added = rate.times::<3>(measures[cell / LANES].volume[cell % LANES]);
                    *outflow -= Pack(added.fields());
                    sums.sourced = sums.sourced.plus(Balance { net: [-added.mass, -added.energy], inflow: [0.0; 2] });
                }
            },
        );
    }
}
