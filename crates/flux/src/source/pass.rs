//! The pass that applies the source terms to a grid's cells.

use super::axisymmetric::{HoopForce, SwirlForce};
use super::heat::HeatSource;
use super::{Dependence, Gains, SourceSite, SourceTerm};
use crate::Equations;
use crate::diffusion::record::ViscousState;
use crate::machinery::plan::Plan;
use crate::machinery::sums::Sums;
use crate::record::conserved::{ENERGY, MASS};
use crate::solution::{ScalarField, Scalars, Solution};
use phivol_mesh::Point;
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Real};
use rayon::prelude::*;
use std::sync::Arc;

/// The finite-difference step for the sources' derivatives, as a fraction of a scalar's scale.
const STEP: f64 = 1e-6;

/// The source terms of one operator.
pub(crate) struct Sources {
    /// The terms that read the solution.
    responsive: Vec<Arc<dyn SourceTerm>>,
    /// The terms that do not read the solution, and are therefore tabulated.
    forcing: Vec<Arc<dyn SourceTerm>>,
}

/// The tabulated gains of the forcing terms in each pack, at one time.
#[derive(Default)]
pub(crate) struct ForcingTable {
    time: Option<f64>,
    /// The records of the gains, with the sign of outflows.
    outflows: Vec<[Pack; LANES]>,
    scalar_gains: Vec<Scalars<Pack>>,
}

impl Sources {
    /// Collects the terms of the `equations`, and adds the hoop and swirl forces on an axisymmetric grid.
    pub fn new(equations: &Equations, plan: &Plan) -> Self {
        let of_axis = plan.is_axisymmetric().then(|| Arc::new(HoopForce) as Arc<dyn SourceTerm>);
        let of_swirl = equations.swirls.then(|| Arc::new(SwirlForce) as Arc<dyn SourceTerm>);
        let of_heat = equations.heat_source.clone().map(|heat| Arc::new(HeatSource(heat)) as Arc<dyn SourceTerm>);
        let all = of_axis.into_iter().chain(of_swirl).chain(of_heat).chain(equations.sources.iter().cloned());
        let (responsive, forcing) = all.partition(|term| term.dependence() >= Dependence::State);
        Self { responsive, forcing }
    }

    pub fn read_state(&self) -> bool {
        !self.responsive.is_empty()
    }

    pub fn read_gradients(&self) -> bool {
        self.responsive.iter().any(|term| term.dependence() == Dependence::Gradients)
    }
}

impl Sums {
    /// Returns the gains of the mean flow in one `pack` of the block.
    pub fn gains(&mut self, pack: usize) -> Gains<'_> {
        Gains::new(&mut self.outflows[pack * LANES..][..LANES], self.sourced.get_mut(pack), &mut [])
    }
}

/// The source terms, with the solution that they are applied to.
#[derive(Clone, Copy)]
pub(crate) struct SourcePass<'a> {
    pub sources: &'a Sources,
    pub plan: &'a Plan,
    pub centroids: &'a [Point],
    pub solution: &'a Solution,
    pub time: f64,
}

