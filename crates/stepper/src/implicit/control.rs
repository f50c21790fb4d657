//! Steers the implicit solver: its CFL number, and its way from a blunt scheme to the user's.

use phivol_flux::residual::{Aids, Memory};
use serde::{Deserialize, Serialize};

const MAX_CFL: f64 = 1e9;
/// Below this a step is no bolder than an explicit one.
const MIN_CFL: f64 = 0.02;
/// The CFL number with which the solver starts over.
const FRESH_CFL: f64 = 1.0;
/// That with which it does without an answer that it took over. This is still its first try.
const USUAL_CFL: f64 = 10.0;
/// How often it starts over before it gives up.
const RETRIES: u32 = 1;
/// The smearing of shear at the start, and the least that is worth having.
const SMEARING: [f64; 2] = [0.5, 1e-3];
/// A residual that would empty the cells many times over while sound crosses them: no flow has it.
const RUNAWAY: f64 = 1e3;
/// Steps in a row with a cell against the spinodal, after which it is not on its way elsewhere.
const LONGEST_PINNED: u32 = 25;
/// Newton's method takes on a turbulence model once steps change it by less than the first part of its scale, and gives
/// it up beyond the second.
const COUPLING: [f64; 2] = [0.3, 1.0];
/// What a scalar's change by its whole scale counts for, in judging whether a flow is at rest.
const SCALAR_DEMAND: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Phase {
    /// Thin cells are blurred into thick ones. Newton's method moves a shock by a cell a step at best.
    Blurred,
    /// First order brings shocks to their places, cheaply and safely.
    Start,
    Main,
    /// Convergence has stalled, so limiters may only tighten.
    /// Freezing them would be quicker, but leaves a false solution if a shock still has to move.
    Tightening,
    /// Nothing is left to try.
    Stalled,
}

/// How a step went.
pub(super) struct Report {
    /// The part of Newton's step that was taken.
    pub fraction: f64,
    /// The largest change that a cell would have had, as a part of what is allowed.
    pub demand: f64,
    /// The same for a scalar, as a part of its scale.
    pub of_scalars: f64,
    /// Whether a cell is against the spinodal.
    pub pinned: bool,
    /// What the linear solver left of the residual.
    pub linear_reduction: f64,
    pub before: f64,
    pub after: f64,
    /// The flow's Mach number, up to one.
    pub mach: f64,
    /// The mean relative change of the cells' densities.
    pub compression: f64,
}

/// What a step means for the run.
pub(super) struct Verdict {
    pub has_new_phase: bool,
    /// Whether the residual has halved within its phase.
    pub has_gained: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Control {
    pub(super) cfl: f64,
    phase: Phase,
    /// The residual that counts as progress, and the steps without any since it was last reached.
    mark: f64,
    idle_steps: u32,
    highest: f64,
    #[serde(default)]
    smearing: f64,
    /// The recent steps' compression, and the same without signs.
    #[serde(default)]
    drift: [f64; 2],
    #[serde(default)]
    pinned_steps: u32,
    #[serde(default)]
    retries: u32,
    /// That of the last step.
    #[serde(default)]
    demand: f64,
    #[serde(default)]
    is_turbulent: bool,
    /// Whether Newton's method solves for the turbulence model's variables too.
    #[serde(default)]
    is_coupled: bool,
    /// How often it has had to give them up. Each time they must be calmer before it tries again.
    #[serde(default)]
    setbacks: u32,
    /// The residual with which it took over the answer of another grid or run, if this try began so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    taken_over: Option<f64>,
    /// Whether the next try should begin where the first did.
    #[serde(skip)]
    pub(super) is_lost: bool,
}

impl Control {
    /// A turbulent flow that `is_developed` has layers that blurring would wreck.
    pub(super) fn new(cfl: f64, is_turbulent: bool, is_developed: bool) -> Self {
        Self {
            cfl,
            phase: if is_turbulent && is_developed { Phase::Start } else { Phase::Blurred },
            is_turbulent,
            is_coupled: false,
            mark: f64::MAX,
            idle_steps: 0,
            highest: 0.0,
            smearing: SMEARING[0],
            drift: [0.0; 2],
            pinned_steps: 0,
            retries: 0,
            demand: 0.0,
            setbacks: 0,
            taken_over: None,
            is_lost: false,
        }
    }

