//! The flow's averages over the cross-sections of a straight passage.

use super::boundaries::is_supersonic;
use super::device::Port;
use super::passage::{Passage, Station};
use phivol_case::Simulation;
use phivol_mesh::{Point, extremes};

/// The number of evenly spaced cross-sections. The throat is one more.
const SECTIONS: usize = 1000;
/// The sine of the largest angle at which a passage still runs along a coordinate axis.
const ON_AXIS: f64 = 1e-3;
/// The mean Mach number below which an outlet has its given pressure everywhere.
const SUBSONIC: f64 = 0.9;

/// One cross-section of a duct. Its means are weighted by mass flow.
#[derive(Clone, Copy)]
pub(crate) struct Section {
    /// The coordinate along the duct.
    pub place: f64,
    pub area: f64,
    /// The mean coordinate of the centroids of the cells that the section cuts, which is where its means hold.
    pub centre: f64,
    pub pressure: f64,
    pub mach: f64,
    /// The cosine of the smallest angle between the flow and the section's normal.
    squareness: f64,
    /// True if the flow through the section is supersonic along its normal.
    is_supersonic: bool,
}

impl Section {
    /// Interpolates the section at a `place` from those just `before` and `behind` it. The pressure may fall steeply
    /// between them.
    fn between(before: Self, behind: Self, place: f64, area: f64) -> Self {
        let part = (place - before.centre) / (behind.centre - before.centre);
        let part = if part.is_finite() { part.clamp(0.0, 1.0) } else { 0.5 };
        let mean = |of: fn(&Self) -> f64| of(&before) + part * (of(&behind) - of(&before));
        Self {
            place,
            area,
            centre: mean(|section| section.centre),
            pressure: mean(|section| section.pressure),
            mach: mean(|section| section.mach),
            squareness: before.squareness.max(behind.squareness),
            is_supersonic: before.is_supersonic && behind.is_supersonic,
        }
    }

    /// Returns the section, with the means of the `port` at that end of the duct if it cuts no cell.
    fn or_at(self, port: Port) -> Self {
        let mach = port.fluid.static_state.mach;
        let pressure = port.patch.back_pressure.filter(|_| mach < SUBSONIC).unwrap_or(port.fluid.static_state.pressure);
        if self.pressure.is_finite() { self } else { Self { centre: self.place, pressure, mach, ..self } }
    }
}

pub(crate) struct CrossSections {
    /// The coordinate axis (0, 1 or 2) along which the duct runs, if any. Otherwise the duct's coordinate is the
    /// distance from the origin along the flow.
    pub axis: Option<usize>,
    /// The cross-sections, in the direction of the flow.
    pub sections: Vec<Section>,
    /// The index of the throat among the sections.
    pub throat: usize,
}

