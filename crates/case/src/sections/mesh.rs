//! The `[mesh]` table, and the loading of the mesh.

use super::blade::{self, BladeSource, Placed, fault};
use super::duct::{DuctNeeds, DuctSize, DuctSource};
use crate::Quantity::{Length, Plain};
use crate::contour::{Setting, parse_contour};
use crate::data::Data;
use crate::error::{Place, Result};
use crate::sheet::{PATHS, resolve};
use crate::table::{Item, Table};
use phivol_mesh::blade::BladeRow;
use phivol_mesh::text::{number, rounded};
use phivol_mesh::{BoxElement, FoamFolder, MAX_CELLS, Mesh, Point, StraightDuct, check_memory, wall_layers};
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;
use std::path::{Path, PathBuf};

enum Origin {
    File(PathBuf),
    Box { min: Vec<f64>, max: Vec<f64>, cells: Vec<usize>, element: BoxElement },
    Contour { data: Data, cells: Option<Vec<usize>>, wall_spacing: Option<f64> },
    Duct(DuctSource),
    Blades { rows: Vec<BladeSource>, wall_spacing: Option<f64> },
}

/// The keys of which a case gives one. The last four are meshed to suit the flow.
const ORIGINS: [&str; 6] = ["file", "box", "contour", "pipe", "channel", "blade"];

/// The least number of cells in a blade's passage.
const BLADE_CELLS: f64 = 8000.0;

pub(crate) struct MeshSource {
    origin: Origin,
    /// The number of parts into which each edge is cut.
    pub refinement: usize,
    /// The y+ at which the default wall spacing aims, if the case gives it.
    pub y_plus: Option<f64>,
    scale: f64,
    /// True if the case gives `mesh.scale`.
    has_scale: bool,
    pub axisymmetric: bool,
    /// True if the case gives `mesh.axisymmetric`.
    has_symmetry: bool,
    /// True if a contour's cells may be clustered towards a kink at its throat.
    pub resolves_kinks: bool,
    pub place: Place,
}

/// The size of a nozzle as it was read from its contour, in metres.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct NozzleSize {
    pub length: f64,
    pub throat_x: f64,
    /// The distance at the throat from the axis, or from the lower wall, to the upper wall.
    pub throat_height: f64,
    /// The throat's area, for the full circle if axisymmetric, and otherwise per metre of depth.
    pub throat_area: f64,
    pub has_two_walls: bool,
    /// The thickness of the cells at the wall, if they are clustered there.
    pub wall_spacing: Option<f64>,
    /// True if the wall spacing is estimated from the flow, because the case gives none.
    pub is_spacing_estimated: bool,
}

/// The flow's requirements on its mesh: the resolution at walls, and the memory.
pub(crate) struct Layers<'a> {
    /// A function that returns the wall spacing needed, if any, given a throat's height and area, and a point of the inflow.
    pub spacing: &'a dyn Fn([f64; 2], Point) -> Option<f64>,
    /// A function that returns what the flow needs of the cells of a pipe or a channel.
    pub duct: &'a dyn Fn(&StraightDuct) -> Result<DuctNeeds>,
    /// A function that returns the least memory per cell, in bytes, given the dimension.
    pub bytes_per_cell: &'a dyn Fn(usize) -> f64,
    /// True if the boundary `axis` is a wall. The next field tells whether it is a no-slip wall.
    pub has_floor: bool,
    pub is_floor_no_slip: bool,
}

/// A mesh, and what its user should know of how it was read.
pub struct Loaded {
    pub mesh: Mesh,
    pub(crate) nozzle: Option<NozzleSize>,
    pub(crate) duct: Option<DuctSize>,
    /// True if a contour's cells are clustered towards a kink.
    pub(crate) is_graded: bool,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// True if the coordinates are taken as metres only because nothing names their unit.
    pub(crate) lacks_unit: bool,
    /// The unit of the coordinates in the input, in metres.
    pub(crate) unit: f64,
}

impl Loaded {
    fn plain(mesh: Mesh, lacks_unit: bool, unit: f64) -> Self {
        let (notes, warnings) = (mesh.notes().to_vec(), Vec::new());
        Self { mesh, nozzle: None, duct: None, is_graded: false, notes, warnings, lacks_unit, unit }
    }
}

