//! The plots along a straight duct.

use super::plot::{Plot, Stroke};
use crate::performance::duct::{Duct, section::Section};
use maud::{Markup, html};
use phivol_case::{DisplayUnits, Quantity};

/// The multiple of the median above which a heat transfer coefficient where heating starts is left out. It has no bound.
const HIGHEST_SHOWN: f64 = 2.5;

/// Returns the heat transfer coefficients without the peak behind each start of heating.
fn shown_coefficients(sections: &[Section]) -> Vec<f64> {
    let mut known: Vec<&Section> =
        sections.iter().filter(|section| section.heat_transfer_coefficient.is_finite()).collect();
    known.sort_by(|a, b| a.heat_transfer_coefficient.total_cmp(&b.heat_transfer_coefficient));
    let mut left = 0.5 * known.iter().map(|section| section.thickness).sum::<f64>();
    let median = known.iter().find(|section| {
        left -= section.thickness;
        left <= 0.0
    });
    let (highest, mut is_starting) =
        (median.map_or(0.0, |section| HIGHEST_SHOWN * section.heat_transfer_coefficient), true);
    let shown = sections.iter().map(|section| {
        let own = section.heat_transfer_coefficient;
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

pub(super) fn render(duct: &Duct, display_units: &DisplayUnits) -> Markup {
    let [length, degrees, pressure] =
        [Quantity::Length, Quantity::Temperature, Quantity::Pressure].map(|of| display_units.of(of));
    let plot = |title: &str, axis: &str| Plot::new(title, &length.label(duct.coordinate), axis);
    let along = |values: &[f64]| -> Vec<_> {
        duct.sections.iter().map(|section| length.value(section.x)).zip(values.iter().copied()).collect()
    };
    let points = |value: &dyn Fn(&Section) -> f64| along(&duct.sections.iter().map(value).collect::<Vec<_>>());
    let mut plots = Vec::new();
    if duct.is_heated() {
        plots.push(
            plot("Wall and bulk temperature", &degrees.label("temperature"))
                .with("bulk", Stroke::Line, points(&|section| degrees.value(section.bulk.temperature)))
                .with("wall", Stroke::Line, points(&|section| degrees.value(section.wall_temperature))),
        );
        let own = plot("Heat transfer coefficient", "heat transfer coefficient, W/(m² K)").at_least(0.1);
        let own = own.with("computed", Stroke::Dots, along(&shown_coefficients(&duct.sections)));
        plots.push(duct.correlation.iter().fold(own, |own, of| with_gaps(own, of.name, &along(&of.coefficients))));
    }
    if duct.pressure_gradient.is_none() {
        let means = points(&|section| pressure.value(section.pressure));
        plots.push(plot("Mean pressure", &pressure.label("pressure")).with("", Stroke::Line, means));
        let factors = plot("Friction factor", "Darcy's friction factor").logarithmic([false, true]);
        // A logarithmic axis would hide the sign of a reversed flow's friction.
        let is_forward = duct.sections.iter().all(|section| section.friction_factor > 0.0);
        plots.push(factors.logarithmic([false, is_forward]).with(
            "",
            Stroke::Line,
            points(&|section| section.friction_factor),
        ));
    }
    plots.retain(|plot| !plot.is_empty());
    html! {
        @if !plots.is_empty() {
            h2 { "Along the duct" }
            div.plots { @for plot in plots { (plot) } }
            @if duct.is_heated() {
                p.note {
                    "The wall's temperature is the mean over the heated perimeter. The coefficient has no bound where heating starts, and its peak is left out."
                    @if let Some(correlation) = &duct.correlation {
                        @let is_shown = correlation.coefficients.iter().any(|value| value.is_finite());
                        " " (correlation.name) "'s correlation is " (if is_shown { "shown where it holds" } else { "not shown, since it holds only" })
                        " for " (correlation.range) "."
                    }
                }
            }
        }
    }
}
