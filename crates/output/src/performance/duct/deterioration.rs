//! Warns of a turbulent duct that is near the deterioration of heat transfer.

use super::isobar::{Isobars, PseudoCritical, expansivity};
use super::section::Section;
use phivol_mesh::Point;

/// The part of a criterion's limit from which a flow counts as near it. The measured onsets scatter.
const NEAR: f64 = 0.75;

/// Each criterion's parameter in words, and its published limit.
const CRITERIA: [(&str, f64); 4] = [
    ("Jackson and Hall's buoyancy parameter Gr/Re^2.7", 1e-5),
    ("the buoyancy across the duct, Gr/Re²,", 1e-3),
    ("the acceleration parameter 4qβ/(G c_p Re)", 3e-6),
    ("Cheng's heat load qβ/(G c_p) at the pseudo-critical point", 1.354e-3),
];

/// Returns the parameters of the criteria. `gravity` has its components against the flow and across it. Only the first
/// holds away from the pseudo-critical `peak`.
fn parameters(section: &Section, isobars: &Isobars, peak: Option<PseudoCritical>, gravity: [f64; 2]) -> [f64; 4] {
    let (bulk, reynolds, load) = (&section.bulk, section.reynolds(), section.heat_flux / section.mass_flux);
    let wall_density =
        || isobars.state(section.pressure, section.wall_temperature).map_or(f64::NAN, |wall| wall.density);
    let mean_density = || isobars.mean_density(section.pressure, [bulk.temperature, section.wall_temperature]);
    let grashof = |gravity: f64, density: &dyn Fn() -> f64| match gravity != 0.0 {
        true => {
            gravity * bulk.density * (bulk.density - density()) * section.hydraulic_diameter.powi(3)
                / section.viscosity.powi(2)
        }
        false => 0.0,
    };
    let along = grashof(gravity[0], &mean_density) / reynolds.powf(2.7);
    let Some(peak) = peak.filter(|peak| peak.is_felt_in(section)) else { return [along, 0.0, 0.0, 0.0] };
    let is_straddled = (bulk.temperature..section.wall_temperature).contains(&peak.state.temperature);
    [
        along,
        grashof(gravity[1], &wall_density) / reynolds.powi(2),
        4.0 * load * expansivity(bulk) / (bulk.cp() * reynolds),
        if is_straddled { load * expansivity(&peak.state) / peak.state.cp() } else { 0.0 },
    ]
}

/// Returns the warning, if any is due, for a flow in this `direction`.
pub(super) fn warning(
    sections: &[Section],
    isobars: &Isobars,
    peak: Option<PseudoCritical>,
    direction: Point,
    gravity: Point,
) -> Option<String> {
    let gravity = [-gravity.dot(&direction), gravity.cross(&direction).norm()];
    let has_one_phase = |section: &&Section| {
        let edge = isobars.fluid.saturation_temperature(section.pressure);
        let side = |temperature: f64| edge.map(|edge| temperature > edge);
        !section.bulk.is_two_phase() && side(section.bulk.temperature) == side(section.wall_temperature)
    };
    let heated = sections.iter().filter(|section| section.heat_flux != 0.0).filter(has_one_phase);
    let felt = heated.map(|section| parameters(section, isobars, peak, gravity));
    let highest = felt.fold([0.0; 4], |highest: [f64; 4], own| std::array::from_fn(|i| highest[i].max(own[i])));
    let met = CRITERIA.into_iter().zip(highest).filter(|((_, limit), value)| *value > NEAR * limit);
    let causes: Vec<String> = met
        .map(|((name, limit), value)| format!("{name} reaches {value:.1e} against a limit of {limit:.1e}"))
        .collect();
    (!causes.is_empty()).then(|| {
        format!(
            "The flow is near or past the deterioration of heat transfer: {}. The turbulence models are unreliable there, and the wall may be far hotter or colder than computed.",
            causes.join("; ")
        )
    })
}
