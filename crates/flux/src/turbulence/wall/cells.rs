//! What the wall treatment changes in a turbulence model's sources.

use super::faces::RATIOS;
use super::law::{Law, Point};
use super::stack::Stack;
use crate::Turbulence;
use crate::record::Pair;
use crate::turbulence::sst;
use crate::turbulence::terms::Terms;
use phivol_simd::{Kernel, Pack, Real, Vector, smooth_step};

/// The conductance that ties ω in a wall's cell to the law's, in units of (ν + ν_t) / y per area of wall. It is about
/// twice the slope of ω's destruction, so that the friction depends little on the balance of k in that cell.
const TIE: f64 = 12.0;

/// The corrections of eight cells.
#[derive(Clone, Copy)]
pub(crate) struct Correction<R> {
    /// The factor on the strain rate and the vorticity. It is zero on a wall, whose cells have the `wall_shear_rate`.
    pub shear_factor: R,
    pub wall_shear_rate: R,
    /// What each variable s gains per mass is `gains` + `rates` · s.
    pub gains: Pair<R>,
    pub rates: Pair<R>,
}

impl<V: Vector> Correction<V> {
    #[inline(always)]
    pub fn load(packed: &Correction<Pack>) -> Self {
        let [shear_factor, wall_shear_rate] = V::load_all(&[packed.shear_factor, packed.wall_shear_rate]);
        Self { shear_factor, wall_shear_rate, gains: V::load_all(&packed.gains), rates: V::load_all(&packed.rates) }
    }

    /// Adds the sources to the `terms` of cells with these `values`.
    #[inline(always)]
    pub fn add_to(&self, terms: &mut Terms<V>, values: &Pair<V>) {
        for i in 0..values.len() {
            terms.gains[i] += self.gains[i] + self.rates[i].max(V::zero()) * values[i];
            terms.losses[i] -= self.rates[i].min(V::zero()) * values[i];
        }
    }
}

/// The kernel that finds one pack's distance from the virtual origin, and its corrections if it has a `stack`.
pub(crate) struct Treating<'a> {
    pub law: &'a Law,
    pub stack: Option<&'a Stack>,
    /// The model's variables.
    pub values: Pair<Pack>,
    pub distance: Pack,
    pub roughness: &'a Pack,
    /// The laminar kinematic viscosity.
    pub viscosity: Pack,
    /// The speed of each cell on a wall, along that wall and relative to it.
    pub speed: Pack,
}

impl Kernel for Treating<'_> {
    type Output = (Pack, Option<Correction<Pack>>);

    #[inline(always)]
    fn run<V: Vector>(self) -> Self::Output {
        let (law, [distance, viscosity, speed]) = (self.law, V::load_all(&[self.distance, self.viscosity, self.speed]));
        let place = law.place_of(V::load_all(&self.values), viscosity);
        let distance = distance + law.origin(place, distance, self.roughness);
        let Some(stack) = self.stack else { return (distance.pack(), None) };
        (distance.pack(), Some(Correcting { law, stack }.correction(place, distance, viscosity, speed)))
    }
}

/// The law, and the cells that are to follow it.
struct Correcting<'a> {
    law: &'a Law,
    stack: &'a Stack,
}

/// One neighbour of a cell, as the law has it.
struct Neighbour<R> {
    point: Point<R>,
    /// The neighbour's distance over the cell's, less one.
    step: R,
}

