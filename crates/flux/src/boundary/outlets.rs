//! Non-reflecting and mass-flow outlets, which find their own pressure from sums over all their faces.
//!
//! That pressure follows from the solution and the options alone, so Newton's method sees its full effect.

use super::condition::{Condition, Kind};
use super::convective::FOLLOWING;
use super::lags::{Lags, Means, RELAXATION};
use super::oblique::Oblique;
use super::pack::BoundaryPack;
use super::tally::{Shortfall, Target};
use super::values::FaceValues;
use super::workspace::BoundaryWorkspace;
use super::{Boundaries, Boundary};
use crate::convection::riemann::Upwinding;
use crate::machinery::sums::Sums;
use crate::record::{Cell, Side};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::Detail;
use std::ops::Range;

/// The fraction of a non-reflecting outlet's relaxation that acts face by face, so that no pressure pattern can drift.
pub(super) const LOCAL: f64 = 0.05;
/// The most iterations of the search for the pressure that passes a mass flow.
const ITERATIONS: usize = 16;

/// The interior flow, as an outlet reads it.
#[derive(Clone, Copy)]
pub(crate) struct Inside<'a> {
    pub sums: &'a [Sums],
    pub cells: &'a [Cell<Pack>],
    pub upwinding: Upwinding,
    pub lags: Option<Lags<'a>>,
    /// A flag that is true in implicit time steps.
    pub has_long_steps: bool,
    pub ranks: &'a dyn Ranks,
}

/// Returns the pressure that a non-reflecting outlet is given.
fn given(boundary: Boundary) -> Pack {
    boundary.given.values.back_pressure().unwrap_or(Pack::ZERO) + *boundary.weight
}

/// Returns the pressure at which each face takes the wave that enters from its own cell.
pub(super) fn free_pressure(faces: &BoundaryPack, Inside { sums, cells, upwinding, .. }: Inside) -> Pack {
    let (inner, cell) = (faces.inner(sums), Side::of_cell(&faces.at_faces(faces.gather(cells))));
    let gain = dot(&inner.velocity, &faces.normal) - dot(&cell.velocity, &faces.normal);
    (inner.pressure + cell.pressure + inner.density * upwinding.waves.of_pressure().speed(&inner) * gain) * 0.5
}

/// Returns the excess over the given pressure, ρ, c, and the normal and tangential velocities of a plane flow.
fn plane_flow(boundary: Boundary, sums: &[Sums]) -> [Pack; 5] {
    let (Side { pressure, density, sound_speed, velocity: [u, v, _], .. }, [x, y, _]) =
        (boundary.faces.inner(sums), boundary.faces.normal);
    [pressure - given(boundary), density, sound_speed, u * x + v * y, v * x - u * y]
}

/// Returns the `pressure` on a `boundary`, moved by their share towards that of some oblique `waves`.
fn blend(waves: &Oblique, pressure: Pack, boundary: Boundary, sums: &[Sums]) -> Pack {
    let [excess, .., u, v] = plane_flow(boundary, sums);
    pressure + (given(boundary) + waves.excess(excess, u, v) - pressure) * waves.share
}

impl Boundaries {
    /// Finds the pressures of non-reflecting and mass-flow outlets, before their fluxes. All ranks call this together.
    pub fn solve_outlet_pressures(&self, workspace: &mut BoundaryWorkspace, inside: Inside) {
        workspace.shortfalls.clear();
        workspace.lagged.clear();
        self.mix_backflow(workspace, inside);
        self.weigh_outlets(workspace, inside.cells, inside.ranks);
        self.spin_outlets(workspace, inside);
        self.mix(workspace, inside);
        for (index, condition) in self.conditions.iter().enumerate().filter(|(index, _)| self.areas[*index] > 0.0) {
            let packs = || self.packs_of(index);
            match condition.kind {
                Kind::PressureOutlet { is_non_reflecting: true, .. } => match inside.lags {
                    Some(lags) => self.lag_mean_pressure(workspace, (packs(), self.areas[index]), lags, inside),
                    None => self.hold_mean_pressure(workspace, packs(), self.areas[index], inside),
                },
                Kind::MassFlowOutlet { .. } => self.pass_mass_flow(workspace, packs(), self.areas[index], inside),
                _ => {}
            }
        }
    }

