//! The choices of the spatial scheme.

use phivol_thermo::Property;
use strum::{Display, VariantArray};

/// The variable φ that is stored, and reconstructed at faces, beside density and motion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, VariantArray)]
#[non_exhaustive]
pub enum Variable {
    /// The one for which reference equations need no root search.
    #[default]
    #[strum(to_string = "T")]
    Temperature,
    /// P
    #[strum(to_string = "P")]
    Pressure,
    /// e
    #[strum(to_string = "e")]
    Energy,
    /// h
    #[strum(to_string = "h")]
    Enthalpy,
    /// s
    #[strum(to_string = "s")]
    Entropy,
    /// The standard update, in which every state comes from (ρ, e).
    #[strum(to_string = "Et")]
    TotalEnergy,
}

impl Variable {
    /// What the equation of state is given with the density.
    #[inline(always)]
    pub fn property(self) -> Property {
        match self {
            Self::Temperature => Property::Temperature,
            Self::Pressure => Property::Pressure,
            Self::Energy | Self::TotalEnergy => Property::Energy,
            Self::Enthalpy => Property::Enthalpy,
            Self::Entropy => Property::Entropy,
        }
    }
}

/// The order of accuracy in space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// A face takes its cell's state.
    First,
    /// MUSCL with least-squares gradients.
    #[default]
    Second,
}

/// What keeps the reconstruction from overshooting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Limiter {
    /// No face value leaves the range of the neighbouring cells.
    #[default]
    BarthJespersen,
    /// Smooth, so that steady runs converge.
    Venkatakrishnan,
    /// For smooth flow.
    None,
}

/// The approximate Riemann solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Flux {
    /// Resolves contacts. In 2D and 3D it gives way to HLLE inside strong shocks.
    #[default]
    Hllc,
    /// Smears contacts.
    Hlle,
}

/// What is extrapolated to the faces beside density and φ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Reconstruction {
    /// With a limiter, a face's velocity and pressure stay within those of the neighbouring cells.
    #[default]
    Velocity,
    /// The paper's. Across a strong jump neither is bounded.
    Momentum,
}

/// What becomes of a cell that mixes the two sides of a contact in an unsteady run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Contacts {
    /// It keeps their energy, and in a real gas takes another pressure than theirs.
    #[default]
    Conservative,
    /// It keeps their pressure, and gives up energy for that.
    PressurePreserving,
}

/// The speed by which the upwinding's dissipation is scaled. It is a choice apart from that of the stepping.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Dissipation {
    /// `AllSpeed` in a steady run, and `Acoustic` in an unsteady one.
    #[default]
    Automatic,
    /// The speed of sound, as in the plain Riemann solver.
    Acoustic,
    /// The flow's own speed where that is lower, with a damping of shear that ties thin cells to each other.
    /// Explicit steps in time would be unstable with slower waves, so they take that damping alone.
    AllSpeed,
}

/// The spatial scheme.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Scheme {
    pub variable: Variable,
    pub order: Order,
    pub limiter: Limiter,
    pub flux: Flux,
    pub reconstruction: Reconstruction,
    pub contacts: Contacts,
    pub dissipation: Dissipation,
    /// Whether the all-speed dissipation includes the low-Mach preconditioning of HLLC.
    pub low_mach: bool,
}

impl Default for Scheme {
    fn default() -> Self {
        let (variable, order, limiter, flux, reconstruction, contacts, dissipation) = Default::default();
        Self { variable, order, limiter, flux, reconstruction, contacts, dissipation, low_mach: true }
    }
}

impl Scheme {
    /// Tells whether the dissipation is the all-speed one, in a run that `is_steady` or not.
    pub fn is_all_speed(&self, is_steady: bool) -> bool {
        match self.dissipation {
            Dissipation::Automatic => is_steady,
            Dissipation::Acoustic => false,
            Dissipation::AllSpeed => true,
        }
    }
}
