//! The form that both rate laws have at one state.

use phivol_simd::{Pack, Real};

/// The most amounts that a law needs.
pub const MOST_AMOUNTS: usize = 4;

/// The new phase's mass fraction. Droplets also have their number and the sums of their radii and of their squares, per mass.
pub type Amounts = [Pack; MOST_AMOUNTS];

/// The rates of the amounts, as a linear function of them.
pub struct Rates {
    pub(super) births: Amounts,
    /// The factor by which each amount gains from the moment before it. The last moment feeds the mass fraction.
    pub(super) growths: Amounts,
    pub(super) decay: Pack,
    /// The saturation pressure's excess over the pressure, and its slope with the temperature.
    pub(super) saturation: [Pack; 2],
}

impl Rates {
    /// Returns the rate of change of some `amounts`.
    pub fn of(&self, amounts: &Amounts) -> Amounts {
        std::array::from_fn(|i| {
            self.births[i] + self.growths[i] * amounts[(i + MOST_AMOUNTS - 1) % MOST_AMOUNTS] - self.decay * amounts[i]
        })
    }

    /// Returns the slopes of those rates by one `amount`.
    pub fn slopes(&self, amount: usize) -> Amounts {
        let (mut slopes, next) = ([Pack::ZERO; MOST_AMOUNTS], (amount + 1) % MOST_AMOUNTS);
        (slopes[amount], slopes[next]) = (-self.decay, self.growths[next]);
        slopes
    }

    /// Returns the amounts after an implicit step of this `span` from a `base`.
    pub fn after(&self, base: &Amounts, span: Pack) -> Amounts {
        let (mut amounts, kept, mut before) = (*base, (self.decay * span + 1.0).recip(), Pack::ZERO);
        for i in [1, 2, 3, 0] {
            amounts[i] = ((base[i] + (self.births[i] + self.growths[i] * before) * span) * kept).max(Pack::ZERO);
            before = amounts[i];
        }
        amounts
    }

    /// Returns roughly the change of the mass fraction that leads to saturation, given the slopes of pressure and temperature.
    pub fn way_to_saturation(&self, by_pressure: Pack, by_temperature: Pack) -> Pack {
        self.saturation[0] / (by_pressure - self.saturation[1] * by_temperature)
    }
}
