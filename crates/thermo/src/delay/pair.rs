//! A liquid and a vapour at one temperature, each with a state at every density.
//!
//! Beyond its limit a phase is continued as a stable fluid. That concerns traces of it, such as the vapour in a
//! compressed liquid, and a solver's iterates.

use super::coexistence::{Coexistence, Curve};
use super::limits::Limits;
use super::steam;
use crate::{Detail, Eos, Property, State};
use phivol_simd::{Pack, Real};
use std::sync::Arc;

/// The least ∂P/∂ρ of a continued phase, over RT.
const LEAST_STIFFNESS: f64 = 0.03;

/// The liquid and the vapour.
pub(super) type Pair = [State<Pack>; 2];

pub(super) struct Phases {
    pub line: Coexistence,
    pub gas_constant: f64,
    surfaces: Surfaces,
    limits: Curve<4>,
}

struct Surfaces {
    eos: Arc<dyn Eos>,
    triple_temperature: f64,
    is_water: bool,
}

/// What the phases' states at one temperature have in common.
pub(super) struct Isotherm {
    temperature: Pack,
    pub saturated: Pair,
    /// The liquid's lowest density, and the vapour's highest.
    ends: [Pack; 2],
}

impl Surfaces {
    /// Evaluates both equations. A supercooled liquid keeps the slopes that it has at the triple point.
    fn evaluate(&self, densities: [Pack; 2], temperature: Pack, saturated_vapour: Pack) -> Pair {
        let warm = temperature.max(Pack::splat(self.triple_temperature));
        let mut pair = [State::at(densities[0], warm), State::at(densities[1], temperature)];
        self.eos.evaluate(&mut pair, Detail::Full);
        if temperature.below(warm) != 0 {
            let entropy = pair[0].entropy + pair[0].cv * (temperature / warm).ln();
            pair[0] = State { entropy, ..pair[0].warmed(temperature - warm) };
        }
        if self.is_water {
            steam::correct(&mut pair[1], saturated_vapour);
        }
        pair
    }
}

impl Phases {
    pub fn new(line: Coexistence, eos: Arc<dyn Eos>, gas_constant: f64, is_water: bool) -> Self {
        let surfaces = Surfaces { eos, triple_temperature: line.triple_temperature, is_water };
        let limits = line.tabulate(|temperature| {
            let saturated = line.at(temperature);
            let evaluate = |densities| surfaces.evaluate(densities, temperature, saturated[1].density);
            Limits::logarithms(&saturated, line.critical.pressure, evaluate)
        });
        Self { line, gas_constant, surfaces, limits }
    }

    pub fn limits(&self, temperature: Pack) -> Limits {
        Limits::from_logarithms(self.line.look_up(&self.limits, temperature))
    }

    /// Returns the isotherm of a `temperature`, or the highest that has a delay.
    pub fn isotherm(&self, temperature: Pack) -> Isotherm {
        let temperature = temperature.min(Pack::splat(self.line.top[0]));
        let (saturated, ratios) = (self.line.at(temperature), self.limits(temperature).densities);
        Isotherm { temperature, saturated, ends: [0, 1].map(|i| saturated[i].density * ratios[i]) }
    }

    /// Returns the phases with these `densities` on an `isotherm`.
    pub fn evaluate(&self, isotherm: &Isotherm, densities: [Pack; 2]) -> Pair {
        let Isotherm { temperature, saturated, ends, .. } = isotherm;
        let beyond = [densities[0].below(ends[0]), ends[1].below(densities[1])];
        let within = [0, 1].map(|i| Pack::select(beyond[i], ends[i], densities[i]));
        let mut pair = self.surfaces.evaluate(within, *temperature, saturated[1].density);
        for (i, end) in pair.iter_mut().enumerate().filter(|(i, _)| beyond[*i] != 0) {
            let (stiffness, ratio) =
                (end.dp_drho.max(*temperature * (LEAST_STIFFNESS * self.gas_constant)), densities[i] / end.density);
            // The liquid's pressure is linear in its volume, so that it has a state at any pressure.
            let shrinking = -ratio.recip() + 1.0;
            let (rise, dp_drho) =
                if i == 0 { (shrinking, stiffness / ratio.squared()) } else { (ratio - 1.0, stiffness) };
            let continued = State {
                density: densities[i],
                pressure: end.pressure + stiffness * end.density * rise,
                energy: end.energy + end.slopes(Property::Energy).0 * end.density * shrinking,
                dp_drho,
                dp_dt: end.dp_dt * ratio,
                entropy: end.entropy - end.dp_dt / end.density * shrinking,
                ..*end
            };
            *end = State::select(beyond[i], &continued, end);
        }
        pair
    }
}
