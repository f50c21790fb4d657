//! The governing equations of a flow, from which the numbers of unknowns follow.

use crate::source::SourceTerm;
use crate::{Turbulence, Value, VariableProperties, WallTreatment};
use phivol_mesh::{Frame, Point};
use phivol_thermo::{Fluid, Transport};
use std::sync::Arc;

/// The number of scalars that a cell's values hold in a fixed array. A flow may carry more.
pub const MAX_SCALARS: usize = 2;

/// A transported scalar: an amount per unit mass that is convected with the fluid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scalar {
    /// The name of the scalar's field in files.
    pub name: String,
    /// A typical large difference of the scalar. It scales the limiter and the residual's norm.
    pub scale: f64,
}

impl Scalar {
    /// Makes a scalar that the flow carries without diffusion, such as a dye.
    pub fn passive(name: &str, scale: f64) -> Self {
        Self { name: name.to_owned(), scale }
    }
}

/// What drives a periodic flow.
#[derive(Clone, Copy)]
pub(crate) enum Drive {
    PressureGradient(Point),
    MassFlow { mass_flow: f64, period: Point },
}

/// The governing equations: conservation of mass, momentum and energy, viscous or inviscid, and scalar transport.
#[derive(Clone)]
#[non_exhaustive]
pub struct Equations {
    /// The number of dimensions: 1, 2 or 3.
    pub dimension: usize,
    /// The fluid's transport properties, if the flow is viscous.
    pub transport: Option<Transport>,
    /// The turbulence model, if there is one. Its variables are the first scalars.
    pub turbulence: Option<Turbulence>,
    /// The scalars that the flow carries, in any number.
    pub scalars: Vec<Scalar>,
    pub(crate) sources: Vec<Arc<dyn SourceTerm>>,
    pub(crate) turbulent_prandtl: f64,
    pub(crate) wall_treatment: WallTreatment,
    pub(crate) variable_properties: VariableProperties,
    pub(crate) gravity: Option<Point>,
    pub(crate) drive: Option<Drive>,
    pub(crate) heat_source: Option<Value>,
    pub(crate) swirls: bool,
    /// The number of the last scalars that describe a phase which forms with a delay.
    pub(crate) phase_scalars: usize,
    /// The frames of reference that the grid's cells index. The list is empty if all are at rest.
    pub(crate) frames: Vec<Frame>,
}

impl Equations {
    /// The default turbulent Prandtl number.
    pub const TURBULENT_PRANDTL: f64 = 0.9;

    /// Returns the Euler equations of inviscid flow.
    pub fn euler(dimension: usize) -> Self {
        Self {
            dimension,
            transport: None,
            turbulence: None,
            scalars: Vec::new(),
            sources: Vec::new(),
            turbulent_prandtl: Self::TURBULENT_PRANDTL,
            wall_treatment: WallTreatment::default(),
            variable_properties: VariableProperties::default(),
            gravity: None,
            drive: None,
            heat_source: None,
            swirls: false,
            phase_scalars: 0,
            frames: Vec::new(),
        }
    }

    /// Returns the laminar Navier-Stokes equations: a Newtonian fluid without bulk viscosity, and Fourier's law.
    pub fn navier_stokes(dimension: usize, transport: Transport) -> Self {
        Self { transport: Some(transport), ..Self::euler(dimension) }
    }

    /// Returns the Reynolds-averaged Navier-Stokes equations. The grid needs
    /// [`measure_walls`](phivol_mesh::Grid::measure_walls).
    pub fn reynolds_averaged(dimension: usize, transport: Transport, model: Turbulence) -> Self {
        // These scales are placeholders, because a turbulence model computes its own in each cell.
        let scalars = model.names().iter().map(|&name| Scalar { name: name.to_owned(), scale: 1.0 }).collect();
        Self { turbulence: Some(model), scalars, ..Self::navier_stokes(dimension, transport) }
    }

    /// Tells whether the equations include viscous stress and heat conduction.
    pub fn is_viscous(&self) -> bool {
        self.transport.is_some()
    }

    /// Adds a transport equation for `scalar`.
    pub fn carrying(mut self, scalar: Scalar) -> Self {
        self.scalars.push(scalar);
        self
    }

    /// Adds the scalars of a `fluid` whose phases change with a delay. They must be the last.
    #[cfg(feature = "unstable")]
    pub fn with_phases_of(mut self, fluid: &Fluid) -> Self {
        let amounts = fluid.delay().map_or(&[][..], |delay| delay.amounts());
        self.scalars.extend(amounts.iter().map(|&(name, negligible)| Scalar::passive(name, negligible)));
        Self { phase_scalars: amounts.len(), ..self }
    }

    /// Returns the indices of those scalars. The first is the new phase's mass fraction.
    pub fn phase_scalars(&self) -> std::ops::Range<usize> {
        self.scalars.len() - self.phase_scalars..self.scalars.len()
    }

    /// Sets the turbulent Prandtl number.
    pub fn with_turbulent_prandtl(self, turbulent_prandtl: f64) -> Self {
        Self { turbulent_prandtl, ..self }
    }

    /// Sets the way in which the turbulence model meets walls.
    pub fn with_wall_treatment(self, wall_treatment: WallTreatment) -> Self {
        Self { wall_treatment, ..self }
    }

    /// Sets the turbulence model's allowance for a varying density and viscosity.
    pub fn with_variable_properties(self, variable_properties: VariableProperties) -> Self {
        Self { variable_properties, ..self }
    }

    /// Returns the turbulence model, if it meets walls by the automatic treatment.
    pub(crate) fn treated_model(&self) -> Option<Turbulence> {
        self.turbulence.filter(|_| self.wall_treatment == WallTreatment::Automatic)
    }

