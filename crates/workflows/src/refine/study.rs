//! The contents of refine.json, and their forms as a table and as a page.

use super::estimate::Estimate;
use crate::context::VERSION;
use maud::html;
use phivol_case::DisplayUnits;
use phivol_mesh::text::number;
use phivol_output::{Figure, Plot, Stroke};
use serde::{Serialize, Serializer};

/// The relative error of a frequency that is read off a few periods. It is the same on every mesh.
const OF_FREQUENCY: f64 = 1e-3;

/// One mesh's run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Level {
    /// The number of parts into which each edge of the case's mesh is cut.
    pub refinement: usize,
    /// The number of cells.
    pub cells: usize,
    /// True if the run has converged, or has reached its end time.
    pub converged: bool,
    /// The number of steps taken.
    pub steps: u64,
    /// The solver's time.
    pub seconds: f64,
    /// The subfolder with the run's files, if they were written.
    pub folder: Option<String>,
    /// The reason why a steady run has not converged, if it has not.
    #[serde(skip)]
    pub shortcoming: Option<String>,
    #[serde(skip)]
    pub(super) figures: Vec<Figure>,
    #[serde(skip)]
    pub(super) warnings: Vec<String>,
    /// The iteration error, as a fraction of each figure.
    #[serde(skip)]
    pub(super) noise: f64,
}

/// One result on the three meshes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The result on the finest mesh.
    #[serde(flatten)]
    pub figure: Figure,
    /// The result's values, from the coarse mesh to the fine one.
    pub values: [f64; 3],
    /// The estimate of the result's discretisation error.
    #[serde(flatten)]
    pub estimate: Estimate,
}

/// The results of a refinement, as refine.json holds them.
#[derive(Serialize)]
#[non_exhaustive]
pub struct RefineResult {
    version: &'static str,
    /// The runs, from coarse to fine.
    pub meshes: [Level; 3],
    /// The results that all three meshes have.
    #[serde(serialize_with = "by_key")]
    pub results: Vec<Finding>,
    /// The finest mesh's warnings, and those on the error bars.
    pub warnings: Vec<String>,
    #[serde(skip)]
    display_units: DisplayUnits,
}

fn by_key<S: Serializer>(findings: &[Finding], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(findings.iter().map(|finding| (&finding.figure.key, finding)))
}

/// Formats a `value` to the decimal of the error bar's second digit.
fn to_digits_of(bar: f64, value: f64) -> String {
    let decimals = 1.0 - bar.log10().floor();
    if (0.0..=12.0).contains(&decimals) { format!("{value:.*}", decimals as usize) } else { number(value) }
}

impl RefineResult {
    /// Returns the reason why the coarsest mesh that has not converged has not, if there is one.
    pub fn shortcoming(&self) -> Option<String> {
        self.meshes.iter().find_map(|level| level.shortcoming.clone())
    }

    /// Compares the `meshes`. Those from a mesh file are faceted: finer cells do not follow a curved wall more closely.
    pub(super) fn new(meshes: [Level; 3], is_faceted: bool, display_units: DisplayUnits) -> Self {
        let (mut warnings, shortcomings) =
            (meshes[2].warnings.clone(), meshes.iter().flat_map(|level| &level.shortcoming));
        warnings.extend(shortcomings.map(|cause| format!("The error bars are in doubt: {cause}.")));
        warnings.extend(is_faceted.then(|| {
            "The cells of the mesh file were split, so curved walls stay faceted, and the error bars leave that out.".to_owned()
        }));
        let (noise, mut results) = (meshes.iter().map(|level| level.noise).fold(0.0, f64::max), Vec::new());
        for figure in &meshes[2].figures {
            let on = |level: &Level| level.figures.iter().find(|other| other.key == figure.key)?.value;
            match meshes.each_ref().map(on) {
                [Some(coarse), Some(medium), Some(fine)] => {
                    let values = [coarse, medium, fine];
                    let noise = if figure.unit == "Hz" { noise.max(OF_FREQUENCY) } else { noise };
                    results.push(Finding {
                        figure: figure.clone(),
                        values,
                        estimate: Estimate::new(values, noise * fine.abs(), meshes.iter().all(|level| level.converged)),
                    });
                }
                [None, None, None] => {}
                _ => {
                    warnings.push(format!("Only some of the meshes have a {}, so it gets no error bar.", figure.label))
                }
            }
        }
        let doubtful: Vec<&str> =
            results.iter().filter(|of| !of.estimate.asymptotic).map(|of| &*of.figure.label).collect();
        if !doubtful.is_empty() {
            warnings.push(format!(
                "These results are not yet in the asymptotic range, so their error bars are rough: {}. For finer meshes, add --set mesh.refinement={}.",
                doubtful.join(", "),
                meshes[1].refinement
            ));
        }
        Self { version: VERSION, meshes, results, warnings, display_units }
    }

    /// Returns headings, and then a row for each result, in the case's display units.
    pub fn table(&self) -> Vec<Vec<String>> {
        let display_units = &self.display_units;
        let headings = ["result", "finest mesh", "error bar", "extrapolated", "order", "asymptotic"];
        let rows = self.results.iter().map(|Finding { figure, values, estimate }| {
            let unit = figure.shown(display_units).0;
            let bar = unit.difference(estimate.error_bar);
            let percent = Some(100.0 * estimate.error_bar / values[2].abs())
                .filter(|percent| *percent < 50.0 && figure.unit != "K");
            let percent = percent.map_or(String::new(), |percent| format!(" ({}%)", to_digits_of(percent, percent)));
            vec![
                figure.heading(display_units),
                to_digits_of(bar, unit.value(values[2])),
                format!("± {}{percent}", to_digits_of(bar, bar)),
                to_digits_of(bar, unit.value(estimate.extrapolated)),
                estimate.order.map_or("–".to_owned(), |order| format!("{order:.2}")),
                estimate.trend.doubt().map_or("yes".to_owned(), |doubt| format!("no: {doubt}")),
            ]
        });
        std::iter::once(headings.map(str::to_owned).to_vec()).chain(rows).collect()
    }

    pub(super) fn page(&self, title: &str) -> String {
        let display_units = &self.display_units;
        let plots = self.results.iter().map(|Finding { figure, values, estimate }| {
            let unit = figure.shown(display_units).0;
            let bar = [-1.0, 1.0].map(|sense| (0.25, unit.value(values[2] + sense * estimate.error_bar)));
            Plot::new(figure.title(), "size of the cells, over the first mesh's", &figure.heading(display_units))
                .with("meshes", Stroke::Joined, [1.0, 0.5, 0.25].into_iter().zip(values.map(|value| unit.value(value))))
                .with("extrapolated", Stroke::Marks, [(0.0, unit.value(estimate.extrapolated))])
                .with("error bar", Stroke::Reference, bar)
        });
        let body = html! {
            p.note {
                "The reports of the meshes: "
                @for level in &self.meshes { a href={ (level.folder.as_deref().unwrap_or(".")) "/report.html" } { (level.cells) " cells" } ". " }
                "phivol " (self.version) "."
            }
            (phivol_output::table(&self.table()))
            @for warning in &self.warnings { p.warning { (warning) } }
            p.note { "An error bar is the mesh's share of the error. It leaves out that of the fluid's equation, of a turbulence model and of the boundary values." }
            div.plots { @for plot in plots { (plot) } }
        };
        phivol_output::page(&format!("{title}: three meshes"), body)
    }
}
