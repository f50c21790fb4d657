//! Tells physical effects from numerical artefacts, and words the message of a failure.

use super::Flow;
use super::account::total;
use crate::failure::Rejected;
use crate::phases::PhaseStepping;
use crate::search::bracketed;
use crate::settings::STABLE_CFL;
use crate::{Failure, Integrator};
use phivol_flux::residual::{Cell, Solution};
use phivol_flux::{Contacts, Limiter, Order};
use phivol_mesh::{Point, place, text::number};
use phivol_simd::{LANES, Pack, Real};
use phivol_thermo::State;
use serde::{Deserialize, Serialize};

/// The entropy differences, in units of c_v, that mark a contact and an undershoot of the inflow's entropy.
const CONTACT: f64 = 0.1;
const UNDERSHOOT: f64 = 0.03;
/// The fraction of its first residual below which a steady run has the states of the real flow.
const NEAR_ANSWER: f64 = 1e-3;

/// A numerical artefact: a way in which the scheme makes states that the real flow does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Artefact {
    /// A cell at a contact holds a mixture of its two sides, at another pressure than theirs.
    Mixing,
    /// A cell's entropy is below that of any fluid that entered.
    Undershoot,
}

impl Flow {
    fn state(&self, cell: usize) -> State {
        let state = self.solution.cells[cell / LANES].state.lane(cell % LANES);
        self.fluid.complete(&state)
    }

    pub fn find_lowest_entropy(&mut self) {
        let of_pack = |cell: &Cell<_>| self.fluid.completed(&cell.state).entropy.0;
        // A steady flow forgets its initial state, if it has any inflow.
        let inflow = -self.ranks.max(-self.operator.lowest_inflow_entropy());
        let cells = self.solution.cells.iter().filter(|_| !self.settings.steady || inflow == f64::INFINITY);
        self.lowest_entropy = -self.ranks.max(-cells.flat_map(of_pack).fold(inflow, f64::min));
    }

    pub fn artefact(&self, cell: usize) -> Option<Artefact> {
        let own = self.state(cell);
        let mut nearby =
            self.operator.neighbours(cell).flat_map(|other| self.operator.neighbours(other).chain([other]));
        // A steady flow evens out its pressure at a contact, and a thermal boundary layer is no contact.
        if !self.settings.steady
            && !self.operator.is_heated()
            && nearby.any(|other| (self.state(other).entropy - own.entropy).abs() > CONTACT * own.cv)
        {
            return Some(Artefact::Mixing);
        }
        (own.entropy < self.lowest_entropy - UNDERSHOOT * own.cv).then_some(Artefact::Undershoot)
    }

    pub fn contact_noise(&mut self) -> Option<(f64, Point)> {
        let settings = &self.settings;
        if settings.steady
            || settings.scheme.contacts != Contacts::Conservative
            || self.fluid.critical_point().is_none()
            || self.fluid.delay().is_some()
        {
            return None;
        }
        let pair = self.operator.strongest_contact(&self.solution.cells, &mut self.workspace)?;
        let [a, b] = pair.map(|cell| self.solution.cells.cell(cell));
        let (density, pressure) =
            ((a.state.density + b.state.density) / 2.0, (a.state.pressure + b.state.pressure) / 2.0);
        let energy = (a.state.density * a.state.energy + b.state.density * b.state.energy) / (2.0 * density);
        let mixed = bracketed(&**self.fluid.eos(), density, energy, a.state.temperature.max(b.state.temperature));
        // The mixture's volume at the right pressure is off by this fraction. Cells mix as fast as the contact moves.
        let excess = if mixed.is_admissible() {
            (mixed.pressure - pressure).abs() / (density * mixed.sound_speed_squared())
        } else {
            1.0
        };
        let [from, to] = pair.map(|cell| self.operator.centroids()[cell]);
        let speed = (Point::from(a.velocity()) + Point::from(b.velocity())).dot(&(to - from).normalize()).abs() / 2.0;
        let impedance =
            [a, b].map(|cell| cell.state.density * cell.state.sound_speed()).into_iter().fold(f64::INFINITY, f64::min);
        Some((4.0 * excess * speed * impedance / pressure.abs(), from))
    }

