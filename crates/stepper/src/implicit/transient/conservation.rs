//! Makes a stage conserve mass and energy exactly, however far its iteration has got.
//!
//! To update each cell by its own fluxes would magnify the iteration's error by the CFL number. So the sum of those errors is
//! removed instead, by a compression and a heating of all cells alike. The search for φ then follows as in an explicit stage.
//! Open boundaries let most of a slow compression out again.

use super::memory::Amplitudes;
use super::unknowns::Field;
use crate::flow::Flow;
use crate::flow::account::swept;
use crate::flow::scaling::{Scaling, Units};
use crate::search::{BATCH, Batch, Effort};
use phivol_flux::residual::{Balance, Cell, Conserved, FLOW_UNKNOWNS, Openness};
use phivol_simd::{LANES, Pack, Real, dot};
use rayon::prelude::*;

/// Returns the changes of a `cell`'s amounts for a unit compression and a unit heating, and their pressure and heat per mass.
/// The first is in proportion to the pressure, so it neither upsets a slow flow nor swamps a thin gas.
fn modes(cell: &Cell<Pack>) -> ([Conserved<Pack>; 2], [Pack; 2]) {
    let (units, mut changes) = (Units::of(cell, Scaling::PLAIN), [[Pack::ZERO; FLOW_UNKNOWNS]; 2]);
    let [stiffness, heat, _] = units.sizes();
    let sizes = [cell.state.pressure.abs().max(stiffness * 1e-5), cell.state.temperature];
    (changes[0][0], changes[1][1]) = (sizes[0] / stiffness, sizes[1] / heat);
    (changes.map(|change| units.conserved(&change)), sizes)
}

/// The mass and energy by which an iterate misses its stage's balance over the whole domain.
pub(super) struct Defect {
    /// The multiples of the two modes that remove it.
    parts: [f64; 2],
    /// The root mean square of that change, relative to the flow's amplitudes. A mode that no boundary responds to is left out,
    /// since it is then just what the iteration lacks.
    pub size: f64,
    outflow: [f64; 2],
}

impl Defect {
    /// Measures the flow's solution, which has this steady `residual` and `balance`. All ranks call this together.
    pub fn of(
        flow: &Flow,
        base: &Field,
        span: f64,
        (residual, balance): (&Field, Balance),
        amplitudes: &Amplitudes,
    ) -> Self {
        let (unknowns, has_gravity) = (flow.unknowns(), flow.operator.gravity().is_some());
        let [mass, energy, lift, a, b, c, d, lift_a, lift_b, volume, of_a, of_b] =
            flow.integrals_by_pack(|pack, cell| {
                let ([compressed, heated], sizes) = modes(cell);
                let (mass, energy) =
                    (cell.state.density - base[pack * unknowns], cell.energy - base[pack * unknowns + 1]);
                // Mass in the wrong cell has the wrong potential energy.
                let (mut potential, mut misplaced) = (Pack::ZERO, Pack::ZERO);
                if has_gravity {
                    let (units, measures) = (Units::of(cell, flow.scaling()), &flow.operator.measures()[pack]);
                    let mut measured =
                        std::array::from_fn(|i| if i < 2 { residual[pack * unknowns + i] } else { Pack::ZERO });
                    if let places @ 1.. = flow.equations().phase_scalars().len() {
                        measured[0] -= flow.displacement(pack, &units) * residual[(pack + 1) * unknowns - places];
                    }
                    let leaving = units.scales(swept(&units, measures)).outflow(&measured).mass / measures.volume;
                    potential = flow.operator.potential(pack);
                    misplaced = Pack::select(measures.volume.positive(), leaving * span + mass, Pack::ZERO);
                }
                let weights = amplitudes.weights(flow, cell);
                let [of_a, of_b] = [0, 1].map(|i| (sizes[i] * weights[i]).squared());
                let [lift, lift_a, lift_b] = [misplaced, compressed.mass, heated.mass].map(|mass| mass * potential);
                [
                    mass,
                    energy,
                    lift,
                    compressed.mass,
                    heated.mass,
                    compressed.energy,
                    heated.energy,
                    lift_a,
                    lift_b,
                    Pack::splat(1.0),
                    of_a,
                    of_b,
                ]
            });
        // A compression also drives fluid out, and in a long step that removes far more than it stores.
        let (sound_speed, Openness { yielding_area, is_sealed, .. }) =
            (flow.reference_speed(), flow.operator.openness());
        let floor = flow.progress.pace.map_or(1.0, |pace| pace.floors[1]);
        let speed = (floor * sound_speed).max(amplitudes.speed()).min(sound_speed);
        let yielding = span * yielding_area * sound_speed.powi(2) / (speed * volume);
        let driven = [a * yielding, c * yielding];
        let (mass, energy) = (mass + span * balance.net[0], energy + span * balance.net[1] + lift);
        let (a, c, d) = (a + driven[0], c + driven[1] + lift_a, d + lift_b);
        let parts = [b * energy - d * mass, c * mass - a * energy].map(|part| part / (a * d - b * c));
        let sizes = [of_a * (sound_speed / speed).powi(2), of_b];
        let squares = (0..2).filter(|&i| !is_sealed[i]).map(|i| parts[i] * parts[i] * sizes[i] / volume);
        let lifted = lift + parts[0] * lift_a + parts[1] * lift_b;
        let left = [parts[0] * driven[0], parts[0] * driven[1] + lifted];
        Self { parts, size: squares.sum::<f64>().sqrt(), outflow: [0, 1].map(|i| balance.net[i] + left[i] / span) }
    }

