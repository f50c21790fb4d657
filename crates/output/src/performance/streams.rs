//! The inflow as separate streams, and the isentropic expansion of each.
//!
//! One mean state is not enough: the mean enthalpy and entropy of a hot and a cold stream are those of a higher
//! pressure than either has.

use super::boundaries::{add_up, state_with, total_states};
use crate::isentrope::Isentrope;
use phivol_case::Simulation;
use phivol_exact::nozzle as theory;
use phivol_flux::residual::FaceFlux;
use phivol_simd::{Pack, Real};
use phivol_thermo::{Fluid, State, root};
use std::collections::BTreeMap;

/// The relative differences of total pressure, density and temperature within which faces form one stream, roughly.
const ALIKE: [f64; 3] = [0.01, 0.02, 0.01];

/// The fraction of a non-uniform inflow that may leave through the inlets again before it matters which stream left.
const MOST_RETURNED: f64 = 0.01;
pub(super) const NO_ISENTROPE: &str = "the isentropic flow has no stable state";

/// A mass flow with one state.
#[derive(Clone, Copy)]
pub(super) struct Stream {
    pub mass_flow: f64,
    pub state: State,
}

/// The inflow's streams with their total states, in order of rising entropy.
pub(super) struct Inflow(Vec<Stream>);

/// The result of an isentropic expansion of all streams, averaged by mass flow.
pub(super) struct Expansion {
    pub kinetic_energy: f64,
    pub mach: f64,
}

/// The mass flow, and its products with pressure, enthalpy, density and temperature.
#[derive(Clone, Copy, Default)]
struct Sums([f64; 5]);

impl Sums {
    fn of(&Stream { mass_flow, state }: &Stream) -> Self {
        Self([1.0, state.pressure, state.enthalpy(), state.density, state.temperature].map(|value| value * mass_flow))
    }

    fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }

    fn mean(self, fluid: &Fluid) -> Option<Stream> {
        let [_, pressure, enthalpy, density, temperature] = self.0.map(|sum| sum / self.0[0]);
        Some(Stream { mass_flow: self.0[0], state: state_with(fluid, pressure, enthalpy, [density, temperature])? })
    }
}

/// Adds up the sums that have the same key.
fn by_key(entries: impl Iterator<Item = ([i64; 3], [f64; 5])>) -> Vec<([i64; 3], [f64; 5])> {
    let mut merged = BTreeMap::<_, Sums>::new();
    for (key, sums) in entries {
        merged.entry(key).and_modify(|known| *known = known.plus(Sums(sums))).or_insert(Sums(sums));
    }
    merged.into_iter().map(|(key, sums)| (key, sums.0)).collect()
}

impl Inflow {
    pub fn new(mut streams: Vec<Stream>) -> Option<Self> {
        streams.sort_by(|a, b| a.state.entropy.total_cmp(&b.state.entropy));
        (!streams.is_empty()).then_some(Self(streams))
    }

