//! A wave in which no phase changes. The fluid is then a liquid that keeps its volume, with as much of a polytropic gas as
//! gives it its sound speed and its κ.

use crate::record::Side;
use phivol_simd::{Pack, Real};

/// The least part of its volume that a shock leaves.
const LEAST_VOLUME: f64 = 0.02;
/// The range of the gas's 1 − 1/γ.
const HEATING: [f64; 2] = [1e-3, 0.5];
const MAX_ITERATIONS: usize = 30;

/// The fluid ahead of the wave.
#[derive(Clone, Copy)]
pub(super) struct FrozenWave {
    pub pressure: Pack,
    pub volume: Pack,
    pub impedance: Pack,
    /// The gas's 1 − 1/γ.
    heating: Pack,
    /// The gas's part of the volume, per mass.
    gas: Pack,
}

/// What a wave does to the volume, the outward velocity and the enthalpy.
pub(super) type Gains = [Pack; 3];

impl FrozenWave {
    pub fn new(inner: &Side<Pack>, pressure: Pack) -> Self {
        let (volume, impedance) = (inner.density.recip(), inner.density * inner.sound_speed);
        let heating = inner.kappa * pressure * volume / inner.sound_speed.squared();
        let heating = heating.max(Pack::splat(HEATING[0])).min(Pack::splat(HEATING[1]));
        Self { pressure, volume, impedance, heating, gas: pressure / (impedance.squared() * (-heating + 1.0)) }
    }

    /// Returns the gains in a fan across which the logarithm of the pressure has this `fall`.
    pub fn fan(&self, fall: Pack) -> Gains {
        let Self { pressure, volume, impedance, heating, gas } = *self;
        let (left, slowing) = ((-fall).exp(), (-fall * heating * 0.5).exp());
        [
            gas * (slowing.squared() / left - 1.0),
            pressure * (-slowing + 1.0) * 2.0 / (impedance * heating),
            pressure * ((volume - gas) * (left - 1.0) + gas * (slowing.squared() - 1.0) / heating),
        ]
    }

    /// Returns the gains in a shock that leads to this `pressure`.
    pub fn shock(&self, pressure: Pack) -> Gains {
        let rise = pressure - self.pressure;
        let loss = self.pressure * rise / (self.impedance.squared() * (pressure - rise * self.heating * 0.5));
        let loss = loss.min(self.volume * (1.0 - LEAST_VOLUME));
        [-loss, -(rise * loss).abs().sqrt(), rise * (self.volume - loss * 0.5)]
    }

    /// Returns the `fall` of a fan that brings this outward `speed` to that of sound, or the `most` if that is less.
    pub fn sonic_fall(&self, speed: Pack, most: Pack) -> Pack {
        let (Self { volume, impedance, heating, .. }, mut fall) = (*self, Pack::ZERO);
        // The excess of speed is concave in the fall, so Newton's method nears its root from below.
        for _ in 0..MAX_ITERATIONS {
            let ([swelling, quickening, _], stiffening) = (self.fan(fall), -heating * 0.5 + 1.0);
            let sound = (volume + swelling) * impedance * (-fall * stiffening).exp();
            let next = (fall + (sound - speed - quickening) / (sound * stiffening)).min(most).max(Pack::ZERO);
            let is_found = Pack::splat(1e-9).below((next - std::mem::replace(&mut fall, next)).abs()) == 0;
            if is_found {
                break;
            }
        }
        fall
    }
}
