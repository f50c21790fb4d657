//! Meshes blade rows from their sections: layers of quadrilaterals round each blade, and triangles between.
//!
//! A ring is meshed as a linear row, through the logarithm. That map keeps angles, and so the cells' shapes.

mod curve;
mod layers;
mod outline;
mod passage;
mod section;
mod triangles;

pub use section::Section;

use crate::draft::{Draft, Group};
use crate::error::Result;
use crate::polytope::Polytope;
use crate::{Mesh, MeshError, Point};
use curve::Spot;
use passage::{Fault, Passage, Plan};
use std::f64::consts::TAU;

/// The distances of the inlet and the outlet from the blades, over the larger of their length along the flow and their pitch.
const MARGINS: [f64; 2] = [0.8, 1.0];
/// The most by which the logarithm of a ring's radius changes within those margins.
const RADIAL_MARGIN: f64 = 0.25;

/// The way in which blades repeat.
#[derive(Clone, Copy, PartialEq)]
pub enum Spacing {
    /// The blades have this pitch along y, and the flow runs along x.
    Linear(f64),
    /// There are so many round the origin, and the flow runs inwards or outwards.
    Ring {
        /// The number of blades.
        count: usize,
        /// The sense of the flow.
        is_inward: bool,
    },
}

/// One row of blades, ready to be meshed.
pub struct BladeRow {
    name: String,
    spacing: Spacing,
    /// The section's reach along the flow, and its pitch, both in the plane in which the row is linear.
    extent: [f64; 2],
    pitch: f64,
    plan: Plan,
}

impl Spacing {
    /// Returns the place of a point in the plane in which the row is linear. A ring's angles count from one that is `near`.
    fn unrolled(self, [x, y]: [f64; 2], near: [f64; 2]) -> [f64; 2] {
        let Self::Ring { is_inward, .. } = self else { return [x, y] };
        let angle = curve::angle(near.into()) + curve::turn(near.into(), Spot::new(x, y));
        [x.hypot(y).ln() * if is_inward { -1.0 } else { 1.0 }, angle]
    }

    fn rolled(self, spot: Spot) -> Spot {
        let Self::Ring { is_inward, .. } = self else { return spot };
        curve::unit(spot.y) * if is_inward { -spot.x } else { spot.x }.exp()
    }

    /// Returns a `section` as it lies in the plane in which the row is linear, with the flow along x.
    pub fn unroll(self, section: &Section) -> Result<Section> {
        let near = section.chord()[0];
        let unrolled = section.mapped(|point| self.unrolled(point, near));
        unrolled.map_err(|_| {
            MeshError::new(
                "the section lies on the ring's axis, or winds too far round it",
                "A ring's centre is the origin",
            )
        })
    }
}

/// Returns the names of the inlet, the outlet, the wall and the lower and upper periodic sides of the row with this `index`, among
/// rows with these `names`.
pub fn boundary_names(names: &[&str], index: usize) -> [String; 5] {
    let name = names[index];
    let side = |side: &str| if names.len() == 1 { side.to_owned() } else { format!("{name}-{side}") };
    let inlet = if index == 0 { "inlet".to_owned() } else { side("entry") };
    let outlet = if index + 1 == names.len() { "outlet".to_owned() } else { side("exit") };
    [inlet, outlet, name.to_owned(), side("below"), side("above")]
}

impl BladeRow {
    /// Prepares the row with this `name`. Each cell of its usual mesh is cut into so many `parts` along each direction.
    pub fn new(name: &str, section: &Section, spacing: Spacing, parts: usize) -> Result<Self> {
        let pitch = match spacing {
            Spacing::Linear(pitch) => pitch,
            Spacing::Ring { count, .. } => TAU / count as f64,
        };
        let section = spacing.unroll(section)?;
        let [start, end] = section.chord().map(Spot::from);
        if !(0.02..=50.0).contains(&(pitch / (end - start).norm())) {
            let problem = format!(
                "the pitch is {} times the chord",
                crate::text::number(crate::text::rounded(pitch / (end - start).norm(), 2))
            );
            return Err(MeshError::new(
                problem,
                "Check the units of the points and of the pitch, to which mesh.scale does not apply",
            ));
        }
        let row = |plan| Self { name: name.to_owned(), spacing, extent: section.extent(0), pitch, plan };
        passage::check_room(&section, pitch).map_err(|own| fault(name, spacing, own))?;
        Plan::new(&section, pitch, parts).map(row)
    }

