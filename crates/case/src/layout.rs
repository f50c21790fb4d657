//! Matches a case to its mesh: the boundaries, periodic pairs, lines and probes.

use crate::error::{CaseError, Result};
use crate::matching::Matching;
use crate::sections::{Boundary, DuctSize, Loaded, NozzleSize, Sampling};
use crate::{BoundaryKind, Case, Row};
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
    /// True if this is an outlet whose hydrostatic pressure or whose backflow follows from the fluid inside.
    pub follows_fluid: bool,
    /// The index of the row that holds its first face.
    pub row: usize,
    /// The index of the other side, if this is a mixing plane.
    pub partner: Option<usize>,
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
    pub rows: Vec<Row>,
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

    /// Returns true if any zone moves.
    pub fn moves(&self) -> bool {
        self.rows.iter().any(|row| row.frame.moves())
    }

    /// Returns true if a zone moves, or a mixing plane joins two rows.
    pub fn is_stage(&self) -> bool {
        is_stage(&self.rows, &self.boundaries)
    }
}

fn is_stage(rows: &[Row], boundaries: &[NamedBoundary]) -> bool {
    rows.iter().any(|row| row.frame.moves()) || boundaries.iter().any(|patch| patch.partner.is_some())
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
        of_cells.chain(self.boundaries.iter().map(|entry| &entry.vector)).flatten().try_for_each(|vector| {
            if axisymmetric { vector.check_about_axis(self.swirls) } else { vector.check(dimension) }
        })?;
        if axisymmetric && self.manufactured.is_some() {
            return Err(self.mesh.place.error("a manufactured solution cannot be axisymmetric", "Remove one of them"));
        }

        let Matching { entries, partners, periodic } = self.match_boundaries(&mut mesh)?;
        let bodies = mesh.bodies(&periodic);
        let rows = self.rows(&mesh, &bodies, &periodic)?;
        let boundaries = mesh.boundaries().iter().zip(&entries).zip(partners).map(|((boundary, &entry), partner)| {
            let (spot, given) = (mesh.middle(boundary.faces[0]), entry.map(|entry| &self.boundaries[entry]));
            let kind =
                entry.or_else(|| entries[partner?]).map_or(BoundaryKind::Periodic, |own| self.boundaries[own].kind);
            let pressure_of = |wanted| given.filter(|_| kind == wanted)?.value_at(Property::Pressure, spot);
            NamedBoundary {
                name: boundary.name.clone(),
                kind,
                area: mesh.area(boundary, axisymmetric),
                back_pressure: pressure_of(BoundaryKind::PressureOutlet),
                supply_pressure: pressure_of(BoundaryKind::TotalInlet),
                is_non_reflecting: given.is_some_and(|given| given.is_non_reflecting),
                is_no_slip: given.is_some_and(|given| given.is_no_slip),
                follows_fluid: given.is_some_and(Boundary::follows_fluid),
                row: bodies[boundary.faces[0].cell()] as usize,
                partner: partner.filter(|_| kind == BoundaryKind::MixingPlane),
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
        self.lay_out_planes(&mesh, &mut grid, &boundaries, &rows)?;
        if is_stage(&rows, &boundaries) {
            let indices: Option<Vec<u8>> = bodies.iter().map(|&body| u8::try_from(body).ok()).collect();
            grid.set_frames(&indices.ok_or_else(|| self.file.error("the mesh has more than 256 rows", ""))?);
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
            grid.measure_walls_of_bodies(&mesh, (&periodic, &bodies), &walls);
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
            rows,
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
        let condition = |patch: &NamedBoundary| {
            let (entry, pitch) = (patch.entry.map(|entry| &self.boundaries[entry]), layout.rows[patch.row].pitch);
            let own = entry.map_or_else(Condition::wall, |entry| entry.condition.clone());
            match (patch.partner, pitch) {
                (Some(partner), Some(pitch)) => Condition::mixing_plane(partner, pitch),
                (_, Some(pitch)) if pitch.axis().is_some() && entry.is_some_and(|entry| entry.refers_to_ring) => {
                    own.on_ring(pitch)
                }
                _ => own,
            }
        };
        layout.boundaries.iter().map(condition).collect()
    }
}

impl Boundary {
    fn follows_fluid(&self) -> bool {
        self.kind.is_outlet() && !(self.properties.len() == 2 && self.properties[0].1.constant().is_none())
    }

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
