//! Eight faces of one boundary.

use super::condition::Value;
use super::tally::{Balance, Shortfall};
use crate::machinery::plan::Plan;
use crate::machinery::sums::{Sums, side_at};
use crate::record::{Cell, Side};
use phivol_mesh::{Face, Point};
use phivol_simd::{LANES, Pack, Vector};
use phivol_thermo::State;

/// The values of a condition at eight faces.
#[derive(Clone, Copy, Default)]
pub(super) struct Given {
    /// All zero at an outlet that has no reservoir.
    pub state: State<Pack>,
    /// A velocity, or the unit direction of inflow.
    pub vector: [Pack; 3],
    /// A mass flow is per area here.
    pub numbers: [Pack; 2],
}

/// Idle lanes repeat the last face, with no area.
pub(crate) struct Patch {
    pub(super) boundary: usize,
    pub faces: usize,
    sides: [u32; LANES],
    pub cells: [u32; LANES],
    pub(super) area: Pack,
    pub(super) normal: [Pack; 3],
    pub(super) centre: [Pack; 3],
    /// If the equations need them.
    arms: Option<Box<[Pack; 3]>>,
    /// The inverse size of the cells.
    pub(super) fineness: Pack,
    pub(super) guide: Option<Box<Guide>>,
    /// At time zero, and now. Walls have them only if they are given any.
    pub(super) given: Option<Box<[Given; 2]>>,
    /// Of the last sweep.
    pub(super) balance: Balance,
    /// The last sweep's highest wave speed over cell size.
    pub(super) rate: f64,
    /// The latest since it was last asked for.
    pub(super) shortfall: Option<Shortfall>,
}

/// For walls that have a single cell between them.
pub(super) struct Guide {
    pub lanes: u8,
    /// The direction in which the wall resists motion. In other lanes it is the normal.
    pub across: [Pack; 3],
}

impl Patch {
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
            faces: faces.len(),
            sides: std::array::from_fn(|lane| sides[lane.min(last)]),
            cells: std::array::from_fn(|lane| faces[lane.min(last)].cells[0]),
            area: Pack::from_fn(|lane| faces.get(lane).map_or(0.0, |face| face.area)),
            normal,
            centre: [0, 1, 2].map(|d| each(&|face| face.centre[d])),
            arms: None,
            fineness: each(&fineness),
            guide: (lanes != 0).then(|| Box::new(Guide { lanes, across: [0, 1, 2].map(across) })),
            given: None,
            balance: Balance::default(),
            rate: 0.0,
            shortfall: None,
        }
    }

    pub(super) fn values_of(&self, value: &Value, time: f64) -> Pack {
        Pack::from_fn(|lane| value.at(self.centre.map(|coordinate| coordinate[lane]), time))
    }

    /// From the centroids of the cells to their faces.
    pub fn arms(&self) -> &[Pack; 3] {
        self.arms.as_deref().unwrap_or(&[Pack::ZERO; 3])
    }

    /// Keeps the [`arms`](Self::arms).
    pub(super) fn link(&mut self, centroids: &[Point]) {
        let arm = |d: usize| self.centre[d] - Pack::from_fn(|lane| centroids[self.cells[lane] as usize][d]);
        self.arms = Some(Box::new([0, 1, 2].map(arm)));
    }

    pub(super) fn inner(&self, sums: &[Sums]) -> Side<Pack> {
        Side::from_fields(Pack::transpose(self.sides.map(|side| side_at(sums, side as usize))))
    }

    /// The solution in the cells inside.
    pub fn gather(&self, cells: &[Cell<Pack>]) -> Cell<Pack> {
        Cell::from_lanes(|lane| cells[self.cells[lane] as usize / LANES].lane(self.cells[lane] as usize % LANES))
    }
}
