//! The velocity from which a steady flow in a duct starts.

use crate::sections::Forces;
use crate::{Case, Drive, Layout};
use phivol_mesh::Point;
use phivol_thermo::State;

/// A turbulent duct flow's bulk velocity over its friction velocity.
const BULK_OVER_FRICTION: f64 = 20.0;

/// The highest Mach number of a uniform start. Friction would overheat the walls' cells in a faster one.
const FASTEST: f64 = 0.3;

/// Returns the velocity with which a flow in this `state` starts, if its bulk is to have this `velocity`.
pub(crate) fn plug(velocity: Point, state: &State) -> Point {
    velocity.cap_magnitude(FASTEST * state.sound_speed())
}

impl Case {
    /// Estimates the bulk velocity of a steady periodic flow in this `state`. A start from rest would give the turbulence
    /// model and the flux no speed to scale by.
    pub(crate) fn developed_velocity(&self, layout: &Layout, state: &State, viscosity: Option<f64>) -> Option<Point> {
        let period = Forces::period(&layout.joins).filter(|_| self.settings.steady && !layout.is_open())?;
        let weight = self.forces.endless_gravity(&layout.joins).unwrap_or_default() * state.density;
        let force = match self.drive() {
            Some(Drive::MassFlow(mass_flow)) => {
                return Some(plug(period * (mass_flow / (state.density * layout.volume)), state));
            }
            Some(Drive::PressureGradient(gradient)) => weight - Point::from(gradient),
            None => weight,
        };
        let walls = layout.boundaries.iter().filter(|patch| patch.is_no_slip);
        let depth = layout.volume / walls.map(|patch| patch.area).sum::<f64>();
        let shear = Some(force.norm() * depth).filter(|shear| shear.is_normal())?;
        let laminar = shear * depth / (3.0 * viscosity?);
        let turbulent = self.flow.turbulence().map(|_| BULK_OVER_FRICTION * (shear / state.density).sqrt());
        Some(plug(force.normalize() * laminar.min(turbulent.unwrap_or(laminar)), state))
    }
}
