//! The geometry of eight faces of one boundary.

use crate::Value;
use crate::frames::plus;
use crate::gravity::column::Density;
use crate::machinery::sums::{Sums, side_at};
use crate::machinery::{faces::forwards, plan::Plan};
use crate::record::{Cell, Side, tangential};
use phivol_mesh::{Face, Frame, Grid, Point};
use phivol_simd::{LANES, Pack, Real, Vector, dot};

/// Eight faces of one boundary. Unused lanes repeat the last face, with no area.
pub(crate) struct BoundaryPack {
    pub(super) boundary: usize,
    pub count: usize,
    sides: [u32; LANES],
    pub cells: [u32; LANES],
    pub area: Pack,
    pub normal: [Pack; 3],
    pub(super) centre: [Pack; 3],
    link: Option<Box<Link>>,
    /// The inverse size of the interior cells, in 1/m.
    pub(super) fineness: Pack,
    pub(super) guide: Option<Box<DuctWall>>,
    pub(super) depths: Option<Box<Depths>>,
    /// The velocity of the cells' frames at the faces, if any moves.
    pub(super) frame_velocity: Option<Box<[Pack; 3]>>,
}

/// How deep boundary faces lie in the field of gravity. A depth is g·Δx, in m²/s².
pub(super) struct Depths {
    pub below_cell: Pack,
    /// The depth below the centroid of the whole boundary.
    pub below_middle: Pack,
}

/// The position of boundary faces relative to their cells.
pub(crate) struct Link {
    /// The vectors from the cell centroids to the face centres.
    pub arms: [Pack; 3],
    /// The factor that extrapolates the normal gradient to the face. The two-point gradient holds halfway to the face,
    /// and the cell's own gradient deeper in the fluid. This fraction of their difference is added: a
    /// third, on a uniform grid.
    pub lead: Pack,
}

/// The quasi-1D treatment of the wall faces of a duct that is one cell wide.
pub(super) struct DuctWall {
    pub lanes: u8,
    /// The direction in which the wall resists motion. In other lanes it is the normal.
    pub across: [Pack; 3],
}

impl BoundaryPack {
    /// Returns the size of the interior cells along the normal, in m. Only a viscous flow's cells are told apart by direction.
    pub fn cell_depth(&self) -> Pack {
        self.link.as_ref().map_or(self.fineness.recip(), |link| dot(&link.arms, &self.normal).abs() * 2.0)
    }