impl Correcting<'_> {
    /// Returns the corrections of cells at a `place` and a `distance`, both from the virtual origin.
    #[inline(always)]
    fn correction<V: Vector>(&self, place: V, distance: V, viscosity: V, speed: V) -> Correction<Pack> {
        let (Self { law, stack }, one) = (self, V::splat(1.0));
        let (own, nearness) = (law.at(place), distance.recip());
        let neighbours = [self.neighbour(0, place, nearness), self.neighbour(1, place, nearness)];
        let on_wall = V::load(&Pack::select(stack.on_wall, Pack::splat(1.0), Pack::ZERO));
        let share = smooth_step(neighbours[1].step + 1.0, RATIOS[0], RATIOS[1]);

        // These are the law's velocity gradient, and what the cell's fit and the wall would make of it, times y.
        let (exact, mut fitted, mut weights) = (place.exp() / (own.eddy_viscosity + 1.0), V::zero(), V::zero());
        for (neighbour, beyond) in neighbours.iter().zip(&stack.beyond) {
            let weight = V::load(&beyond.weight);
            fitted += weight * (neighbour.point.velocity - own.velocity) / neighbour.step;
            weights += weight;
        }
        let factor = V::select(fitted.positive(), exact * weights / fitted, one);
        let from_wall = speed * exact * nearness / (own.velocity - neighbours[0].point.velocity);
        let mut correction = Correction {
            shear_factor: (share.mul_add(factor - 1.0, one) * (-on_wall + 1.0)).pack(),
            wall_shear_rate: Pack::select(stack.on_wall, from_wall.pack(), Pack::ZERO),
            gains: [Pack::ZERO; 2],
            rates: [Pack::ZERO; 2],
        };
        // The scheme is exact for Spalart and Allmaras's ν̃, which is linear.
        if law.model == Turbulence::SpalartAllmaras {
            return correction;
        }
        let unit = viscosity * nearness;
        let rates = [
            self.missed_diffusion(0, &own, &neighbours, [share, on_wall]) * unit,
            self.missed_diffusion(1, &own, &neighbours, [share, on_wall]) * unit,
        ];
        // A gain of ω does not grow with ω, or ω would be slow to recover from too low a value.
        let tie = -V::load(&stack.beyond[0].closeness) * on_wall * (own.eddy_viscosity + 1.0) * unit * TIE;
        let omega = (own.logs[1] + place * 2.0).exp() * unit * nearness;
        correction.gains[1] = ((rates[1].max(V::zero()) + tie) * omega).pack();
        correction.rates = V::pack_all([rates[0], rates[1].min(V::zero()) - tie]);
        correction
    }

    #[inline(always)]
    fn neighbour<V: Vector>(&self, side: usize, place: V, nearness: V) -> Neighbour<V> {
        // A side without a neighbour has no weight, and a smooth wall lies at y = 0.
        let step = (V::load(&self.stack.beyond[side].step) * nearness).max(V::splat(1e-12 - 1.0));
        let step = V::select(step.abs().below(V::splat(1e-9)), V::splat(1e-9), step);
        Neighbour { point: self.law.at(place + (step + 1.0).ln()), step }
    }

    /// Returns the law's diffusion of one `variable` s less the scheme's, in units of s ν/y. The scheme has none through
    /// a wall, and the `share` of its error through other faces counts.
    #[inline(always)]
    fn missed_diffusion<V: Vector>(
        &self,
        variable: usize,
        own: &Point<V>,
        neighbours: &[Neighbour<V>; 2],
        [share, on_wall]: [V; 2],
    ) -> V {
        let mut sum = V::zero();
        for (side, (Neighbour { point, step }, beyond)) in neighbours.iter().zip(&self.stack.beyond).enumerate() {
            let part = V::load(&beyond.part);
            let exact =
                own.divergences[variable].mul_add(part * *step, own.fluxes[variable]) * (own.eddy_viscosity + 1.0);
            let eddy_viscosity = (point.eddy_viscosity - own.eddy_viscosity).mul_add(part, own.eddy_viscosity);
            let mut slope = ((point.logs[variable] - own.logs[variable]).exp() - 1.0) / *step;
            if variable == 1 {
                slope = slope * V::load(&beyond.omega_conductance);
            }
            let missed = (exact - (eddy_viscosity * sst::INNER_SIGMAS[variable] + 1.0) * slope) * share;
            sum += V::load(&beyond.closeness)
                * if side == 0 { V::select(on_wall.positive(), exact, missed) } else { missed };
        }
        sum
    }
}
