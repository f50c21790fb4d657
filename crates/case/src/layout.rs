//! Matches a case to its mesh: the boundaries, periodic pairs, lines and probes.

use crate::error::{CaseError, Fault, Result, folded, suggestion};
use crate::sections::{Boundary, DuctSize, Loaded, NozzleSize, Sampling};
use crate::template::toml_key;
use crate::{BoundaryKind, Case};
use phivol_flux::Condition;
use phivol_mesh::text::{number, rounded};
use phivol_mesh::{Grid, Mesh, Periodic, Point, Subdomain, Transform, place};
use phivol_stepper::Failure;
use phivol_thermo::{Fluid, Property, State};
use serde::{Deserialize, Serialize};

/// One of the mesh's boundaries.
#[derive(Clone, Serialize, Deserialize)]
pub struct NamedBoundary {
    pub name: String,
    pub kind: BoundaryKind,
    /// The boundary's area, in m². It is that of the full circle if the case is axisymmetric.
    pub area: f64,
    /// The static pressure at one of the faces, in Pa, if this is a pressure outlet.
    pub back_pressure: Option<f64>,
    /// The total pressure at one of the faces, in Pa, if this is a total inlet.
    pub supply_pressure: Option<f64>,
    /// True if this is a no-slip wall.
    pub is_no_slip: bool,
    /// True if this is a non-reflecting outlet whose pressure does not vary in time.
    pub is_non_reflecting: bool,
    /// The largest sand-grain roughness of a wall, in metres.
    pub roughness: f64,
    /// The index of the boundary's `[boundary.*]` table. The partner of a periodic boundary needs none.
    pub(crate) entry: Option<usize>,
    /// The centre of one of the boundary's faces.
    pub(crate) spot: Point,
    /// The centroid of the whole boundary.
    pub middle: Point,
    /// The mean of its outward normals.
    pub(crate) normal: Point,
}

/// The points of a line or probe that lie in the mesh, with their cells.
#[derive(Clone, Serialize, Deserialize)]
pub struct Located {
    pub name: String,
    /// The point from which distances along a line are measured.
    pub origin: Point,
    pub points: Vec<(u32, Point)>,
}

/// The facts about the whole mesh that every rank knows.
#[derive(Clone, Serialize, Deserialize)]
pub struct Layout {
    pub dimension: usize,
    pub axisymmetric: bool,
    pub cells: usize,
    /// The number of faces, both interior and on boundaries.
    pub faces: usize,
    /// The volume of all cells, in m³.
    pub volume: f64,
    /// The centroid of that volume.
    pub middle: Point,
    pub bounding_box: [[f64; 3]; 2],
    pub boundaries: Vec<NamedBoundary>,
    /// The transform of each periodic pair, which maps one of its boundaries onto the other.
    pub joins: Vec<Transform>,
    pub lines: Vec<Located>,
    pub probes: Vec<Located>,
    pub nozzle: Option<NozzleSize>,
    /// The size of a generated pipe or channel.
    pub duct: Option<DuctSize>,
    /// True if a contour's cells are clustered towards a kink at its throat.
    pub is_graded: bool,
    /// Notes on how the input was adapted while it was read.
    pub notes: Vec<String>,
    /// Input warnings about anything that may have been misread.
    pub(crate) warnings: Vec<String>,
    pub(crate) lacks_unit: bool,
    /// The length unit of the mesh or the contour, in metres.
    pub(crate) unit: f64,
}

impl Layout {
    /// Returns true if fluid may cross some boundary.
    pub fn is_open(&self) -> bool {
        self.boundaries.iter().any(|patch| patch.kind.is_open())
    }

    /// Returns true if the mesh is one passage of a blade row: periodic, between an inlet and an outlet.
    pub fn is_cascade(&self) -> bool {
        let has = |is_kind: fn(BoundaryKind) -> bool| self.boundaries.iter().any(|patch| is_kind(patch.kind));
        !self.joins.is_empty() && has(BoundaryKind::is_inlet) && has(BoundaryKind::is_outlet)
    }
}

/// Returns the index of the exact `name`, or else of the only name that differs from it just in case or separators.
fn find(names: &[&str], name: &str) -> Option<usize> {
    names.iter().position(|other| *other == name).or_else(|| {
        let mut alike = (0..names.len()).filter(|&i| folded(names[i]) == folded(name));
        alike.next().filter(|_| alike.next().is_none())
    })
}

impl Case {
    pub fn is_axisymmetric(&self) -> bool {
        self.mesh.axisymmetric
    }

