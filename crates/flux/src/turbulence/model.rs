//! The choice of a turbulence model.

use super::terms::{Layer, OnWall, Site, Stream, Terms};
use super::{spalart_allmaras, sst};
use crate::record::Pair;
use phivol_simd::Real;

/// The way in which a turbulence model meets a wall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum WallTreatment {
    /// The model's own law of the wall stands in for what the cells do not resolve, at any y+.
    #[default]
    Automatic,
    /// The model is integrated down to the wall, which needs a first cell at y+ = 1 or less.
    Resolved,
}

/// A turbulence model's allowance for a density and a viscosity that vary across a layer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum VariableProperties {
    /// The model is the published one.
    #[default]
    None,
    /// The model's variables diffuse in semi-local units.
    SemiLocal,
}

/// An eddy-viscosity model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Turbulence {
    /// The negative Spalart-Allmaras model, SA-neg. Its scalar is ν̃.
    SpalartAllmaras,
    /// Menter's shear-stress transport model, SST-2003m. Its scalars are k and ω.
    Sst,
}

impl Turbulence {
    /// Returns the names of the model's variables.
    pub(crate) fn names(self) -> &'static [&'static str] {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::NAMES,
            Self::Sst => sst::NAMES,
        }
    }

    /// Tells whether the model's variables must stay positive.
    pub(crate) fn is_positive(self) -> bool {
        self == Self::Sst
    }

    #[inline(always)]
    pub(crate) fn terms<R: Real>(self, site: &Site<R>) -> Terms<R> {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::terms(site),
            Self::Sst => sst::terms(site),
        }
    }

    /// Returns a typical large difference of each variable.
    #[inline(always)]
    pub(crate) fn scales<R: Real>(self, site: &Site<R>) -> Pair<R> {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::scales(site),
            Self::Sst => sst::scales(site),
        }
    }

    /// Returns the kinematic eddy viscosity that some `values` give before any damping or limiter.
    #[inline(always)]
    pub(crate) fn undamped_viscosity<R: Real>(self, values: Pair<R>) -> R {
        match self {
            Self::SpalartAllmaras => values[0],
            Self::Sst => values[0] / values[1],
        }
    }

    /// Returns the factor on the diffusivities that goes with a cell's `spreading` and `carriers`.
    #[inline(always)]
    pub(crate) fn conductance<R: Real>(self, spreading: R, carriers: Pair<R>) -> R {
        match self {
            Self::SpalartAllmaras => spreading * carriers[0],
            Self::Sst => spreading,
        }
    }

    /// Returns the values on a wall with the automatic treatment, if the model has any. The wall lies this `part` of the
    /// way from the virtual origin to the cell with these `values`. The cell's sources stand in for SST's wall.
    pub(crate) fn on_treated_wall<R: Real>(self, viscosity: R, values: Pair<R>, part: R) -> Option<OnWall<R>> {
        match self {
            Self::SpalartAllmaras => Some(spalart_allmaras::on_wall(viscosity, values[0].max(R::zero()) * part)),
            Self::Sst => None,
        }
    }

    /// Returns the values on a no-slip wall. `viscosity` is kinematic, and `distance` is that of the first centroid.
    pub(crate) fn on_wall<R: Real>(self, density: R, viscosity: R, distance: R) -> OnWall<R> {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::on_wall(viscosity, R::zero()),
            Self::Sst => sst::on_wall(density, viscosity, distance),
        }
    }

    pub(crate) fn in_stream<R: Real>(self, stream: Stream<R>) -> Pair<R> {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::in_stream(stream),
            Self::Sst => sst::in_stream(stream),
        }
    }

    /// Returns the initial values: those of the free `stream`, with a guessed boundary `layer` added.
    pub(crate) fn in_layer<R: Real>(self, stream: Stream<R>, layer: Layer<R>) -> Pair<R> {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::in_layer(stream, layer),
            Self::Sst => sst::in_layer(stream, layer),
        }
    }
}
