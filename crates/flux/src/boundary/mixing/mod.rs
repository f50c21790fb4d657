//! Mixing planes, which join blade rows by their means along the pitch.
//!
//! Each side first finds its own fluxes, against a `pattern` that lets its waves out. The two sides' mean fluxes are then
//! replaced by one common flux, `upwind` of both, so that the plane conserves mass, momentum and energy in every evaluation.

mod pattern;
pub(super) mod side;
mod upwind;

use super::Boundaries;
use super::bands::{Bands, Row};
use super::condition::Kind;
use super::ghost::{Facing, Ghost};
use super::outlets::{Inside, free_pressure};
use super::pack::BoundaryPack;
use super::workspace::BoundaryWorkspace;
use crate::record::{Conserved, FluxRecord};
use crate::solution::{ScalarField, Scalars};
use pattern::{Mean, Passing};
use phivol_mesh::Grid;
use phivol_ranks::Ranks;
use phivol_simd::{LANES, Pack, Real, Vector};
use phivol_thermo::{Detail, Property, State, newton};
use side::{Axes, Side};

/// The mass flux, in kg/(s m²), with which a face counts in the scalars' mean although nothing leaves through it.
const LEAST_OUTFLOW: f64 = 1e-12;

impl Boundaries {
    /// Returns the two sides of each mixing plane. All ranks call this together.
    pub(super) fn planes(&self, grid: &Grid, ranks: &dyn Ranks) -> Vec<[Side; 2]> {
        let pairs = self.conditions.iter().enumerate().filter_map(|(index, own)| match own.kind {
            Kind::MixingPlane { partner } if index < partner => Some([index, partner]),
            _ => None,
        });
        let plane = |pair: [usize; 2]| {
            let [first, second] = Bands::of(pair.map(|index| (index, self.packs_of(index))), grid, ranks);
            let side = |index: usize, bands: Bands, sense| {
                let pitch = self.conditions[index].pitch.unwrap_or_default();
                let axes = self.packs[bands.packs.clone()].iter().map(|faces| Axes::of(faces, &pitch, sense)).collect();
                Side { row: Row { pitch, bands }, axes }
            };
            [side(pair[0], first, 1.0), side(pair[1], second, -1.0)]
        };
        pairs.map(plane).collect()
    }

    /// Finds what the faces of all mixing planes meet. All ranks call this together.
    pub(super) fn mix(&self, workspace: &mut BoundaryWorkspace, inside: Inside) {
        for sides in &self.planes {
            let means = sides.each_ref().map(|side| self.place_ghosts(side, workspace, inside));
            let fluxes = sides.each_ref().map(|side| self.own_fluxes(side, workspace, inside));
            let of_band = |band: usize| {
                let side = |i: usize| upwind::Side {
                    mean: &means[i][band],
                    flux: fluxes[i][band],
                    area: sides[i].row.bands.areas[band],
                    pitch: sides[i].row.pitch.rate(),
                };
                upwind::corrections([side(0), side(1)])
            };
            let corrections: Vec<_> = (0..means[0].len()).map(of_band).collect();
            for (index, side @ Side { row, .. }) in sides.iter().enumerate() {
                for pack in row.bands.packs.clone() {
                    let faces = &self.packs[pack];
                    let [mass, energy, momentum @ ..] =
                        row.bands.interpolate(pack, |band| corrections[band][index].map(|own| faces.area * own));
                    let absolute = Conserved { mass, energy, momentum: side.axes(pack).vector(&momentum) };
                    let correction = absolute.boosted(&faces.relative([Pack::ZERO; 3]));
                    workspace.facing[pack].iter_mut().for_each(|facing| facing.correction = correction);
                }
            }
        }
    }