    /// Returns the length in metres of a unit in the plane in which the row is linear, at the trailing edge.
    fn unit(&self) -> f64 {
        match self.spacing {
            Spacing::Linear(_) => 1.0,
            ring => ring.rolled(Spot::new(self.extent[1], 0.0)).x,
        }
    }

    /// Returns the least width of a passage.
    pub fn throat(&self) -> f64 {
        self.plan.throat() * self.unit()
    }

    fn margin(&self, end: usize) -> f64 {
        let margin = MARGINS[end] * (self.extent[1] - self.extent[0]).max(self.pitch);
        if matches!(self.spacing, Spacing::Linear(_)) { margin } else { margin.min(RADIAL_MARGIN) }
    }

    fn add_to(&self, draft: &mut Draft, Passage { points, cells, sides }: Passage, names: [String; 5]) -> Result<()> {
        let rolled = points.into_iter().map(|spot| self.spacing.rolled(spot));
        let (first, first_cell) =
            (draft.add_nodes(rolled.map(|spot| Point::new(spot.x, spot.y, 0.0)))?.start, draft.cells.len());
        let nodes = |own: &[usize]| own.iter().map(|&node| first + node as u32).collect::<Vec<_>>();
        cells.iter().for_each(|cell| draft.cells.push(Polytope::ring(&nodes(cell))));
        draft.add_zone(&self.name, first_cell as u32..draft.cells.len() as u32);
        let partners = [None, None, None, Some(names[4].clone()), Some(names[3].clone())];
        for ((name, side), partner) in names.into_iter().zip(sides).zip(partners) {
            let mut group = Group { partner, ..Group::named(name) };
            nodes(&side).windows(2).for_each(|edge| group.faces.push(Polytope::ring(edge)));
            draft.groups.push(group);
        }
        Ok(())
    }
}

fn fault(name: &str, spacing: Spacing, fault: Fault) -> MeshError {
    let at = |spot| outline::describe(spacing.rolled(spot));
    match fault {
        Fault::Crowded(spot) => MeshError::new(
            format!("the blades of \"{name}\" leave no passage between them near {}", at(spot)),
            "Check the pitch or the count, the stagger, and that the flow runs along x",
        ),
        Fault::Tangled(spot) => MeshError::new(
            format!("the layers of cells on \"{name}\" tangle at {}", at(spot)),
            "Check the points there for a notch or a spike",
        ),
    }
}

impl Mesh {
    /// Meshes one passage of each of some `rows`, which follow each other along the flow. Each is given with the thickness of its
    /// cells at the wall before they are cut. Neighbours end on one line, midway between their blades.
    pub fn blade_rows(rows: &[(BladeRow, f64)]) -> Result<Self> {
        let (names, mut draft): (Vec<&str>, _) =
            (rows.iter().map(|row| row.0.name.as_str()).collect(), Draft::default());
        if let Some(pair) = rows.windows(2).find(|pair| pair[1].0.extent[0] <= pair[0].0.extent[1]) {
            let problem = format!("\"{}\" begins before \"{}\" ends", pair[1].0.name, pair[0].0.name);
            return Err(MeshError::new(problem, "List the rows along the flow, with a gap between them"));
        }
        for (index, (row, wall_spacing)) in rows.iter().enumerate() {
            let before = index.checked_sub(1).map(|before| 0.5 * (rows[before].0.extent[1] + row.extent[0]));
            let after = rows.get(index + 1).map(|after| 0.5 * (row.extent[1] + after.0.extent[0]));
            let ends =
                [before.unwrap_or(row.extent[0] - row.margin(0)), after.unwrap_or(row.extent[1] + row.margin(1))];
            let room = 0.6 * (row.extent[0] - ends[0]).min(ends[1] - row.extent[1]);
            let passage = row.plan.mesh(ends, wall_spacing / row.unit(), room);
            let passage = passage.map_err(|own| fault(&row.name, row.spacing, own))?;
            row.add_to(&mut draft, passage, boundary_names(&names, index))?;
        }
        Self::new(draft)
    }
}
