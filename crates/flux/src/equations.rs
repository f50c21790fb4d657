//! What a flow solves. All sizes follow from here.

use crate::{MAX_SCALARS, Turbulence};
use phivol_thermo::Transport;

/// An amount per mass that travels with the fluid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scalar {
    /// In files.
    pub name: String,
    /// A difference that counts as large. The limiter and the residual's norm go by it.
    pub scale: f64,
}

impl Scalar {
    /// One that has no effect on the flow, such as a dye.
    pub fn passive(name: &str, scale: f64) -> Self {
        Self { name: name.to_owned(), scale }
    }
}

/// What a flow solves: mass, momentum and energy in some dimension, whether they diffuse, and the scalars that it carries.
#[derive(Clone)]
#[non_exhaustive]
pub struct Equations {
    /// 1, 2 or 3.
    pub dimension: usize,
    /// Of the fluid, if it is viscous.
    pub transport: Option<Transport>,
    /// If the flow is turbulent. Its variables are then the only scalars.
    pub turbulence: Option<Turbulence>,
    /// At most [`MAX_SCALARS`].
    pub scalars: Vec<Scalar>,
}

impl Equations {
    /// Inviscid flow.
    pub fn euler(dimension: usize) -> Self {
        Self { dimension, transport: None, turbulence: None, scalars: Vec::new() }
    }

    /// Laminar flow of a Newtonian fluid without bulk viscosity, which conducts heat by Fourier's law.
    pub fn navier_stokes(dimension: usize, transport: Transport) -> Self {
        Self { transport: Some(transport), ..Self::euler(dimension) }
    }

    /// The mean of a turbulent flow. Its grid needs [`measure_walls`](phivol_mesh::Grid::measure_walls).
    pub fn reynolds_averaged(dimension: usize, transport: Transport, model: Turbulence) -> Self {
        // A model has scales of its own, cell by cell.
        let scalars = model.names().iter().map(|&name| Scalar { name: name.to_owned(), scale: 1.0 }).collect();
        Self { turbulence: Some(model), scalars, ..Self::navier_stokes(dimension, transport) }
    }

    /// Whether momentum and heat diffuse.
    pub fn is_viscous(&self) -> bool {
        self.transport.is_some()
    }

    /// With one more equation, for `scalar`.
    pub fn carrying(mut self, scalar: Scalar) -> Self {
        self.scalars.push(scalar);
        self
    }

    /// A cell's unknowns for mass, energy and momentum. Those of the scalars follow them.
    pub fn flow_unknowns(&self) -> usize {
        self.dimension + 2
    }

    /// All of a cell's unknowns.
    pub fn unknowns(&self) -> usize {
        self.flow_unknowns() + self.scalars.len()
    }

    /// Of each scalar, and one for those that there are not.
    pub fn scales(&self) -> [f64; MAX_SCALARS] {
        std::array::from_fn(|i| self.scalars.get(i).map_or(1.0, |scalar| scalar.scale))
    }

    /// Whether faces need more of their cells than the states on their sides.
    pub(crate) fn links_cells(&self) -> bool {
        self.is_viscous() || !self.scalars.is_empty()
    }
}

/// Why `equations` cannot be solved on a `grid`, if so.
pub fn fault(equations: &Equations, grid: &phivol_mesh::Grid) -> Option<String> {
    let is_unscaled = |scalar: &Scalar| !scalar.scale.is_normal() || scalar.scale < 0.0;
    Some(match equations.turbulence {
        _ if equations.dimension != grid.dimension => {
            format!("the equations are {}D, and the grid is {}D", equations.dimension, grid.dimension)
        }
        Some(model) if !equations.is_viscous() || equations.scalars.len() != model.names().len() => {
            "a turbulent flow is viscous, and carries its model's scalars alone".to_owned()
        }
        Some(_) if grid.wall_distances.len() != grid.cell_count() => {
            "a turbulence model needs a wall, and the grid's distances to it".to_owned()
        }
        _ if equations.scalars.len() > MAX_SCALARS || equations.scalars.iter().any(is_unscaled) => {
            format!("a flow carries at most {MAX_SCALARS} scalars, each with a positive scale")
        }
        _ => return None,
    })
}