    /// Gives a `side`'s faces their ghosts, without a correction. Returns the mean flow in each band.
    fn place_ghosts(&self, side: &Side, workspace: &mut BoundaryWorkspace, inside: Inside) -> Vec<Mean> {
        let row = &side.row;
        let passing = |(faces, axes): (&BoundaryPack, &Axes)| {
            let inner = faces.inner(inside.sums);
            let impedance = inner.density * inside.upwinding.waves.of_pressure().speed(&inner);
            let (velocity, free) = (axes.components(&inner.velocity), free_pressure(faces, inside));
            Passing { pressure: inner.pressure, velocity, impedance, free }
        };
        let passing: Vec<Passing> = self.packs[row.bands.packs.clone()].iter().zip(&side.axes).map(passing).collect();
        let passing = |pack: usize| (&passing[pack - row.bands.packs.start], side.axes(pack));
        let means = row.bands.means(&self.packs, inside.ranks, |pack| {
            let (faces, (own, axes)) = (&self.packs[pack], passing(pack));
            Mean::terms(&faces.gather(inside.cells).state, own, axes.components(&faces.absolute([Pack::ZERO; 3])))
        });
        let means: Vec<Mean> = means.into_iter().map(Mean::from_terms).collect();
        for pack in row.bands.packs.clone() {
            let (own, axes) = passing(pack);
            let state =
                State::from_fields(row.bands.interpolate(pack, |band| State::splat(&means[band].state).fields()));
            let [pressure, velocity @ ..] =
                row.bands.interpolate(pack, |band| means[band].outside(own, self.is_steady));
            // A mean of states is none itself, and the Riemann solver's wave speeds would jump where it nearly equals a face's.
            let mut state = state.towards_pressure(pressure);
            let targets = [(Property::Pressure, pressure), (Property::Enthalpy, state.enthalpy())];
            if self.phases.follows_state() {
                self.eos.evaluate(std::slice::from_mut(&mut state), Detail::Flow);
                newton::meet(&*self.eos, &mut state, targets);
            }
            let ghost = Ghost { state, velocity: axes.vector(&velocity), missed: 0 };
            workspace.facing[pack] =
                Some(Box::new(Facing { ghost, correction: Conserved::default(), scalars: Scalars::new() }));
        }
        means
    }

    /// Returns each band's absolute outflows of mass, of energy and of momentum along its axes.
    fn own_fluxes(&self, side: &Side, workspace: &BoundaryWorkspace, inside: Inside) -> Vec<[f64; 5]> {
        side.row.bands.sums(inside.ranks, |pack| {
            let (boundary, faces) = (self.at(pack, workspace), &self.packs[pack]);
            let own = self.convective_flux(
                boundary,
                &faces.inner(inside.sums),
                || faces.gather(inside.cells),
                inside.upwinding,
            );
            let Conserved { mass, energy, momentum } = own.flux.conserved().boosted(&faces.absolute([Pack::ZERO; 3]));
            let [normal, pitchwise, spanwise] = side.axes(pack).components(&momentum);
            [mass, energy, normal, pitchwise, spanwise]
        })
    }

    /// Gives each side of a mixing plane the mean `scalars` of what leaves the other, by the boundary faces' `fluxes`. All ranks
    /// call this together.
    pub fn mix_scalars(
        &self,
        workspace: &mut BoundaryWorkspace,
        scalars: &ScalarField,
        fluxes: &[Pack],
        ranks: &dyn Ranks,
    ) {
        for (from, to) in
            self.planes.iter().flat_map(|[first, second]| [(&first.row, &second.row), (&second.row, &first.row)])
        {
            let of_scalar = |scalar: usize| {
                from.bands.sums(ranks, |pack| {
                    let (faces, flux) = (&self.packs[pack], FluxRecord(Pack::records(&fluxes[pack * LANES..])));
                    let outflow = flux.conserved().mass.max(faces.area * LEAST_OUTFLOW);
                    let value = |cell: usize| scalars.of_pack(cell / LANES)[scalar][cell % LANES];
                    [outflow, outflow * Pack::from_fn(|lane| value(faces.cells[lane] as usize))]
                })
            };
            let sums: Vec<Vec<[f64; 2]>> = (0..self.scalars).map(of_scalar).collect();
            for pack in to.bands.packs.clone() {
                let mean =
                    |sums: &Vec<[f64; 2]>| to.bands.blend(pack, |band| [Pack::splat(sums[band][1] / sums[band][0])])[0];
                workspace.facing[pack].iter_mut().for_each(|facing| facing.scalars = sums.iter().map(mean).collect());
            }
        }
    }
}
