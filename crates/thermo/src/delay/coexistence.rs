//! The saturation line, as the rate laws need it.

use crate::State;
use crate::equilibrium::Equilibrium;
use phivol_simd::{LANES, Pack, Real, smooth_step};
use std::sync::Arc;

/// The parts of the critical temperature between which the delay fades out. Nearer to it a phase can hardly be metastable, and
/// the fluid is in equilibrium.
const FADING: [f64; 2] = [0.994, 0.998];
/// The lowest temperature that has values of its own, as a part of the triple point's.
const COLDEST: f64 = 0.6;
/// The lowest pressure that has a boiling point of its own, in Pa.
const LOWEST_PRESSURE: f64 = 1e-30;
/// The number of temperatures in a [`Curve`].
const NODES: usize = 32 * LANES;

pub(super) struct Coexistence {
    pub equilibrium: Arc<Equilibrium>,
    pub critical: State,
    pub triple_temperature: f64,
    /// The highest temperature and pressure at which a phase is delayed.
    pub top: [f64; 2],
    /// The ends of ln(T_c/T − 1) in a [`Curve`].
    range: [f64; 2],
    /// The inverse of the temperature, at even steps of the pressure's logarithm between these ends.
    coldnesses: (Vec<f64>, [f64; 2]),
}

/// The equilibrium that belongs to a state's pressure.
pub(super) struct Beside {
    /// The saturated liquid and vapour.
    pub saturated: [State<Pack>; 2],
    /// The quality with the state's enthalpy.
    pub quality: Pack,
}

/// Some functions of the temperature, tabulated more densely towards the critical point.
pub(super) struct Curve<const N: usize>(Vec<[f64; N]>);

impl Coexistence {
    pub fn new(equilibrium: Arc<Equilibrium>, critical: State, triple_temperature: f64) -> Self {
        let warmest = critical.temperature * FADING[1];
        let range = [warmest, COLDEST * triple_temperature].map(|own| (critical.temperature / own - 1.0).ln());
        let top = [warmest, equilibrium.saturated(Pack::splat(warmest))[0].pressure[0]];
        let line = Self { equilibrium, critical, triple_temperature, top, range, coldnesses: Default::default() };
        let ends = [line.at(Pack::splat(COLDEST * triple_temperature))[0].pressure[0].max(LOWEST_PRESSURE), top[1]]
            .map(f64::ln);
        let of_pack = |first: usize| {
            let logarithm =
                Pack::from_fn(|lane| ends[0] + (ends[1] - ends[0]) * (first + lane) as f64 / (NODES - 1) as f64);
            line.boiling(logarithm.exp(), Pack::splat(top[0]))[0].temperature.recip().0
        };
        Self { coldnesses: ((0..NODES).step_by(LANES).flat_map(of_pack).collect(), ends), ..line }
    }

    /// Returns the part of the delay that is left at a `temperature`, and its slope.
    pub fn share(&self, temperature: Pack) -> [Pack; 2] {
        let width = (FADING[1] - FADING[0]) * self.critical.temperature;
        let ramp = ((-temperature + self.top[0]) * width.recip()).max(Pack::ZERO).min(Pack::splat(1.0));
        [smooth_step(ramp, 0.0, 1.0), ramp * (ramp - 1.0) * (6.0 / width)]
    }

    /// Returns the saturated liquid and vapour at a `temperature`, or at the line's top. Their `dp_dt` is the line's slope.
    pub fn at(&self, temperature: Pack) -> [State<Pack>; 2] {
        self.equilibrium.saturated(temperature.min(Pack::splat(self.top[0])))
    }

    /// Returns the saturated phases at a `pressure`, from a `guess` of their temperature.
    fn boiling(&self, pressure: Pack, guess: Pack) -> [State<Pack>; 2] {
        let mut saturated = self.at(guess);
        // The logarithm of the pressure is nearly linear in 1/T.
        for _ in 0..8 {
            let State { temperature, pressure: own, dp_dt, .. } = saturated[0];
            let part = (own / pressure).ln() * own / (temperature * dp_dt);
            saturated = self.at(temperature / (part.max(Pack::splat(-0.5)) + 1.0));
            if Pack::splat(1e-6).below(part.abs()) == 0 {
                break;
            }
        }
        saturated
    }

    /// Returns the equilibrium at a `state`'s pressure. One above the line's top counts as if it had expanded to that.
    pub fn beside(&self, state: &State<Pack>) -> Beside {
        let pressure = state.pressure.min(Pack::splat(self.top[1])).max(Pack::splat(LOWEST_PRESSURE));
        let (coldnesses, [first, last]) = &self.coldnesses;
        let places = ((pressure.ln() - *first) * ((NODES - 1) as f64 / (last - first))).max(Pack::ZERO);
        let coldness = Pack::from_fn(|lane| {
            let node = (places[lane] as usize).min(NODES - 2);
            coldnesses[node] + (coldnesses[node + 1] - coldnesses[node]) * (places[lane] - node as f64)
        });
        let saturated = self.boiling(pressure, coldness.recip());
        let [liquid, vapour] = saturated.map(|phase| phase.enthalpy());
        let quality = (state.energy + pressure / state.density - liquid) / (vapour - liquid);
        Beside { saturated, quality: quality.max(Pack::ZERO).min(Pack::splat(1.0)) }
    }

    /// Tabulates the `values` at a pack of temperatures.
    pub fn tabulate<const N: usize>(&self, values: impl Fn(Pack) -> [Pack; N]) -> Curve<N> {
        let [first, last] = self.range;
        let temperature = |node: usize| {
            self.critical.temperature / (1.0 + (first + (last - first) * node as f64 / (NODES - 1) as f64).exp())
        };
        let packs = (0..NODES).step_by(LANES).map(|node| values(Pack::from_fn(|lane| temperature(node + lane))));
        Curve(packs.flat_map(|pack| (0..LANES).map(move |lane| pack.map(|own| own[lane]))).collect())
    }

    /// Interpolates a `curve`, which keeps its end values beyond its ends.
    pub fn look_up<const N: usize>(&self, Curve(nodes): &Curve<N>, temperature: Pack) -> [Pack; N] {
        let ([first, last], closeness) = (self.range, Pack::splat(self.critical.temperature) / temperature - 1.0);
        let place = (closeness.max(Pack::splat(1e-9)).ln() - first) * ((NODES - 1) as f64 / (last - first));
        let place = place.max(Pack::ZERO).min(Pack::splat((NODES - 1) as f64));
        Pack::components(|lane| {
            let node = (place[lane] as usize).min(NODES - 2);
            let (below, above, part) = (&nodes[node], &nodes[node + 1], place[lane] - node as f64);
            std::array::from_fn(|i| below[i] + (above[i] - below[i]) * part)
        })
    }
}
