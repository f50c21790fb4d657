//! One block's share of a Runge-Kutta stage: the update of ρ, ρu and φ.

use crate::acoustic::Units;
use crate::failure::Rejected;
use crate::search::{BATCH, Batch, Effort};
use crate::{Search, Settings};
use phivol_flux::{BlockResidual, Cell, Evaluators, Measures, Variable};
use phivol_simd::{Kernel, LANES, Pack, Vector, dot};
use phivol_thermo::{Property, State};

/// What one block reports of a stage.
#[derive(Clone, Copy, Default)]
pub(crate) struct Account {
    /// Mass and total energy in the block.
    pub totals: [f64; 2],
    /// The inverse of its longest time step at a CFL number of one.
    pub rate: f64,
    pub lowest_pressure: f64,
    /// Sums of the squared residuals of density, momentum and energy.
    pub squares: [f64; 3],
    pub effort: Effort,
    pub rejected: Option<Rejected>,
}

/// Sums over cells, still spread over the lanes.
pub(crate) struct Running<V> {
    totals: [V; 2],
    rate: V,
    lowest_pressure: V,
}

impl<V: Vector> Running<V> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { totals: [V::zero(); 2], rate: V::zero(), lowest_pressure: V::splat(f64::INFINITY) }
    }

    /// Writes the records of eight cells and counts them in. Returns their total energy.
    #[inline(always)]
    pub fn publish(&mut self, cell: &Cell<V>, phi: Property, measures: &Measures, records: &mut [Pack]) -> V {
        let (published, volume) = (cell.publish(phi), V::load(&measures.volume));
        V::scatter(published.record, records);
        self.totals = [
            cell.state.density.mul_add(volume, self.totals[0]),
            published.total_energy.mul_add(volume, self.totals[1]),
        ];
        // `max` passes over the 0/0 of idle lanes.
        self.rate = (published.speed * V::load(&measures.section) / volume).max(self.rate);
        self.lowest_pressure =
            V::select(volume.positive(), cell.state.pressure, self.lowest_pressure).min(self.lowest_pressure);
        published.total_energy
    }

    #[inline(always)]
    pub fn close(self, account: &mut Account) {
        account.totals = [total(self.totals[0]), total(self.totals[1])];
        account.rate = self.rate.pack().0.into_iter().fold(0.0, f64::max);
        account.lowest_pressure = self.lowest_pressure.pack().0.into_iter().fold(f64::INFINITY, f64::min);
    }
}

#[inline(always)]
pub(crate) fn total<V: Vector>(lanes: V) -> f64 {
    lanes.pack().0.iter().sum()
}

/// Adds measured residuals to the sums of squares for density, momentum and energy.
#[inline(always)]
pub(crate) fn add_squares<V: Vector>(squares: &mut [V; 3], [density, heat, x, y, z]: [V; 5]) {
    *squares = [
        density.mul_add(density, squares[0]),
        dot(&[x, y, z], &[x, y, z]) + squares[1],
        heat.mul_add(heat, squares[2]),
    ];
}

/// The volume that sound sweeps in unit time; one in idle lanes.
#[inline(always)]
pub(crate) fn swept<V: Vector>(units: &Units<V>, measures: &Measures) -> V {
    let section = V::load(&measures.section);
    V::select(section.positive(), section * units.sound_speed, V::splat(1.0))
}

/// Publishes cells as they are.
pub(crate) struct Publication<'a> {
    pub cells: &'a [Cell<Pack>],
    pub phi: Property,
    pub measures: &'a [Measures],
    pub records: &'a mut [Pack],
}

impl Kernel for Publication<'_> {
    type Output = Account;

    #[inline(always)]
    fn run<V: Vector>(self) -> Account {
        let (mut running, mut account) = (Running::<V>::new(), Account::default());
        for (pack, cell) in self.cells.iter().enumerate() {
            running.publish(&Cell::load(cell), self.phi, &self.measures[pack], &mut self.records[pack * LANES..]);
        }
        running.close(&mut account);
        account
    }
}

/// new = W + `keep` · (start − W), with W = old − Δt/V · outflow (Shu and Osher 1988).
pub(crate) struct Stage<'a> {
    pub settings: &'a Settings,
    pub evaluators: &'a Evaluators,
    /// `None` for each cell's own.
    pub time_step: Option<f64>,
    /// Zero in the first stage, where old is `start`. In the others old is `cells`.
    pub keep: f64,
    pub residual: BlockResidual<'a>,
    pub start: &'a [Cell<Pack>],
    pub cells: &'a mut [Cell<Pack>],
    pub first_cell: usize,
    pub batch: &'a mut Batch,
}

