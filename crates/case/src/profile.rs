//! An inflow's values along one coordinate, from a CSV file, a workbook or the case itself.

use crate::columns::{Column, Columns, Purpose};
use crate::data::Data;
use crate::error::{Place, Result};
use crate::sheet::PATHS;
use crate::{Expression, Quantity};
use phivol_mesh::text::number;
use phivol_mesh::{Point, extremes};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};

const EXAMPLE: &str = "Name the columns as in \"y [mm],total pressure [bar],total temperature [K],angle [deg]\"";

#[derive(Clone)]
pub struct Profile {
    /// The profile's file, unless the case lists the values.
    pub file: Option<PathBuf>,
    /// A hash of the text that was read.
    pub(crate) digest: u64,
    place: Place,
    /// The name, the formula and the range of the coordinate along which the profile runs.
    coordinate: (&'static str, Expression, [f64; 2]),
    /// The interpolated columns, each with the key of the case file that it stands for.
    values: Vec<(&'static str, Expression)>,
    /// The key, the heading and the largest value of each column that names no unit.
    bare_columns: Vec<(&'static str, String, f64)>,
    pub warnings: Vec<String>,
}

impl Profile {
    /// Reads a profile. `takes` tells which keys the boundary accepts, and `is_total` whether its pressure and
    /// temperature are total values.
    pub fn parse(bytes: &[u8], path: &Path, takes: &dyn Fn(&str) -> bool, is_total: bool) -> Result<Self> {
        Self::read(bytes, &Data::File(path.to_owned()), takes, is_total)
    }

    /// Returns what [`parse`](Self::parse) does for the contents of some `data`.
    pub(crate) fn load(data: &Data, takes: &dyn Fn(&str) -> bool, is_total: bool) -> Result<Self> {
        let unreadable = |reason| Place::file(data.name()).error(format!("cannot read the profile: {reason}"), PATHS);
        Self::read(&data.bytes().map_err(unreadable)?, data, takes, is_total)
    }

    fn read(bytes: &[u8], data: &Data, takes: &dyn Fn(&str) -> bool, is_total: bool) -> Result<Self> {
        let purpose =
            Purpose { what: "profile", user: "this boundary", example: EXAMPLE, takes, is_total, allows_gaps: false };
        let Columns { coordinate: along, values: columns, place, warnings } =
            Columns::read(bytes, data.name(), &purpose)?;
        let (name, mut order) = (along.meaning.key, (0..along.values.len()).collect::<Vec<_>>());
        order.sort_by(|&a, &b| along.values[a].total_cmp(&along.values[b]));
        let is_torn = |pair: &&[usize]| {
            along.values[pair[0]] == along.values[pair[1]]
                && columns.iter().any(|column| column.values[pair[0]] != column.values[pair[1]])
        };
        if let Some(pair) = order.windows(2).find(is_torn) {
            let problem =
                format!("the profile has two different lines for {name} = {} m", number(along.values[pair[0]]));
            return Err(place.error(problem, "A profile runs along one coordinate. Keep one line for each place"));
        }
        let formula = Expression::parse(if name == "r" { "sqrt(y^2 + z^2)" } else { name }, Quantity::Length);
        let formula = formula.map_err(|problem| place.error(problem, ""))?;
        let looked_up = |column: &Column| {
            (
                column.meaning.key,
                formula.looked_up(order.iter().map(|&i| [along.values[i], column.values[i]]).collect()),
            )
        };
        let values = columns.iter().map(looked_up).collect();
        let bare = columns.iter().filter(|column| !column.has_unit);
        let bare_columns = bare.map(|column| (column.meaning.key, column.heading.clone(), column.range()[1])).collect();
        Ok(Self {
            coordinate: (name, formula, along.range()),
            file: data.file().map(Path::to_owned),
            digest: BuildHasherDefault::<DefaultHasher>::default().hash_one(bytes),
            values,
            place,
            bare_columns,
            warnings,
        })
    }

    pub fn get(&self, key: &str) -> Option<Expression> {
        self.values.iter().find(|(known, _)| *known == key).map(|(_, value)| value.clone())
    }

    /// Returns the header's location, the heading and the largest value of the column for a `key`, if it names no unit.
    pub(crate) fn bare(&self, key: &str) -> Option<(&Place, &str, f64)> {
        let (_, heading, largest) = self.bare_columns.iter().find(|column| column.0 == key)?;
        Some((&self.place, heading, *largest))
    }

    /// Returns a warning if the profile's range does not fit a boundary with these `nodes`.
    pub fn misfit(&self, nodes: impl Iterator<Item = Point>) -> Option<String> {
        let (name, formula, [low, high]) = &self.coordinate;
        let [from, to] = extremes(nodes.map(|node| formula.at([node.x, node.y, node.z, 0.0])));
        let shared = high.min(to) - low.max(from);
        let [low_text, high_text, from_text, to_text] = [*low, *high, from, to].map(number);
        (shared < 0.8 * (to - from) || shared < 0.1 * (high - low)).then(|| format!(
            "{}: the profile spans {name} from {low_text} to {high_text} m, and its boundary from {from_text} to {to_text} m. \
             Beyond its ends it stays level. Check its unit, as in \"{name} [mm]\"",
            self.place.0
        ))
    }
}
