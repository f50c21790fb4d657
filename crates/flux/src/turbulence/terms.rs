//! The inputs and outputs of a turbulence model.

use crate::record::Pair;
use phivol_simd::Real;

/// The von Kármán constant.
pub(super) const KAPPA: f64 = 0.41;

/// The mean flow at a point, and the model's variables there.
#[derive(Clone, Copy)]
pub(crate) struct Site<R> {
    pub density: R,
    /// The laminar kinematic viscosity ν.
    pub viscosity: R,
    /// The distance to the nearest wall.
    pub distance: R,
    /// The strain-rate magnitude √(2 S:S).
    pub strain: R,
    /// The vorticity magnitude √(2 W:W).
    pub vorticity: R,
    pub values: Pair<R>,
    pub slopes: Pair<[R; 3]>,
}

/// The terms of a model's transport equations. Each variable s obeys
/// `ρ Ds/Dt = ρ (gain − loss) + weight · (∇·(conductance · diffusivity ∇z) − offset · ∇·(spreading ∇z))`,
/// with `z = carrier · s`. The spreading and the carriers are one in the standard models, and so is
/// the [conductance](crate::Turbulence::conductance) that follows from them.
#[derive(Clone, Copy)]
pub(crate) struct Terms<R> {
    /// The kinematic eddy viscosity ν_t.
    pub eddy_viscosity: R,
    pub gains: Pair<R>,
    pub losses: Pair<R>,
    pub diffusivities: Pair<R>,
    pub weights: Pair<R>,
    /// The offset applies to the first variable only.
    pub offset: R,
    pub spreading: R,
    pub carriers: Pair<R>,
}

/// The variables on a wall, and their diffusivities there.
pub(crate) struct OnWall<R> {
    pub values: Pair<R>,
    pub diffusivities: Pair<R>,
}

/// The free-stream conditions of an inflow, or of the initial flow.
#[derive(Clone, Copy)]
pub(crate) struct Stream<R> {
    /// The laminar kinematic viscosity ν.
    pub viscosity: R,
    pub speed: R,
    pub intensity: Option<R>,
    /// The ratio of eddy to laminar viscosity.
    pub ratio: Option<R>,
}

/// A guess at a turbulent boundary layer.
#[derive(Clone, Copy)]
pub(crate) struct Layer<R> {
    pub distance: R,
    /// The friction velocity u_τ.
    pub friction: R,
    /// The kinematic eddy viscosity ν_t.
    pub eddy_viscosity: R,
}

impl<R: Real> Layer<R> {
    /// Makes a layer from a mixing length that fades in the sublayer, and beyond a y+ of 10,000. The guess is thick on
    /// purpose: a layer thins to its true size in a few steps, but would grow by less than a cell a step.
    pub fn new(distance: R, friction: R, viscosity: R) -> Self {
        let y_plus = distance * friction / viscosity;
        let fading = (y_plus * -1e-4).exp() * (-(y_plus * -0.1).exp() + 1.0);
        Self { distance, friction, eddy_viscosity: friction * distance * fading * KAPPA }
    }
}
