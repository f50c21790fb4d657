//! Estimates the thickness of a contour's cells at the wall, before the flow is known.

use crate::error::{Result, folded};
use crate::sections::{Layers, Loaded, NozzleSize, Vector};
use crate::{BoundaryKind, Case};
use phivol_mesh::Point;
use phivol_simd::dot;
use phivol_thermo::{Fluid, Property, State, Transport};

impl Case {
    /// Loads or generates the mesh. `viscous` holds the fluid and its transport properties if the flow is viscous.
    /// `ranks` is the number of ranks that will share the mesh, for the memory check.
    pub fn load_mesh(&self, viscous: Option<(&Fluid, &Transport)>, ranks: usize) -> Result<Loaded> {
        let floor = self.boundaries.iter().find(|entry| folded(&entry.name) == "axis");
        let spacing = |nozzle: &NozzleSize, inlet: Point| {
            let (fluid, transport) = viscous.filter(|_| self.boundaries.iter().any(|entry| entry.is_no_slip))?;
            let (state, mass_flux, speed) = self.throat_flow(fluid, nozzle.throat_area, inlet)?;
            let (viscosity, is_turbulent) = (transport.at(&state).viscosity, self.flow.turbulence().is_some());
            Some(spacing(mass_flux, speed, viscosity, nozzle.throat_height, is_turbulent))
                .filter(|spacing| spacing.is_normal())
        };
        self.mesh.load(&Layers {
            spacing: &spacing,
            bytes_per_cell: &|dimension| self.bytes_per_cell(dimension, ranks),
            has_floor: floor.is_some_and(|entry| entry.kind == BoundaryKind::Wall),
            is_floor_no_slip: floor.is_some_and(|entry| entry.is_no_slip),
        })
    }

    /// Returns the inlet's state, and estimates of the mass flux and the speed at the throat.
    fn throat_flow(&self, fluid: &Fluid, area: f64, spot: Point) -> Option<(State, f64, f64)> {
        let inlet = self.boundaries.iter().find(|entry| entry.kind.is_inflow())?;
        let outlets = self.boundaries.iter().filter(|entry| entry.kind == BoundaryKind::PressureOutlet);
        let back_pressure = outlets.filter_map(|entry| entry.value_at(Property::Pressure, spot)).reduce(f64::min);
        let (state, event) = (inlet.inflow_state(fluid, spot, back_pressure)?, [spot.x, spot.y, 0.0, 0.0]);
        let (density, c) = (state.density, state.sound_speed());
        let (mass_flux, speed) = match (self.boundaries.iter().find_map(|entry| entry.mass_flow.as_ref()), inlet.kind) {
            (Some(mass_flow), _) => (mass_flow.at(event) / area, (mass_flow.at(event) / area / density).min(c)),
            (None, BoundaryKind::TotalInlet) => {
                let speed = (2.0 * (state.pressure - back_pressure.unwrap_or(0.0)).abs() / density).sqrt().min(c);
                (density * speed * (1.0 - 0.4 * (speed / c).powi(2)), speed)
            }
            _ => {
                let velocity = Vector::at(inlet.vector.as_ref(), event);
                (density * dot(&velocity, &velocity).sqrt(), dot(&velocity, &velocity).sqrt())
            }
        };
        Some((state, mass_flux, speed))
    }
}

/// Returns the thickness of a wall cell whose centroid is near y+ = 1. It is 1, 2 or 5 times a power of ten, so that a
/// small change of the case keeps the mesh.
fn spacing(mass_flux: f64, speed: f64, viscosity: f64, height: f64, is_turbulent: bool) -> f64 {
    // The laminar shear is that of a Falkner-Skan layer a few throat heights long, or of Poiseuille flow if larger.
    let shear = (speed * (mass_flux * viscosity / (3.0 * height)).sqrt()).max(4.0 * viscosity * speed / height);
    // The turbulent shear follows Prandtl's one-seventh power law over the same length.
    let turbulent = 0.0135 * mass_flux * speed * (mass_flux * 3.0 * height / viscosity).powf(-1.0 / 7.0);
    let shear = if is_turbulent { shear.max(turbulent) } else { shear };
    let wanted = (2.0 * viscosity / (shear * mass_flux / speed).sqrt()).min(height / 32.0);
    let decade = 10f64.powi(wanted.log10().floor() as i32);
    [5.0, 2.0].into_iter().find(|digit| digit * decade <= wanted).unwrap_or(1.0) * decade
}