    pub fn residual_peak(&mut self) -> Result<(Point, f64), Failure> {
        let unknowns = self.unknowns();
        let mut residual = self.vector();
        self.measure(&mut residual)?;
        let squares =
            residual.chunks(unknowns).flat_map(|pack| pack.iter().fold(Pack::ZERO, |sum, part| sum + *part * *part).0);
        let cells: Vec<(f64, Point)> = squares.zip(self.operator.centroids().iter().copied()).collect();
        let largest =
            |cells: &[(f64, Point)]| cells.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let (_, seat) = self.ranks.share(largest(&self.ranks.collect(largest(&cells))));

        let within = |radius: f64| {
            let mut sum =
                [cells.iter().filter(|(_, centroid)| (centroid - seat).norm() <= radius).map(|cell| cell.0).sum()];
            self.ranks.sum(&mut sum);
            sum[0]
        };
        let farthest = self.ranks.max(cells.iter().map(|(_, centroid)| (centroid - seat).norm()).fold(0.0, f64::max));
        let (all, radii) =
            (within(farthest), (0..40).map(|halvings| farthest * 0.5f64.powf(0.5 * f64::from(halvings))));
        Ok((seat, radii.take_while(|&radius| within(radius) >= 0.9 * all).last().unwrap_or(farthest)))
    }

    /// Fails on all ranks if one has two phases below the triple point. It names that rank's coldest such cell.
    pub fn check_for_solid(&self, before: &Solution) -> Result<(), Failure> {
        let (bounds, state) =
            (self.bounds(), |of: &Solution, cell: usize| of.cells[cell / LANES].state.lane(cell % LANES));
        let frozen = self.solution.cells.iter().enumerate().flat_map(|(pack, cell)| {
            let lanes = bounds.freeze(&cell.state).unwrap_or(0);
            (0..LANES).filter(move |lane| lanes >> lane & 1 == 1).map(move |lane| pack * LANES + lane)
        });
        let rejected = frozen.filter(|&cell| cell < self.mesh_cells.len());
        let rejected =
            rejected.map(|cell| Rejected { cell, state: state(&self.solution, cell), before: state(before, cell) });
        let coldest = rejected.min_by(|a, b| a.state.temperature.total_cmp(&b.state.temperature));
        self.ranks.agree(coldest.map_or(Ok(()), |rejected| Err(self.failure(&rejected))))
    }

    /// Returns the fraction of the two-phase mass that lies below the triple point. All ranks call this together.
    pub fn frozen_fraction(&self) -> f64 {
        let (bounds, mut masses) = (self.bounds(), [0.0; 2]);
        for (Cell { state, .. }, measures) in self.solution.cells.iter().zip(self.operator.measures()) {
            for (sum, lanes) in masses.iter_mut().zip([bounds.freeze(state).unwrap_or(0), state.is_two_phase()]) {
                *sum += total(Pack::select(lanes, state.density * measures.volume, Pack::ZERO));
            }
        }
        self.ranks.sum(&mut masses);
        masses[0] / masses[1].max(f64::MIN_POSITIVE)
    }

    /// Tells whether a steady run with this `residual` has the states of the real flow.
    pub fn is_near_answer(&self, residual: f64) -> bool {
        residual < NEAR_ANSWER * self.progress.first_residual
    }

    /// Tells whether the real flow reaches a `pressure` that the solver has met. A steady run's intermediate states are
    /// not physical, but the flow must come down to its outlets' pressure.
    fn surely_reaches(&self, pressure: f64) -> bool {
        !self.settings.steady || self.is_near_answer(self.progress.residual) || pressure >= self.lowest_back_pressure
    }

