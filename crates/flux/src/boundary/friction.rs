//! Stress and heat at boundaries.
//!
//! A boundary either fixes a variable, or leaves it free, without a gradient along the normal. Walls fix
//! what they are given, and a prescribed state fixes all. Inlets and outlets fix nothing, so the fluid
//! enters with the total enthalpy that it is given.

use super::Boundaries;
use super::condition::{Condition, Kind};
use super::patch::Patch;
use super::tally::Balance;
use crate::diffusion::passes::add;
use crate::diffusion::record::{Local, Records, TEMPERATURE};
use crate::machinery::in_dimension;
use crate::machinery::plan::{BLOCK, EXPORTS, Plan};
use crate::machinery::sums::Sums;
use crate::record::{Conserved, Outflow, tangential};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch, dot};
use rayon::prelude::*;

/// The fluid on eight boundary faces.
pub(crate) struct Touch<R> {
    pub velocity: [R; 3],
    pub temperature: R,
    /// τ·n, with which the boundary pulls at the fluid.
    pub traction: [R; 3],
    /// Into the fluid, per area.
    pub heat: R,
    /// Of the cells' centroids, along the normal.
    pub distance: R,
    /// The cells'.
    pub viscosity: R,
    pub conductivity: R,
}

impl<R: Real> Touch<R> {
    /// Out of the fluid.
    #[inline(always)]
    pub fn flow(&self, area: R) -> Conserved<R> {
        let energy = dot(&self.velocity, &self.traction) + self.heat;
        Conserved { mass: R::zero(), energy, momentum: self.traction }.times::<3>(-area)
    }
}

#[inline(always)]
fn touch<V: Vector>(condition: &Condition, patch: &Patch, cell: &Local<V>) -> Touch<V> {
    // Eddies die out at a wall.
    let cell = &if condition.grips { cell.calmed() } else { *cell };
    let (normal, arm) = (V::load_all(&patch.normal), V::load_all(&patch.link().arms));
    let (distance, aside) = (dot(&arm, &normal), tangential(&arm, &normal));
    let mut values = cell.values;
    for i in 0..values.len() {
        values[i] += dot(&cell.slopes[i], &aside);
    }
    let (mut velocity, mut heat) = ([values[0], values[1], values[2]], Some(V::zero()));
    let (is_wall, given) = (condition.kind == Kind::Wall, patch.given.as_deref().map(|[_, now]| now));
    if is_wall {
        velocity = if condition.grips { [V::zero(); 3] } else { tangential(&velocity, &normal) };
    }
    match given {
        Some(given) if condition.kind == Kind::Prescribed => {
            (velocity, values[TEMPERATURE], heat) =
                (V::load_all(&given.vector), V::load(&given.state.temperature), None);
        }
        Some(given) if is_wall => {
            velocity = if condition.grips { V::load_all(&given.vector) } else { velocity };
            let number = V::load(&given.numbers[0]);
            (values[TEMPERATURE], heat) = match condition.is_isothermal {
                true => (number, None),
                false => (values[TEMPERATURE] + number * distance / cell.conductivity, Some(number)),
            };
        }
        _ => {}
    }
    values[..3].copy_from_slice(&velocity);

    let (mut face, mut differences) = (*cell, values);
    for i in 0..values.len() {
        differences[i] -= cell.values[i];
        let is_fixed =
            if i == TEMPERATURE { heat.is_none() } else { condition.grips || condition.kind == Kind::Prescribed };
        if is_fixed {
            differences[i] += (differences[i] - dot(&cell.slopes[i], &arm)) * V::load(&patch.link().lead);
        }
    }
    face.correct::<3>(&differences, &arm, &normal);
    let mut traction = face.traction::<3>(&normal);
    if is_wall && !condition.grips {
        let across = dot(&traction, &normal);
        traction = [normal[0] * across, normal[1] * across, normal[2] * across];
    }
    let heat = if let Some(heat) = heat { heat } else { face.conduction::<3>(&normal) };
    let (viscosity, conductivity) = (cell.viscosity, cell.conductivity);
    Touch { velocity, temperature: values[TEMPERATURE], traction, heat, distance, viscosity, conductivity }
}

struct Touching<'a> {
    condition: &'a Condition,
    patch: &'a Patch,
    records: Records<'a>,
    dimension: usize,
}

impl Kernel for Touching<'_> {
    type Output = Touch<Pack>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Touch<Pack> {
        let cells = self.patch.cells.map(|cell| cell as usize);
        let cell = in_dimension!(self.dimension, D => self.records.gather::<V, D>(&cells));
        let touch = touch(self.condition, self.patch, &cell);
        let [temperature, heat, distance, viscosity, conductivity] =
            V::pack_all([touch.temperature, touch.heat, touch.distance, touch.viscosity, touch.conductivity]);
        let (velocity, traction) = (V::pack_all(touch.velocity), V::pack_all(touch.traction));
        Touch { velocity, temperature, traction, heat, distance, viscosity, conductivity }
    }
}

impl Boundaries {
    pub(super) fn touch(&self, patch: &Patch, records: Records) -> Touch<Pack> {
        dispatch(Touching { condition: &self.conditions[patch.boundary], patch, records, dimension: self.dimension })
    }

    pub fn pass_heat(&self) -> bool {
        self.is_viscous && self.conditions.iter().any(Condition::heats)
    }

    /// Marks the faces of the walls that have a viscous or a thermal layer.
    pub fn mark_layers(&self, plan: &Plan, sums: &mut [Sums]) {
        let walls = self
            .conditions
            .iter()
            .zip(&plan.boundary_sides)
            .filter(|(wall, _)| self.is_viscous && (wall.grips || wall.heats()));
        for address in walls.flat_map(|(_, sides)| sides).map(|&address| address as usize) {
            let (block, layered) = (&plan.blocks[address / EXPORTS], &mut sums[address / EXPORTS].layered);
            let side = usize::from(block.exports[address % EXPORTS].side);
            layered.resize(block.slots.len(), Default::default());
            layered[side % BLOCK / LANES][side / BLOCK] |= 1 << (side % LANES);
        }
    }

    /// What the `values` of a patch's cells alone would make diffuse out, for the Jacobian.
    pub fn two_point_flow(&self, patch: &Patch, values: &[Pack]) -> Conserved<Pack> {
        let cell = Local::from_values(Pack::gather(values, &patch.cells));
        touch(&self.conditions[patch.boundary], patch, &cell).flow(patch.area)
    }

    /// Adds what diffuses out to the `flows` and balances of the last sweep.
    pub fn diffuse(&mut self, records: Records, flows: &mut [Pack]) {
        let mut patches = std::mem::take(&mut self.patches);
        patches.par_iter_mut().zip(flows.par_chunks_mut(LANES)).with_min_len(16).for_each(|(patch, flows)| {
            let flow = self.touch(patch, records).flow(patch.area);
            add(Outflow::of(&flow), flows);
            patch.balance = patch.balance.plus(Balance::of_diffusion(flow.energy));
        });
        self.patches = patches;
    }
}
