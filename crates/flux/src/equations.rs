//! What a flow solves. All sizes follow from here.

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

/// What a flow solves: mass, momentum and energy in some dimension, and the scalars that it carries.
#[derive(Clone)]
#[non_exhaustive]
pub struct Equations {
    /// 1, 2 or 3.
    pub dimension: usize,
    /// At most [`MAX_SCALARS`].
    pub scalars: Vec<Scalar>,
}

impl Equations {
    /// Inviscid flow.
    pub fn euler(dimension: usize) -> Self {
        Self { dimension, scalars: Vec::new() }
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
        !self.scalars.is_empty()
    }
}