impl Kernel for Stage<'_> {
    type Output = Account;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> Account {
        let (mut running, mut account, mut squares) = (Running::<V>::new(), Account::default(), [V::zero(); 3]);
        let phi = self.settings.scheme.variable.property();
        let margin = self.evaluators.search.spinodal_margin();
        let carries_over =
            self.settings.search == Search::Newton || self.settings.scheme.variable == Variable::TotalEnergy;
        for first in (0..self.cells.len()).step_by(BATCH) {
            let packs = first..self.cells.len().min(first + BATCH);
            self.batch.len = packs.len();
            for pack in packs.clone() {
                self.predict::<V>(pack, &mut squares);
            }
            let old = if self.keep == 0.0 { self.start } else { &*self.cells };
            self.batch.search(self.settings, self.evaluators, &old[packs.clone()], &mut account.effort);

            for pack in packs {
                let (state, cell) = (State::<V>::load(&self.batch.states[pack % BATCH]), &mut self.cells[pack]);
                if account.rejected.is_none() {
                    let accepted = V::bits(state.is_tenable(margin)) | !self.batch.in_use[pack % BATCH];
                    let (after, before) = (&self.batch.states[pack % BATCH], &self.start[pack].state);
                    account.rejected = Rejected::first(accepted, self.first_cell + pack * LANES, after, before);
                }
                cell.state = state.pack();
                let new = Cell { state, momentum: V::load_all(&cell.momentum), energy: V::zero() };
                let energy = running.publish(
                    &new,
                    phi,
                    &self.residual.measures[pack],
                    &mut self.residual.records[pack * LANES..],
                );
                if !carries_over {
                    cell.energy = energy.pack();
                }
            }
        }
        running.close(&mut account);
        account.squares = [total(squares[0]), total(squares[1]), total(squares[2])];
        account
    }
}

impl Stage<'_> {
    /// Updates the conserved values, and guesses φ from the old state's slopes.
    #[inline(always)]
    fn predict<V: Vector>(&mut self, pack: usize, squares: &mut [V; 3]) {
        let (measures, start) = (&self.residual.measures[pack], Cell::<V>::load(&self.start[pack]));
        let old = if self.keep == 0.0 { start } else { Cell::load(&self.cells[pack]) };
        let (outflow, boundary_speed) = self.residual.outflow::<V>(pack);
        let in_use = V::load(&measures.volume).positive();
        if self.keep == 0.0 {
            let units = Units::of(&start);
            add_squares(squares, units.measure(&outflow, swept(&units, measures)));
        }
        let step_by_volume = match self.time_step {
            Some(step) => V::splat(step) / V::load(&measures.volume),
            None => {
                V::splat(self.settings.cfl)
                    / (Units::of(&start).signal_speed().max(boundary_speed) * V::load(&measures.section))
            }
        };
        let one = V::splat(1.0);
        let mut new = outflow.combined::<3>(V::select(in_use, -step_by_volume, V::zero()), one, &old.conserved());
        if self.keep != 0.0 {
            // In this form rounding has no bias, though 1/3 and 2/3 do not add up to one.
            new = start.conserved().combined::<3>(one, -one, &new).combined::<3>(V::splat(self.keep), one, &new);
        }
        (self.cells[pack].momentum, self.cells[pack].energy) = (V::pack_all(new.momentum), new.energy.pack());

        let (state, volume) = (&old.state, new.mass.recip());
        let energy = (new.energy - dot(&new.momentum, &new.momentum) * volume * 0.5) * volume;
        let d_rho = new.mass - state.density;
        let d_t = ((energy - state.energy - state.slopes(Property::Energy).0 * d_rho) / state.cv)
            .max(state.temperature * -0.5);
        let (phi, batch, i) = (self.settings.scheme.variable.property(), &mut *self.batch, pack % BATCH);
        let (by_rho, by_t) = state.slopes(phi);
        batch.values[i] =
            if phi == Property::Energy { energy } else { state.value(phi) + by_rho.mul_add(d_rho, by_t * d_t) }.pack();
        (batch.states[i].density, batch.states[i].temperature) = (new.mass.pack(), (state.temperature + d_t).pack());
        (batch.energies[i], batch.in_use[i]) = (energy.pack(), V::bits(in_use));
    }
}