impl<'a> SourcePass<'a> {
    #[inline]
    pub fn site(&self, pack: usize) -> SourceSite<'a> {
        SourceSite {
            cell: &self.solution.cells[pack],
            scalars: self.solution.scalars.of_pack(pack),
            viscous: None,
            centroids: &self.centroids[pack * LANES..self.centroids.len().min((pack + 1) * LANES)],
            volume: &self.plan.measures[pack].volume,
            hoop_area: self.plan.hoop_areas.get(pack).unwrap_or(&Pack::ZERO),
            time: self.time,
        }
    }

    /// Updates the `table` to this time. With `keeps_mass` the net mass source is removed: a steady flow in a closed
    /// domain could not lose that mass, and values at centroids add some even where the exact source does not.
    pub fn tabulate(&self, table: &mut ForcingTable, keeps_mass: bool, ranks: &dyn Ranks) {
        let forcing = &self.sources.forcing;
        let varies = forcing.iter().any(|term| term.dependence() == Dependence::Time);
        if forcing.is_empty() || table.time.is_some_and(|time| !varies || time == self.time) {
            return;
        }
        let of_pack =
            |pack: usize| self.gains_of(pack, |site, gains| forcing.iter().for_each(|term| term.add(site, gains)));
        (0..self.plan.packs())
            .into_par_iter()
            .map(of_pack)
            .unzip_into_vecs(&mut table.outflows, &mut table.scalar_gains);
        table.time = Some(self.time);
        if keeps_mass {
            let (records, volumes) = (table.outflows.as_flattened_mut(), || {
                self.plan.measures.iter().flat_map(|measures| measures.volume.0)
            });
            let mut sums = [records.iter().map(|record| record[MASS]).sum(), volumes().sum()];
            ranks.sum(&mut sums);
            records.iter_mut().zip(volumes()).for_each(|(record, volume)| record[MASS] -= volume * sums[0] / sums[1]);
        }
    }

    /// Returns what `add` gives one pack: the records of its gains as outflows, and those of its scalars.
    fn gains_of(&self, pack: usize, add: impl FnOnce(&SourceSite, &mut Gains)) -> ([Pack; LANES], Scalars<Pack>) {
        let site = self.site(pack);
        let (mut outflows, mut scalars) = ([Pack::ZERO; LANES], Scalars::from_elem(Pack::ZERO, site.scalars.len()));
        add(&site, &mut Gains::new(&mut outflows[..site.centroids.len()], None, &mut scalars));
        (outflows, scalars)
    }

    #[inline]
    fn gains<'b>(site: &SourceSite, sums: &'b mut Sums, pack_in_block: usize) -> Gains<'b> {
        let count = site.scalars.len();
        let scalars = sums.scalar_gains.get_mut(pack_in_block * count..(pack_in_block + 1) * count).unwrap_or_default();
        let outflows = &mut sums.outflows[pack_in_block * LANES..][..site.centroids.len()];
        Gains::new(outflows, sums.sourced.get_mut(pack_in_block), scalars)
    }

    /// Adds the gains of the block that starts with `first_pack` to its `sums`.
    pub fn add(&self, table: &ForcingTable, first_pack: usize, sums: &mut Sums) {
        let packs = sums.outflows.len() / LANES;
        sums.sourced.fill([Pack::ZERO; 2]);
        sums.scalar_gains.fill(Pack::ZERO);
        for term in &self.sources.responsive {
            for pack in 0..packs {
                let site = self.site(first_pack + pack);
                term.add(&site, &mut Self::gains(&site, sums, pack));
            }
        }
        let tabulated = table.outflows.iter().zip(&table.scalar_gains).skip(first_pack).take(packs);
        for (pack, (records, scalar_gains)) in tabulated.enumerate() {
            sums.outflows[pack * LANES..].iter_mut().zip(records).for_each(|(outflow, record)| *outflow += *record);
            for (total, field) in sums.sourced[pack].iter_mut().zip([MASS, ENERGY]) {
                *total -= Pack::from_fn(|lane| records[lane][field]);
            }
            let own = &mut sums.scalar_gains[pack * scalar_gains.len()..];
            own.iter_mut().zip(scalar_gains).for_each(|(sum, gain)| *sum += *gain);
        }
    }

    /// Adds the gains of one `pack` that follow from its `viscous` state to the `sums` of its block.
    pub fn add_viscous(&self, pack: usize, viscous: &ViscousState<Pack>, sums: &mut Sums) {
        let site = SourceSite { viscous: Some(viscous), ..self.site(pack) };
        let gains = &mut Self::gains(&site, sums, pack % self.plan.packs_per_block());
        let terms = self.sources.responsive.iter().filter(|term| term.dependence() == Dependence::Gradients);
        terms.for_each(|term| term.add_viscous(&site, gains));
    }

    /// Returns the change of one `pack`'s gains from a `site` to a `varied` one, laid out as in
    /// [`gains_of`](Self::gains_of).
    pub fn change(&self, pack: usize, site: &SourceSite, varied: &SourceSite) -> ([Pack; LANES], Scalars<Pack>) {
        self.gains_of(pack, |_, gains| {
            self.sources.responsive.iter().for_each(|term| term.add_change(site, varied, gains))
        })
    }

    /// Adds to each scalar's `stiffness` the rate at which these sources damp a perturbation of it.
    pub fn add_stiffness(&self, scales: &ScalarField, stiffness: &mut ScalarField) {
        stiffness.par_runs_mut(1).enumerate().with_min_len(64).for_each(|(pack, stiffness)| {
            let site = self.site(pack);
            for (i, stiffness) in stiffness.iter_mut().enumerate() {
                let (mut scalars, step) = (Scalars::from_slice(site.scalars), scales.of_pack(pack)[i] * STEP);
                scalars[i] += step;
                let change = self.change(pack, &site, &SourceSite { scalars: &scalars, ..site }).1[i];
                // `max` ignores the 0/0 of unused lanes.
                *stiffness += (-change / (step * site.cell.state.density * *site.volume)).max(Pack::ZERO);
            }
        });
    }
}
