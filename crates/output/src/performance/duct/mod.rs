//! A straight duct's performance: its pressure drop, its friction, and the heat transfer along it.

pub(crate) mod correlations;
mod deterioration;
mod geometry;
mod isobar;
pub(crate) mod section;
mod slabs;

use super::device::Device;
use correlations::Correlation;
use geometry::{Geometry, facets};
use isobar::{Isobars, PseudoCritical};
use phivol_case::{BoundaryKind, DisplayUnits, Flow, Quantity, Simulation};
use phivol_mesh::{
    Point,
    text::{number, rounded},
};
use section::Section;
use serde::Serialize;

/// The Reynolds numbers between which a duct's flow may be laminar or turbulent.
const TRANSITION: [f64; 2] = [2000.0, 4000.0];

/// The Reynolds number of the length, below which the layer behind an inlet stays laminar.
const LAYER_TRANSITION: f64 = 5e5;

#[derive(Serialize)]
pub(crate) struct Duct {
    pub pressure_drop: f64,
    /// The mean of Darcy's friction factor over the length. The Reynolds number is the same mean.
    pub friction_factor: Option<f64>,
    pub reynolds: Option<f64>,
    pub highest_wall_temperature: f64,
    /// The mean gradient along the flow, if the duct is periodic.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pressure_gradient: Option<f64>,
    hydraulic_diameter: f64,
    /// The coordinate of the hottest face of any wall.
    #[serde(skip)]
    hottest_place: f64,
    /// The name of the coordinate along the duct.
    #[serde(skip)]
    pub coordinate: &'static str,
    #[serde(skip)]
    mass_flow: f64,
    #[serde(skip)]
    pub sections: Vec<Section>,
    /// The correlation that suits the duct, if it is turbulent, smooth and heated or cooled.
    #[serde(skip)]
    pub correlation: Option<Correlation>,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// Returns a warning if a duct of so many `diameters` is not laminar or turbulent as its `flow` says.
fn other_regime(flow: Flow, reynolds: f64, diameters: f64) -> Option<String> {
    let (regime, advice) = match flow.turbulence() {
        Some(_) if reynolds < TRANSITION[0] => ("laminar", "laminar"),
        None if reynolds > TRANSITION[1] && reynolds * diameters > LAYER_TRANSITION => ("turbulent", "sst"),
        _ => return None,
    };
    let reynolds = number(rounded(reynolds, 3));
    Some(format!(
        "At a Reynolds number of {reynolds} the real flow in this duct is likely {regime}. Set physics.flow = \"{advice}\"."
    ))
}

/// Returns the temperature and the place of the hottest face of any wall.
fn hottest(device: Device, direction: &Point) -> (f64, f64) {
    let (ranks, faces) = (&device.simulation.ranks, facets(device, |patch| patch.kind == BoundaryKind::Wall));
    let all = faces.map(|(face, ..)| (face.fluid.state.temperature, face.centre.dot(direction)));
    let (temperature, place) = all.fold((f64::MIN, f64::MIN), |best, own| if own > best { own } else { best });
    let highest = ranks.max(temperature);
    (highest, ranks.max(if temperature == highest { place } else { f64::MIN }))
}

impl Duct {
    /// Returns the figures of a steady viscous flow through a straight duct of constant section.
    pub(super) fn of(device: Device) -> Option<Self> {
        let Simulation { case, fluid, layout, solver, .. } = device.simulation;
        let transport = solver.equations().transport.as_ref().filter(|_| case.settings.steady)?;
        let geometry = Geometry::of(device)?;
        let (sections, direction, length) =
            (Section::all(device, &geometry, transport), geometry.slabs.direction, geometry.slabs.length());
        let mean = |value: fn(&Section) -> f64| {
            sections.iter().map(|section| value(section) * section.thickness).sum::<f64>() / length
        };
        let driving = Point::from(solver.pressure_gradient().unwrap_or_default()).dot(&direction) + 0.0;
        let (highest_wall_temperature, hottest_place) = hottest(device, &direction);

        let has_turbulent_heat =
            case.flow.turbulence().is_some() && sections.iter().any(|section| section.heat_flux != 0.0);
        let is_smooth = layout.boundaries.iter().all(|patch| patch.roughness == 0.0);
        let isobars = &Isobars::of(fluid);
        let peak = has_turbulent_heat.then(|| PseudoCritical::of(isobars, &sections)).flatten();
        let deterioration = has_turbulent_heat
            .then(|| deterioration::warning(&sections, isobars, peak, direction, case.gravity().into()))
            .flatten();
        let (reynolds, hydraulic_diameter) = (mean(Section::reynolds), mean(|section| section.hydraulic_diameter));
        let diameters = geometry.pressure_drop.map_or(f64::INFINITY, |_| length / hydraulic_diameter);
        let regime = other_regime(case.flow, reynolds, diameters);
        Some(Self {
            pressure_drop: geometry.pressure_drop.unwrap_or(-driving * length) + 0.0,
            friction_factor: Some(mean(|section| section.friction_factor)).filter(|mean| mean.is_finite()),
            reynolds: Some(reynolds).filter(|mean| mean.is_finite()),
            highest_wall_temperature,
            pressure_gradient: geometry.pressure_drop.is_none().then_some(driving),
            hydraulic_diameter,
            hottest_place: geometry.coordinate(hottest_place),
            coordinate: geometry.axis().map_or("distance", |d| ["x", "y", "z"][d]),
            mass_flow: geometry.mass_flow,
            correlation: (has_turbulent_heat && is_smooth)
                .then(|| Correlation::of(&sections, (isobars, transport), peak)),
            warnings: deterioration.into_iter().chain(regime).collect(),
            sections,
        })
    }

