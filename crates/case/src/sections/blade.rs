//! The key `mesh.blade`: one row of blades, or a list of rows along the flow.

use crate::Quantity::{Angle, Length};
use crate::blade_file::parse_blade;
use crate::data::Data;
use crate::error::{CaseError, Place, Result};
use crate::sheet::PATHS;
use crate::table::{Item, Table};
use phivol_mesh::MeshError;
use phivol_mesh::blade::{Section, Spacing, boundary_names};
use std::f64::consts::FRAC_PI_2;
use std::path::Path;

/// The angle of a chord to x, in radians, within which a section counts as unstaggered.
const UNSTAGGERED: f64 = 0.17;
/// The ratio of the thicknesses at its ends below which the thinner is surely the trailing edge.
const TAPER: f64 = 0.6;
/// The default gap between two linear rows, as a part of the first one's length along x.
const GAP: f64 = 0.3;

#[derive(Clone, Copy, PartialEq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
enum Sense {
    Inward,
    Outward,
}

enum Repeat {
    Pitch(f64),
    Count(usize, Option<Sense>),
}

pub(crate) struct BladeSource {
    pub name: String,
    pub data: Vec<Data>,
    columns: Option<[usize; 2]>,
    repeat: Repeat,
    stagger: Option<f64>,
    chord: Option<f64>,
    is_mirrored: bool,
    gap: Option<f64>,
    pub place: Place,
}

/// A section in metres, as it lies in its row.
pub(crate) struct Placed {
    pub section: Section,
    pub spacing: Spacing,
    /// The unit that its file names.
    pub unit: Option<f64>,
    /// True if nothing says that its points are not in metres.
    pub lacks_unit: bool,
    pub warnings: Vec<String>,
}

pub(super) fn fault(place: &Place) -> impl Fn(MeshError) -> CaseError {
    move |error| place.error(error.problem, error.mend)
}

/// Reads the rows of `mesh.blade`, and names those that have no name.
pub(super) fn read_rows(table: &mut Table, folder: &Path) -> Result<Vec<BladeSource>> {
    let mut rows = table.list("blade", |table| BladeSource::read(table, folder))?;
    let count = rows.len();
    for (index, row) in rows.iter_mut().enumerate().filter(|(_, row)| row.name.is_empty()) {
        row.name = match count {
            1 => "blade".to_owned(),
            2 => ["stator", "rotor"][index].to_owned(),
            _ => format!("row-{}", index + 1),
        };
    }
    let Some(first) = rows.first() else { return Err(table.place_of("blade").error("mesh.blade lists no row", "")) };
    let is_taken = |(index, row): &(usize, &BladeSource)| {
        ["inlet", "outlet", "below", "above", "all"].contains(&&*row.name)
            || rows[..*index].iter().any(|own| own.name == row.name)
    };
    if let Some((_, row)) = rows.iter().enumerate().find(is_taken) {
        return Err(row.place.error(format!("the name \"{}\" is taken", row.name), "Give the row another"));
    }
    match rows.iter().find(|row| row.is_ring() != first.is_ring()) {
        Some(row) => Err(row.place.error("one row has a pitch and another a count", "Make all linear, or all rings")),
        None => Ok(rows),
    }
}

/// Adds the conditions that go without saying for some `rows` to the `[boundary]` table.
pub(super) fn imply_boundaries(rows: &[BladeSource], table: &mut Table) {
    let names: Vec<&str> = rows.iter().map(|row| row.name.as_str()).collect();
    for index in 0..rows.len() {
        let [_, exit, wall, below, _] = boundary_names(&names, index);
        table.imply(&wall, &[("type", "wall")]);
        table.imply(&below, &[("type", "periodic")]);
        if index + 1 < rows.len() {
            table.imply(&exit, &[("type", "mixing-plane"), ("partner", &boundary_names(&names, index + 1)[0])]);
        }
    }
}

impl BladeSource {
    fn read(table: &mut Table, folder: &Path) -> Result<Self> {
        table.only(&["name", "file", "columns", "pitch", "count", "flow", "stagger", "chord", "mirror", "gap"])?;
        let data = table.required("file", |item| Data::read_some(item, folder))?;
        let column = |item: Item| item.whole(1..=64).map(|(number, resolved)| (number as usize - 1, resolved));
        let columns = table.optional("columns", |item| item.each(2..=2, column))?.map(|own| [own[0], own[1]]);
        let pitch = table.optional("pitch", |item| item.positive(Length))?;
        let repeat = match (pitch, table.optional("count", |item| item.whole(2..=10_000))?) {
            (Some(pitch), None) => Repeat::Pitch(pitch),
            (None, Some(count)) => Repeat::Count(
                count as usize,
                table.optional("flow", |item| item.choice(strum::VariantArray::VARIANTS))?,
            ),
            _ => return Err(table.place.error("a blade needs either a pitch or, for a ring, a count", "Give one")),
        };
        let (others, problem): (&[&str], _) = match repeat {
            Repeat::Pitch(_) => (&["flow"], "is for a ring. A linear row's flow runs along x"),
            Repeat::Count(..) => {
                (&["stagger", "chord", "gap"], "is for a linear row. A ring's points say where its blade is")
            }
        };
        if let Some(key) = others.iter().find(|key| table.has(key)) {
            return Err(table.place_of(key).error(format!("{key} {problem}"), "Remove it"));
        }
        let wanted = "less than a right angle in radians; write degrees as \"30 deg\"";
        Ok(Self {
            name: table.optional("name", Item::text)?.unwrap_or_default(),
            data,
            columns,
            repeat,
            stagger: table
                .optional("stagger", |item| item.number_where(Angle, wanted, |angle| angle.abs() < FRAC_PI_2))?,
            chord: table.optional("chord", |item| item.positive(Length))?,
            is_mirrored: table.optional("mirror", Item::flag)?.unwrap_or(false),
            gap: table.optional("gap", |item| item.positive(Length))?,
            place: table.place.clone(),
        })
    }

