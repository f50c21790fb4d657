//! Designs a shock-free nozzle for a uniform supersonic exit flow.

mod parse;
mod plan;
mod spec;
mod stator;

pub use phivol_design::Exit;
pub use plan::NozzleFigures;
pub use spec::Size;
pub use stator::StatorFigures;

use crate::arguments::Arguments;
use crate::case::Case;
use crate::context::Context;
use crate::error::{Error, Result};
use parse::{WITH_UNITS, Wishes};
use phivol_case::{DisplayUnits, Quantity};
use phivol_output::{make_room, write_bytes};
use phivol_thermo::{Fluid, Model, Property};
use plan::Plan;
use spec::{Blading, DesignSpec};
use std::path::{Path, PathBuf};

/// The request to design a nozzle, as `phivol design` does.
#[derive(Clone)]
pub struct Design {
    model: Model,
    total_pressure: f64,
    total_temperature: f64,
    exit: Exit,
    size: Size,
    depth: Option<f64>,
    blading: Option<Blading>,
    display_units: DisplayUnits,
    out: Option<PathBuf>,
}

/// A designed nozzle.
#[non_exhaustive]
pub struct DesignResult {
    /// The nozzle's sizes and flow, as design.json holds them.
    pub figures: NozzleFigures,
    /// The x and y of the wall's points, or of those round a stator's blade, in m.
    pub contour: Vec<[f64; 2]>,
    /// The case that solves the flow in the nozzle, if its files were written.
    pub case: Option<Case>,
    /// The same case, with the contour's points in place of its file.
    pub listed_case: Case,
    /// The nozzle's picture, as design.svg holds it.
    pub picture: String,
    /// Warnings on the total and the exit state.
    pub warnings: Vec<String>,
    /// The main results in words, as labels and values.
    pub headlines: Vec<(String, String)>,
}

impl Design {
    /// Makes the request for a planar nozzle that is 1 m deep. The total state is in Pa and K.
    pub fn new(fluid: Model, total_pressure: f64, total_temperature: f64, exit: Exit, size: Size) -> Self {
        let display_units = DisplayUnits::default();
        Self {
            model: fluid,
            total_pressure,
            total_temperature,
            exit,
            size,
            depth: Some(1.0),
            blading: None,
            display_units,
            out: None,
        }
    }

    /// Makes the request from the `arguments` that `phivol design` has: `pressure`, `temperature`, `mach` or `exit_pressure`,
    /// `throat`, `mass_flow` or `pitch`, `depth`, `exit_angle` and `trailing_edge`, and for the `fluid` "ideal" `gamma` and `gas_constant`. Results are shown in their
    /// units. The observer is told of doubtful ones.
    pub fn parse(fluid: &str, arguments: &Arguments, is_round: bool, context: &Context) -> Result<Self> {
        let wishes = Wishes { arguments, context };
        let (pressure, temperature) =
            (wishes.required("pressure", Quantity::Pressure)?, wishes.required("temperature", Quantity::Temperature)?);
        let (exit, size, depth) = (wishes.exit()?, wishes.size()?, wishes.optional("depth", Quantity::Length)?);
        let design = Self::new(wishes.model(fluid)?, pressure, temperature, exit, size);
        let design = match (depth, is_round) {
            (Some(_), true) => return Err(Error::input(format!("a round nozzle has no {}", arguments.spelt("depth")))),
            (None, true) => design.axisymmetric(),
            (_, false) => design.with_depth(depth.unwrap_or(1.0)),
        };
        let design =
            wishes.blading()?.into_iter().fold(design, |design, [angle, edge]| design.into_stator(angle, edge));
        let texts = WITH_UNITS.into_iter().filter_map(|name| arguments.text(name)).chain(["1 mm"]);
        Ok(texts.fold(design, Self::in_units_of))
    }

    /// Makes the nozzle a round one.
    pub fn axisymmetric(self) -> Self {
        Self { depth: None, ..self }
    }

