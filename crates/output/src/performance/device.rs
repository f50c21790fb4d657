//! The boundaries of a flow by their roles, such as the main inlet and the main outlet.

use super::boundaries::{BoundaryFigures, BoundaryFluid, add_up, add_vectors};
use phivol_case::{BoundaryKind, NamedBoundary, Simulation};
use phivol_flux::residual::FaceFlux;
use phivol_mesh::Point;

/// The fraction of the kinetic energy flow through all boundaries below which the walls' heat and work count as zero.
const LEAST_POWER: f64 = 1e-6;

/// The part of the driving pressure below which the fluid's weight counts as zero.
const LEAST_WEIGHT: f64 = 1e-3;

/// A flow device, as seen from its boundaries. All ranks call its methods together.
#[derive(Clone, Copy)]
pub(super) struct Device<'a> {
    pub simulation: &'a Simulation,
    /// This rank's faces of each boundary.
    pub faces: &'a [Vec<FaceFlux>],
    pub figures: &'a [BoundaryFigures],
}

/// One boundary of a device, with the flow through it.
#[derive(Clone, Copy)]
pub(super) struct Port<'a> {
    pub index: usize,
    pub patch: &'a NamedBoundary,
    /// The mass flow, positive out of the domain.
    pub mass_flow: f64,
    pub fluid: &'a BoundaryFluid,
}

pub(super) fn is_exit(kind: BoundaryKind) -> bool {
    kind.is_outlet() || kind == BoundaryKind::Transmissive
}

impl<'a> Device<'a> {
    pub fn ports(&self, is_kind: fn(BoundaryKind) -> bool) -> impl Iterator<Item = Port<'a>> + use<'a> {
        let all = self.simulation.layout.boundaries.iter().zip(self.figures).enumerate();
        all.filter(move |(_, (patch, _))| is_kind(patch.kind)).filter_map(|(index, (patch, figures))| {
            Some(Port { index, patch, mass_flow: figures.mass_flow, fluid: figures.fluid.as_ref()? })
        })
    }

    pub fn faces_of(&self, is_kind: fn(BoundaryKind) -> bool) -> impl Iterator<Item = &'a FaceFlux> + Clone + use<'a> {
        let all = self.simulation.layout.boundaries.iter().zip(self.faces);
        all.filter(move |(patch, _)| is_kind(patch.kind)).flat_map(|(_, faces)| faces)
    }

    /// Returns the outlet with the largest outflow, even if all outlets have backflow.
    pub fn main_outlet(&self) -> Option<Port<'a>> {
        let passing = self.ports(is_exit).filter(|port| self.figures[port.index].has_flow());
        passing.max_by(|a, b| a.mass_flow.total_cmp(&b.mass_flow))
    }

    /// Returns the inlet that drives the flow: the one whose inflow gains most by expanding to the outlet's pressure.
    pub fn main_inlet(&self) -> Option<Port<'a>> {
        let back_pressure = self.main_outlet().map_or(0.0, |outlet| outlet.back_pressure()).max(f64::MIN_POSITIVE);
        let power =
            |port: &Port| self.figures[port.index].passing[0] * (port.fluid.total.pressure / back_pressure).ln();
        let entering = self.ports(BoundaryKind::is_inflow).filter(|port| power(port).is_finite() && power(port) != 0.0);
        entering.max_by(|a, b| power(a).total_cmp(&power(b)))
    }

    /// Returns the heat and work that the walls give the fluid, in W, or zero if that is negligible.
    pub fn added_power(&self) -> f64 {
        let walls = self.ports(|kind| kind == BoundaryKind::Wall);
        let power: f64 = walls.map(|wall| -self.figures[wall.index].energy_flow).sum();
        let kinetic = |port: Port| 0.5 * port.mass_flow.abs() * port.fluid.static_state.speed.powi(2);
        if power.abs() > LEAST_POWER * self.ports(|_| true).map(kinetic).sum::<f64>() { power } else { 0.0 }
    }

    /// Names what acts on the whole fluid, if that is enough to spoil a comparison with an isentropic flow.
    pub fn unideal_source(&self) -> Option<&'static str> {
        let Simulation { case, layout, .. } = self.simulation;
        if case.has_heat_source() {
            return Some("a heat source");
        }
        let (inlet, outlet, [low, high]) = (self.main_inlet()?, self.main_outlet()?, layout.bounding_box);
        let fall: f64 = (0..3).map(|d| (case.gravity()[d] * (high[d] - low[d])).abs()).sum();
        let driving = (inlet.supply_pressure() - outlet.back_pressure()).abs();
        (inlet.fluid.static_state.density * fall > LEAST_WEIGHT * driving).then_some("the fluid's weight")
    }

    /// Returns the sum of the area vectors of some `faces`, without the components that their mirror images in symmetry
    /// planes cancel.
    pub fn opening<'f>(&self, faces: impl Iterator<Item = &'f FaceFlux>) -> Point {
        let sum = add_vectors(self.simulation, faces.map(|face| face.normal * face.area));
        let mirrors = self.faces_of(|kind| kind == BoundaryKind::Symmetry);
        let squares = mirrors.map(|face| std::array::from_fn(|i| face.normal[i / 3] * face.normal[i % 3] * face.area));
        let mut spread = Point::zeros() * Point::zeros().transpose();
        spread.copy_from_slice(&add_up::<9>(self.simulation, squares));
        let principal = spread.symmetric_eigen();
        let normals = principal.eigenvectors.column_iter().zip(&principal.eigenvalues);
        let normals = normals.filter(|(_, area)| **area > 1e-9 * spread.trace());
        let left = normals.fold(sum, |left, (normal, _)| left - normal * normal.dot(&sum));
        // If nothing is left, the symmetry boundary is curved and acts as a slip wall.
        if left.norm() > 1e-6 * sum.norm() { left } else { sum }
    }

    /// Returns the highest Mach number of any cell.
    pub fn highest_mach(&self) -> f64 {
        let machs = self
            .simulation
            .solver
            .cells()
            .map(|(_, cell)| Point::from(cell.velocity()).norm() / cell.state.sound_speed());
        self.simulation.ranks.max(machs.fold(0.0, f64::max))
    }
}

impl Port<'_> {
    /// Returns an inlet's total pressure. With backflow it is the given value, which opposes that flow.
    pub fn supply_pressure(&self) -> f64 {
        self.patch.supply_pressure.filter(|_| self.mass_flow >= 0.0).unwrap_or(self.fluid.total.pressure)
    }

    /// Returns true if this inlet's total pressure exceeds a `pressure` by less than half as much as the `main` inlet's
    /// does.
    pub fn is_weak(&self, main: &Port, pressure: f64) -> bool {
        self.index != main.index && self.supply_pressure() - pressure < 0.5 * (main.supply_pressure() - pressure)
    }

    /// Returns an outlet's given pressure, or else its mean pressure in the solution.
    pub fn back_pressure(&self) -> f64 {
        self.patch.back_pressure.unwrap_or(self.fluid.mean_pressure)
    }
}