    /// Finds the mean entropy of the cells that take backflow in, for each outlet without a temperature in an implicit time
    /// step. If each took its own, the unlimited slopes in irregular cells would feed on themselves.
    fn mix_backflow(
        &self,
        workspace: &mut BoundaryWorkspace,
        Inside { sums, cells, has_long_steps, ranks, .. }: Inside,
    ) {
        let terms = |Boundary { faces, .. }: Boundary| {
            let inner = faces.inner(sums);
            let inflow = (-dot(&inner.velocity, &faces.normal)).max(Pack::ZERO) * inner.density * faces.area;
            if inflow == Pack::ZERO {
                return [Pack::ZERO; 2];
            }
            let mut state = [faces.gather(cells).state];
            self.eos.evaluate(&mut state, Detail::Full);
            [inflow, inflow * state[0].entropy]
        };
        let mean = |(index, condition): (usize, &Condition)| {
            let is_free = matches!(
                condition.kind,
                Kind::PressureOutlet { backflow_temperature: None, .. } | Kind::MassFlowOutlet { .. }
            );
            let [inflow, entropy] = is_free.then(|| self.add_over((workspace, &self.packs_of(index)), ranks, terms))?;
            (inflow > 0.0).then(|| entropy / inflow)
        };
        let conditions = self.conditions.iter().enumerate().filter(|_| has_long_steps);
        workspace.backflow_entropies = conditions.map(mean).collect();
    }

    /// Sums some `terms` over the faces of these `packs`, and over all ranks.
    fn add_over<const N: usize>(
        &self,
        (workspace, packs): (&BoundaryWorkspace, &Range<usize>),
        ranks: &dyn Ranks,
        terms: impl Fn(Boundary) -> [Pack; N],
    ) -> [f64; N] {
        let mut sums = [0.0; N];
        for terms in packs.clone().map(|index| terms(self.at(index, workspace))) {
            (0..N).for_each(|i| sums[i] += terms[i].0.iter().sum::<f64>());
        }
        ranks.sum(&mut sums);
        sums
    }

    /// Sets a non-reflecting outlet's pressure. The incoming wave is the cell's own, so that nothing reflects, and the
    /// mean relaxes towards the given pressure.
    fn hold_mean_pressure(&self, workspace: &mut BoundaryWorkspace, packs: Range<usize>, area: f64, inside: Inside) {
        let Inside { sums, ranks, .. } = inside;
        let free = |own: Boundary| free_pressure(own.faces, inside);
        let [excess] = self.add_over((workspace, &packs), ranks, |own| [(free(own) - given(own)) * own.faces.area]);
        let oblique = self.is_steady.then(|| self.oblique(workspace, (&packs, area), inside)).flatten();
        for index in packs {
            let own = self.at(index, workspace);
            let (free, depth) = (free(own), dot(&own.faces.link().arms, &own.faces.normal) * 2.0);
            let pull = if self.is_steady { Pack::splat(1.0) } else { depth * (0.5 * RELAXATION / self.length) };
            let pressure = free - pull * ((free - given(own)) * LOCAL + excess / area * (1.0 - LOCAL));
            let pressure = oblique.as_ref().map_or(pressure, |waves| blend(waves, pressure, own, sums));
            workspace.outlet_pressures[index] = pressure - own.faces.inner(sums).pressure * FOLLOWING;
        }
    }

    /// Returns the waves of the flow through an outlet, if it is plane and leaves fast and obliquely enough.
    fn oblique(
        &self,
        workspace: &BoundaryWorkspace,
        (packs, area): (&Range<usize>, f64),
        inside: Inside,
    ) -> Option<Oblique> {
        let terms = |own: Boundary| plane_flow(own, inside.sums).map(|term| term * own.faces.area / Pack::splat(area));
        let waves = (self.components == 2).then(|| Oblique::of(self.add_over((workspace, packs), inside.ranks, terms)));
        waves.filter(|waves| waves.share > 0.0)
    }

