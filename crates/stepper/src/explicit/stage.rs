//! One block's share of a Runge-Kutta stage: the update of ρ, ρu and φ.

use crate::failure::{Bounds, Rejected};
use crate::flow::account::{BlockTotals, Running, swept, total};
use crate::flow::scaling::{Scaling, Units};
use crate::search::{BATCH, Batch};
use crate::{Search, Settings};
use phivol_flux::Variable;
use phivol_flux::residual::{BlockResidual, Cell, ContactFluxes, Evaluators, Isobars, PrimitiveSet};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dot, prefetch};
use phivol_thermo::{Detail, Property, State};

/// The length of a step, global or local.
#[derive(Clone, Copy)]
pub(crate) enum TimeStep {
    /// One time step for all cells, in s.
    Global(f64),
    /// Local time stepping: each cell takes its own step.
    Local { cfl: f64, scaling: Scaling },
}

/// The kernel for one block's stage: new = W + `keep` · (start − W), with W = old − Δt/V · net outward
/// flux (Shu and Osher 1988).
pub(crate) struct Stage<'a> {
    pub settings: &'a Settings,
    pub evaluators: &'a Evaluators,
    pub isobars: Isobars,
    pub set: PrimitiveSet,
    pub bounds: Bounds,
    pub time_step: TimeStep,
    /// The weight of the step's initial solution. It is zero in the first stage, where old is `start`. In the others
    /// old is `cells`.
    pub keep: f64,
    /// True if the search must wait for the scalars of a delayed phase. The states are then guesses.
    pub defers_search: bool,
    pub residual: BlockResidual<'a>,
    /// The records of primitive variables, which the new cells fill.
    pub records: &'a mut [Pack],
    /// The speeds of the viscous time-step limit, from this block's first pack on. An inviscid flow has none.
    pub diffusion_speeds: &'a [Pack],
    pub start: &'a [Cell<Pack>],
    pub cells: &'a mut [Cell<Pack>],
    pub first_cell: usize,
    pub batch: &'a mut Batch,
}

