//! Matches a case's zones to the bodies of fluid in its mesh. Each body is a row, which moves as one.

use crate::Case;
use crate::error::{Fault, Result, find, suggestion};
use crate::sections::Zone;
use phivol_mesh::{Frame, Mesh, Periodic, Point, Transform, place};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// The name that stands for all cells.
const ALL: &str = "all";
/// The part of a speed by which two that should be equal may differ.
const ROUNDING: f64 = 1e-4;

/// A body of fluid that no face joins to another, such as a stator's passage.
#[derive(Clone, Serialize, Deserialize)]
pub struct Row {
    /// The name of the mesh's zone that holds it, or else its number.
    pub name: String,
    pub frame: Frame,
    /// The motion from one passage to the next. A whole ring has one of a full turn.
    pub pitch: Option<Frame>,
}

impl Row {
    /// Returns the number of passages in the full circle, if the row is a ring.
    pub fn passages(&self) -> Option<f64> {
        self.pitch.filter(|pitch| pitch.axis().is_some()).map(|pitch| TAU / pitch.rate())
    }
}

impl Zone {
    /// Returns the zone's cells in the `mesh`.
    fn cells(&self, mesh: &Mesh) -> Result<Vec<u32>> {
        let names: Vec<&str> = mesh.zones().iter().map(|zone| zone.name.as_str()).chain([ALL]).collect();
        let Some(index) = find(&names, &self.name) else {
            let error =
                self.place.error(format!("the mesh has no zone \"{}\"", self.name), suggestion(&self.name, &names));
            return Err(error.of(Fault::UnknownKey(format!("zone.{}", self.name))));
        };
        Ok(mesh.zones().get(index).map_or_else(|| (0..mesh.cell_count() as u32).collect(), |zone| zone.cells.clone()))
    }

    /// Checks that the mesh, and a `gravity`, stay as they are in the zone's frame.
    fn check(&self, (dimension, axisymmetric): (usize, bool), gravity: Point) -> Result<()> {
        self.velocity.iter().try_for_each(|velocity| velocity.check(dimension))?;
        let (spin, name) = (self.frame.spin, &self.name);
        let (problem, remedy) = if axisymmetric && (spin != Point::zeros() || self.frame.at(&Point::zeros()).y != 0.0) {
            (
                "can only move along the axis of an axisymmetric mesh",
                "Give its walls a velocity, with physics.swirl = true, or mesh a sector",
            )
        } else if spin != Point::zeros() && (dimension == 1 || dimension == 2 && spin.xy().norm() > 0.0) {
            ("rotates out of the mesh's plane", "A planar mesh rotates about z")
        } else if spin.cross(&gravity).norm() > ROUNDING * spin.norm() * gravity.norm() {
            (
                "rotates about an axis that is not vertical, so gravity would not be steady in it",
                "Remove physics.gravity",
            )
        } else {
            return Ok(());
        };
        Err(self.place.error(format!("the zone \"{name}\" {problem}"), remedy))
    }

    /// Checks that the zone's motion repeats across a periodic `join`, on which this `point` lies.
    fn check_join(&self, join: &Transform, point: Point) -> Result<()> {
        let (here, there) = (self.frame.at(&point), self.frame.at(&join.apply(&point)));
        let turned = |vector: Point| join.apply(&vector) - join.apply(&Point::zeros());
        let misses =
            |ours: Point, theirs: Point| (turned(ours) - theirs).norm() > ROUNDING * ours.norm().max(theirs.norm());
        match misses(here, there) || misses(self.frame.spin, self.frame.spin) {
            true => Err(self.place.error(
                format!("the motion of the zone \"{}\" does not repeat across its periodic boundaries", self.name),
                "A ring rotates about their axis, and a linear row has a velocity. Check axis and centre",
            )),
            false => Ok(()),
        }
    }
}

impl Case {
    /// Returns the rows of a `mesh`, whose cells have these `bodies`.
    pub(crate) fn rows(&self, mesh: &Mesh, bodies: &[u32], periodic: &[Periodic]) -> Result<Vec<Row>> {
        let mut sizes = vec![0; bodies.iter().max().map_or(0, |&last| last as usize + 1)];
        bodies.iter().for_each(|&body| sizes[body as usize] += 1);
        let movers = self.movers(mesh, bodies)?;
        let new = |(body, zone): (usize, &Option<&Zone>)| Row {
            name: (body + 1).to_string(),
            frame: zone.map(|zone| zone.frame).unwrap_or_default(),
            pitch: None,
        };
        let mut rows: Vec<Row> = movers.iter().enumerate().map(new).collect();
        for zone in mesh.zones().iter().rev() {
            let body = zone.cells.first().map(|&cell| bodies[cell as usize] as usize);
            body.iter()
                .filter(|&&body| sizes[body] == zone.cells.len())
                .for_each(|&body| rows[body].name = zone.name.clone());
        }

        let moving = rows.iter().map(|row| row.frame).find(Frame::moves).unwrap_or_default();
        for join in periodic {
            let Some(half) = join.first_face() else { continue };
            let (body, point, pitch) =
                (bodies[half.cell()] as usize, mesh.middle(half), Frame::of_pitch(&join.transform()));
            movers[body].iter().try_for_each(|zone| zone.check_join(&join.transform(), point))?;
            // A row may be periodic along its span too.
            let fit = |pitch: &Frame| {
                let along = pitch.at(&point).normalize();
                (pitch.axis().is_some(), along.dot(&moving.at(&point)).abs(), along.y.abs())
            };
            rows[body].pitch = rows[body].pitch.filter(|known| fit(known) >= fit(&pitch)).or(Some(pitch));
        }
        if self.swirls {
            rows.iter_mut().for_each(|row| row.pitch = Some(Frame::rotating(Point::zeros(), Point::x() * TAU)));
        }
        if let Some(ring) =
            rows.iter().flat_map(|row| [Some(row.frame), row.pitch]).flatten().find_map(Frame::full_turn)
        {
            rows.iter_mut().for_each(|row| row.pitch = row.pitch.or(Some(ring)));
        }
        Ok(rows)
    }

    /// Returns the zone that moves each body, if one does.
    fn movers(&self, mesh: &Mesh, bodies: &[u32]) -> Result<Vec<Option<&Zone>>> {
        let mut zones: Vec<Option<&Zone>> = vec![None; bodies.len()];
        for zone in &self.zones {
            zone.check((mesh.dimension(), self.mesh.axisymmetric), self.forces.gravity())?;
            for cell in zone.cells(mesh)? {
                if let Some(other) = zones[cell as usize].replace(zone).filter(|other| other.frame != zone.frame) {
                    let problem =
                        format!("the zones \"{}\" and \"{}\" share cells, and move differently", other.name, zone.name);
                    return Err(zone.place.error(problem, "Remove one"));
                }
            }
        }
        let (mut movers, frame) = (Vec::new(), |zone: Option<&Zone>| zone.map(|zone| zone.frame).unwrap_or_default());
        for (cell, (&body, zone)) in bodies.iter().zip(zones).enumerate() {
            movers.extend((body as usize == movers.len()).then_some(zone));
            let first = movers[body as usize];
            if let Some(mover) = zone.or(first).filter(|_| frame(zone) != frame(first)) {
                let at = place(&mesh.cells()[cell].middle(mesh.nodes()), mesh.dimension());
                return Err(mover.place.error(
                    format!(
                        "the zone \"{}\" shares faces with cells that move differently, such as the one at {at}",
                        mover.name
                    ),
                    "Mesh each row by itself, and join them by boundaries of type = \"mixing-plane\"",
                ));
            }
        }
        Ok(movers)
    }
}
