//! Plots along lines and walls, with theory and measurements laid over them.

use super::plot::{Plot, Stroke};
use crate::fields::Fields;
use crate::tables::Profile;
use crate::{Summary, walls};
use phivol_case::{DisplayUnits, Measurement, Quantity, Simulation};
use phivol_mesh::{Point, spread};

const AXES: [&str; 3] = ["x", "y", "z"];
/// Each field's key, its name in titles and on axes, and what it measures.
const FIELDS: [(&str, &str, &str, Quantity); 11] = [
    ("pressure", "Pressure", "pressure", Quantity::Pressure),
    ("pressure_ratio", "Pressure ratio", "pressure over total pressure", Quantity::Plain),
    ("mach", "Mach number", "Mach number", Quantity::Plain),
    ("density", "Density", "density", Quantity::Density),
    ("velocity_x", "Velocity", "velocity along x", Quantity::Speed),
    ("temperature", "Temperature", "temperature", Quantity::Temperature),
    ("quality", "Quality", "quality", Quantity::Plain),
    ("isentropic_mach", "Isentropic Mach number", "isentropic Mach number", Quantity::Plain),
    ("shear_x", "Shear", "shear along x, Pa", Quantity::Plain),
    ("y_plus", "y+", "y+", Quantity::Plain),
    ("heat_flux", "Heat flux", "heat flux into the fluid", Quantity::HeatFlux),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// All cells of a 1D flow.
    Tube,
    Line,
    Wall,
}

pub(super) struct Plotter<'a> {
    simulation: &'a Simulation,
    summary: &'a Summary,
    display_units: DisplayUnits,
    /// The column names of a wall's rows. Other rows have only the first of these columns.
    columns: Vec<String>,
    /// The name of a nozzle's axis, and the pressure along it.
    theory: Option<(&'static str, Vec<(f64, f64)>)>,
}

fn place(profile: &Profile, coordinate: &str, point: &Point) -> f64 {
    match AXES.iter().position(|axis| *axis == coordinate) {
        Some(d) => point[d],
        None if coordinate == "radius" => point.xy().norm(),
        None if coordinate == "r" => point.y.hypot(point.z),
        None => (point - profile.origin).norm(),
    }
}

/// Returns the coordinate against which a profile is plotted. A wall that is normal to the flow's axis has none, unless
/// a measurement names one.
fn own_coordinate(profile: &Profile, kind: Kind, flow_axis: usize) -> Option<&'static str> {
    let extent = Point::from_fn(|d, _| spread(profile.rows.iter().map(|(point, _)| point[d])));
    match kind {
        Kind::Wall => (extent[flow_axis] > 1e-9 * extent.norm()).then_some(AXES[flow_axis]),
        _ => Some(if extent.max() > 0.9999 * extent.norm() { AXES[extent.imax()] } else { "distance" }),
    }
}

impl<'a> Plotter<'a> {
    pub fn new(simulation: &'a Simulation, summary: &'a Summary) -> Self {
        let columns = Fields::of(simulation).on_walls().and(walls::isentropic_mach(simulation)).columns().collect();
        let nozzle = summary.nozzle.as_ref();
        let theory = nozzle.and_then(|nozzle| Some((nozzle.duct.as_ref()?.coordinate(), nozzle.theory(simulation)?)));
        Self { simulation, summary, display_units: simulation.display_units(), columns, theory }
    }

    fn flow_axis(&self) -> usize {
        let of_duct = self.summary.duct.as_ref().and_then(|duct| AXES.iter().position(|axis| *axis == duct.coordinate));
        self.summary.nozzle.as_ref().and_then(|nozzle| nozzle.duct.as_ref()?.axis).or(of_duct).unwrap_or(0)
    }

    /// Returns the mean total pressure of the first inflow boundary.
    fn total_pressure(&self) -> f64 {
        let mut all = self.simulation.layout.boundaries.iter().zip(&self.summary.boundaries);
        let inflow = all.find(|(patch, _)| patch.kind.is_inflow()).and_then(|(_, (_, figures))| figures.fluid.as_ref());
        inflow.map_or(f64::NAN, |fluid| fluid.total.pressure)
    }

    fn values(&self, profile: &Profile, key: &str) -> Vec<f64> {
        let (key, divisor) = if key == "pressure_ratio" { ("pressure", self.total_pressure()) } else { (key, 1.0) };
        let column = self.columns.iter().position(|column| column == key);
        profile.rows.iter().filter_map(|(_, row)| Some(row.get(column?)? / divisor)).collect()
    }

