//! The `[zone.*]` tables, which set groups of cells in motion.

use super::flow::Vector;
use crate::Quantity;
use crate::error::{Place, Result};
use crate::table::Table;
use phivol_mesh::{Frame, Point};

pub(crate) struct Zone {
    pub name: String,
    pub frame: Frame,
    pub velocity: Option<Vector>,
    pub place: Place,
}

/// Reads the `centre` and the unit `axis` of a rotation. The default is the z axis.
pub(super) fn read_axis(table: &mut Table) -> Result<(Point, Point)> {
    let axis = Vector::read_constant(table, "axis", Quantity::Plain)?.map_or(Point::z(), |axis| axis.point());
    let [centre, center] = ["centre", "center"].map(|key| Vector::read_constant(table, key, Quantity::Length));
    let centre = centre?.or(center?).map_or(Point::zeros(), |centre| centre.point());
    if !(axis.norm() > 0.0 && axis.norm().is_finite()) {
        return Err(table.place_of("axis").error("the axis has no direction", "Give one such as [0, 0, 1]"));
    }
    Ok((centre, axis.normalize()))
}

impl Zone {
    pub fn read(name: &str, table: &mut Table) -> Result<Self> {
        const OF_ROTATION: [&str; 4] = ["rotation_rate", "axis", "centre", "center"];
        table.only(&[&OF_ROTATION[..], &["velocity"]].concat())?;
        if let Some(key) = OF_ROTATION.into_iter().find(|key| table.has(key) && table.has("velocity")) {
            let problem = format!("the zone \"{name}\" has both a velocity and {key}");
            return Err(table.place_of(key).error(problem, "A zone either translates or rotates"));
        }
        let velocity = Vector::read_constant(table, "velocity", Quantity::Speed)?;
        let frame = match &velocity {
            Some(velocity) => Frame::translating(velocity.point()),
            None => {
                let rate = table.required("rotation_rate", |item| item.number(Quantity::RotationRate))?;
                let (centre, axis) = read_axis(table)?;
                Frame::rotating(centre, axis * rate)
            }
        };
        Ok(Self { name: name.to_owned(), frame, velocity, place: table.place.clone() })
    }
}