    /// Checks the case against its mesh, and makes the grid.
    pub fn lay_out(&self, loaded: Loaded) -> Result<(Layout, Subdomain)> {
        let Loaded { mut mesh, nozzle, duct, is_graded, mut notes, mut warnings, lacks_unit, unit } = loaded;
        let (dimension, axisymmetric) = (mesh.dimension(), self.mesh.axisymmetric);
        let of_cells = self
            .initial
            .iter()
            .chain(self.manufactured.iter().map(|flow| &flow.0))
            .flat_map(|entry| [&entry.velocity, &entry.pressure_at]);
        of_cells
            .chain(self.boundaries.iter().map(|entry| &entry.vector))
            .flatten()
            .try_for_each(|vector| vector.check(dimension))?;
        if axisymmetric && self.manufactured.is_some() {
            return Err(self.mesh.place.error("a manufactured solution cannot be axisymmetric", "Remove one of them"));
        }

        let (entries, periodic) = self.match_boundaries(&mut mesh)?;
        let boundaries = mesh.boundaries().iter().zip(entries).map(|(boundary, entry)| {
            let (spot, given) = (mesh.middle(boundary.faces[0]), entry.map(|entry| &self.boundaries[entry]));
            let kind = given.map_or(BoundaryKind::Periodic, |given| given.kind);
            let pressure_of = |wanted| given.filter(|_| kind == wanted)?.value_at(Property::Pressure, spot);
            NamedBoundary {
                name: boundary.name.clone(),
                kind,
                area: mesh.area(boundary, axisymmetric),
                back_pressure: pressure_of(BoundaryKind::PressureOutlet),
                supply_pressure: pressure_of(BoundaryKind::TotalInlet),
                is_non_reflecting: given.is_some_and(|given| given.is_non_reflecting),
                is_no_slip: given.is_some_and(|given| given.is_no_slip),
                roughness: 0.0,
                entry,
                spot,
                middle: Point::zeros(),
                normal: Point::zeros(),
            }
        });
        let mut boundaries: Vec<NamedBoundary> = boundaries.collect();
        for (patch, boundary) in boundaries.iter().zip(mesh.boundaries()) {
            let Some(profile) = patch.entry.and_then(|entry| self.boundaries[entry].profile.as_ref()) else { continue };
            let misfit = profile.misfit(boundary.faces.iter().flat_map(|&half| mesh.corners(half)));
            warnings.extend(profile.warnings.iter().cloned().chain(misfit));
        }
        let walls = boundaries.iter().filter(|patch| patch.kind == BoundaryKind::Wall);
        let walls: Vec<&str> = walls.map(|patch| patch.name.as_str()).collect();
        let lines: Vec<&str> = self.output.lines.iter().map(|line| line.name.as_str()).collect();
        for measurement in &self.output.measurements {
            let has_inflow = boundaries.iter().any(|patch| patch.kind.is_inflow());
            let names = if measurement.is_on_wall { &walls } else { &lines };
            warnings.extend(measurement.check(names, mesh.bounding_box(), has_inflow)?);
        }
        let mut locate_all = |samplings: &[Sampling]| {
            samplings.iter().map(|sampling| locate(sampling, &mesh, &mut notes)).collect::<Result<Vec<_>>>()
        };
        let (lines, probes) = (locate_all(&self.output.lines)?, locate_all(&self.output.probes)?);

        let mut grid = Grid::with(&mesh, &periodic, axisymmetric)
            .map_err(|error| self.mesh.place.error(error.problem, error.mend))?;
        for (patch, faces) in boundaries.iter_mut().zip(&grid.boundaries).filter(|(patch, _)| patch.area > 0.0) {
            patch.middle = faces.iter().map(|face| face.centre * face.area).sum::<Point>() / patch.area;
            patch.normal = faces.iter().map(|face| face.normal * face.area).sum::<Point>() / patch.area;
            if let Some(roughness) = patch.entry.and_then(|entry| self.boundaries[entry].roughness.as_ref()) {
                let heights = faces.iter().map(|face| roughness.at([face.centre.x, face.centre.y, face.centre.z, 0.0]));
                patch.roughness = heights.fold(0.0, f64::max);
            }
        }
        if self.flow.turbulence().is_some() {
            let walls: Vec<usize> = (0..boundaries.len()).filter(|&index| boundaries[index].is_no_slip).collect();
            if walls.is_empty() {
                return Err(self.file.error(
                    format!(
                        "physics.flow = \"{}\" needs the distance to a wall, and the fluid sticks to none",
                        self.flow
                    ),
                    "Give a boundary type = \"wall\" without slip, or choose \"laminar\" or \"inviscid\"",
                ));
            }
            grid.measure_walls(&mesh, &periodic, &walls);
            let farthest = grid.wall_distances.iter().copied().fold(0.0, f64::max);
            if let Some((patch, entry)) =
                boundaries.iter().find(|patch| patch.roughness > farthest).and_then(|patch| Some((patch, patch.entry?)))
            {
                let [height, farthest] = [patch.roughness, farthest].map(|length| number(rounded(length, 3)));
                return Err(self.boundaries[entry].place.error(
                    format!(
                        "the roughness of \"{}\" is {height} m, and no cell is more than {farthest} m from a wall",
                        patch.name
                    ),
                    "Give its unit, as in \"45 um\"",
                ));
            }
        }
        let joins: Vec<Transform> = periodic.iter().map(Periodic::transform).collect();
        self.forces.check((dimension, axisymmetric), &joins, boundaries.iter().any(|patch| patch.kind.is_open()))?;
        self.forces.check_heat(&grid.centroids[..grid.cell_count()], dimension, self.settings.steady)?;
        let faces = grid.faces.len() + grid.boundaries.iter().map(Vec::len).sum::<usize>();
        let volume: f64 = grid.volumes.iter().sum();
        let layout = Layout {
            dimension,
            axisymmetric,
            cells: mesh.cell_count(),
            faces,
            volume,
            middle: grid.volumes.iter().zip(&grid.centroids).map(|(part, centroid)| centroid * (part / volume)).sum(),
            bounding_box: mesh.bounding_box(),
            boundaries,
            joins,
            lines,
            probes,
            nozzle,
            duct,
            is_graded,
            notes,
            warnings,
            lacks_unit,
            unit,
        };
        Ok((layout, Subdomain::whole(mesh, grid)))
    }