    /// Returns the streams that enter through this rank's `faces` and those of all other ranks.
    pub fn through<'a>(simulation: &Simulation, faces: impl Iterator<Item = &'a FaceFlux>) -> Option<Self> {
        let Simulation { fluid, ranks, .. } = simulation;
        let entering: Vec<FaceFlux> = faces.filter(|face| face.flux.mass < 0.0).copied().collect();
        let ours = entering.iter().zip(total_states(fluid, &entering)).map(|(face, state)| {
            let values = [state.pressure, state.density, state.temperature];
            let key = [0, 1, 2].map(|i| (values[i].ln() / ALIKE[i]).round() as i64);
            (key, Sums::of(&Stream { mass_flow: -face.flux.mass, state }).0)
        });
        let all = ranks.share(by_key(ranks.collect(by_key(ours)).into_iter().flatten()));
        Self::new(all.into_iter().map(|(_, sums)| Sums(sums).mean(fluid)).collect::<Option<_>>()?)
    }

    /// Returns the streams that enter through the `faces` and flow on downstream, or the reason why those are unknown.
    pub fn passing<'a>(
        simulation: &Simulation,
        faces: impl Iterator<Item = &'a FaceFlux>,
    ) -> Result<Self, &'static str> {
        let faces: Vec<&FaceFlux> = faces.collect();
        let [returned] = add_up(simulation, faces.iter().map(|face| [face.flux.mass.max(0.0)]));
        let inflow = Self::through(simulation, faces.into_iter()).ok_or(NO_ISENTROPE)?;
        if inflow.0.len() > 1 && returned > MOST_RETURNED * inflow.mass_flow() {
            return Err("a part of an uneven inflow leaves through an inlet again");
        }
        Ok(inflow)
    }

    pub fn mass_flow(&self) -> f64 {
        self.0.iter().map(|stream| stream.mass_flow).sum()
    }

    /// Returns the state with the streams' mean total pressure and total enthalpy.
    pub fn mean(&self, fluid: &Fluid) -> Option<State> {
        Some(self.0.iter().map(Sums::of).fold(Sums::default(), Sums::plus).mean(fluid)?.state)
    }

    /// Returns the streams after they have lost this `heat` per mass at their total pressure.
    pub fn cooled(&self, fluid: &Fluid, heat: f64) -> Option<Self> {
        let cool = |&Stream { mass_flow, state }: &Stream| {
            let state = state_with(fluid, state.pressure, state.enthalpy() - heat, [state.density, state.temperature])?;
            Some(Stream { mass_flow, state })
        };
        self.0.iter().map(cool).collect::<Option<_>>().map(Self)
    }

    /// Returns the mass flow over the area that the streams need side by side, after an isentropic expansion to one
    /// `pressure`.
    pub fn mass_flux(&self, fluid: &Fluid, pressure: f64) -> f64 {
        let area = |Stream { mass_flow, state }: &Stream| {
            let isentrope = Isentrope::through(state);
            let expanded = isentrope.at(&**fluid.eos(), Pack::splat(pressure), &State::single(state)).lane(0);
            mass_flow / (expanded.density * isentrope.speed(&expanded))
        };
        self.mass_flow() / self.0.iter().map(area).sum::<f64>()
    }

    /// Returns the pressure of the largest mass flux, and that flux. Streams side by side choke together, between the
    /// pressures at which each would alone (compound choking: Bernstein, Heiser and Hevenor 1967).
    pub fn choked(&self, fluid: &Fluid) -> Option<(f64, f64)> {
        let alone = self.0.iter().map(|stream| theory::choked(fluid, &stream.state)).collect::<Option<Vec<_>>>()?;
        if let [(sonic, flux)] = alone[..] {
            return Some((sonic.pressure, flux));
        }
        let [low, high] = [f64::min, f64::max].map(|pick| alone.iter().map(|of| of.0.pressure).fold(f64::NAN, pick));
        let weakest = self.0.iter().map(|stream| stream.state.pressure).fold(f64::INFINITY, f64::min);
        let (pressure, least) = root::minimum(|pressure| -self.mass_flux(fluid, pressure), low, high.min(weakest));
        Some((pressure, -least))
    }

    /// Expands the streams isentropically to the pressures of the `exits`, which have static states. Without loss each
    /// stream keeps its entropy, so streams and exits are paired in order of entropy. A stream that must be compressed
    /// counts negatively.
    pub fn expand(&self, fluid: &Fluid, mut exits: Vec<Stream>) -> Option<Expansion> {
        exits.sort_by(|a, b| a.state.entropy.total_cmp(&b.state.entropy));
        let shares = |streams: &[Stream]| {
            let all: f64 = streams.iter().map(|stream| stream.mass_flow).sum();
            streams.iter().map(|stream| stream.mass_flow / all).collect::<Vec<_>>()
        };
        let (mut entering, mut leaving) = (shares(&self.0), shares(&exits));
        let (mut i, mut j, mut sums) = (0, 0, [0.0; 2]);
        while let Some((stream, exit)) = self.0.get(i).zip(exits.get(j)) {
            let (isentrope, share) = (Isentrope::through(&stream.state), entering[i].min(leaving[j]));
            let ideal =
                isentrope.at(&**fluid.eos(), Pack::splat(exit.state.pressure), &State::single(&exit.state)).lane(0);
            sums = [
                sums[0] + share * (isentrope.total_enthalpy - ideal.enthalpy()),
                sums[1] + share * isentrope.mach(&ideal),
            ];
            (entering[i], leaving[j]) = (entering[i] - share, leaving[j] - share);
            if entering[i] < leaving[j] { i += 1 } else { j += 1 }
        }
        (sums[0] > 0.0).then_some(Expansion { kinetic_energy: sums[0], mach: sums[1] })
    }
}
