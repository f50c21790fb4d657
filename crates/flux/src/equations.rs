//! What a flow solves. All sizes follow from here.

use phivol_thermo::Transport;

/// The most scalars that a flow can carry.
pub const MAX_SCALARS: usize = 2;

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
    /// At most [`MAX_SCALARS`].
    pub scalars: Vec<Scalar>,
}

impl Equations {
    /// Inviscid flow.
    pub fn euler(dimension: usize) -> Self {
        Self { dimension, transport: None, scalars: Vec::new() }
    }

    /// Laminar flow of a Newtonian fluid without bulk viscosity, which conducts heat by Fourier's law.
    pub fn navier_stokes(dimension: usize, transport: Transport) -> Self {
        Self { transport: Some(transport), ..Self::euler(dimension) }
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
