//! The `[[output.measurement]]` tables: measured values from a file, which the report plots over a line or a wall.

use crate::columns::{Columns, Purpose};
use crate::error::{Place, Result, folded, suggestion};
use crate::sheet::{MAX_FILE_BYTES, PATHS, resolve};
use crate::table::{Item, Table};
use phivol_mesh::text::{self, excerpt, number};
use std::path::Path;

const EXAMPLE: &str = "Name the columns as in \"x [mm],pressure [bar]\"";
const ANYWHERE: [&str; 7] = ["pressure", "pressure_ratio", "temperature", "density", "mach", "velocity_x", "quality"];
const ON_WALLS: [&str; 3] = ["isentropic_mach", "shear_x", "heat_flux"];

pub struct Measurement {
    /// The name in the plot's legend.
    pub name: String,
    /// The name of the line or the wall on which the values were measured.
    target: String,
    pub is_on_wall: bool,
    columns: Columns,
    place: Place,
}

impl Measurement {
    pub(crate) fn read(table: &mut Table, folder: &Path) -> Result<Self> {
        table.only(&["file", "line", "wall", "name"])?;
        let is_on_wall = table.has("wall");
        if is_on_wall == table.has("line") {
            return Err(table.place.error("a measurement lies on a line or on a wall", "Give one of line and wall"));
        }
        let (key, file) = (if is_on_wall { "wall" } else { "line" }, table.required("file", Item::text)?);
        let (target, path) = (table.required(key, Item::text)?, resolve(folder, &file));
        let bytes = text::read_file(&path, MAX_FILE_BYTES).map_err(|reason| {
            let problem = format!("cannot read {}: {reason}", path.display());
            table.place_of("file").error(problem, PATHS)
        })?;
        let takes =
            |key: &str| ANYWHERE.contains(&key) || if is_on_wall { ON_WALLS.contains(&key) } else { key == "distance" };
        let user = &format!("a {key}");
        let purpose =
            Purpose { what: "measurement", user, example: EXAMPLE, takes: &takes, is_total: false, allows_gaps: true };
        let columns = Columns::read(&bytes, &path, &purpose)?;
        let name = table
            .optional("name", Item::text)?
            .unwrap_or(path.file_stem().unwrap_or_default().to_string_lossy().into_owned());
        Ok(Self { name, target, is_on_wall, columns, place: table.place_of(key) })
    }

    /// Returns true if the measurement belongs to the line or wall with this `name`.
    pub fn lies_on(&self, name: &str) -> bool {
        folded(name) == folded(&self.target)
    }

    /// Returns the name of the coordinate: `x`, `y`, `z`, `r` or `distance`.
    pub fn coordinate(&self) -> &'static str {
        self.columns.coordinate.meaning.key
    }

    /// Returns the key of each measured field, with its pairs of coordinate and value. Missing values are left out.
    pub fn series(&self) -> impl Iterator<Item = (&'static str, Vec<(f64, f64)>)> {
        self.columns.values.iter().map(|column| {
            let points = self.columns.coordinate.values.iter().copied().zip(column.values.iter().copied());
            (column.meaning.key, points.filter(|(at, value)| (at + value).is_finite()).collect())
        })
    }

    /// Checks the measurement against the mesh, and returns input warnings. `names` are those of the lines, or of the
    /// walls.
    pub(crate) fn check(&self, names: &[&str], [low, high]: [[f64; 3]; 2], has_inflow: bool) -> Result<Vec<String>> {
        if !names.iter().any(|name| self.lies_on(name)) {
            let what = if self.is_on_wall { "wall" } else { "[[output.line]]" };
            let remedy = if names.is_empty() { "Add one".to_owned() } else { suggestion(&self.target, names) };
            return Err(self.place.error(format!("there is no {what} \"{}\"", excerpt(&self.target)), remedy));
        }
        let Columns { coordinate, values, place, warnings } = &self.columns;
        let mut warnings = warnings.clone();
        let ([from, to], name) = (coordinate.range(), self.coordinate());
        let size = (0..3).map(|d| high[d] - low[d]).fold(0.0, f64::hypot);
        let [first, last] =
            ["x", "y", "z"].iter().position(|axis| *axis == name).map_or([0.0, size], |d| [low[d], high[d]]);
        if name != "r" && (from < first - 0.2 * (last - first) || to > last + 0.2 * (last - first)) {
            let [from, to, first, last] = [from, to, first, last].map(number);
            warnings.push(format!(
                "{}: the measurement spans {name} from {from} to {to} m, and the mesh from {first} to {last} m. Check its unit, as in \"{name} [mm]\"",
                place.0
            ));
        }
        for column in values {
            let (key, heading) = (column.meaning.key, excerpt(&column.heading));
            if key == "pressure_ratio" && !has_inflow {
                return Err(
                    place.error(format!("\"{heading}\" needs the total pressure of an inlet"), "Give pressures")
                );
            }
            if !column.has_unit && key == "pressure" && column.range()[1] < 1e3 {
                warnings.push(format!("{}: \"{heading}\" names no unit, and is taken in Pa", place.0));
            }
        }
        Ok(warnings)
    }
}
