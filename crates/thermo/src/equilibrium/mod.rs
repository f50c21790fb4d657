//! Liquid and vapour at one pressure and temperature: the homogeneous equilibrium model.
//!
//! Density and temperature fix a mixture without any search, as they do a single phase.

mod line;

use crate::saturation::Dome;
use crate::{Detail, Eos, State, root};
use line::Line;
use phivol_simd::{Kernel, Pack, Real, Vector, dispatch};
use std::sync::Arc;

/// The number of packs whose states are sorted by phase together.
const BATCH: usize = 8;
/// The relative distance from the critical temperature within which a single phase just outside the dome may be
/// unstable by round-off.
const CRITICAL: f64 = 1e-4;

/// An equation of state whose dome is filled with two-phase mixtures.
pub(crate) struct Equilibrium {
    single: Arc<dyn Eos>,
    mixtures: Arc<Mixtures>,
}

/// The equation of state of the two-phase mixtures alone, continued past the dome's edges.
struct Mixtures(Line);

impl Equilibrium {
    /// Fills the `dome` with two-phase mixtures. The dome must be that of the `surface`.
    pub fn new(surface: Arc<dyn Eos>, dome: &Dome) -> Self {
        Self { mixtures: Arc::new(Mixtures(Line::new(dome, surface.clone()))), single: surface }
    }

    /// Returns the same mixtures, surrounded by an equation `single` that approximates the single phase.
    pub fn around(&self, single: Arc<dyn Eos>) -> Self {
        Self { single, mixtures: self.mixtures.clone() }
    }

    /// Returns the saturated liquid and vapour, each as a single phase.
    pub fn phases(&self, temperature: Pack) -> [State<Pack>; 2] {
        let mut phases = self.edges(temperature).map(|density| State::at(density, temperature));
        self.single.evaluate(&mut phases, Detail::Flow);
        phases
    }

    /// Returns the equation of the single phases.
    pub fn single(&self) -> Arc<dyn Eos> {
        self.single.clone()
    }

    /// Returns the saturated liquid and vapour, each as the end of the two-phase states.
    pub fn saturated(&self, temperature: Pack) -> [State<Pack>; 2] {
        dispatch(Saturating(&self.mixtures.0, temperature))
    }

    /// Returns the quality of any `state`, which is zero or one outside the dome, and the latent heat at its
    /// temperature, which is zero above the critical one.
    pub fn vaporisation(&self, state: &State<Pack>) -> [Pack; 2] {
        let temperature = state.temperature.min(Pack::splat(self.mixtures.0.critical_temperature * (1.0 - 1e-9)));
        let [liquid, vapour] = self.edges(temperature);
        let (mut saturated, gap) = ([State::at(liquid, temperature)], vapour.recip() - liquid.recip());
        self.mixtures.evaluate(&mut saturated, Detail::Flow);
        let quality = ((state.density.recip() - liquid.recip()) / gap).max(Pack::ZERO).min(Pack::splat(1.0));
        // This is Clapeyron's equation.
        [quality, (temperature * gap * saturated[0].dp_dt).max(Pack::ZERO)]
    }

    /// Returns the densities of the saturated liquid and vapour.
    pub fn edges(&self, temperature: Pack) -> [Pack; 2] {
        dispatch(Edges(&self.mixtures.0, temperature))
    }

    /// Returns the two-phase state in which an isentrope meets the dome, as it cools from `temperature`.
    pub fn onset(&self, entropy: f64, temperature: f64) -> Option<State> {
        let line = &self.mixtures.0;
        // The liquid's edge in the first lane, and the vapour's in the others.
        let edges = |t: f64| {
            let [liquid, vapour] = self.edges(Pack::splat(t));
            let mut states = [State::at(Pack::select(1, liquid, vapour), Pack::splat(t))];
            self.mixtures.evaluate(&mut states, Detail::Full);
            states[0]
        };
        let beyond = |edges: &State<Pack>| [edges.entropy[0] - entropy, entropy - edges.entropy[1]];
        let limits = [0.5 * line.triple_temperature, line.critical_temperature];
        let distance = |t: f64| beyond(&edges(t)).into_iter().fold(f64::MIN, f64::max);
        let edges = edges(root::increasing(distance, temperature.min(limits[1]), 2e-3, limits).ok()?);
        Some(edges.lane(usize::from(beyond(&edges)[0] < beyond(&edges)[1])))
    }
}

