//! The solver's state as plain rows, for checkpoints.

use super::{Engine, Method};
use crate::failure::Rejected;
use crate::flow::Flow;
use crate::implicit::transient::History;
use crate::progress::Progress;
use crate::search::bracketed;
use crate::{Failure, Integrator};
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS, ScalarField, Solution};
use phivol_simd::{LANES, Pack, Real, dot};
use phivol_thermo::{Detail, Property, State, newton};
use rayon::prelude::*;

/// The mismatch of a stored P/ρ and e with the equation of state, over RT, above which a state is stale. Tables are ten
/// times as accurate.
const STALE: f64 = 2e-7;

/// The names of a row's first entries. The thermodynamic derivatives are kept because the next step starts from them,
/// so a restart would otherwise differ in the last bits.
const FIELDS: [&str; 16] = [
    "x",
    "y",
    "z",
    "volume",
    "density",
    "temperature",
    "pressure",
    "energy",
    "dp_drho",
    "dp_dt",
    "cv",
    "entropy",
    "momentum_x",
    "momentum_y",
    "momentum_z",
    "total_energy",
];
/// The names of the limiter's factors, which follow the scalars while those factors may only fall.
const FACTORS: [&str; FLOW_UNKNOWNS] = ["limiter_density", "limiter_phi", "limiter_x", "limiter_y", "limiter_z"];

/// The name of the last entry of a turbulent flow's row. A restart does not read it, and older checkpoints lack it.
pub const WALL_DISTANCE: &str = "wall_distance";

/// The differences between a case and the one that stored a solution.
#[derive(Clone, Copy)]
pub struct Change {
    /// True if the equation of state, the scheme or the integrator has changed.
    pub method: bool,
    /// True if the boundary conditions, the source or the choice of a steady run has changed.
    pub problem: bool,
    /// True if the transported scalars have changed, so that the rows hold none of them.
    pub scalars: bool,
}

impl Engine {
    fn has_factors(&self) -> bool {
        self.progress().controller.is_some_and(|controller| controller.caps_limiter())
    }

    /// Returns what implicit time steps remember of the earlier ones, once there have been any.
    fn history(&self) -> Option<&History> {
        let Method::Transient(method) = &self.method else { return None };
        self.progress().pace.map(|_| &method.history)
    }

    /// Returns the names of a row's entries.
    pub fn columns(&self) -> Vec<String> {
        let scalars = self.equations().scalars.iter().map(|scalar| format!("scalar_{}", scalar.name));
        let factors = FACTORS.into_iter().filter(|_| self.has_factors()).map(str::to_owned);
        let distance = self.equations().turbulence.map(|_| WALL_DISTANCE.to_owned());
        let history = self.history().into_iter().flat_map(|_| History::columns(self.equations()));
        FIELDS.into_iter().map(str::to_owned).chain(scalars).chain(factors).chain(history).chain(distance).collect()
    }

    /// Returns the rows of a range of this rank's cells, end to end. Cells are counted in the mesh file's order.
    pub fn rows(&self, cells: std::ops::Range<usize>) -> Vec<f64> {
        let (operator, mut rows) = (&self.flow.operator, Vec::new());
        let factors = if self.has_factors() { &self.flow.limiter_factors[..] } else { &[] };
        for cell in self.file_order[cells].iter().map(|&cell| cell as usize) {
            let (pack, lane) = (cell / LANES, cell % LANES);
            let Cell { state, momentum, energy } = self.flow.solution.cells[pack].lane(lane);
            rows.extend(operator.centroids()[cell].iter().chain([&operator.measures()[pack].volume[lane]]));
            rows.extend(state.fields().into_iter().chain(momentum).chain([energy]));
            rows.extend(self.flow.solution.scalars.of_cell(cell));
            rows.extend(factors.get(pack).into_iter().flatten().map(|factors| factors[lane]));
            rows.extend(self.history().into_iter().flat_map(|history| history.of_cell(cell)));
            rows.extend(operator.wall_distance(cell));
        }
        rows
    }

    /// Begins a restart. Call [`put_rows`](Self::put_rows) next, and then [`resume`](Self::resume).
    pub fn reopen(&mut self, progress: Progress) {
        let flow = &mut self.flow;
        let packs = flow.operator.measures().len();
        let scalars = ScalarField::zeros(packs, flow.equations().scalars.len());
        (flow.solution, flow.progress) = (Solution { cells: vec![Cell::default(); packs].into(), scalars }, progress);
        match &mut self.method {
            Method::Transient(method) => method.history = History::of(flow),
            _ => (flow.progress.pace, flow.progress.outlets) = (None, None),
        }
        flow.fit_limiter_memory();
    }

    /// Stores the `rows` of the cells from `first` on. The error is the mesh file's number of a cell whose centroid or
    /// volume does not match its row.
    pub fn put_rows(&mut self, first: usize, rows: &[f64]) -> Result<(), u32> {
        let (width, scalars, flow) = (self.columns().len(), self.equations().scalars.len(), &mut self.flow);
        for (&cell, row) in self.file_order[first..].iter().zip(rows.chunks_exact(width)) {
            let (scalars, rest) = row[FIELDS.len()..].split_at(scalars);
            let (pack, lane) = (cell as usize / LANES, cell as usize % LANES);
            let (measures, centroid) = (&flow.operator.measures()[pack], flow.operator.centroids()[cell as usize]);
            let (volume, size) = (measures.volume[lane], measures.volume[lane] / measures.section[lane]);
            // The same mesh may come back from another format, with fewer digits.
            if !((0..3).all(|d| (row[d] - centroid[d]).abs() < 1e-4 * size) && (row[3] / volume - 1.0).abs() < 1e-4) {
                return Err(flow.mesh_cells[cell as usize]);
            }
            let is_last = cell as usize + 1 == self.file_order.len();
            for lane in lane..if is_last { LANES } else { lane + 1 } {
                let target = &mut flow.solution.cells[pack];
                target.state.set_lane(lane, &State::from_fields(std::array::from_fn(|i| row[4 + i])));
                (0..3).for_each(|d| target.momentum[d][lane] = row[12 + d]);
                target.energy[lane] = row[15];
                scalars
                    .iter()
                    .enumerate()
                    .for_each(|(i, value)| flow.solution.scalars.of_pack_mut(pack)[i][lane] = *value);
            }
            if let (Method::Transient(method), Some(_)) = (&mut self.method, flow.progress.pace) {
                method.history.set_cell(cell as usize, rest);
            }
            for (stored, value) in flow.limiter_factors.get_mut(pack).into_iter().flatten().zip(rest) {
                stored[lane] = *value;
            }
        }
        Ok(())
    }

