//! The tables `mesh.pipe` and `mesh.channel`, and the numbers of their cells.

use crate::Quantity::Length;
use crate::error::Result;
use crate::table::Table;
use phivol_mesh::{StraightDuct, text::number, wall_layers};
use serde::{Deserialize, Serialize};
use std::fmt;

/// The cells along a duct whose flow does not change along it, and along one with even cells.
const CELLS_ALONG: [usize; 2] = [4, 160];
/// The fewest cells from a wall to the middle. They bring a laminar flow's friction and heat within about 0.2%.
const FEWEST_LAYERS: usize = 32;
/// The cells from a wall to the middle, where the fluid slips.
const INVISCID_LAYERS: usize = 12;
/// The least and the largest length, in widths.
const SLENDERNESS: [f64; 2] = [1e-4, 1e7];
/// The width in metres from which a bare number was likely meant in millimetres.
const WIDE: f64 = 1.0;

pub(super) struct DuctSource {
    /// The duct's size, in metres.
    pub shape: StraightDuct,
    /// True if both sizes are bare numbers, and so large that they may be meant in millimetres.
    pub lacks_unit: bool,
    pub cells: Option<Vec<usize>>,
    pub wall_spacing: Option<f64>,
}

/// What a flow needs of a duct's cells.
pub(crate) struct DuctNeeds {
    /// The thickness of the cells at the wall, unless the fluid slips there.
    pub spacing: Option<f64>,
    /// The places at which the heating steps, or `None` if cells are to be of even length.
    pub steps: Option<Vec<f64>>,
    /// True if the flow does not change along the duct.
    pub is_developed: bool,
}

/// The size of a pipe or a channel and of its cells, in metres.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct DuctSize {
    pub length: f64,
    /// A pipe's diameter, or a channel's height.
    pub width: f64,
    pub is_round: bool,
    /// The numbers of cells along and across.
    pub cells: [usize; 2],
    /// The thickness of the cells at the wall, if they are clustered there.
    pub wall_spacing: Option<f64>,
    /// True if the wall spacing is estimated from the flow, because the case gives none.
    pub is_spacing_estimated: bool,
}

impl DuctSource {
    /// Reads the size, and tells whether it lacks a unit. Bare numbers are in units of `scale`.
    pub fn read_shape(table: &mut Table, is_round: bool, scale: f64) -> Result<(StraightDuct, bool)> {
        let (keys, mut sizes, mut lacks_unit) =
            ([if is_round { "diameter" } else { "height" }, "length"], [0.0; 2], true);
        table.only(&keys)?;
        for (key, size) in keys.into_iter().zip(&mut sizes) {
            let is_bare = table.required(key, |item| item.expression(Length))?.bare().is_some();
            *size = scale * table.required(key, |item| item.positive(Length))?;
            if !is_bare && scale != 1.0 {
                let problem = format!("the {key} names its unit, and mesh.scale would scale it again");
                return Err(table.place_of(key).error(problem, "Remove one of them"));
            }
            if !(1e-12..=1e12).contains(size) {
                return Err(table.place_of(key).error(format!("the {key} is {} m", number(*size)), "Check its unit"));
            }
            lacks_unit &= is_bare;
        }
        let [width, length] = sizes;
        if !(SLENDERNESS[0]..=SLENDERNESS[1]).contains(&(length / width)) {
            let problem = format!("the length is {} times the {}", number(length / width), keys[0]);
            return Err(table.place_of("length").error(problem, "Check their units"));
        }
        Ok((StraightDuct { length, width, is_round }, lacks_unit && width >= WIDE))
    }

    /// Returns the size of the unrefined mesh: as the case gives it, or else as the flow `needs` it.
    pub fn size(&self, needs: &DuctNeeds) -> DuctSize {
        let (StraightDuct { length, width, is_round }, wall_spacing) =
            (self.shape, self.wall_spacing.or(needs.spacing));
        let cells = self.cells.as_ref().map(|cells| [cells[0], cells[1]]).unwrap_or_else(|| {
            let even = CELLS_ALONG[usize::from(!needs.is_developed)];
            let layers = wall_spacing.map_or(INVISCID_LAYERS, |first| wall_layers(2.0 * first / width, FEWEST_LAYERS));
            [
                needs.steps.as_ref().map_or(even, |steps| self.shape.cells_along(steps)),
                if is_round { layers } else { 2 * layers },
            ]
        });
        let is_spacing_estimated = self.wall_spacing.is_none() && wall_spacing.is_some();
        DuctSize { length, width, is_round, cells, wall_spacing, is_spacing_estimated }
    }
}

impl DuctSize {
    /// Returns the key of `[mesh]` that gave the duct.
    pub fn name(&self) -> &'static str {
        if self.is_round { "pipe" } else { "channel" }
    }
}

impl fmt::Display for DuctSize {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let size = |size: f64| if size < 1.0 { number(size * 1e3) + " mm" } else { number(size) + " m" };
        let (width, [along, across]) = (if self.is_round { "diameter" } else { "height" }, self.cells);
        write!(f, "length {}, {width} {}, {along} × {across} cells", size(self.length), size(self.width))?;
        self.wall_spacing.map_or(Ok(()), |spacing| write!(f, ", wall spacing {} µm", number(spacing * 1e6)))
    }
}
