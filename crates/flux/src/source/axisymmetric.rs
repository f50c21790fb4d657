//! The source terms of axisymmetric flow, on a ring of fluid about the x axis. They are the radial force (P − τ_θθ) V/r, and with
//! swirl also the radial ρw² V/r and the tangential (τ_rθ − ρvw) V/r.

use super::{Dependence, Gains, SourceSite, SourceTerm};
use crate::diffusion::record::ViscousState;
use crate::machinery::{moments::mass_moments, plan::Plan, sums::Sums};
use crate::record::Cell;
use phivol_simd::Pack;
use rayon::prelude::*;

/// The indices of the radial and the tangential direction.
const RADIAL: usize = 1;
const TANGENTIAL: usize = 2;

pub(crate) struct HoopForce;

pub(crate) struct SwirlForce;

/// Returns the viscous state with only the slopes that come from the cell's own velocity.
fn own_strain(site: &SourceSite) -> Option<ViscousState<Pack>> {
    let radius = || Pack::from_fn(|lane| site.centroids.get(lane).map_or(1.0, |centroid| centroid.y));
    site.viscous.map(|viscous| viscous.revolved::<3>(radius()))
}

/// Returns P − τ_θθ, with only that part of the stress.
fn own_push(site: &SourceSite) -> Pack {
    site.cell.state.pressure - own_strain(site).map_or(Pack::ZERO, |own| own.hoop_stress())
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

/// Returns ρw² and −ρvw.
fn inertia(site: &SourceSite) -> [Pack; 2] {
    let (momentum, swirl) = (site.cell.momentum, site.cell.velocity()[TANGENTIAL]);
    [momentum[TANGENTIAL] * swirl, -momentum[RADIAL] * swirl]
}

/// Adds −ρvw V/r to the blocks' `sums`, with ρv from the mass fluxes. A cell's own v need not vanish where no mass moves, and
/// would drain its angular momentum. `fluxes` are those that the blocks export.
pub(crate) fn add_swirl_transport((plan, cells): (&Plan, &[Cell<Pack>]), sums: &mut [Sums], fluxes: &[Pack]) {
    let blocks = (sums, &plan.blocks).into_par_iter().enumerate().with_min_len(plan.grain()[0]);
    blocks.for_each(|(index, (sums, block))| {
        let first = index * plan.packs_per_block();
        let arm = |pack: usize, slot: usize, lane: usize| [plan.sides[first + pack][slot].arm[RADIAL][lane]];
        for (pack, [outwards]) in mass_moments(block, (sums, fluxes), arm).into_iter().enumerate() {
            let swirl = cells[first + pack].velocity()[TANGENTIAL];
            sums.gains(pack).add_momentum(TANGENTIAL, -outwards * swirl * block.inverse_radii[pack]);
        }
    });
}

impl SourceTerm for SwirlForce {
    fn add(&self, site: &SourceSite, gains: &mut Gains) {
        gains.add_momentum(RADIAL, inertia(site)[0] * *site.hoop_area);
    }

    fn dependence(&self) -> Dependence {
        Dependence::Gradients
    }

    fn add_viscous(&self, site: &SourceSite, gains: &mut Gains) {
        if let Some(viscous) = site.viscous {
            gains.add_momentum(TANGENTIAL, viscous.swirl_stress() * *site.hoop_area);
        }
    }

    fn add_change(&self, site: &SourceSite, varied: &SourceSite, gains: &mut Gains) {
        let stress = |site: &SourceSite| own_strain(site).map_or(Pack::ZERO, |own| own.swirl_stress());
        let (before, after) = (inertia(site), inertia(varied));
        gains.add_momentum(RADIAL, (after[0] - before[0]) * *site.hoop_area);
        gains.add_momentum(TANGENTIAL, (after[1] - before[1] + stress(varied) - stress(site)) * *site.hoop_area);
    }
}