    /// Removes the defect from the flow's solution, unless that leaves a cell without a state. Returns the net outflows of mass
    /// and energy that the solution then balances.
    pub fn remove(self, flow: &mut Flow) -> Option<[f64; 2]> {
        let (bounds, has_jumps) = (flow.bounds(), flow.operator.phases().has_jumps());
        let (mut all, Flow { solution, operator, settings, evaluators, .. }) =
            (std::mem::take(&mut flow.solution.cells), &*flow);
        let runs = (all.par_chunks_mut(BATCH), operator.measures().par_chunks(BATCH))
            .into_par_iter()
            .enumerate()
            .with_min_len(8);
        let outcomes = runs.map_init(Box::<Batch>::default, |batch, (run, (cells, measures))| {
            (batch.len, batch.has_jumps) = (cells.len(), has_jumps);
            for (i, cell) in cells.iter_mut().enumerate() {
                let ([compressed, heated], in_use) = (modes(cell).0, measures[i].volume.positive());
                let [a, b] = self.parts.map(|part| Pack::select(in_use, Pack::splat(part), Pack::ZERO));
                let new = compressed.combined::<3>(a, b, &heated).combined::<3>(
                    Pack::splat(1.0),
                    Pack::splat(1.0),
                    &cell.conserved(),
                );
                let energy = (new.energy - dot(&new.momentum, &new.momentum) / new.mass * 0.5) / new.mass;
                batch.guess(i, settings.scheme.variable.property(), &cell.state, [new.mass, energy], in_use);
                (cell.momentum, cell.energy) = (new.momentum, new.energy);
            }
            let (mut effort, mut has_failed) = (Effort::default(), false);
            if flow.fluid.delay().is_some() {
                for (i, (state, cell)) in batch.states.iter_mut().zip(&*cells).enumerate() {
                    let fraction = flow.amounts(&solution.scalars, run * BATCH + i)[0];
                    *state = flow.state_holding(&Cell { state: *state, ..*cell }, fraction);
                }
            } else {
                batch.search(settings, evaluators, cells, &mut effort);
            }
            for (i, cell) in cells.iter_mut().enumerate() {
                has_failed |= (bounds.hold(&batch.states[i]) | !batch.in_use[i]).count_ones() < LANES as u32;
                cell.state = batch.states[i];
            }
            (effort, has_failed)
        });
        let (efforts, failures): (Vec<Effort>, Vec<bool>) = outcomes.unzip();
        flow.solution.cells = all;
        flow.fill_spare_lanes();
        flow.progress.counters = flow.with_search(flow.progress.counters, efforts.into_iter());
        (!flow.ranks.any(failures.contains(&true))).then_some(self.outflow)
    }
}
