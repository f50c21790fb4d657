//! What a turbulence model is given, and what it answers.

use crate::record::Pair;
use phivol_simd::Real;

/// Kármán's constant.
pub(super) const KAPPA: f64 = 0.41;

/// The mean flow at a point, and the model's variables there.
#[derive(Clone, Copy)]
pub(crate) struct Site<R> {
    pub density: R,
    /// ν, molecular.
    pub viscosity: R,
    /// To the nearest wall.
    pub distance: R,
    /// √(2 S:S)
    pub strain: R,
    /// √(2 W:W)
    pub vorticity: R,
    pub values: Pair<R>,
    pub slopes: Pair<[R; 3]>,
}

/// Each variable s obeys ρ Ds/Dt = ρ (gain − loss) + weight · [∇·(diffusivity ∇s) − offset · ∇²s].
#[derive(Clone, Copy)]
pub(crate) struct Terms<R> {
    /// ν_t
    pub eddy_viscosity: R,
    pub gains: Pair<R>,
    pub losses: Pair<R>,
    pub diffusivities: Pair<R>,
    pub weight: R,
    /// Only the first variable has one.
    pub offset: R,
}

/// The variables on a wall, and their diffusivities there.
pub(crate) struct OnWall<R> {
    pub values: Pair<R>,
    pub diffusivities: Pair<R>,
}

/// Fluid that enters, or that a run starts with.
#[derive(Clone, Copy)]
pub(crate) struct Stream<R> {
    /// ν, molecular.
    pub viscosity: R,
    pub speed: R,
    pub intensity: Option<R>,
    /// Eddy over molecular viscosity.
    pub ratio: Option<R>,
}

/// A guess at a turbulent boundary layer.
#[derive(Clone, Copy)]
pub(crate) struct Layer<R> {
    pub distance: R,
    /// u_τ
    pub friction: R,
    /// ν_t
    pub eddy_viscosity: R,
}

impl<R: Real> Layer<R> {
    /// A mixing length that fades in the sublayer, and beyond a y+ of 10,000. A layer thins to its true size in a few
    /// steps, but would grow to it by less than a cell a step.
    pub fn new(distance: R, friction: R, viscosity: R) -> Self {
        let y_plus = distance * friction / viscosity;
        let fading = (y_plus * -1e-4).exp() * (-(y_plus * -0.1).exp() + 1.0);
        Self { distance, friction, eddy_viscosity: friction * distance * fading * KAPPA }
    }
}