    /// For a flow that has the answer of another grid, and this `residual`. That is large at a shock, which
    /// needs short steps to sharpen, and smearing for the streaks that it leaves meanwhile.
    pub(crate) fn near_answer(is_turbulent: bool, residual: f64) -> Self {
        let smearing = (10.0 * residual).min(SMEARING[0]);
        Self {
            phase: Phase::Main,
            smearing: if smearing > 3.0 * SMEARING[1] && !is_turbulent { smearing } else { 0.0 },
            demand: 1.0,
            taken_over: Some(residual),
            ..Self::new(residual.recip().clamp(30.0, 1e4), is_turbulent, true)
        }
    }

    /// Whether further steps would change less than a finer grid does.
    pub(crate) fn is_close(&self) -> bool {
        self.has_final_scheme() && self.cfl > 5e3 && self.demand < 0.03
    }

    fn enter(&mut self, phase: Phase) {
        (self.phase, self.cfl, self.mark, self.idle_steps) = (phase, self.cfl.min(100.0), f64::MAX, 0);
        // The eddy viscosity ties thin cells to each other by now.
        if self.is_turbulent && !self.is_first_order() {
            self.smearing = 0.0;
        }
    }

    /// For a restart with another method.
    pub(crate) fn renewed(&self, cfl: f64) -> Self {
        Self {
            phase: if self.is_first_order() { self.phase } else { Phase::Main },
            smearing: self.smearing,
            ..Self::new(cfl, self.is_turbulent, true)
        }
    }

    /// For a converged flow whose boundary values are about to change a little. It gets no second try.
    pub(crate) fn expect_a_disturbance(&mut self) {
        (self.mark, self.idle_steps, self.taken_over, self.retries) = (f64::MAX, 0, None, RETRIES);
    }

    pub(super) fn is_first_order(&self) -> bool {
        matches!(self.phase, Phase::Blurred | Phase::Start)
    }

    /// Whether a guess stands in for the turbulence model.
    pub(super) fn guesses_turbulence(&self) -> bool {
        self.is_turbulent && self.phase == Phase::Blurred
    }

    pub(super) fn lags_turbulence(&self) -> bool {
        self.is_turbulent && !self.is_coupled
    }

    pub(crate) fn has_final_scheme(&self) -> bool {
        !self.is_first_order() && self.smearing == 0.0
    }

    /// The residual hardly sees what a thin cell lacks along its length, but Newton's steps do.
    pub(crate) fn is_at_rest(&self, orders: f64) -> bool {
        self.demand < 10f64.powf(3.5 - orders.min(6.0))
    }

    pub(crate) fn has_stalled(&self) -> bool {
        self.phase == Phase::Stalled
    }

    /// Whether the last try has ended in a breakdown or against the spinodal, rather than in a cycle.
    pub(super) fn is_beaten(&self) -> bool {
        self.has_stalled() && (self.is_lost || self.pinned_steps > 0)
    }

    pub(super) fn aids(&self) -> Aids {
        Aids { smearing: self.smearing, blurs: self.phase == Phase::Blurred }
    }

    pub(crate) fn memory(&self) -> Memory {
        match self.phase {
            Phase::Blurred | Phase::Start | Phase::Main => Memory::None,
            Phase::Tightening | Phase::Stalled => Memory::Lowest,
        }
    }

    /// By what factor a step may raise the residual, as a shock on its way does at every cell.
    /// A short step is nearly an explicit one, and needs no proof that it does good.
    pub(super) fn allowed_rise(&self) -> f64 {
        // A flow that is getting nowhere may be in a cycle, which only descent ends, or in a dip, which only a rise does.
        let rise = match (self.idle_steps % 8 >= 4, self.is_first_order()) {
            (true, _) => 0.99,
            (false, true) => 4.0,
            (false, false) => 2.0,
        };
        rise + 3.0 / self.cfl
    }

    /// After a step that was thrown away. It is tried with a lagging turbulence model before it is shortened.
    pub(super) fn back_off(&mut self) {
        if std::mem::take(&mut self.is_coupled) {
            return;
        }
        self.cfl = self.cfl.min(1e4) * 0.2;
        if self.cfl < MIN_CFL {
            self.start_over(true);
        }
    }