    /// Returns the index of the `[boundary.*]` table for each of the mesh's boundaries, and the periodic pairs.
    fn match_boundaries(&self, mesh: &mut Mesh) -> Result<(Vec<Option<usize>>, Vec<Periodic>)> {
        let owned: Vec<String> = mesh.boundaries().iter().map(|boundary| boundary.name.clone()).collect();
        let names: Vec<&str> = owned.iter().map(String::as_str).collect();
        let index_of = |name: &str, entry: &Boundary| {
            find(&names, name).ok_or_else(|| {
                let error = entry.place.error(format!("the mesh has no boundary \"{name}\""), suggestion(name, &names));
                error.of(Fault::UnknownKey(format!("boundary.{name}")))
            })
        };
        let mut entries = vec![None; names.len()];
        for (i, entry) in self.boundaries.iter().enumerate() {
            let index = index_of(&entry.name, entry)?;
            if entries[index].replace(i).is_some() {
                return Err(entry
                    .place
                    .error(format!("boundary \"{}\" has two conditions", names[index]), "Remove one"));
            }
        }

        let declared: Vec<Option<String>> = mesh.boundaries().iter().map(|boundary| boundary.partner.clone()).collect();
        // The mesh file's pairs count only where the case names none.
        let is_named = |name: &str| {
            self.boundaries.iter().any(|entry| entry.partner.as_deref().is_some_and(|own| folded(own) == folded(name)))
        };
        let partner_of = |index: usize, entry: &Boundary| {
            let is_free = entry.kind == BoundaryKind::Periodic && !is_named(names[index]);
            entry.partner.clone().or(declared[index].clone().filter(|_| is_free))
        };
        let (mut partners, mut periodic) = (vec![None; names.len()], Vec::new());
        for (index, entry) in
            entries.iter().enumerate().filter_map(|(index, entry)| Some((index, &self.boundaries[(*entry)?])))
        {
            let Some(other) = partner_of(index, entry).map(|name| index_of(&name, entry)).transpose()? else {
                continue;
            };
            let twin = entries[other].map(|twin| &self.boundaries[twin]);
            if partners[index] == Some(other) {
                continue;
            }
            if other == index
                || partners[index].or(partners[other]).is_some()
                || twin.is_some_and(|twin| twin.kind != BoundaryKind::Periodic)
            {
                return Err(entry.place.error(
                    format!("\"{}\" cannot be the partner of \"{}\"", names[other], names[index]),
                    "A partner is another boundary, periodic, and in no other pair",
                ));
            }
            let joined = mesh.join([index, other], entry.transform.or(twin.and_then(|twin| twin.transform)));
            periodic.push(joined.map_err(|error| entry.place.error(error.problem, error.mend))?);
            (partners[index], partners[other]) = (Some(other), Some(index));
        }

        for (index, name) in names.iter().enumerate().filter(|(index, _)| partners[*index].is_none()) {
            match entries[index].map(|entry| &self.boundaries[entry]) {
                None => {
                    let with = declared[index]
                        .as_ref()
                        .map(|partner| format!("type = \"periodic\", since the mesh pairs it with \"{partner}\""));
                    let whose = if *name == "default" { ", which holds the faces that are in no group," } else { "" };
                    let error = self.file.error(
                        format!("the mesh's boundary \"{name}\"{whose} has no condition"),
                        format!("Add [boundary.{}] with {}", toml_key(name), with.as_deref().unwrap_or("a type")),
                    );
                    return Err(error.of(Fault::MissingKey(format!("boundary.{name}"))));
                }
                Some(entry) if entry.kind == BoundaryKind::Periodic => {
                    return Err(entry.place.error(
                        format!("the periodic boundary \"{name}\" has no partner"),
                        "Add partner = \"NAME\" to one of the two",
                    ));
                }
                Some(_) => {}
            }
        }
        Ok((entries, periodic))
    }

