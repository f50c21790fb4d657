//! The limits on a cell's change in one Newton step.

use super::enthalpy_range::EnthalpyRange;
use crate::failure::Rejected;
use crate::flow::Flow;
use crate::flow::scaling::Units;
use phivol_flux::residual::{Cell, FLOW_UNKNOWNS};
use phivol_simd::{Pack, Real, dot};

/// Returns the part that may be taken of a change with this update `ratio`.
pub(super) fn part(ratio: Pack) -> Pack {
    ratio.max(Pack::splat(1.0)).recip()
}

/// The record of how the update was limited in this rank's cells.
#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    /// The largest update of a cell before limiting, over what is allowed.
    pub update_ratio: f64,
    /// The largest update of a scalar before limiting, as a fraction of its scale.
    pub scalar_change: f64,
    /// True if the spinodal has limited a cell's update.
    pub is_slowed: bool,
    /// The first cell that has stayed as it was, since even a small fraction of its update leaves no stable state.
    pub pinned: Option<Rejected>,
}

impl Limits {
    pub fn or(self, other: Self) -> Self {
        Self {
            update_ratio: self.update_ratio.max(other.update_ratio),
            scalar_change: self.scalar_change.max(other.scalar_change),
            is_slowed: self.is_slowed || other.is_slowed,
            pinned: self.pinned.or(other.pinned),
        }
    }
}

/// Returns each cell's update ratio: its `change` over what is allowed.
pub(super) fn update_ratio(
    flow: &Flow,
    cell: &Cell<Pack>,
    units: &Units<Pack>,
    change: &[Pack; FLOW_UNKNOWNS],
) -> Pack {
    let ([pressure, heat, velocity @ ..], largest_fall) = (*change, flow.parameters.largest_fall);
    let of_state = [units.compression(change), heat * flow.scaling().heat_weight.recip(), pressure];
    // A fall approaches the limits of the state, so it weighs more than a rise.
    let of_state = of_state.map(|part| (part * largest_fall).max(-part));
    let of_velocity = dot(&velocity, &velocity).sqrt() * units.sound_speed / units.signal_speed();
    let ratio = of_state.into_iter().fold(of_velocity, Real::max) * largest_fall.recip();
    if !flow.operator.phases().has_jumps() {
        return ratio;
    }
    // One phase's scaling says little about the temperature in the other, so cooling is checked directly.
    let cooling = -units.varied(cell, change).state.temperature / cell.state.temperature + 1.0;
    (cooling * largest_fall.recip()).max(ratio)
}

/// Returns what a `cell` may take of a `change`, and its update ratio.
pub(super) fn limited(
    flow: &Flow,
    (cell, units): (&Cell<Pack>, &Units<Pack>),
    range: Option<EnthalpyRange>,
    mut change: [Pack; FLOW_UNKNOWNS],
) -> ([Pack; FLOW_UNKNOWNS], Pack) {
    let of_heat = range.map_or(Pack::ZERO, |range| range.ratio(cell, change[1] * units.sizes()[1]));
    change[1] = change[1] * part(of_heat);
    let ratio = update_ratio(flow, cell, units, &change);
    let mut taken = change.map(|entry| entry * part(ratio));
    if flow.parameters.keeps_slow_pressure {
        // A slow flow's pressure is one smooth field. To cut it with each cell's velocity would make false gradients.
        let alone = std::array::from_fn(|i| if i == 0 { change[0] } else { Pack::ZERO });
        let (own, speed) = (part(update_ratio(flow, cell, units, &alone)), units.slowness().min(Pack::splat(1.0)));
        taken[0] = change[0] * (own + (part(ratio) - own) * speed.squared());
    }
    (taken, ratio)
}