    /// The blunt schemes smooth out what has gone wrong, and the way back from them is another.
    fn start_over(&mut self, is_lost: bool) {
        if self.taken_over.is_some() && is_lost {
            *self = Self { is_lost, ..Self::new(USUAL_CFL, self.is_turbulent, false) };
        } else if self.retries < RETRIES {
            *self = Self { retries: self.retries + 1, is_lost, ..Self::new(FRESH_CFL, self.is_turbulent, !is_lost) };
        } else {
            (self.phase, self.cfl, self.is_lost) = (Phase::Stalled, self.cfl.max(2.0 * MIN_CFL), is_lost);
        }
    }

    /// After a step.
    pub(super) fn advance(&mut self, report: &Report) -> Verdict {
        let Report { fraction, demand, of_scalars, pinned, linear_reduction, before, after, mach, compression } =
            *report;
        let held_back = demand > 1.0;
        self.demand = demand.max(of_scalars * SCALAR_DEMAND) / fraction;
        self.setbacks += u32::from(self.is_coupled && of_scalars >= COUPLING[1]);
        let allowed =
            if self.is_coupled { COUPLING[1] } else { COUPLING[0] / f64::from(self.setbacks.clamp(1, 8)).powi(2) };
        let is_calm = of_scalars < allowed && fraction == 1.0 && linear_reduction <= 0.5;
        self.is_coupled = self.is_turbulent && !self.is_first_order() && is_calm;
        let growth = if fraction < 1.0 {
            0.7
        } else if linear_reduction > 0.5 {
            0.5
        } else if self.is_turbulent && self.phase != Phase::Blurred && demand > 3.0 && after > before {
            // The model would take long to forget a flow that has gone astray.
            0.6
        } else if held_back {
            1.2
        } else if after < before {
            2.0 * (before / after).min(4.0)
        } else {
            1.5
        };
        self.cfl = (if growth < 1.0 { self.cfl.min(1e5) } else { self.cfl } * growth).clamp(2.0 * MIN_CFL, MAX_CFL);
        if !self.is_first_order() && fraction == 1.0 && !held_back {
            // It falls with the residual, and always somewhat, since its own fall leaves a residual.
            let smearing = (100.0 * after / mach).clamp(0.1 * self.smearing, 0.7 * self.smearing);
            self.smearing = if smearing < SMEARING[1] { 0.0 } else { smearing };
        }

        // A shock on its way changes the density in one sense, step after step, which is progress too.
        self.drift = [0.8 * self.drift[0] + compression, 0.8 * self.drift[1] + compression.abs()];
        let is_travelling =
            self.drift[0].abs() > 0.7 * self.drift[1] && (held_back || self.drift[1] > 1e-5 * mach * mach);
        self.highest = self.highest.max(after);
        let has_gained = after < self.mark;
        if has_gained {
            (self.mark, self.idle_steps) = (0.5 * after, 0);
        } else if !is_travelling {
            self.idle_steps += 1;
        }
        self.pinned_steps = if pinned { self.pinned_steps + 1 } else { 0 };

        let (phase, has_fallen) = (self.phase, |part: f64| after < (part * self.highest).max(1e-13));
        // The eddy viscosity keeps changing, and the residual with it, long after the flow has found its shape.
        let is_settled = self.is_turbulent && self.cfl > 1e3 && self.demand < 0.3;
        match phase {
            _ if after > RUNAWAY => self.start_over(true),
            Phase::Blurred if has_fallen(1e-2) || is_settled || self.idle_steps > 30 => self.enter(Phase::Start),
            Phase::Start if has_fallen(1e-3) || is_settled || self.idle_steps > 50 => self.enter(Phase::Main),
            Phase::Main | Phase::Tightening if self.pinned_steps > LONGEST_PINNED => self.start_over(true),
            Phase::Main if self.idle_steps > 20 && self.taken_over.is_some_and(|first| after > 3.0 * first) => {
                self.start_over(true)
            }
            Phase::Main if self.idle_steps > 30 => self.enter(Phase::Tightening),
            Phase::Tightening if self.idle_steps > 60 => self.start_over(after > self.highest * 0.1),
            _ => {}
        }
        Verdict { has_new_phase: self.phase != phase || self.is_lost, has_gained: has_gained && self.phase == phase }
    }
}