fn counts(item: Item, lengths: std::ops::RangeInclusive<usize>) -> crate::table::Read<Vec<usize>> {
    item.each(lengths, |item| item.whole(1..=MAX_CELLS as u64).map(|(count, resolved)| (count as usize, resolved)))
}

impl MeshSource {
    pub fn read(table: &mut Table, folder: &Path) -> Result<Self> {
        let of_cells = ["cells", "wall_spacing", "y_plus"];
        table.only(&[&ORIGINS[..], &of_cells, &["refinement", "scale", "axisymmetric"]].concat())?;
        let given: Vec<&str> = ORIGINS.into_iter().filter(|key| table.has(key)).collect();
        let &[key] = &given[..] else {
            let problem = format!("[mesh] has {} of file, box, contour, pipe, channel and blade", given.len());
            return Err(table.place.error(problem, "Give exactly one"));
        };
        if let Some(other) = of_cells.into_iter().find(|other| ORIGINS[..2].contains(&key) && table.has(other)) {
            let problem = format!("mesh.{other} is for a contour, a pipe, a channel or a blade");
            return Err(table.place_of(other).error(problem, "A box and a file bring their own cells"));
        }
        let cells = table.optional("cells", |item| counts(item, 2..=2))?;
        let wall_spacing = table.minute("wall_spacing", |item| item.positive(Length))?;
        let y_plus = table.optional("y_plus", |item| {
            item.number_where(Plain, "between 0.001 and 10000", |y_plus| (1e-3..=1e4).contains(&y_plus))
        })?;
        if y_plus.is_some() && wall_spacing.is_some() {
            table.doubt("y_plus", "mesh.y_plus is ignored, since mesh.wall_spacing is given");
        }
        let scale = table.or("scale", 1.0, |item| {
            item.length_or_unit("a unit of length, or between 1e-12 and 1e12", |scale| (1e-12..=1e12).contains(&scale))
        })?;
        let file = table.optional("file", Item::text)?.map(|file| resolve(folder, &file));
        let is_wedge = file.as_deref().and_then(FoamFolder::at).is_some_and(|folder| folder.is_wedge());
        let axisymmetric = table.or("axisymmetric", key == "pipe" || is_wedge, Item::flag)?;
        if ["pipe", "channel"].contains(&key) && axisymmetric != (key == "pipe") {
            let problem = "a pipe is axisymmetric, and a channel is planar";
            return Err(table.place_of("axisymmetric").error(problem, "Remove mesh.axisymmetric"));
        }

        let origin = match (file, key) {
            (Some(file), _) => Origin::File(file),
            (_, "contour") => Origin::Contour {
                data: table.required(key, |item| Data::read(item, folder, true))?,
                cells,
                wall_spacing,
            },
            (_, "blade") if cells.is_some() || axisymmetric => {
                let problem = "a blade's passage is planar, and finds its own number of cells";
                return Err(table
                    .place_of(key)
                    .error(problem, "Remove mesh.cells or mesh.axisymmetric. mesh.refinement gives more cells"));
            }
            (_, "blade") => Origin::Blades { rows: blade::read_rows(table, folder)?, wall_spacing },
            (_, "pipe" | "channel") => {
                let (shape, lacks_unit) =
                    table.section(key, |table| DuctSource::read_shape(table, axisymmetric, scale))?;
                Origin::Duct(DuctSource { shape, lacks_unit, cells, wall_spacing })
            }
            _ => table.section(key, |table| {
                table.only(&["min", "max", "cells", "element"])?;
                let (min, max) = (
                    table.required("min", |item| item.numbers(Length))?,
                    table.required("max", |item| item.numbers(Length))?,
                );
                let cells = table.required("cells", |item| counts(item, 1..=3))?;
                Ok(Origin::Box { element: table.choice("element", BoxElement::brick(cells.len()))?, min, max, cells })
            })?,
        };
        let refinement = table.optional("refinement", |item| item.whole(1..=1024))?.unwrap_or(1) as usize;
        if key == "file" && !refinement.is_power_of_two() {
            let problem = format!("mesh.refinement is {refinement}, and a file's cells can only be halved");
            return Err(table.place_of("refinement").error(problem, "Give 2, 4 or 8"));
        }
        Ok(Self {
            origin,
            refinement,
            y_plus: y_plus.filter(|_| wall_spacing.is_none()),
            scale,
            has_scale: table.has("scale"),
            axisymmetric,
            has_symmetry: table.has("axisymmetric"),
            resolves_kinks: true,
            place: table.place_of(key),
        })
    }

