//! Every number that steers the implicit solvers. docs/method/steady-solver.md and time-steps.md explain their rules.
//!
//! They are no part of a case. To try other values, set the environment variable `PHIVOL_SOLVER` to a list such as
//! `linear_iterations=60,retries=0`. The names may change in any release.

use std::sync::OnceLock;

const VARIABLE: &str = "PHIVOL_SOLVER";

/// Declares the struct with its defaults, and a way to set each field by its name.
macro_rules! parameters {
    ($($(#[$doc:meta])+ $name:ident: $kind:ty = $default:expr;)*) => {
        /// The implicit solvers' parameters.
        #[derive(Clone, Debug, PartialEq)]
        pub(crate) struct Parameters {
            $($(#[$doc])+ pub $name: $kind,)*
        }

        impl Parameters {
            pub const DEFAULT: Self = Self { $($name: $default,)* };

            fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
                let unfit = format!("{name} cannot be \"{value}\"");
                match name {
                    $(stringify!($name) => self.$name = value.parse().map_err(|_| unfit)?,)*
                    _ => return Err(format!("there is no parameter \"{name}\"")),
                }
                Ok(())
            }
        }
    };
}

parameters! {
    // Newton-Krylov

    /// The finite-difference step of a product, relative to the flow's own variations. Round-off grows in slow flow, so
    /// the step is divided by the square root of the Mach floor.
    difference_step: f64 = 1e-7;
    /// The relative finite-difference step of the preconditioner's Jacobian, at a Mach number of one.
    jacobian_step: f64 = 1e-7;
    /// The relative residual at which GMRES stops.
    linear_tolerance: f64 = 0.05;
    /// The same for a residual at round-off, under whose noise a slow mode may still hide.
    round_off_tolerance: f64 = 1e-4;
    /// The most iterations of one linear solve.
    linear_iterations: usize = 40;
    /// The relative residual above which a linear solve is stuck. It is then repeated without the coarse levels.
    stuck_reduction: f64 = 0.6;
    /// The number of iterations after which a linear solve may be found stuck.
    stuck_iterations: usize = 20;
    /// The fraction of the Newton update that the line search tries after the whole. Zero skips it.
    first_cut: f64 = 0.5;
    /// The fraction of the Newton update that the line search tries last. Zero skips it.
    second_cut: f64 = 0.2;
    /// The round-off level of one cell's residual, at a Mach floor of one. A step within it is never rejected.
    round_off: f64 = 1e-14;

    // The preconditioner

    /// The weight of the first of a smoother's two sweeps. Where regions cut a stack of thin cells, a whole sweep turns the
    /// error round, and the second would bring it back.
    first_sweep: f32 = 0.7;
    /// The pressure jump to a neighbour, over ρc², above which a cell lies in a shock.
    shock_jump: f64 = 0.05;
    /// The damping that the first coarse level adds to the diagonal of a cell whose pressure jump is ρc².
    shock_damping: f64 = 0.025;
    /// The shift that the finest level's smoother adds to its pivots in a shock.
    pivot_shift: f32 = 0.05;
    /// The shift that it adds to a tetrahedron's pivots, over the cell's aspect ratio. Without fill the ILU is unstable there.
    tetrahedron_shift: f32 = 0.3;
    /// The number of layers of cells around a shock that get the pivot shift too.
    shifted_layers: usize = 2;

    // The limits on one cell's update

    /// The largest fraction by which one step may lower a cell's density, temperature or pressure. A cell's *update
    /// ratio* is its update over the largest that this allows.
    largest_fall: f64 = 0.3;
    /// The most by which a delayed phase may swell a cell in one step, or twice the most by which it may shrink one.
    largest_swelling: f64 = 0.6;
    /// The largest relative change of temperature that it may cause.
    largest_warming: f64 = 0.05;
    /// The largest fraction by which one step may lower the pressure beside it.
    largest_pressure_fall: f64 = 0.5;
    /// The least part of each of its amounts that a step's linear update leaves.
    least_amount_left: f64 = 0.1;
    /// The most by which a step may take a cell of an adiabatic flow out of its inflows' total enthalpies, over the square
    /// of the fastest signal speed.
    enthalpy_slack: f64 = 0.1;
    /// True if a slow cell's change of pressure is limited by itself, and not with that of its velocity and entropy.
    keeps_slow_pressure: bool = true;
    /// The fraction of ∂P/∂ρ that a cell below the critical pressure must keep in one step.
    least_stiffness: f64 = 0.7;
    /// The ∂P/∂ρ over c² below which a cell may go on to the spinodal.
    spinodal_stiffness: f64 = 1e-3;
    /// The factor on the update of a cell that would come too near the spinodal.
    spinodal_cut: f64 = 0.4;
    /// The most attempts to find a safe update for a cell.
    update_attempts: u32 = 5;
    /// The most corrections of a cell's pressure. Each squares its error.
    pressure_corrections: usize = 5;
    /// The pressure error that needs no correction, over ρ(|u| + βc)². An error drives fluid across a thermal boundary
    /// layer, where even a slight drift carries more heat than conduction does.
    pressure_error: f64 = 1e-9;
    /// The pressure error that is removed without another evaluation, as a multiple of `round_off` ρc².
    polished_error: f64 = 100.0;
    /// The most that a turbulence variable may fall in one step, as a fraction of its scale.
    turbulence_fall: f64 = 0.8;
    /// The most that a turbulence variable may rise in one step, as a multiple of its scale.
    turbulence_rise: f64 = 10.0;
    /// True if an update of k towards the negative root of its equation is reversed.
    avoids_negative_roots: bool = true;

    // The CFL number

    /// The highest CFL number.
    highest_cfl: f64 = 1e9;
    /// The CFL number below which the try has failed, since its steps are no longer than explicit ones.
    lowest_cfl: f64 = 0.02;
    /// The highest CFL number with which a phase begins.
    phase_cfl: f64 = 100.0;
    /// The factor on the CFL number after a rejected step.
    rejected_growth: f64 = 0.2;
    /// The cap on the CFL number before `rejected_growth` is applied. Above it the pseudo-time term is negligible.
    rejected_ceiling: f64 = 1e4;
    /// The cap on the CFL number before any other factor below one is applied.
    shrinking_ceiling: f64 = 1e5;
    /// The factor on the CFL number after a step that the line search has cut.
    cut_growth: f64 = 0.7;
    /// The relative residual above which a linear solve counts as poor.
    poor_reduction: f64 = 0.5;
    /// The factor on the CFL number after a poor linear solve.
    poor_growth: f64 = 0.5;
    /// The factor on the CFL number after a step in which some cell's update was limited.
    limited_growth: f64 = 1.2;
    /// The power of the update ratio by which `limited_growth` is divided if the residual has risen.
    overshoot_power: f64 = 0.2;
    /// The cap on that divisor.
    largest_overshoot: f64 = 3.3;
    /// The factor on the CFL number after a full step that lowered the residual. It is multiplied by the ratio of the
    /// old residual to the new.
    falling_growth: f64 = 2.0;
    /// The cap on the ratio of residuals that multiplies `falling_growth`.
    largest_gain: f64 = 4.0;
    /// The factor on the CFL number after a full step that raised the residual.
    rising_growth: f64 = 1.5;
    /// The addition to a cell's inverse CFL number at first order, per update ratio of an explicit step.
    caution: f64 = 1.0;
    /// The least ρ(βc)² of pseudo-time's pressure waves, over the weight of a column as high as the domain.
    weight_stiffness: f64 = 1e4;

    // Accepting a step

    /// The factor by which a step may raise the residual, as a moving shock does at every cell.
    rise: f64 = 2.0;
    /// The addition to the allowed rise, at a CFL number of one. A short step is safe even if the residual rises.
    short_step_rise: f64 = 3.0;
    /// The allowed rise above which a step may meet it in the sum of the residual's magnitudes instead.
    sum_norm_rise: f64 = 1.5;
    /// The number of steps without progress for which rises are allowed and forbidden in turn. A stagnating run may be
    /// in a limit cycle, which only descent ends, or in a local minimum, which only a rise ends.
    descent_period: u32 = 4;
    /// The factor that replaces the allowed rise while rises are forbidden.
    descent: f64 = 0.99;

    // Progress

    /// The factor by which the residual must have fallen since the last progress for a step to count as progress.
    progress_fall: f64 = 0.5;
    /// The weight of the earlier steps in the density drift. A moving shock causes that drift, and is progress too.
    drift_memory: f64 = 0.8;
    /// The least ratio of the signed density drift to the unsigned one that indicates a moving shock.
    drift_coherence: f64 = 0.7;
    /// The least density drift that counts as progress, over the square of the Mach number.
    least_drift: f64 = 1e-5;

    // Continuation

    /// The artificial shear dissipation that all faces get at the start, as a fraction of HLLE's.
    first_shear: f64 = 0.5;
    /// The shear dissipation below which it is switched off.
    least_shear: f64 = 1e-3;
    /// The target shear dissipation per unit of residual, at a Mach number of one.
    shear_per_residual: f64 = 100.0;
    /// The smallest fraction of the shear dissipation that a full step keeps.
    quickest_shear_decay: f64 = 0.1;
    /// The largest fraction of the shear dissipation that a full step keeps. The dissipation must fall regardless of
    /// the residual, since its own fall leaves a residual.
    slowest_shear_decay: f64 = 0.7;
    /// The fraction of the highest residual at which the first phase ends.
    mixing_length_fall: f64 = 1e-2;
    /// The fraction of the highest residual at which the second phase ends.
    first_order_fall: f64 = 1e-3;
    /// The residual below which both first-order phases end however little it has fallen, at a Mach floor of one.
    negligible_residual: f64 = 2e-14;
    /// The CFL number above which a turbulent flow may leave the first-order phases early. Its residual follows the
    /// eddy viscosity long after the mean flow has settled.
    shaped_cfl: f64 = 1e3;
    /// The update ratio below which a turbulent flow may leave the first-order phases early.
    shaped_ratio: f64 = 0.3;
    /// The number of steps without progress after which the first phase ends.
    mixing_length_patience: u32 = 30;
    /// The number of steps without progress after which the second phase ends.
    first_order_patience: u32 = 50;
    /// The number of steps without progress after which the third phase ends.
    main_patience: u32 = 30;
    /// The number of steps without progress after which the fourth phase ends, and the try has failed.
    tightening_patience: u32 = 60;

    // Starting over

    /// The number of further tries after one has failed.
    retries: u32 = 1;
    /// The CFL number with which a further try begins.
    retry_cfl: f64 = 1.0;
    /// The residual above which a run has diverged: it would empty the cells many times over while sound crosses them.
    runaway_residual: f64 = 1e3;
    /// The number of steps in a row with a cell stopped at the spinodal, after which that is no passing transient.
    pinned_patience: u32 = 25;
    /// The fraction of its highest residual above which a stalled try's solution is discarded. The next try then begins
    /// from the initial solution.
    lost_residual: f64 = 0.1;

    // Starting from the solution of another grid or run

    /// The lowest CFL number for a start from another solution. Within the limits, it is the inverse of the residual.
    takeover_lowest_cfl: f64 = 3.0;
    /// The highest CFL number for a start from another solution.
    takeover_highest_cfl: f64 = 1e4;
    /// The residual above which the other solution holds a strong shock that must sharpen, unless the flow is turbulent.
    takeover_shock_residual: f64 = 0.05;
    /// The number of steps without progress after which the other solution may be discarded.
    takeover_patience: u32 = 20;
    /// The factor by which the residual must have risen for the other solution to be discarded.
    takeover_rise: f64 = 3.0;
    /// The CFL number with which the run then begins from its own initial solution. That is still its first try.
    fresh_cfl: f64 = 10.0;
    /// The fraction of a fresh start's residual below which another run's solution has no shock out of place, and needs
    /// no coarse grid.
    settled_residual: f64 = 1e-3;

    // Turbulence

    /// The friction velocity over the highest speed, in the boundary layers that stand in for the model at first. It is
    /// right within a third at any Reynolds number of a nozzle or a blade.
    guessed_friction: f64 = 0.04;
    /// The most sweeps of a lagged turbulence model after one step of the mean flow.
    sweeps: usize = 6;
    /// The update of the scalars, as a fraction of their scale, below which the sweeps end.
    sweep_tolerance: f64 = 0.05;
    /// The sum of the sweeps' updates, as a fraction of the scalars' scale, from which their matrix is made anew.
    refactoring_change: f64 = 0.2;
    /// The factor on the later sweeps whenever a sweep's update is larger than the last one's.
    sweep_damping: f64 = 0.5;
    /// The under-relaxation factor of all sweeps together. Without it, mean flow and model would overshoot each other.
    relaxation: f64 = 0.7;
    /// The number of steps without progress after which a model that holds nearly all of the residual is marched.
    marching_patience: u32 = 4;
    /// The most steps for which it is marched.
    marching_steps: u32 = 20;
    /// The least ratio of the model's residual to the mean flow's for that.
    marching_share: f64 = 3.0;
    /// The number of sweeps after each of those steps.
    marching_sweeps: usize = 40;
    /// The relative update of a coupled model above which sweeps follow. They remove what Newton's method has overshot.
    resweep_change: f64 = 0.1;
    /// The relative update of the turbulence model below which it is coupled into Newton's method.
    coupling_change: f64 = 0.3;
    /// The relative update at which the model is lagged again.
    uncoupling_change: f64 = 1.0;
    /// The update ratio that is ascribed to a scalar's update by its whole scale.
    scalar_weight: f64 = 0.1;

    // Coarse grids

    /// The fewest cells of a coarse grid that is worth solving in 1D.
    fewest_cells_1d: f64 = 40.0;
    /// The fewest cells of a coarse grid that is worth solving in 2D.
    fewest_cells_2d: f64 = 300.0;
    /// The fewest cells of a coarse grid that is worth solving in 3D.
    fewest_cells_3d: f64 = 1000.0;
    /// The mean number of a coarse cell's neighbours above which a viscous flow is not solved on coarse grids. A lattice
    /// has six, and groups of tetrahedra about ten.
    most_viscous_neighbours: f64 = 7.0;
    /// The number of cells per rank below which the multigrid needs no further level.
    coarsest_cells: f64 = 150.0;
    /// The largest ratio of coarse to fine cells at which a level is worth having.
    largest_coarse_part: f64 = 0.6;
    /// The CFL number above which a coarse grid may hand on its solution.
    coarse_cfl: f64 = 5e3;
    /// The update ratio below which a coarse grid may hand on its solution. Further steps would change less than the
    /// finer grid does.
    coarse_ratio: f64 = 0.03;
    /// The number of steps after which a coarse grid stops, converged or not.
    coarse_steps: u64 = 200;
    /// The number of poor linear solves in a row after which a coarse grid stops likewise.
    coarse_poor_solves: u32 = 3;
    /// The largest residual with which a coarse grid's solution is handed on.
    coarse_residual: f64 = 1e-2;

    // The Mach floor

    /// The lowest Mach floor. A lower floor magnifies round-off, so that of a still slower flow rises in inverse proportion.
    lowest_mach_floor: f64 = 5e-7;
    /// The Mach floor of a fluid at rest.
    resting_mach_floor: f64 = 1e-4;
    /// The factor by which the largest forces are taken to exceed the residual, which is their root mean square.
    peak_force: f64 = 20.0;
    /// The most iterations that find a run's first Mach floor. Each halves the logarithm of the floor's excess.
    floor_rounds: u32 = 8;
    /// The ratio of the new Mach floor to the old above which those iterations stop.
    settled_floor: f64 = 0.7;

    // Implicit time steps

    /// The error at which a step aims, over the tolerance.
    aimed_error: f64 = 0.3;
    /// The error that Newton's method may leave in a stage, over the error of the step.
    iteration_error: f64 = 0.15;
    /// The acoustic CFL number of a typical cell above which coarse levels are worth their cost.
    coarse_levels_cfl: f64 = 3.0;
    /// The relative residual at which GMRES stops in a stage. A looser solve leaves noise, which the next first guess
    /// magnifies and the error estimate takes for the flow's.
    stage_tolerance: f64 = 0.02;
    /// The same after an iteration that gained much less than its linear solve.
    rough_tolerance: f64 = 0.1;
    /// The most Newton iterations of a stage.
    stage_iterations: u32 = 15;
    /// The number of iterations in which the residual must halve, unless the cells' updates are limited.
    stage_patience: u32 = 4;
    /// The ratio of an iteration's residual to the one before, above which the preconditioner is made anew.
    stale_contraction: f64 = 0.4;
    /// The weight of a turbulence variable's relative change in the error of Newton's method.
    turbulence_weight: f64 = 0.01;
    /// The most by which a step may be longer than the one before.
    step_growth: f64 = 3.0;
    /// The factor on a step in which Newton's method has failed.
    step_cut: f64 = 0.4;
    /// The growth of the steps after that.
    recovering_growth: f64 = 1.5;
    /// The same while Newton's method is slow.
    wary_growth: f64 = 1.1;
    /// The number of a stage's iterations above which it is slow.
    easy_iterations: u32 = 3;
    /// The CFL number of a typical cell up to which pressure jumps are damped as by sound itself. Above it their Mach floor
    /// falls as the step grows.
    acoustic_cfl: f64 = 10.0;
    /// The Mach floor of velocity jumps over that of pressure jumps.
    floor_ratio: f64 = 0.03;
    /// The least Mach floor, over the highest Mach number that the flow has had.
    lasting_floor: f64 = 0.01;
}

impl Parameters {
    /// Returns the Mach floor that keeps round-off in bounds, in a flow of this `mach` number.
    pub fn round_off_floor(&self, mach: f64) -> f64 {
        (self.lowest_mach_floor.powi(2) / mach).min(self.resting_mach_floor)
    }

    /// Returns the defaults, with the changes in a `list` of the form `name=value,name=value`.
    fn with(list: &str) -> Result<Self, String> {
        let mut parameters = Self::DEFAULT;
        for entry in list.split(',').filter(|entry| !entry.trim().is_empty()) {
            let (name, value) = entry.split_once('=').ok_or_else(|| format!("\"{entry}\" has no ="))?;
            parameters.set(name.trim(), value.trim())?;
        }
        Ok(parameters)
    }

    /// Returns the parameters that the environment variable selects. It is read only once.
    pub fn selected() -> Result<&'static Self, String> {
        static SELECTED: OnceLock<Result<Parameters, String>> = OnceLock::new();
        let selected = SELECTED.get_or_init(|| Self::with(&std::env::var(VARIABLE).unwrap_or_default()));
        selected.as_ref().map_err(|problem| format!("in {VARIABLE}, {problem}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_changes_only_what_it_names_and_refuses_typos() {
        let changed = Parameters::with(" retries=0, highest_cfl = inf,").unwrap();
        assert_eq!(changed, Parameters { retries: 0, highest_cfl: f64::INFINITY, ..Parameters::DEFAULT });
        for list in ["retrys=0", "retries=-1", "retries"] {
            assert!(Parameters::with(list).unwrap_err().contains("retr"), "{list}");
        }
    }
}
