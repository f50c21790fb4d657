//! The choice of a turbulence model.

use super::terms::{Layer, OnWall, Site, Stream, Terms};
use super::{spalart_allmaras, sst};
use crate::record::Pair;
use phivol_simd::Real;

/// An eddy-viscosity model. It is integrated down to the wall, without wall functions.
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

    /// Returns the values on a no-slip wall. `viscosity` is kinematic, and `distance` is that of the first centroid.
    pub(crate) fn on_wall<R: Real>(self, density: R, viscosity: R, distance: R) -> OnWall<R> {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::on_wall(viscosity),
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