impl CrossSections {
    pub(super) fn of(simulation: &Simulation, passage: &Passage, throat: Station, [inlet, outlet]: [Port; 2]) -> Self {
        let direction = passage.direction;
        let axis = Some(direction.iamax()).filter(|&d| direction.cross(&Point::ith(d, 1.0)).norm() < ON_AXIS);
        let sense = axis.map_or(1.0, |d| direction[d].signum());
        let [first, last] = [0, passage.stations.len() - 1].map(|i| passage.stations[i].place);
        let places = (0..SECTIONS).map(|i| first + (last - first) * i as f64 / (SECTIONS - 1) as f64);
        let step = 4.0 * passage.tolerance;
        let places = places.filter(|place| (place - throat.place).abs() > step);
        let mut stations: Vec<(f64, f64)> = places.map(|place| (place, passage.area_at(place))).collect();
        let index = stations.partition_point(|station| station.0 < throat.place);
        stations.splice(index..index, [-step, step].map(|shift| (throat.place + shift, throat.area)));

        let (Simulation { solver, cells, ranks, .. }, mut sums) = (simulation, vec![[0.0; 7]; stations.len()]);
        let mut cosines = vec![0.0f64; stations.len()];
        for (((centroid, cell), volume), element) in solver.cells().zip(solver.volumes()).zip(cells.tiles.iter()) {
            let [from, to] = extremes(element.nodes().iter().map(|&node| cells.nodes[node as usize].dot(&direction)));
            let (velocity, state) = (Point::from(cell.velocity()), cell.state);
            let weight = state.density * velocity.dot(&direction).max(0.0) * volume / (to - from);
            let is_fast = f64::from(u8::from(velocity.dot(&direction) >= state.sound_speed()));
            let (mach, area) = (velocity.norm() / state.sound_speed(), volume / (to - from));
            let [mass, centre, pressure, mach, fast_mass] =
                [1.0, sense * centroid.dot(&direction), state.pressure, mach, is_fast].map(|value| weight * value);
            let terms = [mass, centre, pressure, mach, fast_mass, area, is_fast * area];
            let cut = stations.partition_point(|at| at.0 < from)..stations.partition_point(|at| at.0 <= to);
            let cosine = velocity.dot(&direction) / velocity.norm();
            cosines[cut.clone()].iter_mut().for_each(|best| *best = best.max(cosine));
            sums[cut].iter_mut().for_each(|sums| (0..7).for_each(|i| sums[i] += terms[i]));
        }
        ranks.sum(sums.as_flattened_mut());
        let cosines = ranks.share(ranks.collect(cosines));
        let section = |(i, &(place, area)): (usize, &(f64, f64))| {
            let [_, centre, pressure, mach, fast_mass, ..] = sums[i].map(|sum| sum / sums[i][0]);
            let squareness = cosines.iter().map(|of_rank| of_rank[i]).fold(0.0, f64::max);
            let is_supersonic = is_supersonic(fast_mass, sums[i][6] / sums[i][5]);
            Section { place: sense * place, area, centre, pressure, mach, squareness, is_supersonic }
        };
        let mut sections: Vec<Section> = stations.iter().enumerate().map(section).collect();
        let (before, behind) = (sections.remove(index).or_at(inlet), sections[index].or_at(outlet));
        sections[index] = Section::between(before, behind, sense * throat.place, throat.area);
        Self { axis, sections, throat: index }
    }

    /// Returns the name of the duct's coordinate.
    pub fn coordinate(&self) -> &'static str {
        self.axis.map_or("place along the flow", |d| ["x", "y", "z"][d])
    }

    /// Returns true if the flow crosses some section at a slant, so that the true throat is narrower than the throat's
    /// section.
    pub(super) fn is_slanted(&self) -> bool {
        let throat = self.sections[self.throat].area;
        // Upstream of a side port, a section may be narrower than the throat anyway.
        self.sections.iter().any(|section| section.area * section.squareness < 0.99 * throat.min(section.area))
    }

    /// Returns true if some section is supersonic, so that nothing downstream of it can affect the inflow.
    pub(super) fn is_shut(&self) -> bool {
        self.sections.iter().any(|section| section.is_supersonic)
    }

    /// Returns the widest section's area over the throat's.
    pub(super) fn contraction(&self) -> f64 {
        self.sections.iter().map(|section| section.area).fold(0.0, f64::max) / self.sections[self.throat].area
    }

    /// Returns the position of the shock, where the mean flow turns subsonic. The pressure must rise there, since a
    /// dense vapour may also slow to Mach one while it expands.
    pub(super) fn shock(&self) -> Option<f64> {
        let behind_start = &self.sections[self.sections.iter().position(|section| section.mach > 1.02)?..];
        behind_start.windows(2).find_map(|pair| {
            let [a, b] = [pair[0], pair[1]];
            (a.mach > 1.0 && b.mach <= 1.0 && b.pressure > a.pressure)
                .then(|| a.centre + (b.centre - a.centre) * (a.mach - 1.0) / (a.mach - b.mach))
        })
    }
}
