//! The choice of a turbulence model.

use super::terms::{Layer, OnWall, Site, Stream, Terms};
use super::{spalart_allmaras, sst};
use crate::record::Pair;
use phivol_simd::Real;

/// A model of the eddy viscosity. It resolves boundary layers down to the wall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Turbulence {
    /// The negative variant, SA-neg. Its scalar is ν̃.
    SpalartAllmaras,
    /// SST-2003m. Its scalars are k and ω.
    Sst,
}

impl Turbulence {
    /// Of its variables.
    pub(crate) fn names(self) -> &'static [&'static str] {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::NAMES,
            Self::Sst => sst::NAMES,
        }
    }

    /// Whether its variables have no meaning below zero.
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

    /// For each variable, a difference that counts as large.
    #[inline(always)]
    pub(crate) fn scales<R: Real>(self, site: &Site<R>) -> Pair<R> {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::scales(site),
            Self::Sst => sst::scales(site),
        }
    }

    /// `viscosity` is kinematic, and `distance` that of the first centroid.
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

    /// What a run starts from.
    pub(crate) fn in_layer<R: Real>(self, stream: Stream<R>, layer: Layer<R>) -> Pair<R> {
        match self {
            Self::SpalartAllmaras => spalart_allmaras::in_layer(stream, layer),
            Self::Sst => sst::in_layer(stream, layer),
        }
    }
}