    pub(super) fn new<'a>(
        boundary: usize,
        faces: &[Face],
        sides: &[u32],
        plan: &Plan,
        guide: impl Fn(usize) -> Option<&'a Point>,
    ) -> Self {
        let last = faces.len() - 1;
        let each = |value: &dyn Fn(&Face) -> f64| Pack::from_fn(|lane| value(&faces[lane.min(last)]));
        let fineness = |face: &Face| {
            let (measures, lane) = (&plan.measures[face.cells[0] as usize / LANES], face.cells[0] as usize % LANES);
            measures.section[lane] / measures.volume[lane]
        };
        let normal = [0, 1, 2].map(|d| each(&|face| face.normal[d]));
        let lanes = (0..faces.len()).map(|lane| u8::from(guide(lane).is_some()) << lane).sum();
        let across = |d: usize| Pack::from_fn(|lane| guide(lane).map_or(normal[d][lane], |across| across[d]));
        Self {
            boundary,
            count: faces.len(),
            sides: std::array::from_fn(|lane| sides[lane.min(last)]),
            cells: std::array::from_fn(|lane| faces[lane.min(last)].cells[0]),
            area: Pack::from_fn(|lane| faces.get(lane).map_or(0.0, |face| face.area)),
            normal,
            centre: [0, 1, 2].map(|d| each(&|face| face.centre[d])),
            link: None,
            depths: None,
            frame_velocity: None,
            fineness: each(&fineness),
            guide: (lanes != 0).then(|| Box::new(DuctWall { lanes, across: [0, 1, 2].map(across) })),
        }
    }

    fn centre_of(&self, lane: usize) -> Point {
        self.centre.map(|coordinate| coordinate[lane]).into()
    }

    pub(super) fn set_frames(&mut self, frames: &[Frame], grid: &Grid) {
        let frame = |lane: usize| grid.frames.get(self.cells[lane] as usize).map(|&own| frames[usize::from(own)]);
        let velocity = Pack::components(|lane| frame(lane).unwrap_or_default().at(&self.centre_of(lane)).into());
        self.frame_velocity = (velocity != [Pack::ZERO; 3]).then(|| Box::new(velocity));
    }

    /// Returns an absolute `velocity` as the cells' frames see it.
    pub(super) fn relative(&self, velocity: [Pack; 3]) -> [Pack; 3] {
        self.frame_velocity.as_deref().map_or(velocity, |own| plus(&velocity, &own.map(|lanes| -lanes)))
    }

    pub(super) fn absolute(&self, velocity: [Pack; 3]) -> [Pack; 3] {
        self.frame_velocity.as_deref().map_or(velocity, |own| plus(&velocity, own))
    }

    /// Returns the unit vectors along the faces in which a row with this `pitch` repeats.
    pub(super) fn pitchwise(&self, pitch: &Frame) -> [Pack; 3] {
        let along = tangential(&Pack::components(|lane| pitch.at(&self.centre_of(lane)).into()), &self.normal);
        along.map(|component| component / dot(&along, &along).sqrt().max(Pack::splat(f64::MIN_POSITIVE)))
    }

    /// Returns the faces' distances from the axis of a `pitch`.
    pub(super) fn radii(&self, pitch: &Frame) -> Pack {
        Pack::from_fn(|lane| pitch.radial(&self.centre_of(lane)).norm())
    }

    pub(super) fn values_of(&self, value: &Value, time: f64) -> Pack {
        Pack::from_fn(|lane| value.at(self.centre.map(|coordinate| coordinate[lane]), time))
    }

    /// Returns the faces' position relative to their cells. It is all zeros unless the equations or
    /// the boundary need it.
    pub fn link(&self) -> &Link {
        self.link.as_deref().unwrap_or(&Link { arms: [Pack::ZERO; 3], lead: Pack::ZERO })
    }

    pub(super) fn keep_link(&mut self, grid: &Grid, plan: &Plan) {
        let at = |packs: &[Pack; 3], lane: usize| Point::from(packs.map(|pack| pack[lane]));
        let arm = |lane: usize| {
            forwards(at(&self.centre, lane) - grid.centroids[self.cells[lane] as usize], &at(&self.normal, lane))
        };
        let arms = [0, 1, 2].map(|d| Pack::from_fn(|lane| arm(lane)[d]));
        let lead = Pack::from_fn(|lane| {
            let (cell, [centre, normal]) =
                (self.cells[lane] as usize, [at(&self.centre, lane), at(&self.normal, lane)]);
            let depth = |cell: usize| (centre - grid.centroids[cell]).dot(&normal);
            // Apply the cell's gradient weights to the depth, and to half its square.
            let [slope, seat] =
                grid.stencil(cell).iter().zip(plan.weights(cell)).fold([0.0; 2], |[slope, seat], (&other, weight)| {
                    let (rise, mean) =
                        (depth(other as usize) - depth(cell), 0.5 * (depth(other as usize) + depth(cell)));
                    [slope - weight.dot(&normal) * rise, seat - weight.dot(&normal) * rise * mean]
                });
            let half = 0.5 * depth(cell);
            if (slope - 1.0).abs() < 0.1 { half / (seat - half).max(2.0 * half) } else { 0.0 }
        });
        self.link = Some(Box::new(Link { arms, lead }));
    }

    pub(super) fn inner(&self, sums: &[Sums]) -> Side<Pack> {
        Side::from_fields(Pack::transpose(self.sides.map(|side| side_at(sums, side as usize))))
    }

    /// Returns the interior `cell`s at the height of the faces, with the weight of the fluid between.
    pub fn at_faces(&self, cell: Cell<Pack>) -> Cell<Pack> {
        let Some(depths) = &self.depths else { return cell };
        let head = Density::of(&cell.state).head(depths.below_cell);
        Cell::new(cell.state.towards_pressure(cell.state.pressure + head), cell.velocity())
    }

    /// Gathers the solution in the interior cells.
    pub fn gather(&self, cells: &[Cell<Pack>]) -> Cell<Pack> {
        Cell::from_lanes(|lane| cells[self.cells[lane] as usize / LANES].lane(self.cells[lane] as usize % LANES))
    }
}
