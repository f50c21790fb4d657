//! Outlets that find their own pressure, from sums over all their faces.
//!
//! It follows from the solution alone, so a restart needs no memory of it and Newton's method sees all that it does.

use super::condition::Kind;
use super::patch::Patch;
use super::tally::{Shortfall, Target};
use super::{Boundaries, FOLLOWING};
use crate::convection::limiter::smooth_step;
use crate::convection::riemann::Upwinding;
use crate::machinery::sums::Sums;
use crate::record::{Cell, Side};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::{Property, newton};
use std::ops::Range;

/// The part of a non-reflecting outlet's pull that acts face by face, so that no pattern of pressure is left to drift.
const LOCAL: f64 = 0.05;
/// Its pull in an unsteady run, per depth of the cell over length of the domain. That makes Rudy and Strikwerda's
/// (1980) coefficient about 0.3.
const PULL: f64 = 0.15;
/// Of the search for the pressure that passes a mass flow.
const ITERATIONS: usize = 16;

/// What an outlet reads of the flow.
#[derive(Clone, Copy)]
pub(crate) struct Inside<'a> {
    pub sums: &'a [Sums],
    pub cells: &'a [Cell<Pack>],
    pub upwinding: Upwinding,
    pub ranks: &'a dyn Ranks,
}

/// Its pressure or its mass flux.
fn given(patch: &Patch) -> Pack {
    patch.given.as_deref().map_or(Pack::ZERO, |[_, now]| now.numbers[0])
}

/// A steady flow that leaves a plane outlet at a slant, near or above the speed of sound. One family of its Mach waves
/// runs out and the other in, and the first alone ties the pressure to the flow's angle (Giles 1990).
struct Oblique {
    means: [f64; 5],
    /// How far this holds. The waves of a slower flow die out, and those of a straighter one all leave.
    share: f64,
    /// The Mach number along the outlet, and √(M² − 1).
    slant: f64,
    beta: f64,
}

impl Oblique {
    /// The excess over the given pressure, ρ, c, and the velocity across and along the outlet.
    fn terms(patch: &Patch, sums: &[Sums]) -> [Pack; 5] {
        let (Side { pressure, density, sound_speed, velocity: [u, v, _], .. }, [x, y, _]) =
            (patch.inner(sums), patch.normal);
        [pressure - given(patch), density, sound_speed, u * x + v * y, v * x - u * y]
    }

    fn of(means: [f64; 5]) -> Self {
        let [.., c, across, along] = means;
        let (mach, slant) = (across.hypot(along) / c, along.abs() / c);
        // The root is rounded off for the sake of Newton's method.
        let excess = mach * mach - 1.0;
        let beta = (0.5 * (excess + excess.hypot(0.1))).sqrt();
        Self { means, share: smooth_step(mach, 0.8, 0.95) * smooth_step(slant, 0.2, 0.4), slant, beta }
    }

    /// The excess at which β δP + ρq² δθ is zero, with θ counted away from the normal. A sound wave brings it about.
    fn pressure(&self, [excess, .., u, v]: [Pack; 5]) -> Pack {
        let [mean, density, _, across, along] = self.means;
        let turning = (v * across - u * along) * (density * along.signum());
        ((excess - mean) * self.slant - turning) * (self.beta + self.slant).recip()
    }
}

impl Boundaries {
    /// Before a sweep. All ranks call this together.
    pub fn level_outlets(&mut self, inside: Inside) {
        for index in (0..self.conditions.len()).filter(|&index| self.areas[index] > 0.0).collect::<Vec<_>>() {
            let start = |index: usize| self.patches.partition_point(|patch| patch.boundary < index);
            let patches = start(index)..start(index + 1);
            if self.conditions[index].lets_waves_out {
                self.hold_mean_pressure(patches, self.areas[index], inside);
            } else if self.conditions[index].kind == Kind::MassFlowOutlet {
                self.pass_mass_flow(patches, self.areas[index], inside);
            }
        }
    }

    /// Sets the pressure of some `outlets`, and of what flows back through them, so many Pa below the given one.
    pub fn lower_outlets(&mut self, outlets: &[usize], lowering: f64) {
        let chosen = self.patches.iter_mut().filter(|patch| outlets.contains(&patch.boundary));
        for [given, now] in chosen.filter_map(|patch| patch.given.as_deref_mut()) {
            *now = *given;
            now.numbers[0] -= Pack::splat(lowering);
            if lowering != 0.0 && given.state.density[0] > 0.0 {
                let targets = [(Property::Pressure, now.numbers[0]), (Property::Enthalpy, given.state.enthalpy())];
                newton::meet(&*self.eos, &mut now.state, targets);
            }
        }
    }