    /// Makes the nozzle a planar one with this `depth` between its flat walls, in m.
    pub fn with_depth(self, depth: f64) -> Self {
        Self { depth: Some(depth), ..self }
    }

    /// Makes the nozzle a passage of a stator, whose flow enters along x and leaves at an `exit_angle` towards y, in radians. Its
    /// blades end in a round `trailing_edge` of this thickness, in m.
    pub fn into_stator(self, exit_angle: f64, trailing_edge: f64) -> Self {
        Self { blading: Some(Blading { exit_angle, trailing_edge }), ..self }
    }

    /// Shows results in the units that a `text` such as "30 bar" names. The first unit of each kind counts.
    pub fn in_units_of(mut self, text: &str) -> Self {
        self.display_units.note(text);
        self
    }

    /// Writes the contour, its case, its picture and its figures into a `folder`, which must have none of them yet.
    pub fn writing_to(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Designs the nozzle.
    pub fn execute(&self, context: &Context) -> Result<DesignResult> {
        context.install(|| {
            let plan = Plan::new(self.spec()?)?;
            Ok(DesignResult {
                figures: plan.figures(),
                contour: plan.contour(),
                case: self.out.as_deref().map(|folder| write(&plan, folder)).transpose()?,
                listed_case: Case::parse(&plan.case(), "the design")?.with(
                    if self.blading.is_some() { "mesh.blade.file" } else { "mesh.contour" },
                    listed(&plan.contour()),
                )?,
                picture: plan.picture(),
                warnings: plan.warnings(),
                headlines: plan.headlines().into_iter().map(|(label, value)| (label.to_owned(), value)).collect(),
            })
        })
    }

    fn spec(&self) -> Result<DesignSpec> {
        let Self { exit, size, depth, blading, .. } = *self;
        let (Size::Throat(measure) | Size::MassFlow(measure) | Size::Pitch(measure)) = size;
        let goal = match exit {
            Exit::Mach(mach) => ("exit Mach number", mach),
            Exit::Pressure(pressure) => ("exit pressure", pressure),
            _ => return Err(Error::input("this kind of exit is not known")),
        };
        for (name, value) in [goal, ("size", measure), ("depth", depth.unwrap_or(1.0))] {
            if !(value > 0.0 && value.is_finite()) {
                return Err(Error::input(format!("the nozzle's {name} is {value}, and must be positive and finite")));
            }
        }
        blading.iter().try_for_each(|blading| blading.check(depth))?;
        let fluid = Fluid::new(&self.model).map_err(Error::input)?;
        let total =
            fluid.state((Property::Pressure, self.total_pressure), (Property::Temperature, self.total_temperature));
        let total = total.map_err(|error| Error::input(format!("the total state of {}: {error}", fluid.name())))?;
        Ok(DesignSpec { fluid, total, exit, size, depth, blading, display_units: self.display_units.clone() })
    }
}

/// Returns a `contour` as a case lists it. Its headings name the unit, which a reader would otherwise doubt.
fn listed(contour: &[[f64; 2]]) -> serde_json::Value {
    let column = |axis: usize| contour.iter().map(|point| point[axis]).collect::<Vec<_>>();
    serde_json::json!({ "x [m]": column(0), "y [m]": column(1) })
}

/// Writes a design's files, and returns its case.
fn write(plan: &Plan, folder: &Path) -> Result<Case> {
    let contour =
        plan.contour().into_iter().fold("x [m],y [m]\n".to_owned(), |text, [x, y]| text + &format!("{x},{y}\n"));
    let files = [
        (plan.file(), contour),
        ("case.toml", plan.case()),
        ("design.svg", plan.picture()),
        ("design.json", format!("{:#}\n", serde_json::json!(plan.figures()))),
    ];
    make_room(folder, files.iter().map(|file| file.0)).map_err(Error::input)?;
    files.iter().try_for_each(|(name, text)| write_bytes(&folder.join(name), text))?;
    Case::load(folder.join("case.toml"))
}
