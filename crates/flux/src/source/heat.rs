//! A volumetric heat source.

use super::{Dependence, Gains, SourceSite, SourceTerm};
use crate::Value;
use phivol_simd::Pack;

/// The heat that the fluid gains, in W/m³.
pub(crate) struct HeatSource(pub Value);

impl SourceTerm for HeatSource {
    fn add(&self, site: &SourceSite, gains: &mut Gains) {
        let rate =
            |lane: usize| site.centroids.get(lane).map_or(0.0, |&centroid| self.0.at(centroid.into(), site.time));
        gains.add_energy(Pack::from_fn(rate) * *site.volume);
    }

    fn dependence(&self) -> Dependence {
        if self.0.varies_in_time { Dependence::Time } else { Dependence::Place }
    }
}
