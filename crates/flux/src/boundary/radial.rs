//! Annular outlets in radial equilibrium, ∂P/∂r = ρ v_θ² / r.

use super::Boundaries;
use super::bands::{Bands, Row};
use super::condition::Kind;
use super::outlets::Inside;
use super::workspace::BoundaryWorkspace;
use phivol_mesh::{Frame, Grid};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dot};

impl Boundaries {
    /// Returns the outlets that are in radial equilibrium. All ranks call this together.
    pub(super) fn annuli(&self, grid: &Grid, ranks: &dyn Ranks) -> Vec<Row> {
        let outlets =
            self.conditions.iter().enumerate().filter(|(_, own)| matches!(own.kind, Kind::PressureOutlet { .. }));
        let annulus = |(index, pitch): (usize, Frame)| {
            let [bands] = Bands::of([(index, self.packs_of(index))], grid, ranks);
            Row { pitch, bands }
        };
        outlets.filter_map(|(index, own)| Some((index, own.pitch?))).map(annulus).collect()
    }

    /// Finds the pressure that the swirl gives each of their faces above the mean. All ranks call this together.
    pub(super) fn spin_outlets(&self, workspace: &mut BoundaryWorkspace, Inside { sums, ranks, .. }: Inside) {
        for Row { pitch, bands } in &self.annuli {
            let means = bands.means(&self.packs, ranks, |pack| {
                let faces = &self.packs[pack];
                let (inner, radius) = (faces.inner(sums), faces.radii(pitch));
                let swirl = dot(&faces.absolute(inner.velocity), &faces.pitchwise(pitch));
                [radius, inner.density * swirl.squared() / radius]
            });
            let mut levels = vec![0.0];
            for pair in means.windows(2) {
                levels.push(levels[levels.len() - 1] + 0.5 * (pair[0][1] + pair[1][1]) * (pair[1][0] - pair[0][0]));
            }
            let mean = levels.iter().zip(&bands.areas).map(|(level, area)| level * area).sum::<f64>()
                / bands.areas.iter().sum::<f64>();
            for pack in bands.packs.clone() {
                let radii = self.packs[pack].radii(pitch);
                let of_band =
                    |band: usize| [(radii - means[band][0]) * means[band][1] + Pack::splat(levels[band] - mean)];
                [workspace.weights[pack]] = bands.blend(pack, of_band);
            }
        }
    }
}