impl Eos for Equilibrium {
    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail) {
        dispatch(Sorting { eos: self, states, detail });
    }

    fn fundamental_derivative(&self, state: &State<Pack>) -> Pack {
        match state.is_two_phase() {
            0 => self.single.fundamental_derivative(state),
            mixed => Pack::select(
                mixed,
                self.mixtures.fundamental_derivative(state),
                self.single.fundamental_derivative(state),
            ),
        }
    }

    fn spinodal_margin(&self) -> f64 {
        self.single.spinodal_margin()
    }

    fn refusal(&self, density: f64, temperature: f64) -> Option<String> {
        self.single.refusal(density, temperature).filter(|_| !self.state(density, temperature).is_two_phase())
    }
}

impl Eos for Mixtures {
    fn evaluate(&self, states: &mut [State<Pack>], _: Detail) {
        dispatch(Mixing(&self.0, states));
    }
}

struct Edges<'a>(&'a Line, Pack);

impl Kernel for Edges<'_> {
    type Output = [Pack; 2];

    #[inline(always)]
    fn run<V: Vector>(self) -> [Pack; 2] {
        V::pack_all(self.0.place(V::load(&self.1)).densities())
    }
}

struct Saturating<'a>(&'a Line, Pack);

impl Kernel for Saturating<'_> {
    type Output = [State<Pack>; 2];

    #[inline(always)]
    fn run<V: Vector>(self) -> Self::Output {
        let place = self.0.place(V::load(&self.1));
        let [liquid, vapour] = place.densities();
        [place.state(liquid).pack(), place.state(vapour).pack()]
    }
}

struct Mixing<'a>(&'a Line, &'a mut [State<Pack>]);

impl Kernel for Mixing<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for state in self.1 {
            *state = self.0.place(V::load(&state.temperature)).state(V::load(&state.density)).pack();
        }
    }
}

/// The kernel that evaluates the states in the dome, and gives the others to the single-phase equation.
struct Sorting<'a> {
    eos: &'a Equilibrium,
    states: &'a mut [State<Pack>],
    detail: Detail,
}

impl Kernel for Sorting<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { eos, states, detail } = self;
        let line = &eos.mixtures.0;
        for batch in states.chunks_mut(BATCH) {
            // For each pack: its lanes in the dome.
            let (mut mixed, mut densities) = ([0; BATCH], [Pack::ZERO; BATCH]);
            for (i, state) in batch.iter_mut().enumerate() {
                let (density, t) = (V::load(&state.density), V::load(&state.temperature));
                let is_subcritical = t.positive() & t.below(V::splat(line.critical_temperature));
                if V::bits(is_subcritical) != 0 {
                    let [liquid, vapour] = line.place(t).densities();
                    let inside = is_subcritical & vapour.below(density) & density.below(liquid);
                    mixed[i] = V::bits(inside);
                    (densities[i], state.density) =
                        (state.density, V::select(inside, V::splat(f64::NAN), density).pack());
                }
            }
            let mut first = 0;
            for run in mixed[..batch.len()].chunk_by(|&a, &b| (a == u8::MAX) == (b == u8::MAX)) {
                if run[0] != u8::MAX {
                    eos.single.evaluate(&mut batch[first..][..run.len()], detail);
                }
                first += run.len();
            }
            for (i, state) in batch.iter_mut().enumerate() {
                let is_critical = (V::load(&state.temperature) * line.critical_temperature.recip() - 1.0)
                    .abs()
                    .below(V::splat(CRITICAL));
                let stiffness = V::load(&state.dp_drho);
                state.dp_drho = V::select(is_critical, V::splat(1e-20).max(stiffness), stiffness).pack();
                if mixed[i] != 0 {
                    // A supercritical lane would take the whole pack along the slow path beyond the line's end.
                    let within = Pack::splat(state.temperature[mixed[i].trailing_zeros() as usize]);
                    let temperature = Pack::select(mixed[i], state.temperature, within);
                    let mixture = line.place(V::load(&temperature)).state(V::load(&densities[i])).pack();
                    *state = if mixed[i] == u8::MAX { mixture } else { State::select(mixed[i], &mixture, state) };
                }
            }
        }
    }
}