    /// Sets a non-reflecting outlet's pressure in an implicit time step, where its mean follows the `lags`. A wave that each
    /// face took from its own cell would feed on itself in irregular cells.
    fn lag_mean_pressure(
        &self,
        workspace: &mut BoundaryWorkspace,
        (packs, area): (Range<usize>, f64),
        lags: Lags,
        inside: Inside,
    ) {
        let means = self.add_over((workspace, &packs), inside.ranks, |own| {
            let inner = own.faces.inner(inside.sums);
            let slow = inside.upwinding.waves.of_pressure().speed(&inner);
            let speed = dot(&inner.velocity, &own.faces.normal);
            [given(own), inner.pressure, speed, inner.density, inner.sound_speed, (inner.density * slow).recip()]
                .map(|value| value * own.faces.area / Pack::splat(area))
        });
        let [mean_given, pressure, speed, density, sound_speed, admittance] = means;
        let means = Means { given: mean_given, pressure, speed, density, sound_speed, admittance };
        let (pressure, lagged) = lags.solve(workspace.lagged.len(), &means, self.length);
        workspace.lagged.push(lagged);
        let oblique = self.oblique(workspace, (&packs, area), inside);
        for index in packs {
            let own = self.at(index, workspace);
            let pattern = oblique.as_ref().map_or(given(own), |waves| blend(waves, given(own), own, inside.sums));
            workspace.outlet_pressures[index] = pattern + (pressure - mean_given);
        }
    }

    /// Finds the uniform pressure that passes the given mass flow. The secant method starts from the mean interior
    /// pressure and the slope of an acoustic wave.
    fn pass_mass_flow(&self, workspace: &mut BoundaryWorkspace, packs: Range<usize>, area: f64, inside: Inside) {
        let Inside { sums, cells, upwinding, ranks, .. } = inside;
        let [wanted, force, sonic, yielding] =
            self.add_over((workspace, &packs), ranks, |Boundary { faces, given, .. }| {
                let inner = faces.inner(sums);
                let slow = upwinding.waves.of_pressure().speed(&inner).recip();
                let is_joined = self.joins_by_slow_wave(upwinding);
                let yielding = if is_joined { slow } else { (inner.sound_speed.recip() + slow) * 0.5 };
                let wanted =
                    if let FaceValues::MassFlowOutlet { mass_flux } = given.values { mass_flux } else { Pack::ZERO };
                [wanted, inner.pressure, inner.density * inner.sound_speed, yielding].map(|value| value * faces.area)
            });
        let (inside, mut slope, mut last) = (force / area, -yielding, None);
        let (mut pressure, mut passed) = (inside, 0.0);
        for _ in 0..ITERATIONS {
            workspace.outlet_pressures[packs.clone()].fill(Pack::splat(pressure));
            [passed] = self.add_over((workspace, &packs), ranks, |own| {
                let inner = own.faces.inner(sums);
                [self.convective_flux(own, &inner, || own.faces.gather(cells), upwinding).flux.conserved().mass]
            });
            if let Some((earlier, passed_earlier)) = last.replace((pressure, passed)) {
                // The slope is bounded away from zero, where a choked outlet would put it.
                slope = ((passed - passed_earlier) / (pressure - earlier)).min(-1e-3 * yielding);
            }
            // A liquid's iterate may be under tension, which swaps the two bounds.
            let bounds = [0.25 * inside, 4.0 * inside];
            let next =
                (pressure + (wanted - passed) / slope).max(bounds[0].min(bounds[1])).min(bounds[0].max(bounds[1]));
            if !((passed - wanted).abs() > 1e-15 * sonic && (next - pressure).abs() > 1e-15 * pressure) {
                break;
            }
            pressure = next;
        }
        let is_missed = (passed - wanted).abs() > 1e-4 * wanted.max(1e-4 * sonic);
        if let Some(faces) = self.packs[packs].first().filter(|_| is_missed) {
            let (boundary, position) = (faces.boundary, faces.centre.map(|coordinate| coordinate[0]));
            let (target, given, reached) = (Target::MassFlow, wanted, passed);
            workspace.shortfalls.push(Shortfall {
                boundary,
                position,
                target,
                given,
                reached,
                is_metastable: false,
                is_liquid: false,
            });
        }
    }
}