    /// On this rank; infinite if it has no outlet with a given pressure.
    pub fn lowest_back_pressure(&self) -> f64 {
        let outlets = self.patches.iter().filter(|patch| self.conditions[patch.boundary].kind == Kind::PressureOutlet);
        outlets.flat_map(|patch| given(patch).0).fold(f64::INFINITY, f64::min)
    }

    fn add_over<const N: usize>(
        &self,
        patches: &Range<usize>,
        ranks: &dyn Ranks,
        terms: impl Fn(&Patch) -> [Pack; N],
    ) -> [f64; N] {
        let mut sums = [0.0; N];
        for terms in self.patches[patches.clone()].iter().map(terms) {
            (0..N).for_each(|i| sums[i] += terms[i].0.iter().sum::<f64>());
        }
        ranks.sum(&mut sums);
        sums
    }

    /// The wave that enters is the cell's own, so nothing reflects, plus a pull of the mean towards the given pressure.
    fn hold_mean_pressure(
        &mut self,
        patches: Range<usize>,
        area: f64,
        Inside { sums, cells, upwinding, ranks }: Inside,
    ) {
        let free = |patch: &Patch| {
            let (inner, cell) = (patch.inner(sums), Side::of_cell(&patch.gather(cells)));
            let gain = dot(&inner.velocity, &patch.normal) - dot(&cell.velocity, &patch.normal);
            (inner.pressure + cell.pressure + inner.density * upwinding.waves.speed(&inner) * gain) * 0.5
        };
        let [excess] = self.add_over(&patches, ranks, |patch| [(free(patch) - given(patch)) * patch.area]);
        let oblique = (upwinding.is_steady && self.dimension == 2).then(|| {
            Oblique::of(self.add_over(&patches, ranks, |patch| {
                Oblique::terms(patch, sums).map(|term| term * patch.area / Pack::splat(area))
            }))
        });
        for patch in &mut self.patches[patches] {
            let (free, depth) = (free(patch), dot(&patch.link().arms, &patch.normal) * 2.0);
            let pull = if upwinding.is_steady { Pack::splat(1.0) } else { depth * (PULL / self.length) };
            let mut pressure = free - pull * ((free - given(patch)) * LOCAL + excess / area * (1.0 - LOCAL));
            if let Some(waves) = oblique.as_ref().filter(|waves| waves.share > 0.0) {
                pressure += (given(patch) + waves.pressure(Oblique::terms(patch, sums)) - pressure) * waves.share;
            }
            patch.level = pressure - patch.inner(sums).pressure * FOLLOWING;
        }
    }

    /// By secants, from the mean pressure inside and the slope of a sound wave.
    fn pass_mass_flow(&mut self, patches: Range<usize>, area: f64, Inside { sums, cells, upwinding, ranks }: Inside) {
        let [wanted, force, sonic, yielding] = self.add_over(&patches, ranks, |patch| {
            let inner = patch.inner(sums);
            let yielding = (inner.sound_speed.recip() + upwinding.waves.speed(&inner).recip()) * 0.5;
            [given(patch), inner.pressure, inner.density * inner.sound_speed, yielding].map(|value| value * patch.area)
        });
        let (inside, mut slope, mut last) = (force / area, -yielding, None);
        let (mut pressure, mut passed) = (inside, 0.0);
        for _ in 0..ITERATIONS {
            self.patches[patches.clone()].iter_mut().for_each(|patch| patch.level = Pack::splat(pressure));
            [passed] = self.add_over(&patches, ranks, |patch| {
                [self.passage(patch, &patch.inner(sums), || patch.gather(cells), upwinding).flow.conserved().mass]
            });
            if let Some((earlier, passed_earlier)) = last.replace((pressure, passed)) {
                // A choked outlet has no slope.
                slope = ((passed - passed_earlier) / (pressure - earlier)).min(-1e-3 * yielding);
            }
            // A liquid's iterate may be under tension, which turns the two bounds round.
            let bounds = [0.25 * inside, 4.0 * inside];
            let next =
                (pressure + (wanted - passed) / slope).max(bounds[0].min(bounds[1])).min(bounds[0].max(bounds[1]));
            if !((passed - wanted).abs() > 1e-15 * sonic && (next - pressure).abs() > 1e-15 * pressure) {
                break;
            }
            pressure = next;
        }
        let is_missed = (passed - wanted).abs() > 1e-4 * wanted.max(1e-4 * sonic);
        for patch in self.patches[patches].iter_mut().take(usize::from(is_missed)) {
            let (boundary, position) = (patch.boundary, patch.centre.map(|pack| pack[0]));
            let (target, given, reached) = (Target::MassFlow, wanted, passed);
            patch.shortfall = Some(Shortfall { boundary, position, target, given, reached, is_metastable: false });
        }
    }
}
