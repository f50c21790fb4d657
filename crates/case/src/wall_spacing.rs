//! Estimates the thickness of a generated mesh's cells at the wall, before the flow is known.

use crate::duct_flow::{DuctFlow, is_end, is_periodic};
use crate::error::{Result, folded};
use crate::heating_steps::heating_steps;
use crate::sections::{DuctNeeds, Layers, Loaded, Vector};
use crate::{BoundaryKind, Case};
use phivol_mesh::{Point, StraightDuct, text::rounded};
use phivol_simd::dot;
use phivol_stepper::Integrator;
use phivol_thermo::{Fluid, Property, State, Transport};

/// The y+ at which a duct's cells aim by default. It leaves room for the estimate's error.
const DUCT_Y_PLUS: f64 = 0.5;
/// The thickest cell at a duct's wall, as a part of the distance to the middle: by default, and for a given y+.
const THICKEST: [f64; 2] = [1.0 / 64.0, 1.0 / 4.0];

impl Case {
    /// Loads or generates the mesh. `viscous` holds the fluid and its transport properties if the flow is viscous.
    /// `ranks` is the number of ranks that will share the mesh, for the memory check.
    pub fn load_mesh(&self, viscous: Option<(&Fluid, &Transport)>, ranks: usize) -> Result<Loaded> {
        let floor = self.boundaries.iter().find(|entry| folded(&entry.name) == "axis");
        let spacing = |[height, area]: [f64; 2], inlet: Point| {
            let (fluid, transport) = viscous.filter(|_| self.boundaries.iter().any(|entry| entry.is_no_slip))?;
            let (state, mass_flux, speed) = self.throat_flow(fluid, area, inlet)?;
            let (viscosity, is_turbulent) = (transport.at(&state).viscosity, self.flow.turbulence().is_some());
            let unit = wall_unit(mass_flux, speed, viscosity, height, is_turbulent);
            let spacing = match self.mesh.y_plus {
                Some(y_plus) => aimed(y_plus, unit, 0.5 * height),
                None => round_down((2.0 * unit).min(height / 32.0)),
            };
            Some(spacing).filter(|spacing| spacing.is_normal())
        };
        self.mesh.load(&Layers {
            spacing: &spacing,
            duct: &|duct| self.duct_needs(duct, viscous),
            bytes_per_cell: &|dimension| self.bytes_per_cell(dimension, ranks),
            has_floor: floor.is_some_and(|entry| entry.kind == BoundaryKind::Wall),
            is_floor_no_slip: floor.is_some_and(|entry| entry.is_no_slip),
        })
    }

    fn duct_needs(&self, duct: &StraightDuct, viscous: Option<(&Fluid, &Transport)>) -> Result<DuctNeeds> {
        let axis = self.boundaries.iter().find(|entry| duct.is_round && folded(&entry.name) == "axis");
        if let Some(axis) = axis.filter(|axis| axis.kind != BoundaryKind::Symmetry) {
            let problem = format!("a pipe's axis cannot be a {}", axis.kind);
            return Err(axis.place.error(problem, "Remove it: the axis needs no condition"));
        }
        let walls = || self.boundaries.iter().filter(|entry| !is_end(entry));
        let of_walls = walls().flat_map(|wall| {
            wall.heat_flux.iter().chain(&wall.roughness).chain(wall.properties.iter().map(|given| &given.1))
        });
        let heating: Vec<_> = of_walls.chain(self.forces.heat_source.iter().map(|heat| &heat.0)).collect();
        let has_layers = viscous.filter(|_| walls().any(|wall| wall.is_no_slip));
        let spacing = has_layers.map(|(fluid, transport)| {
            let layer = DuctFlow::new(self, duct, fluid, transport).and_then(|flow| flow.wall_layer());
            let thickest = THICKEST[0] * 0.5 * duct.width;
            match (layer, self.mesh.y_plus) {
                (Some(layer), Some(y_plus)) => aimed(y_plus, layer.wall_unit, 0.5 * duct.width),
                (Some(layer), None) => {
                    // The thermal sublayer's thickness goes as Pr^(−1/3).
                    let wanted =
                        2.0 * DUCT_Y_PLUS * layer.inlet_unit.min(layer.wall_unit / layer.prandtl.max(1.0).cbrt());
                    if wanted < thickest { round_down(wanted) } else { thickest }
                }
                (None, _) => thickest,
            }
        });
        let (steps, is_uniform) = heating_steps(&heating, duct);
        let is_alike = is_periodic(self) && is_uniform;
        // Explicit steps are for waves, which need even cells.
        let is_graded = (self.settings.steady || self.settings.integrator == Integrator::TrBdf2)
            && has_layers.is_some()
            && !is_alike;
        let is_developed = self.settings.steady && is_alike;
        Ok(DuctNeeds { spacing, steps: is_graded.then_some(steps), is_developed })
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
                let speed = (2.0 * (state.pressure - back_pressure.unwrap_or(0.0)).abs() / density).sqrt();
                let speed = self.zones.iter().map(|zone| zone.frame.at(&spot).norm()).fold(speed, f64::max).min(c);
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

/// Returns the viscous length ν/u_τ at a nozzle's throat.
fn wall_unit(mass_flux: f64, speed: f64, viscosity: f64, height: f64, is_turbulent: bool) -> f64 {
    // The laminar shear is that of a Falkner-Skan layer a few throat heights long, or of Poiseuille flow if larger.
    let shear = (speed * (mass_flux * viscosity / (3.0 * height)).sqrt()).max(4.0 * viscosity * speed / height);
    // The turbulent shear follows Prandtl's one-seventh power law over the same length.
    let turbulent = 0.0135 * mass_flux * speed * (mass_flux * 3.0 * height / viscosity).powf(-1.0 / 7.0);
    let shear = if is_turbulent { shear.max(turbulent) } else { shear };
    viscosity / (shear * mass_flux / speed).sqrt()
}

/// Returns the thickness of a cell whose centroid is at this `y_plus`, if that leaves a few cells within the `reach`
/// of the wall. It has ten values in a decade, so that a small change of the case keeps the mesh.
fn aimed(y_plus: f64, wall_unit: f64, reach: f64) -> f64 {
    let wanted = 10f64.powf((10.0 * (2.0 * y_plus * wall_unit).log10()).round() / 10.0);
    rounded(wanted, 2).min(THICKEST[1] * reach)
}

/// Rounds a spacing down to 1, 2 or 5 times a power of ten, so that a small change of the case keeps the mesh.
fn round_down(wanted: f64) -> f64 {
    let decade = 10f64.powi(wanted.log10().floor() as i32);
    [5.0, 2.0].into_iter().find(|digit| digit * decade <= wanted).unwrap_or(1.0) * decade
}
