//! The ghost state at an open boundary, for phases that change with a delay. Normals point outwards.
//!
//! No phase changes in the boundary's wave, unless that takes less time than the fluid needs to cross a cell.

use super::flashing::Flashing;
use super::frozen_wave::{FrozenWave, Gains};
use crate::boundary::ghost::{self, Ghost, Vector};
use crate::record::Side;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::delay::{blended, crossing_speed};
use phivol_thermo::{Detail, Eos, Fluid, State};

/// Returns the inflow from a reservoir with the state `total`. `eos` is that of equilibrium.
pub(super) fn inflow(
    (fluid, eos): (&Fluid, &dyn Eos),
    inner: &Side<Pack>,
    normal: &Vector,
    total: &State<Pack>,
    direction: &Vector,
) -> Ghost {
    if total.is_two_phase() == 0 {
        let ghost = ghost::from_reservoir(eos, inner, normal, total, direction);
        if ghost.missed | ghost.state.is_two_phase() == 0 {
            return ghost;
        }
    }
    let delay = fluid.delay().expect("the fluid has chosen this model");
    let (frozen, mut total) = (delay.frozen(delay.settled(total)[0]), [*total]);
    frozen.evaluate(&mut total, Detail::Full);
    ghost::from_reservoir(&frozen, inner, normal, &total[0], direction)
}

/// Returns the state on an outlet's faces, once the wave from its `pressure` has entered or been swept out. A fluid that
/// relaxes well within the `depth` of its cell chokes as one in equilibrium does.
pub(super) fn outflow(
    medium @ (fluid, eos): (&Fluid, &dyn Eos),
    inside @ (inner, cell): (&Side<Pack>, &State<Pack>),
    (normal, depth): (&Vector, Pack),
    pressure: Pack,
    reservoir: Option<&State<Pack>>,
) -> Ghost {
    let frozen = frozen_outflow(medium, inside, normal, pressure, reservoir);
    let speed = crossing_speed(cell, &inner.velocity);
    let part = fluid.delay().map_or(Pack::ZERO, |delay| delay.settling(cell, depth / speed));
    if part.positive() == 0 {
        return frozen;
    }
    let settled = Flashing { fluid, eos }.outflow(inside, normal, pressure, reservoir);
    let velocity = [0, 1, 2].map(|d| frozen.velocity[d] + (settled.velocity[d] - frozen.velocity[d]) * part);
    let between = Ghost { state: blended(&frozen.state, &settled.state, part), velocity, missed: frozen.missed };
    Ghost::select(part.positive() & settled.state.is_admissible() & !settled.missed, &between, &frozen)
}

/// Returns the state of an [`outflow`] if no phase changes.
fn frozen_outflow(
    medium: (&Fluid, &dyn Eos),
    (inner, cell): (&Side<Pack>, &State<Pack>),
    normal: &Vector,
    pressure: Pack,
    reservoir: Option<&State<Pack>>,
) -> Ghost {
    let wave = FrozenWave::new(inner, inner.pressure.max(cell.pressure * 0.1));
    let FrozenWave { pressure: own, volume, impedance, .. } = wave;
    let behind = |target: Pack, [swelling, quickening, warming]: Gains| {
        let mut state = *cell;
        (state.density, state.pressure) = ((volume + swelling).recip(), inner.pressure + (target - own));
        state.energy = inner.enthalpy + warming - state.pressure * (volume + swelling);
        Ghost { state, velocity: [0, 1, 2].map(|d| inner.velocity[d] + normal[d] * quickening), missed: 0 }
    };
    // An expansion enters only as far as its sonic point.
    let fall = wave.sonic_fall(dot(&inner.velocity, normal), (own / pressure.max(own * 0.01)).ln());
    let (inside, expanded) = (behind(own, [Pack::ZERO; 3]), behind(own * (-fall).exp(), wave.fan(fall)));
    let ghost = Ghost::select(own.below(pressure), &behind(pressure, wave.shock(pressure)), &expanded);

    let mass_flux = |fluid: &Ghost| fluid.state.density * dot(&fluid.velocity, normal);
    let ghost = Ghost::select(own.below(pressure) & mass_flux(&inside).below(mass_flux(&ghost)), &inside, &ghost);
    let reversed = mass_flux(&ghost).below(Pack::ZERO);
    if reversed == 0 {
        return ghost;
    }
    let mut entering = ghost;
    match reservoir {
        Some(total) => entering = inflow(medium, inner, normal, total, &normal.map(|component| -component)),
        None => {
            // Backflow starts from rest at the outlet's pressure.
            let (wave, density) = (-dot(&ghost.velocity, normal), ghost.state.density);
            let speed = wave * 2.0 / ((wave * density * 2.0 / impedance + 1.0).sqrt() + 1.0);
            entering.state.pressure -= density * speed.squared() * 0.5;
            entering.velocity = normal.map(|component| -component * speed);
        }
    }
    Ghost::select(reversed, &entering, &ghost)
}