    pub fn failure(&self, rejected: &Rejected) -> Failure {
        let Rejected { cell, state, before } = rejected;
        let describe = |state: &State| {
            let values =
                [(state.density, "kg/m³"), (state.temperature, "K"), (state.pressure, "Pa"), (state.energy, "J/kg")];
            let known = values.into_iter().filter(|(value, _)| value.is_finite());
            known.map(|(value, unit)| format!("{} {unit}", number(value))).collect::<Vec<_>>().join(", ")
        };
        let new = if state.density.is_finite() { describe(state) } else { "not a number".to_owned() };
        Failure::Cell {
            cell: self.mesh_cells[*cell] as usize,
            place: place(&self.operator.centroids()[*cell], self.equations().dimension),
            problem: format!("{}. Its state was {}, and would become {new}", self.cause(rejected), describe(before)),
        }
    }

    fn cause(&self, Rejected { cell, state, before }: &Rejected) -> String {
        let (fluid, settings) = (&self.fluid, &self.settings);
        let doubt = "in an iterate that has not converged, so this says nothing of the real flow";
        if self.bounds().freeze(state) == Some(true) {
            let pressure = fluid.triple_pressure().unwrap_or(0.0);
            // The implicit solver reports freezing only where that is certain.
            if settings.integrator != Integrator::Implicit && !self.surely_reaches(pressure) {
                return format!("has left the range of the equation of state {doubt}");
            }
            let beyond = if fluid.range().starts_at_triple_point { "Solid formation" } else { "What lies below" };
            return format!(
                "has cooled to {}. {beyond} is not modelled, so keep the pressure above {} Pa",
                fluid.range().lower_limit(),
                number(pressure),
            );
        }
        let temperature = if state.temperature > 0.0 { state.temperature } else { before.temperature };
        if let Some(refusal) = fluid.eos().refusal(state.density, temperature).filter(|_| state.density > 0.0) {
            return format!("has a state that cannot be evaluated. {refusal}");
        }
        let what =
            if state.density > 0.0 { "has no stable state with its density and energy" } else { "lost all its mass" };
        if self.solution.cells.is_empty() {
            return what.to_owned();
        }
        if settings.integrator != Integrator::Implicit && settings.cfl > STABLE_CFL {
            return format!(
                "{what}, since steps at a CFL number of {} are unstable. Lower time.cfl",
                number(settings.cfl)
            );
        }
        let is_metastable = state.density > 0.0
            && self.operator.phases().has_spinodal()
            && [state, before].iter().any(|state| fluid.is_in_dome(state.density, state.temperature));
        let is_unlimited = settings.scheme.order == Order::Second && settings.scheme.limiter == Limiter::None;
        let advice = if is_unlimited { ". Use a limiter" } else { "" };
        let is_conservative = settings.scheme.contacts == Contacts::Conservative;
        let remedy = if is_conservative { ". Set scheme.contacts = \"pressure-preserving\"" } else { "" };
        let option =
            fluid.phase_models(before.density > self.critical.density).map_or(String::new(), |own| format!(". {own}"));
        let option = option.as_str();
        match (is_metastable, self.artefact(*cell)) {
            (false, _) if settings.steady => format!("{what}, {doubt}{advice}"),
            (false, _) => format!("{what}: the scheme has failed there, or the flow reaches a vacuum{advice}"),
            (true, Some(Artefact::Mixing)) => format!("{what}. It lies at a contact, where mixing two states in one cell spoils the pressure: an error of the scheme{advice}{remedy}"),
            (true, Some(Artefact::Undershoot)) => format!("{what}. Its entropy is below that of any fluid that entered, so this is an error of the scheme{advice}"),
            (true, None) if !self.surely_reaches(before.pressure) => format!(
                "has reached the spinodal {doubt}. No outlet's pressure is that low, but the flow may expand further on its way{option}"
            ),
            (true, None) if before.pressure < 0.0 => "has a negative pressure and has reached the spinodal, where a liquid cannot last: the real flow would cavitate".to_owned() + option,
            (true, None) => "is in the saturation dome and has reached the spinodal, where a single phase cannot last: the real flow would \
                 condense or boil. Keep further from saturation, as by a higher temperature or a weaker expansion".to_owned() + option,
        }
    }
}
