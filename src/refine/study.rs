//! What refine.json holds, and that as a table and as a page.

use super::estimate::Estimate;
use maud::html;
use phivol_case::DisplayUnits;
use phivol_mesh::text::number;
use phivol_output::{Figure, Plot, Stroke};
use serde::{Serialize, Serializer};

/// One mesh's run.
#[derive(Serialize)]
pub struct Level {
    pub refinement: usize,
    pub cells: usize,
    pub converged: bool,
    pub steps: u64,
    pub seconds: f64,
    pub folder: String,
    #[serde(skip)]
    pub figures: Vec<Figure>,
    /// What is left of the iteration, as a part of each figure.
    #[serde(skip)]
    pub noise: f64,
}

#[derive(Serialize)]
struct Finding {
    /// The finest mesh's.
    #[serde(flatten)]
    figure: Figure,
    /// From coarse to fine.
    values: [f64; 3],
    #[serde(flatten)]
    estimate: Estimate,
}

#[derive(Serialize)]
pub struct Study {
    version: &'static str,
    meshes: [Level; 3],
    #[serde(serialize_with = "by_key")]
    results: Vec<Finding>,
    pub warnings: Vec<String>,
}

fn by_key<S: Serializer>(findings: &[Finding], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(findings.iter().map(|finding| (&finding.figure.key, finding)))
}

/// To the decimal of the error bar's second digit.
fn to_digits_of(bar: f64, value: f64) -> String {
    let decimals = 1.0 - bar.log10().floor();
    if (0.0..=12.0).contains(&decimals) { format!("{value:.*}", decimals as usize) } else { number(value) }
}

impl Study {
    pub fn new(version: &'static str, meshes: [Level; 3], mut warnings: Vec<String>) -> Self {
        let (noise, mut results) = (meshes.iter().map(|level| level.noise).fold(0.0, f64::max), Vec::new());
        for figure in &meshes[2].figures {
            let on = |level: &Level| level.figures.iter().find(|other| other.key == figure.key)?.value;
            match meshes.each_ref().map(on) {
                [Some(coarse), Some(medium), Some(fine)] => {
                    let values = [coarse, medium, fine];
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
        Self { version, meshes, results, warnings }
    }

    /// Headings, then a row for each result.
    pub fn table(&self, display_units: &DisplayUnits) -> Vec<Vec<String>> {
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

    pub fn page(&self, title: &str, display_units: &DisplayUnits) -> String {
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
                @for level in &self.meshes { a href={ (level.folder) "/report.html" } { (level.cells) " cells" } ". " }
                "phivol " (self.version) "."
            }
            (phivol_output::table(&self.table(display_units)))
            @for warning in &self.warnings { p.warning { (warning) } }
            p.note { "An error bar is the mesh's share of the error. It leaves out that of the fluid's equation, of a turbulence model and of the boundary values." }
            div.plots { @for plot in plots { (plot) } }
        };
        phivol_output::page(&format!("{title}: three meshes"), body)
    }
}