    /// Turns a failure during the solver's set-up into an error that points at the input which caused it.
    pub fn blame(&self, failure: &Failure, layout: &Layout) -> CaseError {
        match failure {
            Failure::Boundary { boundary, problem, .. } => {
                let entry = layout.boundaries[*boundary].entry.map(|entry| &self.boundaries[entry]);
                let remedy = entry.and_then(|entry| entry.stated.as_ref()?.advice()).unwrap_or_default();
                let place = entry.map_or(&self.file, |entry| &entry.place);
                place.error(format!("boundary \"{}\": {problem}", layout.boundaries[*boundary].name), remedy)
            }
            _ => self.file.error(format!("the initial state is impossible: {failure}"), ""),
        }
    }

    /// Returns the boundary condition of each of the mesh's boundaries.
    pub fn conditions(&self, layout: &Layout) -> Vec<Condition> {
        layout
            .boundaries
            .iter()
            .map(|patch| patch.entry.map_or_else(Condition::wall, |entry| self.boundaries[entry].condition.clone()))
            .collect()
    }
}

impl Boundary {
    /// Returns the state properties that the boundary gives at a `point`, at time zero.
    pub(crate) fn values_at(&self, point: Point) -> impl Iterator<Item = (Property, f64)> {
        self.properties.iter().map(move |(property, value)| (*property, value.at([point.x, point.y, point.z, 0.0])))
    }

    /// Returns the inflow state at a `point`. An inlet that is given no pressure takes the `back_pressure`.
    pub(crate) fn inflow_state(&self, fluid: &Fluid, point: Point, back_pressure: Option<f64>) -> Option<State> {
        let mut given = self.values_at(point).chain(back_pressure.map(|pressure| (Property::Pressure, pressure)));
        fluid.exact_state(given.next()?, given.next()?).ok()
    }

    pub(crate) fn value_at(&self, property: Property, point: Point) -> Option<f64> {
        self.values_at(point).find(|given| given.0 == property).map(|given| given.1)
    }
}

fn locate(sampling: &Sampling, mesh: &Mesh, notes: &mut Vec<String>) -> Result<Located> {
    sampling.ends.iter().try_for_each(|end| end.check(mesh.dimension()))?;
    let (name, wanted) = (sampling.name.clone(), sampling.points().collect::<Vec<_>>());
    let found = mesh.locate(&wanted).into_iter().zip(&wanted);
    let points: Vec<(u32, Point)> = found.filter_map(|(cell, point)| Some((cell? as u32, *point))).collect();
    if points.is_empty() {
        let [low, high] = mesh.bounding_box().map(|corner| place(&corner.into(), mesh.dimension()));
        return Err(sampling.place.error(
            format!("\"{name}\" lies outside the mesh"),
            format!("The mesh spans {low} to {high}, in metres after mesh.scale"),
        ));
    }
    if points.len() < wanted.len() {
        notes.push(format!(
            "the line \"{name}\" leaves the mesh, and keeps {} of its {} points",
            points.len(),
            wanted.len()
        ));
    }
    Ok(Located { name, origin: wanted[0], points })
}