    /// Returns true if any wall passes heat.
    pub fn is_heated(&self) -> bool {
        self.sections.iter().any(|section| section.heated_perimeter > 0.0)
    }

    /// Returns the mass flow of a periodic duct, which no open boundary tells.
    pub fn periodic_flow(&self) -> Option<f64> {
        self.pressure_gradient.and(Some(self.mass_flow))
    }

    /// Returns the name and the values of each column of duct.csv. A value that is not defined is NaN.
    pub fn columns(&self) -> Vec<(&'static str, Vec<f64>)> {
        let column = |value: fn(&Section) -> f64| self.sections.iter().map(value).collect();
        vec![
            ("x", column(|section| section.x)),
            ("mass_flow", vec![self.mass_flow; self.sections.len()]),
            ("pressure", column(|section| section.pressure)),
            ("bulk_temperature", column(|section| section.bulk.temperature)),
            ("bulk_enthalpy", column(|section| section.bulk_enthalpy)),
            ("wall_temperature", column(|section| section.wall_temperature)),
            ("heat_flux", column(|section| section.heat_flux)),
            ("heat_transfer_coefficient", column(|section| section.heat_transfer_coefficient)),
            ("nusselt", column(Section::nusselt)),
            ("reynolds", column(Section::reynolds)),
            ("prandtl", column(Section::prandtl)),
            ("friction_factor", column(|section| section.friction_factor)),
            ("heated_perimeter", column(|section| section.heated_perimeter)),
        ]
    }

    /// Returns the duct's main results, as pairs of a label and a text. Flows are `per` some size.
    pub fn headlines(&self, display_units: &DisplayUnits, per: &str) -> Vec<(&'static str, String)> {
        let [length, degrees] = [Quantity::Length, Quantity::Temperature].map(|quantity| display_units.of(quantity));
        let mut drop = format!("{} Pa", number(self.pressure_drop));
        drop.extend(self.pressure_gradient.map(|gradient| format!(", by a gradient of {} Pa/m", number(gradient))));
        let friction = self.friction_factor.zip(self.reynolds).map(|(factor, reynolds)| {
            let [factor, reynolds, diameter] =
                [factor, reynolds, self.hydraulic_diameter].map(|value| rounded(value, 4));
            format!(
                "{} (Darcy's, mean), at Re = {} on a hydraulic diameter of {}",
                number(factor),
                number(reynolds),
                length.text(diameter)
            )
        });
        let hottest = self.is_heated().then(|| {
            let place = length.text(rounded(self.hottest_place, 4));
            format!("{} at {} = {place}", degrees.text(self.highest_wall_temperature), self.coordinate)
        });
        let flow = self.periodic_flow().map(|flow| format!("{} kg/s{per} along the duct", number(flow)));
        let lines = [
            ("pressure drop", Some(drop)),
            ("hottest wall", hottest),
            ("friction factor", friction),
            ("mass flow", flow),
        ];
        lines.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
    }
}
