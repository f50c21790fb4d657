//! Every number that steers the steady solver. docs/method/steady-solver.md explains the rules that they belong to.
//!
//! They are no part of a case. To try other values, set the environment variable `PHIVOL_SOLVER` to a list such as
//! `linear_iterations=60,retries=0`. The names may change in any release.

use std::sync::OnceLock;

const VARIABLE: &str = "PHIVOL_SOLVER";

/// Declares the struct with its defaults, and a way to set each field by its name.
macro_rules! parameters {
    ($($(#[$doc:meta])+ $name:ident: $kind:ty = $default:expr;)*) => {
        /// The steady solver's parameters.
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

    /// The step of all differences, in acoustic units. Slow flow takes it times the root of the Mach floor.
    difference_step: f64 = 1e-7;
    /// The part of the residual that GMRES may leave.
    linear_tolerance: f64 = 0.05;
    /// The most iterations of one linear solve.
    linear_iterations: usize = 40;
    /// The part of the residual that a stuck solve has left. Such a solve is repeated without the coarse levels.
    stuck_reduction: f64 = 0.6;
    /// The iterations after which a solve may be found stuck.
    stuck_iterations: usize = 20;
    /// The parts of Newton's change that the line search tries, after the whole. Zero leaves one out.
    first_cut: f64 = 0.5;
    /// The line search's last part.
    second_cut: f64 = 0.2;
    /// The residual of one cell that is round-off at a Mach floor of one. A step within it is never rejected.
    round_off: f64 = 1e-14;

    // The preconditioner

    /// The jump of pressure over ρc² from which on a cell lies in a shock.
    shock_jump: f64 = 0.05;
    /// What the first coarse level adds to the diagonal of a cell with a jump of one.
    shock_damping: f64 = 0.025;
    /// What the finest level's smoother adds to its pivots in a shock.
    pivot_shift: f32 = 0.05;
    /// The layers of cells around a shock that get that shift too.
    shifted_layers: usize = 2;

    // The limits on one cell's change

    /// The largest part by which one step may lower a cell's density, temperature or pressure. A change over what this
    /// allows is the cell's *update ratio*.
    largest_fall: f64 = 0.3;
    /// The part of ∂P/∂ρ that one step must leave to a cell below the critical pressure.
    least_stiffness: f64 = 0.7;
    /// The ∂P/∂ρ over c² below which a cell may go on to the spinodal.
    spinodal_stiffness: f64 = 1e-3;
    /// The factor on the change of a cell that would come too near the spinodal.
    spinodal_cut: f64 = 0.4;
    /// The most tries to find a cell a safe change.
    update_attempts: u32 = 5;
    /// The most corrections of a cell's pressure in an inviscid flow. Each squares its error.
    inviscid_corrections: usize = 2;
    /// The error of pressure that needs none, over ρ(|u| + βc)².
    inviscid_pressure_error: f64 = 1e-3;
    /// The most corrections in a viscous flow.
    viscous_corrections: usize = 5;
    /// The error that needs none there. It drives fluid across a thermal layer, where even a slight drift carries more
    /// heat than conduction does.
    viscous_pressure_error: f64 = 1e-9;
    /// The most that a turbulence model's variable may fall in one step, as a part of its scale.
    turbulence_fall: f64 = 0.8;
    /// The most that it may rise.
    turbulence_rise: f64 = 10.0;
    /// Whether a change of k towards the negative root of its equation is turned round.
    avoids_negative_roots: bool = true;

    // The CFL number

    /// The highest CFL number.
    highest_cfl: f64 = 1e9;
    /// The CFL number below which a step is no bolder than an explicit one. The try has then failed.
    lowest_cfl: f64 = 0.02;
    /// The highest CFL number with which a phase begins.
    phase_cfl: f64 = 100.0;
    /// The factor on the CFL number after a rejected step.
    rejected_growth: f64 = 0.2;
    /// The highest CFL number that this factor is applied to. Above it the pseudo-time term is next to nothing.
    rejected_ceiling: f64 = 1e4;
    /// The same for the other factors below one.
    shrinking_ceiling: f64 = 1e5;
    /// The factor after a step that the line search has cut.
    cut_growth: f64 = 0.7;
    /// The part of the residual that a poor linear solve has left.
    poor_reduction: f64 = 0.5;
    /// The factor after such a solve.
    poor_growth: f64 = 0.5;
    /// The update ratio above which a turbulent flow whose residual rises is going astray.
    astray_ratio: f64 = 3.0;
    /// The factor after such a step. The turbulence model would take long to forget that flow.
    astray_growth: f64 = 0.6;
    /// The factor after a step in which some cell's change was limited.
    limited_growth: f64 = 1.2;
    /// The factor after a full step that lowered the residual. It is multiplied by the ratio of that fall.
    falling_growth: f64 = 2.0;
    /// The most that this ratio counts for.
    largest_gain: f64 = 4.0;
    /// The factor after a full step that raised the residual.
    rising_growth: f64 = 1.5;

    // Accepting a step

    /// The factor by which a first-order step may raise the residual, as a shock on its way does at every cell.
    first_order_rise: f64 = 4.0;
    /// The same for a step of the user's scheme.
    second_order_rise: f64 = 2.0;
    /// What is added to these factors at a CFL number of one. A short step needs no proof that it does good.
    short_step_rise: f64 = 3.0;
    /// The idle steps for which rises are allowed and forbidden in turn. A flow that is getting nowhere may be in a
    /// cycle, which only descent ends, or in a dip, which only a rise does.
    descent_period: u32 = 4;
    /// The factor that stands for the allowed rise while rises are forbidden.
    descent: f64 = 0.99;

    // Progress

    /// The part of its last mark that the residual must fall below for a step to count as progress.
    progress_fall: f64 = 0.5;
    /// The weight of the earlier steps in the drift of density. A shock on its way makes that drift, and is progress too.
    drift_memory: f64 = 0.8;
    /// The part of the density's changes that must have one sign.
    drift_coherence: f64 = 0.7;
    /// The least drift that counts, over the square of the Mach number.
    least_drift: f64 = 1e-5;

    // Continuation

    /// Whether the first phase lets thin cells diffuse as if they were as thick as they are wide.
    thickens_thin_cells: bool = true;
    /// The part of HLLE's dissipation of shear that all faces get at the start.
    first_shear: f64 = 0.5;
    /// The least part that is worth having.
    least_shear: f64 = 1e-3;
    /// The part that a residual of one asks for, at a Mach number of one.
    shear_per_residual: f64 = 100.0;
    /// The least that a full step leaves of that dissipation.
    quickest_shear_decay: f64 = 0.1;
    /// The most that it leaves. The dissipation must always fall, since its own fall leaves a residual.
    slowest_shear_decay: f64 = 0.7;
    /// The part of the highest residual at which the first phase ends.
    dissipative_fall: f64 = 1e-2;
    /// The same for the second phase.
    first_order_fall: f64 = 1e-3;
    /// The residual that ends both, however little it has fallen.
    negligible_residual: f64 = 1e-13;
    /// The CFL number above which a turbulent flow may leave both early. Its residual follows the eddy viscosity long
    /// after the flow has found its shape.
    shaped_cfl: f64 = 1e3;
    /// The update ratio below which it does.
    shaped_ratio: f64 = 0.3;
    /// The steps without progress after which the first phase ends.
    dissipative_patience: u32 = 30;
    /// The same for the second phase.
    first_order_patience: u32 = 50;
    /// The same for the third.
    main_patience: u32 = 30;
    /// The same for the fourth, after which the try has failed.
    tightening_patience: u32 = 60;

    // Starting over

    /// The number of further tries after one has failed.
    retries: u32 = 1;
    /// The CFL number with which they begin.
    retry_cfl: f64 = 1.0;
    /// The residual that no flow has: it would empty the cells many times over while sound crosses them.
    runaway_residual: f64 = 1e3;
    /// The steps in a row with a cell against the spinodal, after which that is not on its way elsewhere.
    pinned_patience: u32 = 25;
    /// The part of its highest residual above which a try that stalls is lost, and the next begins at the case's start.
    lost_residual: f64 = 0.1;

    // Taking over the answer of another grid or run

    /// The lowest CFL number after that. Between this and the highest, it is the inverse of the residual.
    takeover_lowest_cfl: f64 = 30.0;
    /// The highest CFL number after that.
    takeover_highest_cfl: f64 = 1e4;
    /// The dissipation of shear per residual. A shock leaves streaks while it sharpens.
    takeover_shear: f64 = 10.0;
    /// The least such dissipation that is worth having.
    takeover_least_shear: f64 = 3e-3;
    /// The steps without progress after which the answer may be dropped.
    takeover_patience: u32 = 20;
    /// The rise of the residual for which it is.
    takeover_rise: f64 = 3.0;
    /// The CFL number with which the run then begins at the case's start. That is still its first try.
    fresh_cfl: f64 = 10.0;
    /// The part of a fresh start's residual below which another run's flow has no shock out of place, and needs no coarse grid.
    settled_residual: f64 = 1e-3;

    // Turbulence

    /// The friction speed over the fastest speed, of the boundary layers that stand in for the model at first. It is
    /// right within a third at any Reynolds number of a nozzle or a blade.
    guessed_friction: f64 = 0.04;
    /// The most sweeps with which a lagging model follows one step of the flow.
    sweeps: usize = 3;
    /// The change, as a part of the scale, below which it has caught up.
    caught_up: f64 = 0.2;
    /// The part of a sweep's change that is taken. With all of it, flow and model would overshoot each other in turn.
    relaxation: f64 = 0.8;
    /// The change of the model below which Newton's method takes it on.
    coupling_change: f64 = 0.3;
    /// The change at which it gives the model up. Each time, the model must be calmer before the next try.
    uncoupling_change: f64 = 1.0;
    /// The most such setbacks that count.
    most_setbacks: u32 = 8;
    /// Whether a rejected step is tried with a lagging model before it is shortened.
    uncouples_first: bool = true;
    /// What a scalar's change by its whole scale counts for in the update ratio.
    scalar_weight: f64 = 0.1;

    // Coarse grids

    /// The fewest cells on which a 1D flow is worth solving.
    fewest_cells_1d: f64 = 40.0;
    /// The same in 2D.
    fewest_cells_2d: f64 = 300.0;
    /// The same in 3D.
    fewest_cells_3d: f64 = 1000.0;
    /// The cells of one rank below which the multigrid needs no further level.
    coarsest_cells: f64 = 150.0;
    /// The largest part of a finer grid's cells that is worth a level.
    largest_coarse_part: f64 = 0.6;
    /// The CFL number above which a coarse grid may hand on its answer.
    coarse_cfl: f64 = 5e3;
    /// The update ratio below which it does. Further steps would change less than the finer grid does.
    coarse_ratio: f64 = 0.03;
    /// The steps after which it hands on what it has.
    coarse_steps: u64 = 120;
    /// The largest residual with which that counts as an answer.
    coarse_residual: f64 = 1e-2;

    // The Mach floor

    /// The lowest floor. Below it, round-off in the pressure would hide the flow's own differences.
    lowest_mach_floor: f64 = 1e-4;
    /// The factor by which the largest forces are taken to exceed the residual, which is their root mean square.
    peak_force: f64 = 20.0;
    /// The most rounds in which a run finds its first floor. Each halves the logarithm of what that is too high by.
    floor_rounds: u32 = 8;
    /// The part of the floor that the last of those rounds leaves.
    settled_floor: f64 = 0.7;
}

impl Parameters {
    /// Returns the defaults, with the changes in a `list` of the form `name=value,name=value`.
    fn with(list: &str) -> Result<Self, String> {
        let mut parameters = Self::DEFAULT;
        for entry in list.split(',').filter(|entry| !entry.trim().is_empty()) {
            let (name, value) = entry.split_once('=').ok_or_else(|| format!("\"{entry}\" has no ="))?;
            parameters.set(name.trim(), value.trim())?;
        }
        Ok(parameters)
    }

    /// Returns those that the environment selects.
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
    fn a_list_changes_only_what_it_names_and_refuses_slips() {
        let changed = Parameters::with(" retries=0, highest_cfl = inf,").unwrap();
        assert_eq!(changed, Parameters { retries: 0, highest_cfl: f64::INFINITY, ..Parameters::DEFAULT });
        for list in ["retrys=0", "retries=-1", "retries"] {
            assert!(Parameters::with(list).unwrap_err().contains("retr"), "{list}");
        }
    }
}
