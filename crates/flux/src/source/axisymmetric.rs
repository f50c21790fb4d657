//! The source term of axisymmetric flow: the radial force (P − τ_θθ) V/r on a ring of fluid about the x axis.

use super::{Dependence, Gains, SourceSite, SourceTerm};
use phivol_simd::Pack;

/// The index of the radial direction.
const RADIAL: usize = 1;

pub(crate) struct HoopForce;

/// Returns P − τ_θθ, with only the part of the stress that comes from the cell's own radial velocity.
fn own_push(site: &SourceSite) -> Pack {
    let stress = site.viscous.map_or(Pack::ZERO, |viscous| {
        let radius = Pack::from_fn(|lane| site.centroids.get(lane).map_or(1.0, |centroid| centroid.y));
        viscous.revolved(radius).hoop_stress()
    });
    site.cell.state.pressure - stress
}

impl SourceTerm for HoopForce {
    fn add(&self, site: &SourceSite, gains: &mut Gains) {
        gains.add_momentum(RADIAL, site.cell.state.pressure * *site.hoop_area);
    }

    fn dependence(&self) -> Dependence {
        Dependence::Gradients
    }

    fn add_viscous(&self, site: &SourceSite, gains: &mut Gains) {
        if let Some(viscous) = site.viscous {
            gains.add_momentum(RADIAL, -viscous.hoop_stress() * *site.hoop_area);
        }
    }

    fn add_change(&self, site: &SourceSite, varied: &SourceSite, gains: &mut Gains) {
        gains.add_momentum(RADIAL, *site.hoop_area * (own_push(varied) - own_push(site)));
    }
}
