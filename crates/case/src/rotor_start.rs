//! The start of a compressor or a pump. From rest, its outlet's pressure would drive the flow backwards, and there it may stay.

use crate::Layout;
use crate::developed::plug;
use phivol_flux::residual::Cell;
use phivol_mesh::Point;
use phivol_simd::{LANES, Pack};

/// The speed of the through-flow, over that of the blades at the inlet.
const FLOW_COEFFICIENT: f64 = 0.6;

impl Layout {
    /// Gives the resting `cells` at some `centroids` a flow from the inlet to the outlet, if the pressures alone drive a slower one.
    /// Returns true if that flow is absolute. In a radial rotor it is relative, and so turns with the blades.
    pub(crate) fn start_through_flow(&self, cells: &mut [Cell<Pack>], centroids: &[Point]) -> bool {
        let inlet = self.boundaries.iter().find_map(|patch| Some((patch, patch.supply_pressure?)));
        let outlet = self.boundaries.iter().find_map(|patch| Some((patch, patch.back_pressure?)));
        let (Some((inlet, supply)), Some((outlet, back)), Some(first)) = (inlet, outlet, cells.first()) else {
            return false;
        };
        let (state, pitch) = (first.state.lane(0), self.rows[inlet.row].pitch.unwrap_or_default());
        let radius = |point: &Point| pitch.radial(point).norm();
        let axial = pitch.axis().map_or(-inlet.normal, |axis| axis * -inlet.normal.dot(&axis));
        let is_axial = axial.norm() > 0.5;
        let speed = FLOW_COEFFICIENT * self.rows.iter().map(|row| row.frame.at(&inlet.spot).norm()).fold(0.0, f64::max);
        if 2.0 * (supply - back) >= state.density * speed * speed || speed == 0.0 {
            return false;
        }
        let sense = (radius(&outlet.spot) - radius(&inlet.spot)).signum();
        let velocity = |point: &Point| {
            let radial =
                || pitch.radial(point) * (sense * radius(&inlet.spot) / radius(point).powi(2).max(f64::MIN_POSITIVE));
            plug(if is_axial { axial.normalize() } else { radial() } * speed, &state)
        };
        for (cell, points) in cells.iter_mut().zip(centroids.chunks(LANES)) {
            *cell =
                Cell::new(cell.state, Pack::components(|lane| velocity(&points[lane.min(points.len() - 1)]).into()));
        }
        is_axial
    }
}