    fn usual_fields(&self, profile: &Profile, kind: Kind) -> Vec<&'static str> {
        let Simulation { layout, fluid, case, .. } = self.simulation;
        let is_no_slip = layout.boundaries.iter().any(|patch| patch.name == profile.name && patch.is_no_slip);
        // A wall is given either its heat flux or its temperature, mostly uniform, so plot only what varies.
        let varies =
            |key: &str| case.flow.is_viscous() && self.values(profile, key).windows(2).any(|pair| pair[0] != pair[1]);
        let is_shown = |key: &&str| match (*key, kind) {
            ("pressure", _) | ("mach", Kind::Line | Kind::Tube) | ("density" | "velocity_x", Kind::Tube) => true,
            ("quality", Kind::Line | Kind::Tube) => fluid.is_in_equilibrium(),
            ("isentropic_mach", Kind::Wall) => layout.is_cascade(),
            ("shear_x" | "y_plus", Kind::Wall) => is_no_slip,
            ("heat_flux" | "temperature", Kind::Wall) => varies(key),
            _ => false,
        };
        FIELDS.iter().map(|field| field.0).filter(is_shown).collect()
    }

    fn measurements(&self, profile: &Profile, kind: Kind) -> impl Iterator<Item = &Measurement> {
        self.simulation.case.output.measurements.iter().filter(move |measured| {
            kind == if measured.is_on_wall { Kind::Wall } else { Kind::Line } && measured.lies_on(&profile.name)
        })
    }

    pub fn is_measured(&self, profile: &Profile, kind: Kind) -> bool {
        self.measurements(profile, kind).next().is_some()
    }

    fn plot(&self, profile: &Profile, kind: Kind, key: &str, coordinate: &str) -> Option<Plot> {
        let &(_, title, label, quantity) = FIELDS.iter().find(|field| field.0 == key)?;
        let [length, unit] = [Quantity::Length, quantity].map(|quantity| self.display_units.of(quantity));
        let shown = move |(x, y): (f64, f64)| (length.value(x), unit.value(y));
        let mut overlays = Vec::new();
        let theory =
            self.theory.as_ref().filter(|theory| kind == Kind::Line && (key, coordinate) == ("pressure", theory.0));
        overlays.extend(theory.map(|theory| ("quasi-1D theory", Stroke::Reference, theory.1.clone())));
        for measured in self.measurements(profile, kind).filter(|measured| measured.coordinate() == coordinate) {
            let series = measured.series().filter(|series| series.0 == key);
            overlays.extend(series.map(|(_, points)| (measured.name.as_str(), Stroke::Marks, points)));
        }

        let (title, stroke) = match kind {
            Kind::Tube => (title.to_owned(), Stroke::Line),
            Kind::Line => (format!("{title} along “{}”", profile.name), Stroke::Line),
            Kind::Wall => (format!("{title} on “{}”", profile.name), Stroke::Dots),
        };
        let places = profile.rows.iter().map(|(point, _)| place(profile, coordinate, point));
        let (own, points) = (if overlays.is_empty() { "" } else { "computed" }, places.zip(self.values(profile, key)));
        let (mut plot, points) =
            (Plot::new(title, &length.label(coordinate), &unit.label(label)), Vec::from_iter(points.map(shown)));
        if profile.on_suction_side.is_empty() {
            plot = plot.with(own, stroke, points);
        } else {
            for (name, is_suction) in [("suction side", true), ("pressure side", false)] {
                let side = points.iter().zip(&profile.on_suction_side).filter(|own| *own.1 == is_suction);
                let mut side: Vec<(f64, f64)> = side.map(|own| *own.0).collect();
                side.sort_by(|a, b| a.0.total_cmp(&b.0));
                plot = plot.with(name, Stroke::Line, side);
            }
        }
        let lay =
            |plot: Plot, (name, stroke, points): (_, _, Vec<_>)| plot.with(name, stroke, points.into_iter().map(shown));
        Some(overlays.into_iter().fold(plot, lay)).filter(|plot| !plot.is_empty())
    }

    /// Returns the plots of a profile's usual fields, and of all that were measured on it.
    pub fn plots(&self, profile: &Profile, kind: Kind) -> Vec<Plot> {
        let is_ring = !profile.on_suction_side.is_empty()
            && self.simulation.layout.rows.iter().any(|row| row.passages().is_some());
        let own = if is_ring { Some("radius") } else { own_coordinate(profile, kind, self.flow_axis()) };
        let mut wanted: Vec<_> =
            self.usual_fields(profile, kind).into_iter().filter_map(|key| Some((key, own?))).collect();
        for measured in self.measurements(profile, kind) {
            for pair in measured.series().map(|(key, _)| (key, measured.coordinate())) {
                wanted.extend((!wanted.contains(&pair)).then_some(pair));
            }
        }
        wanted.into_iter().filter_map(|(key, coordinate)| self.plot(profile, kind, key, coordinate)).collect()
    }

    /// Returns a plot of a nozzle's mean pressure beside theory, unless one of the `lines` follows its axis.
    pub fn in_place_of_axis(&self, lines: &[Profile]) -> Option<Plot> {
        let ((axis, theory), duct) = (self.theory.as_ref()?, self.summary.nozzle.as_ref()?.duct.as_ref()?);
        let [length, unit] = [Quantity::Length, Quantity::Pressure].map(|quantity| self.display_units.of(quantity));
        let means = duct.sections.iter().map(|section| (length.value(section.centre), unit.value(section.pressure)));
        lines.iter().all(|line| own_coordinate(line, Kind::Line, self.flow_axis()) != Some(axis)).then(|| {
            Plot::new("Pressure along the nozzle", &length.label(axis), &unit.label("pressure"))
                .with("mean of a section", Stroke::Line, means)
                .with(
                    "quasi-1D theory",
                    Stroke::Reference,
                    theory.iter().map(|&(x, p)| (length.value(x), unit.value(p))),
                )
        })
    }
}
