//! How far into the dome each phase's equation holds.

use crate::State;
use phivol_simd::{Pack, Real};

/// The least part of its saturated ∂P/∂ρ that a phase keeps. That is at about 96% of the way to the spinodal's pressure.
const SOFTEST: f64 = 0.2;
/// The most by which its c_v or its ∂P/∂ρ may grow. An equation that was not fitted there may do anything.
const WILDEST: f64 = 3.0;
/// The strongest tension of a liquid, as a part of the critical pressure.
const TENSION: f64 = 0.1;

/// The ends of the liquid's and of the vapour's equation, at one temperature.
pub(super) struct Limits {
    /// The density at each end, over the saturated one.
    pub densities: [Pack; 2],
    /// The fall of the liquid's pressure, and the rise of the vapour's as a part of the saturation pressure.
    pressures: [Pack; 2],
}

impl Limits {
    /// Finds the limits from the `saturated` phases, and returns them in a form that interpolates well. `evaluate` gives the
    /// liquid and the vapour with some densities.
    pub fn logarithms(
        saturated: &[State<Pack>; 2],
        critical_pressure: f64,
        evaluate: impl Fn([Pack; 2]) -> [State<Pack>; 2],
    ) -> [Pack; 4] {
        let edges = saturated.map(|phase| phase.density);
        let at = |depths: [Pack; 2]| evaluate([edges[0] * (-depths[0]).exp(), edges[1] * depths[1].exp()]);
        let (first, width) = (evaluate(edges), (edges[0] / edges[1]).ln());
        let holds = |own: &State<Pack>, first: &State<Pack>| {
            let [stiffness, cv] = [own.dp_drho / first.dp_drho, own.cv / first.cv];
            let is_tame = stiffness.max(cv).max(cv.recip()).below(Pack::splat(WILDEST));
            let bears = Pack::splat(-TENSION * critical_pressure).below(own.pressure);
            own.is_admissible() & Pack::splat(SOFTEST).below(stiffness) & is_tame & bears
        };
        // Each lane walks inwards until its equation first fails, and then bisects.
        let (mut good, mut bad) = ([width * 1e-5; 2], [width; 2]);
        for _ in 0..80 {
            let trials = [0, 1].map(|i| (good[i] * 1.25).min((good[i] + bad[i]) * 0.5));
            for (i, state) in at(trials).iter().enumerate() {
                [good[i], bad[i]] =
                    Pack::select_all(holds(state, &first[i]), [trials[i], bad[i]], [good[i], trials[i]]);
            }
        }
        let [liquid, vapour] = at(good).map(|phase| phase.pressure);
        let pressures = [first[0].pressure - liquid, vapour / first[1].pressure - 1.0];
        [good[0], good[1], pressures[0], pressures[1]].map(|own| own.max(Pack::splat(1e-9)).ln())
    }

    pub fn from_logarithms(logarithms: [Pack; 4]) -> Self {
        let [liquid, vapour, pressures @ ..] = logarithms.map(Real::exp);
        Self { densities: [(-liquid).exp(), vapour.exp()], pressures }
    }

    /// Returns for each phase the part of the way from the `saturation` pressure to its limit.
    pub fn metastability(&self, pressure: Pack, saturation: Pack) -> [Pack; 2] {
        [(saturation - pressure) / self.pressures[0], (pressure / saturation - 1.0) / self.pressures[1]]
    }
}