    /// Adds gravity with this `acceleration`, in m/s². An open boundary's uniform pressure is then that at its centroid.
    pub fn with_gravity(self, acceleration: [f64; 3]) -> Self {
        Self { gravity: (acceleration != [0.0; 3]).then_some(acceleration.into()), ..self }
    }

    /// Drives a periodic flow by a mean pressure `gradient`, in Pa/m. Give zero for one that gravity alone drives.
    pub fn with_pressure_gradient(self, gradient: [f64; 3]) -> Self {
        Self { drive: Some(Drive::PressureGradient(gradient.into())), ..self }
    }

    /// Drives a periodic flow by the pressure gradient that passes a `mass_flow`, in kg/s, along the translation `period`.
    pub fn with_mass_flow(self, mass_flow: f64, period: [f64; 3]) -> Self {
        Self { drive: Some(Drive::MassFlow { mass_flow, period: period.into() }), ..self }
    }

    /// Adds a source of `heat`, in W/m³.
    pub fn with_heat_source(self, heat: Value) -> Self {
        Self { heat_source: Some(heat), ..self }
    }

    /// Solves each cell in the one of these `frames` that its grid names. Its momentum and energy are then relative, while all
    /// that a boundary is given stays absolute.
    #[cfg(feature = "unstable")]
    pub fn with_frames(self, frames: Vec<Frame>) -> Self {
        Self { frames, ..self }
    }

    /// Gives the flow on an axisymmetric grid a velocity round the axis. It is the third component of each vector.
    pub fn with_swirl(self) -> Self {
        Self { swirls: true, ..self }
    }

    /// Returns the number of components that the velocity has.
    pub fn components(&self) -> usize {
        self.dimension + usize::from(self.swirls)
    }

    pub(crate) fn rotates(&self) -> bool {
        self.frames.iter().any(|frame| frame.axis().is_some())
    }

    /// Tells whether gravity, rotation, swirl or a mean pressure gradient acts on the fluid.
    pub(crate) fn has_body_force(&self) -> bool {
        self.gravity.is_some() || self.drive.is_some() || self.rotates() || self.swirls
    }

    /// Tells whether cells gain mass or energy other than through their faces.
    pub(crate) fn has_sources(&self) -> bool {
        !self.sources.is_empty() || self.heat_source.is_some() || self.has_body_force()
    }

    /// Adds a source `term` to the equations.
    #[cfg(feature = "unstable")]
    pub fn with_source(mut self, term: impl SourceTerm + 'static) -> Self {
        self.sources.push(Arc::new(term));
        self
    }

    /// Returns how many of the first scalars belong to the turbulence model.
    pub fn turbulence_scalars(&self) -> usize {
        self.turbulence.map_or(0, |model| model.names().len())
    }

    /// Returns the number of a cell's unknowns for mass, energy and momentum. Those of the scalars follow them.
    pub fn flow_unknowns(&self) -> usize {
        self.components() + 2
    }

    /// Returns the total number of unknowns in a cell.
    pub fn unknowns(&self) -> usize {
        self.flow_unknowns() + self.scalars.len()
    }

    /// Returns the scales of the first [`MAX_SCALARS`] scalars, padded with ones.
    pub fn scales(&self) -> [f64; MAX_SCALARS] {
        std::array::from_fn(|i| self.scalars.get(i).map_or(1.0, |scalar| scalar.scale))
    }

    /// Tells whether face fluxes need cell-centre values as well as the reconstructed face states.
    pub(crate) fn links_cells(&self) -> bool {
        self.is_viscous() || !self.scalars.is_empty() || self.gravity.is_some()
    }
}

/// Returns the reason why `equations` cannot be solved on a `grid`, or `None` if they can.
pub fn fault(equations: &Equations, grid: &phivol_mesh::Grid) -> Option<String> {
    let is_unscaled = |scalar: &Scalar| !scalar.scale.is_normal() || scalar.scale < 0.0;
    let is_unfit = |vector: Point| {
        let directions = if grid.axisymmetric { 1 } else { grid.dimension };
        !vector.norm().is_finite() || vector.iter().skip(directions).any(|&component| component != 0.0)
    };
    let is_drive_unfit = |drive: Drive| match drive {
        Drive::PressureGradient(gradient) => is_unfit(gradient),
        Drive::MassFlow { mass_flow, period } => is_unfit(period) || !(mass_flow / period.norm()).is_finite(),
    };
    Some(match equations.turbulence {
        _ if equations.dimension != grid.dimension => {
            format!("the equations are {}D, and the grid is {}D", equations.dimension, grid.dimension)
        }
        _ if equations.swirls && !grid.axisymmetric => "a flow with swirl needs an axisymmetric grid".to_owned(),
        Some(model) if !equations.is_viscous() || equations.scalars.len() < model.names().len() => {
            "a turbulent flow is viscous, and carries its model's scalars first".to_owned()
        }
        Some(_) if grid.wall_distances.len() != grid.cell_count() => {
            "a turbulence model needs a wall, and the grid's distances to it".to_owned()
        }
        _ if !(equations.turbulent_prandtl > 0.0 && equations.turbulent_prandtl.is_finite()) => {
            "the turbulent Prandtl number must be positive".to_owned()
        }
        _ if grid.frames.iter().any(|&frame| usize::from(frame) >= equations.frames.len()) => {
            "a cell has a frame that the equations lack".to_owned()
        }
        _ if equations.scalars.iter().any(is_unscaled) => "each scalar needs a positive scale".to_owned(),
        _ if equations.gravity.is_some_and(is_unfit) || equations.drive.is_some_and(is_drive_unfit) => {
            "gravity and a driving gradient must be finite, and lie in the grid's plane or along its axis".to_owned()
        }
        _ => return None,
    })
}