    fn is_ring(&self) -> bool {
        matches!(self.repeat, Repeat::Count(..))
    }

    /// Reads the section and puts it in place, behind the row `before` it. Numbers without a unit have this `scale`.
    pub fn place(&self, scale: Option<f64>, before: Option<&Placed>) -> Result<Placed> {
        let (mut points, mut unit, mut warnings, mut is_named) = (Vec::new(), None, Vec::new(), false);
        let mut may_be_reversed = false;
        for data in &self.data {
            let unreadable =
                |reason| self.place.error(format!("cannot read {}: {reason}", data.name().display()), PATHS);
            let own = parse_blade(&data.bytes().map_err(unreadable)?, data.name(), self.columns)?;
            let factor = if own.unit.is_some() { 1.0 } else { scale.unwrap_or(1.0) };
            points.extend(own.points.iter().map(|point| point.map(|own| own * factor)));
            warnings.extend(own.warnings);
            may_be_reversed |= own.may_be_reversed;
            (unit, is_named) = (unit.or(own.unit), is_named || own.is_named || data.file().is_none());
        }
        let file = Place::file(self.data[0].name());
        let mut section = Section::new(&points).map_err(fault(&file))?;
        let mut remark = |text: &str| warnings.push(file.error(text, "").to_string());
        let runs_backwards = |section: &Section| section.bluntness()[0] < TAPER * section.bluntness()[1];
        if !self.is_ring() && runs_backwards(&section) {
            let swapped = section.mapped(|[x, y]| [y, x]).map_err(fault(&file))?;
            if is_named || runs_backwards(&swapped) || self.stagger.is_some() {
                remark("the blade's thin end faces the flow, which runs along x");
            } else {
                remark(
                    "the columns are taken as y and x, since the blade's thin end would face the flow. To choose, give columns",
                );
                section = swapped;
            }
        } else if may_be_reversed {
            remark("the columns after the constant one are taken as x and y. If they are y and x, give columns");
        }
        let section = self.shaped(&section, before).map_err(fault(&self.place))?;
        let spacing = match self.repeat {
            Repeat::Pitch(pitch) => Spacing::Linear(pitch),
            Repeat::Count(count, sense) => Spacing::Ring { count, is_inward: self.is_inward(&section, sense, before)? },
        };
        Ok(Placed { section, spacing, unit, lacks_unit: unit.or(scale).or(self.chord).is_none(), warnings })
    }

    /// Returns a `section` with its chord, its stagger and its mirroring, and behind the row `before` it.
    fn shaped(&self, section: &Section, before: Option<&Placed>) -> std::result::Result<Section, MeshError> {
        let ([start, end], [low, high]) = (section.chord(), section.extent(0));
        let (own_stagger, own_chord) =
            ((end[1] - start[1]).atan2(end[0] - start[0]), (end[0] - start[0]).hypot(end[1] - start[1]));
        // An unstaggered section's chord is the x axis, which need not pass through its edges.
        let (own_stagger, own_chord) =
            if own_stagger.abs() < UNSTAGGERED { (0.0, high - low) } else { (own_stagger, own_chord) };
        let (size, sense) =
            (self.chord.map_or(1.0, |chord| chord / own_chord), if self.is_mirrored { -1.0 } else { 1.0 });
        let (sine, cosine) = self.stagger.map_or(0.0, |stagger| stagger - sense * own_stagger).sin_cos();
        let section = section
            .mapped(|[x, y]| [cosine * x - sine * y * sense, sine * x + cosine * y * sense].map(|own| own * size))?;
        let Some([first, last]) = before.filter(|_| !self.is_ring()).map(|before| before.section.extent(0)) else {
            return Ok(section);
        };
        let start = section.extent(0)[0];
        let shift = self.gap.or((start <= last).then_some(GAP * (last - first))).map_or(0.0, |gap| last + gap - start);
        section.mapped(|[x, y]| [x + shift, y])
    }

    /// Tells whether the flow through a ring runs inwards: as the case says, or as in the row `before`, or towards the thin edge.
    fn is_inward(&self, section: &Section, sense: Option<Sense>, before: Option<&Placed>) -> Result<bool> {
        let earlier = before.map(|own| matches!(own.spacing, Spacing::Ring { is_inward: true, .. }));
        let given = sense.map(|sense| sense == Sense::Inward);
        if given.zip(earlier).is_some_and(|(given, earlier)| given != earlier) {
            return Err(self.place.error("one ring's flow runs inwards, and another's outwards", "Give all the same"));
        }
        let unrolled = Spacing::Ring { count: 1, is_inward: false }.unroll(section).map_err(fault(&self.place))?;
        let [inner, outer] = unrolled.bluntness();
        given.or(earlier).or((inner.min(outer) < TAPER * inner.max(outer)).then_some(inner < outer)).ok_or_else(|| {
            self.place.error(
                "the blade's two ends are alike, so the way of the flow is not clear",
                "Add flow = \"inward\" or \"outward\"",
            )
        })
    }
}
