//! The plots along a straight duct.

use super::plot::{Plot, Stroke};
use crate::performance::duct::{Duct, section::Section};
use maud::{Markup, html};
use phivol_case::{DisplayUnits, Quantity};

/// The multiple of its median above which a coefficient is left out where its layer starts. It has no bound there.
const HIGHEST_SHOWN: f64 = 2.0;

/// Returns a `coefficient` of each section, with NaN for the peak behind the inlet and behind each gap.
fn without_peaks(sections: &[Section], coefficient: fn(&Section) -> f64) -> Vec<f64> {
    let mut known: Vec<&Section> = sections.iter().filter(|section| coefficient(section).is_finite()).collect();
    known.sort_by(|a, b| coefficient(a).total_cmp(&coefficient(b)));
    let mut left = 0.5 * known.iter().map(|section| section.thickness).sum::<f64>();
    let median = known.into_iter().find(|section| {
        left -= section.thickness;
        left <= 0.0
    });
    let (highest, mut is_starting) = (HIGHEST_SHOWN * median.map_or(0.0, coefficient).abs(), true);
    let shown = sections.iter().map(coefficient).map(|own| {
        is_starting = own.is_nan() || is_starting && own > highest;
        if is_starting { f64::NAN } else { own }
    });
    shown.collect()
}

/// Adds a line that breaks where a value is NaN. Only its first piece is in the legend.
fn with_gaps(plot: Plot, label: &str, points: &[(f64, f64)]) -> Plot {
    let pieces = points.split(|point| point.1.is_nan()).filter(|piece| !piece.is_empty()).enumerate();
    pieces.fold(plot, |plot, (i, piece)| {
        plot.with(if i == 0 { label } else { "" }, Stroke::Reference, piece.iter().copied())
    })
}

fn plots(duct: &Duct, display_units: &DisplayUnits) -> Vec<Plot> {
    let [length, degrees, pressure] =
        [Quantity::Length, Quantity::Temperature, Quantity::Pressure].map(|of| display_units.of(of));
    let plot = |title: &str, axis: &str| Plot::new(title, &length.label(duct.coordinate), axis);
    let along = |values: Vec<f64>| -> Vec<_> {
        duct.sections.iter().map(|section| length.value(section.x)).zip(values).collect()
    };
    let points = |value: &dyn Fn(&Section) -> f64| along(duct.sections.iter().map(value).collect());
    let mut plots = Vec::new();
    if duct.is_heated() {
        plots.push(
            plot("Wall and bulk temperature", &degrees.label("temperature"))
                .with("bulk", Stroke::Line, points(&|section| degrees.value(section.bulk.temperature)))
                .with("wall", Stroke::Line, points(&|section| degrees.value(section.wall_temperature))),
        );
        let coefficients = along(without_peaks(&duct.sections, |section| section.heat_transfer_coefficient));
        let own = plot("Heat transfer coefficient", "heat transfer coefficient, W/(m² K)").at_least(0.1);
        let own = own.with("computed", Stroke::Dots, coefficients);
        plots.push(
            duct.correlation.iter().fold(own, |own, of| with_gaps(own, of.name, &along(of.coefficients.clone()))),
        );
    }
    if duct.pressure_gradient.is_none() {
        let means = points(&|section| pressure.value(section.pressure));
        plots.push(plot("Mean pressure", &pressure.label("pressure")).with("", Stroke::Line, means));
        let factors = along(without_peaks(&duct.sections, |section| section.friction_factor));
        plots.push(plot("Friction factor", "Darcy's friction factor").at_least(0.1).with("", Stroke::Line, factors));
    }
    plots.retain(|plot| !plot.is_empty());
    plots
}

pub(super) fn render(duct: &Duct, display_units: &DisplayUnits) -> Markup {
    let plots = plots(duct, display_units);
    html! {
        @if !plots.is_empty() {
            h2 { "Along the duct" }
            div.plots { @for plot in plots { (plot) } }
            p.note {
                "Where a layer starts, its coefficient has no bound, and that peak is left out."
                @if duct.is_heated() { " The wall's temperature is the mean over the heated perimeter." }
                @if let Some(correlation) = &duct.correlation {
                    @let is_shown = correlation.coefficients.iter().any(|value| value.is_finite());
                    " " (correlation.name) "'s correlation is " (if is_shown { "shown where it holds, which is" } else { "not shown, since it holds only" })
                    " for " (correlation.range) "."
                }
            }
        }
    }
}