    /// Recomputes stored states that come from other fluid data, at the same pressure and temperature, and returns true
    /// if it did. Two-phase cells keep their density. All ranks call this together, before [`resume`](Self::resume).
    pub fn adopt_fluid_data(&mut self) -> bool {
        let Flow { fluid, solution, ranks, .. } = &mut self.flow;
        if fluid.delay().is_some() {
            return false;
        }
        let eos = &**fluid.eos();
        let evaluated = |stored: &State<Pack>| {
            let mut state = [*stored];
            eos.evaluate(&mut state, Detail::Full);
            state[0]
        };
        let is_stale = |stored: &State<Pack>| {
            let (own, scale) = (evaluated(stored), stored.temperature * fluid.gas_constant());
            let misfit = (own.pressure - stored.pressure).abs() / stored.density + (own.energy - stored.energy).abs();
            (misfit - scale * STALE).positive() != 0
        };
        if !ranks.any(solution.cells.iter().any(|cell| is_stale(&cell.state))) {
            return false;
        }
        for cell in solution.cells.iter_mut() {
            let (stored, velocity, alike) = (cell.state, cell.velocity(), evaluated(&cell.state));
            let targets = [(Property::Pressure, stored.pressure), (Property::Temperature, stored.temperature)];
            let mut state = alike;
            let arrived = newton::meet(eos, &mut state, targets);
            cell.state = State::select(arrived & !stored.is_two_phase(), &state, &alike);
            cell.momentum = velocity.map(|component| component * cell.state.density);
            cell.energy = (cell.state.energy + dot(&velocity, &velocity) * 0.5) * cell.state.density;
        }
        true
    }

    /// Ends a restart. After a change of method, each state is found anew from its conserved values.
    pub fn resume(&mut self, change: Change) -> Result<(), Failure> {
        let (flow, method_has_changed) = (&mut self.flow, change.method);
        if change.method || change.problem {
            // Shocks must find their places anew in another problem, as in a fresh run.
            let goes_on = flow.settings.integrator == Integrator::Implicit && !change.problem;
            let progress = &mut flow.progress;
            progress.controller =
                progress.controller.filter(|_| goes_on).map(|controller| controller.renewed(flow.settings.cfl));
            (progress.residual, progress.imbalance, progress.last_gain, progress.mach_floor) = Default::default();
            (progress.settling, progress.pace, progress.outlets) = Default::default();
            progress.starts_steady = false;
            progress.kept = progress.kept.filter(|_| !change.problem);
        }
        // Restarting a stalled run gives it a fresh set of tries.
        if flow.progress.has_given_up() {
            flow.progress.controller = None;
        }
        flow.fit_limiter_memory();
        // A continued run has done its grid sequencing already.
        if flow.progress.step > 0 && !(change.problem && flow.equations().turbulence.is_none()) {
            self.levels = None;
        }
        let Solution { mut cells, scalars } = std::mem::take(&mut flow.solution);
        let rejected = cells.par_iter_mut().enumerate().with_min_len(64).find_map_first(|(pack, cell)| {
            let shared = &**flow.fluid.eos();
            let local = flow.eos_of(&scalars, pack, shared);
            let eos = if change.scalars { shared } else { &*local };
            let before = cell.state;
            if method_has_changed {
                let (velocity, mut state) = (cell.velocity(), [before]);
                let energy = cell.energy / before.density - dot(&velocity, &velocity) * 0.5;
                eos.evaluate(&mut state, Detail::Full);
                let arrived =
                    newton::meet(eos, &mut state[0], [(Property::Density, before.density), (Property::Energy, energy)]);
                for lane in (0..LANES).filter(|lane| arrived >> lane & 1 == 0) {
                    state[0]
                        .set_lane(lane, &bracketed(eos, before.density[lane], energy[lane], before.temperature[lane]));
                }
                cell.state = state[0];
            }
            let finite = Pack::from_fn(|lane| {
                f64::from(u8::from((cell.energy[lane] + dot(&cell.momentum, &cell.momentum)[lane]).is_finite()))
            });
            let accepted = cell.state.is_tenable(eos.spinodal_margin()) & finite.positive();
            Rejected::first(accepted, pack * LANES, &cell.state, &before)
        });
        flow.solution = Solution { cells, scalars };
        flow.ranks.agree(rejected.map_or(Ok(()), |rejected| Err(flow.failure(&rejected))))?;
        if change.scalars {
            let mut solution = std::mem::take(&mut flow.solution);
            solution.scalars = ScalarField::zeros(solution.cells.len(), flow.equations().scalars.len());
            flow.settle_amounts(&mut solution);
            flow.solution = solution;
            flow.seed_layers();
        }
        flow.pack_primitives();
        flow.find_lowest_entropy();
        Ok(())
    }
}
