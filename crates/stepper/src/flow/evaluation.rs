//! Evaluates the flow's residual, with the options that follow from its progress.

use super::Flow;
use super::scaling::Scaling;
use crate::progress::Progress;
use phivol_flux::residual::{Evaluation, FLOW_UNKNOWNS, Lags, LimiterMemory, Options, Solution, Waves};
use phivol_simd::{Pack, Real};
use phivol_thermo::delay::{Amounts, Delay};

fn capped(factors: &[[Pack; FLOW_UNKNOWNS]]) -> LimiterMemory<'_> {
    if factors.is_empty() { LimiterMemory::None } else { LimiterMemory::Capped(factors) }
}

fn lags(progress: &Progress) -> Option<Lags<'_>> {
    progress.outlets.as_ref().map(|outlets| outlets.lags())
}

impl Flow {
    /// Tells whether one sound speed stands in for all cells'. A residual that jumps with their own may have no root.
    pub fn has_common_sound_speed(&self) -> bool {
        (self.settings.steady || self.progress.pace.is_some())
            && self.operator.is_all_speed()
            && self.operator.phases().has_jumps()
    }

    /// Returns the wave speeds that set the flux's dissipation. Explicit time steps allow no low-Mach preconditioning.
    pub fn waves(&self) -> Waves {
        let floors = self.progress.pace.map(|pace| pace.floors).filter(|_| self.operator.is_preconditioned());
        let of_steady = self.progress.mach_floor.filter(|_| self.settings.steady);
        Waves {
            mach_floor: floors.map(|floors| floors[0]).or(of_steady).unwrap_or(1.0),
            pressure_floor: floors.map(|floors| floors[1]),
            common_sound_speed: self.progress.sound_speed.filter(|_| self.has_common_sound_speed()),
        }
    }

    pub fn scaling(&self) -> Scaling {
        let waves = self.waves();
        Scaling { waves, heat_weight: if self.equations().is_viscous() { waves.mach_floor } else { 1.0 } }
    }

    /// Tells whether Newton's method holds the eddy viscosity fixed, and leaves the scalars to sweeps of their own.
    pub fn lags_turbulence(&self) -> bool {
        self.progress.controller.is_some_and(|controller| controller.lags_turbulence())
    }

    /// Allocates or frees the limiter's stored factors, as the controller asks. New ones are one, and limit nothing.
    pub fn fit_limiter_memory(&mut self) {
        let is_capped = self.progress.controller.is_some_and(|controller| controller.caps_limiter());
        let packs = if is_capped { self.operator.measures().len() } else { 0 };
        self.limiter_factors.resize(packs, [Pack::splat(1.0); FLOW_UNKNOWNS]);
    }

    /// Returns the options of an evaluation that borrow nothing from the flow.
    fn plain_options(&self) -> Options<'static> {
        let controller = self.progress.controller.as_ref();
        // Beside a wall the artificial dissipation heats a vapour so much that its front would first appear at second order.
        let hides_front = self.equations().is_viscous() && self.fluid.delay().is_some_and(Delay::condenses);
        let dissipating = controller.filter(|own| !hides_front || own.guesses_turbulence());
        Options {
            time: self.progress.time,
            is_first_order: controller.is_some_and(|controller| controller.is_first_order()),
            waves: self.waves(),
            shear_dissipation: dissipating.map_or(0.0, |controller| controller.shear_dissipation()),
            ..Options::default()
        }
    }

    /// Evaluates the flow's own solution. All ranks call this together.
    pub fn evaluate(&mut self) {
        self.evaluate_stage(None, self.progress.time, &[]);
    }

    /// Evaluates an explicit `stage`, or else the flow's own solution, and keeps its response.
    pub fn evaluate_stage(&mut self, stage: Option<&Solution>, time: f64, first_order_cells: &[u8]) {
        self.fit_limiter_memory();
        let (plain, limiter) = (self.plain_options(), capped(&self.limiter_factors));
        let (back_pressure_drop, lags) = (self.back_pressure_drop.as_ref(), lags(&self.progress));
        let options = Options { time, first_order_cells, limiter, back_pressure_drop, lags, ..plain };
        let solution = stage.unwrap_or(&self.solution);
        self.operator.evaluate_with_response(solution, &options, &mut self.workspace, &mut self.response);
        self.limiter_factors.iter_mut().zip(self.workspace.limiter_factors()).for_each(|(kept, new)| *kept = *new);
        let mut last = None;
        for shortfall in self.workspace.shortfalls().filter(|own| last.replace(own.boundary) != Some(own.boundary)) {
            self.shortfalls[shortfall.boundary] = Some(shortfall);
        }
        let gains = self.gains_in(stage.unwrap_or(&self.solution));
        self.add_gains(&gains);
        self.gains = gains;
        self.scale_amounts();
    }

    /// Updates the scalars' residuals and the response, after an evaluation of the same mean flow.
    pub fn evaluate_scalars(&mut self) {
        let (limiter, back_pressure_drop) = (capped(&self.limiter_factors), self.back_pressure_drop.as_ref());
        let options = Options { limiter, back_pressure_drop, lags: lags(&self.progress), ..self.plain_options() };
        self.operator.evaluate_scalars(&self.solution, &options, &mut self.workspace, &mut self.response);
    }

    /// Evaluates a `trial` near the flow's solution. That must not tighten the limiter or change the response. A delayed phase has
    /// these `gains`, if they are given.
    pub fn evaluate_trial(&mut self, trial: &Solution, gains: Option<Vec<Amounts>>) {
        let factors = &self.limiter_factors;
        let options = Options {
            limiter: if factors.is_empty() { LimiterMemory::None } else { LimiterMemory::Frozen(factors) },
            frozen_turbulence: self.lags_turbulence().then_some(&self.response),
            back_pressure_drop: self.back_pressure_drop.as_ref(),
            lags: lags(&self.progress),
            ..self.plain_options()
        };
        self.operator.evaluate(trial, &options, &mut self.workspace);
        self.add_gains(&gains.unwrap_or_else(|| self.gains_in(trial)));
    }

    /// Returns the last evaluation, which must have been of the flow's own solution.
    pub fn evaluation(&self) -> Evaluation<'_> {
        self.operator.last_evaluation(&self.solution, &self.workspace).expect("the solution has just been evaluated")
    }
}