impl Kernel for Stage<'_> {
    type Output = BlockTotals;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> BlockTotals {
        let (mut running, mut account, mut squares) = (Running::<V>::new(), BlockTotals::default(), [V::zero(); 3]);
        let carries_over =
            self.settings.search == Search::Newton || self.settings.scheme.variable == Variable::TotalEnergy;
        for first in (0..self.cells.len()).step_by(BATCH) {
            let packs = first..self.cells.len().min(first + BATCH);
            self.batch.len = packs.len();
            for pack in packs.clone() {
                self.prefetch_after(pack);
                self.predict::<V>(pack, &mut squares);
                if let (Some((lanes, carried)), TimeStep::Global(step)) = (self.residual.contacts(pack), self.time_step)
                {
                    account.given_up += self.preserve_pressure(pack, lanes, &carried, step);
                }
            }
            if self.defers_search {
                packs.for_each(|pack| self.cells[pack].state = self.batch.states[pack % BATCH]);
                continue;
            }
            let old = if self.keep == 0.0 { self.start } else { &*self.cells };
            self.batch.search(self.settings, self.evaluators, &old[packs.clone()], &mut account.effort);

            for pack in packs {
                let (state, cell) = (State::<V>::load(&self.batch.states[pack % BATCH]), &mut self.cells[pack]);
                if account.rejected.is_none() {
                    let accepted = V::bits(self.bounds.hold(&state)) | !self.batch.in_use[pack % BATCH];
                    let (after, before) = (&self.batch.states[pack % BATCH], &self.start[pack].state);
                    account.rejected = Rejected::first(accepted, self.first_cell + pack * LANES, after, before);
                }
                cell.state = state.pack();
                let new = Cell { state, momentum: V::load_all(&cell.momentum), energy: V::zero() };
                let energy =
                    running.pack(&new, self.set, &self.residual.measures[pack], &mut self.records[pack * LANES..]);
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
    /// Prefetches the cells of a later pack, and the records that this one is to fill.
    #[inline(always)]
    fn prefetch_after(&self, pack: usize) {
        const LEAD: usize = 4;
        if let Some((start, cell)) = self.start.get(pack + LEAD).zip(self.cells.get(pack + LEAD)) {
            start.prefetch();
            cell.prefetch();
        }
        self.records[pack * LANES..][..LANES].iter().for_each(prefetch);
    }

    /// Updates the conserved variables, and guesses φ from the old state's derivatives.
    #[inline(always)]
    fn predict<V: Vector>(&mut self, pack: usize, squares: &mut [V; 3]) {
        let (measures, start) = (&self.residual.measures[pack], Cell::<V>::load(&self.start[pack]));
        let old = if self.keep == 0.0 { start } else { Cell::load(&self.cells[pack]) };
        let record = self.residual.outflow::<V>(pack);
        let (outflow, boundary_speed) = (record.conserved(), record.boundary_speed());
        let in_use = V::load(&measures.volume).positive();
        let one = V::splat(1.0);
        let mut new = match self.time_step {
            TimeStep::Global(step) => {
                if self.keep == 0.0 {
                    let units = Units::of(&start, Scaling::PLAIN);
                    units.add_squares(squares, units.scales(swept(&units, measures)).measure(&outflow));
                }
                let step_by_volume = V::select(in_use, V::splat(-step) / V::load(&measures.volume), V::zero());
                outflow.combined::<3>(step_by_volume, one, &old.conserved())
            }
            TimeStep::Local { cfl, scaling } => {
                let units = Units::of(&start, scaling);
                let (mut change, diagonal) =
                    (units.scales(swept(&units, measures)).measure(&outflow), units.diagonal());
                if self.keep == 0.0 {
                    units.add_squares(squares, change);
                }
                let mut cfl = (units.signal_speed() / boundary_speed).min(one) * -cfl;
                if let Some(speed) = self.diffusion_speeds.get(pack) {
                    cfl = cfl / (V::load(speed) / units.signal_speed() + 1.0);
                }
                for i in 0..change.len() {
                    change[i] = change[i] * cfl / diagonal[i];
                }
                units.conserved(&change).combined::<3>(one, one, &old.conserved())
            }
        };
        if self.keep != 0.0 {
            // In this form rounding has no bias, though 1/3 and 2/3 do not add up to one.
            new = start.conserved().combined::<3>(one, -one, &new).combined::<3>(V::splat(self.keep), one, &new);
        }
        (self.cells[pack].momentum, self.cells[pack].energy) = (V::pack_all(new.momentum), new.energy.pack());

        let volume = new.mass.recip();
        let energy = (new.energy - dot(&new.momentum, &new.momentum) * volume * 0.5) * volume;
        self.batch.guess(
            pack % BATCH,
            self.settings.scheme.variable.property(),
            &old.state,
            [new.mass, energy],
            V::bits(in_use),
        );
    }

    /// Gives the predicted cells in `lanes` the pressure of the double flux. Returns the energy that this takes out.
    #[inline(never)]
    fn preserve_pressure(&mut self, pack: usize, lanes: u8, carried: &ContactFluxes<Pack>, step: f64) -> f64 {
        let (start, i, volume) = (&self.start[pack], pack % BATCH, self.residual.measures[pack].volume);
        let old = if self.keep == 0.0 { start } else { &self.cells[pack] };
        let (density, energy) = (self.batch.states[i].density, self.batch.energies[i]);
        let leaving = carried.excess(self.residual.outflow::<Pack>(pack).conserved().mass, &old.state) / volume * step;
        let kept = start.state.pressure - old.tangent_pressure(start.state.density, start.state.energy);
        let pressure = old.tangent_pressure(density, energy) - leaving * (1.0 - self.keep) + kept * self.keep;
        let state = self.isobars.state(&*self.evaluators.search, lanes, [density, pressure], &old.state);

        // An ideal gas equals its linearisation, so its correction is mere round-off.
        let matters = (state.cv * state.temperature * 1e-12).below((state.energy - energy).abs());
        let lanes = lanes & self.batch.in_use[i] & state.is_admissible() & matters;
        let loss = Pack::select(lanes, density * (energy - state.energy), Pack::ZERO);
        let (batch, phi) = (&mut *self.batch, self.settings.scheme.variable.property());
        self.cells[pack].energy -= loss;
        batch.energies[i] = Pack::select(lanes, state.energy, energy);
        batch.states[i].temperature = Pack::select(lanes, state.temperature, batch.states[i].temperature);
        let mut full = [state];
        if phi == Property::Entropy {
            self.evaluators.search.evaluate(&mut full, Detail::Full);
        }
        batch.values[i] = Pack::select(lanes, full[0].value(phi), batch.values[i]);
        total(loss * volume)
    }
}