    /// Adds the conditions that go without saying to the `[boundary]` table.
    pub fn imply_boundaries(&self, table: &mut Table) {
        match &self.origin {
            Origin::Duct(_) if self.axisymmetric => table.imply("axis", &[("type", "symmetry")]),
            Origin::Blades { rows, .. } => blade::imply_boundaries(rows, table),
            _ => {}
        }
    }

    /// Returns the path of the mesh file or the contour.
    pub fn path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::File(path) => Some(path),
            Origin::Contour { data, .. } => data.file(),
            Origin::Box { .. } | Origin::Duct(_) | Origin::Blades { .. } => None,
        }
    }

    /// Returns the files from which the mesh is made.
    pub fn files(&self) -> Vec<PathBuf> {
        if let Origin::Blades { rows, .. } = &self.origin {
            return rows.iter().flat_map(|row| &row.data).filter_map(Data::file).map(Path::to_owned).collect();
        }
        let folder = self.path().and_then(FoamFolder::at);
        folder.map_or_else(|| self.path().into_iter().map(Path::to_owned).collect(), |folder| folder.files().collect())
    }

    pub fn is_file(&self) -> bool {
        matches!(self.origin, Origin::File(_))
    }

    /// Returns the number of directions in which a generated mesh has a single cell. Refinement keeps that cell, since
    /// the flow is meant to be uniform there.
    pub fn flat_directions(&self) -> usize {
        let (Origin::Box { cells, .. }
        | Origin::Contour { cells: Some(cells), .. }
        | Origin::Duct(DuctSource { cells: Some(cells), .. })) = &self.origin
        else {
            return 0;
        };
        cells.iter().filter(|&&count| count == 1).count() % cells.len()
    }

    fn refined(&self, count: usize) -> usize {
        if count == 1 && self.flat_directions() > 0 { 1 } else { count * self.refinement }
    }

    /// Checks that there is memory for so many `cells`, before they are made. A count above `MAX_CELLS` passes here,
    /// since the mesh generator refuses it with its own message.
    fn check_memory(&self, cells: f64, dimension: usize, layers: &Layers) -> Result<()> {
        let checked =
            if cells > MAX_CELLS as f64 { Ok(()) } else { check_memory(cells, (layers.bytes_per_cell)(dimension)) };
        checked.map_err(fault(&self.place))
    }

    fn load_file(&self, path: &Path, layers: &Layers) -> Result<Mesh> {
        let file = Place::file(path);
        let mesh = Mesh::read(path).map_err(fault(&file))?;
        let cells = mesh.cell_count().saturating_mul(self.refinement.pow(mesh.dimension() as u32));
        if cells > MAX_CELLS {
            let problem = format!("with mesh.refinement the mesh would have more than {MAX_CELLS} cells");
            return Err(self.place.error(problem, "Lower it"));
        }
        self.check_memory(cells as f64, mesh.dimension(), layers)?;
        (0..self.refinement.ilog2()).try_fold(mesh, |mesh, _| mesh.split()).map_err(fault(&file))
    }

    /// Holds the case to what the `mesh`'s file says of its unit and its symmetry.
    fn agree_with_file(&self, mut mesh: Mesh) -> Result<Loaded> {
        // A scale that repeats the file's own unit is not applied twice.
        match mesh.unit() {
            Some(unit) if self.has_scale && (unit / self.scale - 1.0).abs() > 1e-9 => {
                let problem = format!("the mesh names its unit as {} m, and mesh.scale names another", number(unit));
                return Err(self.place.error(problem, "Remove mesh.scale"));
            }
            Some(_) => {}
            None => mesh.scale(self.scale),
        }
        if mesh.is_axisymmetric() && !self.axisymmetric && !self.has_symmetry {
            let remedy = "Set mesh.axisymmetric = true, or false to solve it as planar";
            return Err(self.place.error("the mesh's file says that it is axisymmetric", remedy));
        }
        let (lacks_unit, unit) = (!self.has_scale && mesh.unit().is_none(), mesh.unit().unwrap_or(self.scale));
        Ok(Loaded::plain(mesh, lacks_unit, unit))
    }

    pub fn is_scaled_down(&self) -> bool {
        self.scale < 1.0
    }

    pub fn load(&self, layers: &Layers) -> Result<Loaded> {
        if let Some(path) = self.path().filter(|path| !path.exists()) {
            return Err(self.place.error(format!("there is no file {}", path.display()), PATHS));
        }
        let plain = |mesh, lacks_unit| Loaded::plain(mesh, lacks_unit, self.scale);
        let mut loaded = match &self.origin {
            Origin::File(path) => return self.agree_with_file(self.load_file(path, layers)?),
            Origin::Box { min, max, cells, element } => {
                let cells: Vec<usize> = cells.iter().map(|&count| self.refined(count)).collect();
                let bricks: f64 = cells.iter().map(|&count| count as f64).product();
                self.check_memory(bricks * element.per_brick() as f64, cells.len(), layers)?;
                plain(Mesh::cartesian(min, max, &cells, *element).map_err(fault(&self.place))?, false)
            }
            Origin::Contour { data, cells, wall_spacing } => {
                self.load_contour(data, cells.as_deref(), *wall_spacing, layers)?
            }
            Origin::Blades { rows, wall_spacing } => return self.load_blades(rows, *wall_spacing, layers),
            Origin::Duct(source) => {
                let (mesh, size) = self.load_duct(source, layers)?;
                // Its sizes are in metres already.
                return Ok(Loaded { duct: Some(size), ..plain(mesh, source.lacks_unit && !self.has_scale) });
            }
        };
        loaded.mesh.scale(self.scale);
        Ok(loaded)
    }

    fn load_blades(&self, sources: &[BladeSource], wall_spacing: Option<f64>, layers: &Layers) -> Result<Loaded> {
        self.check_memory(BLADE_CELLS * (sources.len() * self.refinement.pow(2)) as f64, 2, layers)?;
        let (mut placed, mut rows, mut notes) = (Vec::<Placed>::new(), Vec::new(), Vec::new());
        for source in sources {
            let own = source.place(self.has_scale.then_some(self.scale), placed.last())?;
            let row = BladeRow::new(&source.name, &own.section, own.spacing, self.refinement)
                .map_err(fault(&source.place))?;
            let [start, end] = own.section.chord().map(|[x, y]| Point::new(x, y, 0.0));
            let chord = (end - start).norm();
            // A boundary layer grows over the chord, as it does over three heights of a nozzle's throat.
            let spacing = wall_spacing.or_else(|| (layers.spacing)([chord / 3.0, row.throat()], start));
            let angle = own.spacing.unroll(&own.section).map_err(fault(&source.place))?.exit_angle().to_degrees();
            let [chord, throat] = [chord, row.throat()].map(|length| number(rounded(length, 3)));
            notes.push(format!(
                "\"{}\" has a chord of {chord} m, a throat of {throat} m, and a trailing edge that points at {angle:.0}°",
                source.name
            ));
            rows.push((row, spacing.unwrap_or(f64::INFINITY)));
            placed.push(own);
        }
        let mesh = Mesh::blade_rows(&rows).map_err(fault(&self.place))?;
        let unit = placed.iter().find_map(|own| own.unit).unwrap_or(self.scale);
        let plain = Loaded::plain(mesh, placed.iter().any(|own| own.lacks_unit), unit);
        Ok(Loaded { notes, warnings: placed.into_iter().flat_map(|own| own.warnings).collect(), ..plain })
    }

    fn load_duct(&self, source: &DuctSource, layers: &Layers) -> Result<(Mesh, DuctSize)> {
        let needs = (layers.duct)(&source.shape)?;
        let base = source.size(&needs);
        let size = DuctSize {
            cells: base.cells.map(|count| self.refined(count)),
            wall_spacing: base.wall_spacing.map(|spacing| spacing / self.refinement as f64),
            ..base
        };
        self.check_memory(size.cells[0] as f64 * size.cells[1] as f64, 2, layers)?;
        let (steps, parts) = (needs.steps.as_deref(), size.cells[0] / base.cells[0]);
        let mesh = source.shape.mesh(steps, size.cells, parts, size.wall_spacing.unwrap_or(f64::INFINITY));
        Ok((mesh.map_err(fault(&self.place))?, size))
    }

    fn load_contour(
        &self,
        data: &Data,
        cells: Option<&[usize]>,
        wall_spacing: Option<f64>,
        layers: &Layers,
    ) -> Result<Loaded> {
        let (file, setting) =
            (Place::file(data.name()), Setting { axisymmetric: self.axisymmetric, has_scale: self.has_scale });
        let unreadable = |reason| file.error(format!("cannot read the contour: {reason}"), "Check the path");
        let contour = parse_contour(&data.bytes().map_err(unreadable)?, data.name(), setting)?;
        // A scale that repeats the file's own unit is not applied twice.
        let unit = match contour.unit {
            Some(unit) if self.scale != 1.0 && (unit / self.scale - 1.0).abs() > 1e-9 => {
                return Err(self
                    .place
                    .error("the contour names its unit, and mesh.scale names another", "Remove one of them"));
            }
            Some(_) => self.scale.recip(),
            None => 1.0,
        };
        let (upper, lower) = (&contour.points, contour.lower.as_deref());
        let (x, [bottom, top]) = Mesh::throat(upper, lower, self.axisymmetric).map_err(fault(&file))?;
        let [length, throat_x, throat_height] =
            [upper[upper.len() - 1][0] - upper[0][0], x, top - bottom].map(|size| size * unit * self.scale);
        let (has_two_walls, is_spacing_estimated, metres) =
            (lower.is_some(), wall_spacing.is_none(), unit * self.scale);
        let throat_area = throat_height * if self.axisymmetric { PI * (top + bottom) * metres } else { 1.0 };
        let mut nozzle = NozzleSize {
            length,
            throat_x,
            throat_height,
            throat_area,
            has_two_walls,
            wall_spacing,
            is_spacing_estimated,
        };
        let inlet = Point::new(upper[0][0], 0.5 * (upper[0][1] + lower.map_or(0.0, |lower| lower[0][1])), 0.0) * metres;
        nozzle.wall_spacing = wall_spacing.or_else(|| (layers.spacing)([throat_height, throat_area], inlet));

        let both = layers.is_floor_no_slip && (has_two_walls || !self.axisymmetric)
            || has_two_walls && layers.has_floor && wall_spacing.is_some();
        let (usual, mut warnings) = (cells_across(&nozzle, both, self.y_plus.is_some()), contour.warnings);
        let cells = cells.map_or([160, usual], |cells| [cells[0], cells[1]]).map(|count| self.refined(count));
        // So few cells grow by 40% or more from one to the next.
        if nozzle.wall_spacing.is_some() && is_spacing_estimated && (2..usual * 2 / 5).contains(&cells[1]) {
            let problem =
                format!("{} cells across are too few for this flow's wall layers, which usually get {usual}", cells[1]);
            warnings.push(self.place.error(problem, "Raise mesh.cells, or leave it out").to_string());
        }
        nozzle.wall_spacing = nozzle.wall_spacing.map(|spacing| spacing / self.refinement as f64);
        let spacing = nozzle.wall_spacing.map_or(f64::INFINITY, |spacing| spacing / metres);
        self.check_memory(cells[0] as f64 * cells[1] as f64, 2, layers)?;
        let graded =
            if self.resolves_kinks { Mesh::graded_nozzle(upper, lower, cells, spacing, both) } else { Ok(None) };
        let is_graded = matches!(graded, Ok(Some(_)));
        let mesh = graded.transpose().unwrap_or_else(|| Mesh::layered_nozzle(upper, lower, cells, spacing, both));
        let mut mesh = mesh.map_err(fault(&file))?;
        mesh.scale(unit);
        Ok(Loaded {
            mesh,
            nozzle: Some(nozzle),
            duct: None,
            is_graded,
            lacks_unit: contour.unit.is_none() && !self.has_scale,
            unit: contour.unit.unwrap_or(self.scale),
            notes: contour.notes,
            warnings,
        })
    }
}

/// Returns the default number of cells across a nozzle, enough that the wall layers grow by about 15% each. A spacing
/// that `aims_at_y_plus` may be too thick for the usual least number.
fn cells_across(nozzle: &NozzleSize, both: bool, aims_at_y_plus: bool) -> usize {
    let walls = 1 + usize::from(both);
    let Some(spacing) = nozzle.wall_spacing else { return 24 };
    let spacings = nozzle.throat_height / walls as f64 / spacing;
    let usual = (6.5 * spacings.ln()).clamp(32.0, 150.0).ceil() as usize;
    walls * if aims_at_y_plus && spacings < 32.0 { wall_layers(spacings.recip(), 32) } else { usual }
}
