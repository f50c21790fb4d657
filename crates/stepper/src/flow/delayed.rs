//! A delayed phase in the flow: its rates in the scalars' residuals, and the states that go with its amounts.

use super::Flow;
use super::account::swept;
use super::scaling::Units;
use crate::delay::{Site, Tangent, amounts};
use crate::stream::Stream;
use phivol_flux::residual::{Cell, ScalarField, Solution};
use phivol_simd::{LANES, Pack, Real, dot};
use phivol_thermo::delay::Amounts;
use phivol_thermo::{Detail, Eos, Property, State};
use rayon::prelude::*;

/// The fewest packs in one task.
const RUN: usize = 8;

impl Flow {
    pub fn has_droplets(&self) -> bool {
        self.fluid.delay().is_some_and(|delay| delay.condenses())
    }

    /// Returns the rate law in one `pack` of `cells`, if the fluid has a delayed phase.
    pub fn site(&self, pack: usize, cell: &Cell<Pack>) -> Option<Site<'_>> {
        let measures = &self.operator.measures()[pack];
        Some(Site::new(self.fluid.delay()?, cell, measures.volume / measures.section))
    }

    /// Returns the delayed phase's amounts in one `pack` of `scalars`.
    pub fn amounts(&self, scalars: &ScalarField, pack: usize) -> Amounts {
        amounts(&scalars.of_pack(pack)[self.equations().phase_scalars()])
    }

    /// Returns what the delayed phase gains in each pack of a `solution` in unit time. The list is empty without one.
    pub(super) fn gains_in(&self, solution: &Solution) -> Vec<Amounts> {
        let packs = if self.fluid.delay().is_some() { &solution.cells[..] } else { &[] };
        let of_pack = |(pack, cell): (usize, &Cell<Pack>)| {
            let rates = |site: Site| site.rates(&cell.state, &self.amounts(&solution.scalars, pack));
            self.weighed(pack, cell, self.site(pack, cell).map(rates).unwrap_or_default())
        };
        packs.par_iter().enumerate().with_min_len(RUN).map(of_pack).collect()
    }

    /// Returns the gains of one `pack` whose `cell`s have these `rates`.
    pub fn weighed(&self, pack: usize, cell: &Cell<Pack>, rates: Amounts) -> Amounts {
        rates.map(|rate| rate * cell.state.density * self.operator.measures()[pack].volume)
    }

    /// Adds these `gains` to the last evaluation.
    pub(super) fn add_gains(&mut self, gains: &[Amounts]) {
        let first = self.equations().phase_scalars().start;
        let packs = self.workspace.scalar_residuals_mut().par_runs_mut(1).zip(gains).with_min_len(256);
        packs.for_each(|(residuals, gains)| {
            residuals[first..].iter_mut().zip(gains).for_each(|(own, gain)| *own -= *gain)
        });
    }

    /// Returns the scale of each amount in some `scalars`, over that of the mass fraction. All ranks call this together.
    pub fn moment_scales(&self, scalars: &ScalarField) -> Vec<f64> {
        let places = self.equations().phase_scalars();
        let floor = |place: usize| self.equations().scalars[place].scale;

        let largest: Vec<f64> =
            places.clone().map(|place| self.ranks.max(scalars.largest(place)) + floor(place)).collect();
        largest.iter().map(|own| own / largest[0]).collect()
    }

    /// Gives the amounts of the flow's solution their scales. All ranks call this together.
    pub fn scale_amounts(&mut self) {
        let Some(delay) = self.fluid.delay() else { return };
        let (first, ratios) = (self.equations().phase_scalars().start, self.moment_scales(&self.solution.scalars));
        let packs = (self.response.scales.par_runs_mut(1), self.solution.scalars.par_runs(1), &self.solution.cells[..]);
        packs.into_par_iter().with_min_len(256).for_each(|(scales, scalars, cell)| {
            let own = delay.fraction_scale(&cell.state, scalars[first]);
            scales[first..].iter_mut().zip(&ratios).for_each(|(scale, ratio)| *scale = own * *ratio);
        });
    }

    /// Finds what more of the new phase would do to each pack of the flow's solution.
    pub fn find_conversions(&mut self) {
        let Some(delay) = self.fluid.delay() else { return };
        let of_pack = |(pack, cell): (usize, &Cell<Pack>)| {
            delay.frozen(self.amounts(&self.solution.scalars, pack)[0]).conversion(&cell.state)
        };
        self.conversions = self.solution.cells.par_iter().enumerate().with_min_len(RUN).map(of_pack).collect();
    }

    /// Returns the finite-difference step of one `pack`'s mass fraction.
    pub fn fraction_step(&self, pack: usize) -> Pack {
        let (cell, conversion) = (&self.solution.cells[pack], &self.conversions[pack]);
        let steps =
            Units::of(cell, self.scaling()).difference_steps(cell.state.pressure, 1.0, self.parameters.jacobian_step);
        steps[1] / (conversion.swelling.abs() + conversion.warming.abs() / cell.state.temperature + 1e-3)
    }

    /// Returns the cells after those steps. The list is empty without a delayed phase.
    pub fn converted_cells(&self) -> Vec<Cell<Pack>> {
        let packs = self.conversions.par_iter().zip(&self.solution.cells[..]).enumerate().with_min_len(256);
        let converted = packs.map(|(pack, (conversion, cell))| {
            Cell::new(conversion.apply(&cell.state, self.fraction_step(pack), Pack::ZERO), cell.velocity())
        });
        converted.collect()
    }

    /// Returns the multiple of the mass fraction's scaled residual that the pressure's has too, since the new phase takes room.
    pub fn displacement(&self, pack: usize, units: &Units<Pack>) -> Pack {
        let unit = self.scalar_unit(pack, self.equations().phase_scalars().start);
        self.conversions[pack].swelling * unit * units.wave_speed() / units.reference
    }

    /// Finds the slopes of the last evaluation's rates, and its stream. `diagonal(pack)` is the scalars' term in time or pseudo-time.
    pub fn find_tangents(&mut self, diagonal: impl Fn(usize) -> Pack + Sync) {
        let Some(set) = self.phase_sets().next() else { return };
        let measures = self.operator.measures();
        let own = self.solution.cells.iter().enumerate().map(|(pack, cell)| {
            let units = Units::of(cell, self.scaling());
            diagonal(pack) * units.scalar_amount(swept(&units, &measures[pack]))
        });
        self.stream = Stream::new(&self.evaluation(), set.0, (self.mesh_cells.len(), &self.owners), own.collect());
        let of_pack = |(pack, cell): (usize, &Cell<Pack>)| {
            let mass = cell.state.density * self.operator.measures()[pack].volume;
            let spans = self.stream.renewals.each_ref().map(|renewals| mass / renewals[pack]);
            let scales = &self.response.scales.of_pack(pack)[self.equations().phase_scalars()];
            let (state, amounts) = ((&cell.state, &self.conversions[pack]), self.amounts(&self.solution.scalars, pack));
            let tangent = |site: Site| site.tangent(state, (&amounts, scales), spans);
            self.site(pack, cell).map(tangent).unwrap_or_default()
        };
        let tangents: Vec<Tangent> =
            self.solution.cells.par_iter().enumerate().with_min_len(RUN).map(of_pack).collect();
        self.tangents = tangents;
    }

    /// Returns the index of each set of scalars that belongs to the delayed phase, with the range of its amounts.
    pub fn phase_sets(&self) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> + use<> {
        let first = self.equations().phase_scalars().start;
        let sets = phivol_flux::residual::scalar_sets(self.equations()).into_iter().enumerate();
        sets.filter(move |(_, set)| set.start >= first)
            .map(move |(index, set)| (index, set.start - first..set.end - first))
    }

    /// Gives the scalars of a `solution` whose states are in equilibrium the amounts of those states.
    pub fn settle_amounts(&self, solution: &mut Solution) {
        let (Some(delay), first) = (self.fluid.delay(), self.equations().phase_scalars().start) else { return };
        (solution.scalars.par_runs_mut(1), &mut solution.cells[..]).into_par_iter().for_each(|(scalars, cell)| {
            let (settled, mut state) = (delay.settled(&cell.state), [cell.state]);
            scalars[first..].iter_mut().zip(settled).for_each(|(scalar, amount)| *scalar = amount);
            delay.frozen(settled[0]).evaluate(&mut state, Detail::Full);
            *cell = Cell::new(state[0], cell.velocity());
        });
    }

    /// Copies the last cell into its pack's spare lanes, as a restart does. They share in that pack's searches for a state.
    pub fn fill_spare_lanes(&mut self) {
        let Some(last) = self.mesh_cells.len().checked_sub(1).filter(|_| self.fluid.delay().is_some()) else { return };
        let (pack, lane) = (last / LANES, last % LANES);
        let cells = self.solution.cells[pack];
        self.solution.cells[pack] = Cell::from_lanes(|own| cells.lane(own.min(lane)));
        for scalar in self.solution.scalars.of_pack_mut(pack) {
            *scalar = Pack::from_fn(|own| scalar[own.min(lane)]);
        }
    }

    /// Returns the state that has a `cell`'s density and conserved energy, with this `fraction` of the delayed phase. The cell's
    /// temperature is the first guess.
    pub fn state_holding(&self, cell: &Cell<Pack>, fraction: Pack) -> State<Pack> {
        let (density, mut state) = (cell.state.density, [cell.state]);
        let energy = (cell.energy - dot(&cell.momentum, &cell.momentum) / density * 0.5) / density;
        self.fluid.delay().inspect(|delay| delay.frozen(fraction).invert(Property::Energy, &[energy], &mut state));
        state[0]
    }
}
