//! Input that is valid, but likely not what its writer meant.

use crate::briefing::phase;
use crate::error::Place;
use crate::{BoundaryKind, Expression, Simulation};
use phivol_mesh::text::number;
use phivol_thermo::{Model, Property};

/// A bare pressure below this, in Pa, was likely meant in bar, MPa, kPa or psi.
const LOW_PRESSURE: f64 = 1e3;
/// A bare temperature below this, in K, was likely meant in °C, unless the fluid is a cryogen.
const LOW_TEMPERATURE: f64 = 100.0;
/// The lengths between which a nozzle or a blade passage is plausible, in metres.
const USUAL_LENGTHS: [f64; 2] = [2e-4, 5.0];
const CELSIUS_ZERO: f64 = 273.15;

impl Simulation {
    /// One sentence for each likely slip.
    pub fn slips(&self) -> Vec<String> {
        let mut slips = [&self.case.doubts[..], &self.layout.warnings].concat();
        if self.has_dimensions() {
            slips.extend(self.bare_numbers().chain(self.unwanted_liquids()).chain(self.odd_size()));
        }
        slips.extend(
            self.reversed_pressures().chain(self.no_way_out()).chain(self.no_pressure()).chain(self.nowhere_for_heat()),
        );
        slips
    }

    /// Each value of a state in the case, with its place and its owner in words.
    fn given_values(&self) -> impl Iterator<Item = (&Place, String, Property, &Expression)> {
        let of_boundaries = self
            .case
            .boundaries
            .iter()
            .map(|entry| (&entry.place, format!("boundary \"{}\"", entry.name), &entry.properties[..]));
        let of_cells =
            self.case.initial.iter().map(|entry| (&entry.place, "the initial state".to_owned(), &entry.state.pair[..]));
        of_boundaries.chain(of_cells).flat_map(|(place, owner, values)| {
            values.iter().map(move |(property, value)| (place, owner.clone(), *property, value))
        })
    }

    /// Textbook cases have a model gas and numbers of order one, in no units at all.
    fn has_dimensions(&self) -> bool {
        let is_warm = |(.., property, value): (_, _, _, &Expression)| {
            property == Property::Temperature && value.at([0.0; 4]) > 10.0
        };
        matches!(self.case.model, Model::Real { .. })
            || self.fluid.gas_constant() > 10.0 && self.given_values().any(is_warm)
    }

    fn bare_numbers(&self) -> impl Iterator<Item = String> {
        let is_cryogen =
            self.fluid.critical_point().is_some_and(|critical| critical.temperature < 2.0 * LOW_TEMPERATURE);
        self.given_values().filter_map(move |(place, owner, property, value)| {
            let (value, likely) = match (property, value.bare()?) {
                (Property::Pressure, value) if value < LOW_PRESSURE => (number(value), "bar"),
                (Property::Temperature, value) if value < LOW_TEMPERATURE && !is_cryogen => (number(value), "degC"),
                _ => return None,
            };
            let unit = property.unit();
            Some(format!(
                "{}: the {property} of {owner} is {value} {unit}, since a bare number is SI. Write \"{value} {likely}\" if that is meant, or else \"{value} {unit}\"",
                place.0
            ))
        })
    }

    /// Inlets that are liquid at their bare temperature, and would not be if it were in °C.
    fn unwanted_liquids(&self) -> impl Iterator<Item = String> {
        let Self { case, layout, fluid, .. } = self;
        let lowest = layout.boundaries.iter().filter_map(|patch| patch.back_pressure).reduce(f64::min);
        self.inflows().into_iter().filter(|inflow| inflow.phase == "liquid").filter_map(move |inflow| {
            let patch = layout.boundaries.iter().find(|patch| patch.name == inflow.name)?;
            let entry = &case.boundaries[patch.entry?];
            let bare = entry.properties.iter().find(|given| given.0 == Property::Temperature)?.1.bare()?;
            let warm = fluid.exact_state((Property::Pressure, inflow.pressure), (Property::Temperature, bare + CELSIUS_ZERO)).ok()?;
            // Liquids are mostly driven by small differences of pressure, and dense CO2 is meant as such.
            let expands = patch.kind != BoundaryKind::TotalInlet || lowest.is_none_or(|back| back < 0.95 * inflow.pressure);
            let is_cold = bare < 0.75 * fluid.critical_point()?.temperature;
            (expands && is_cold && phase(fluid, &warm) != "liquid").then(|| format!(
                "{}: boundary \"{}\" lets in liquid, since its bare temperature is {value} K. Write \"{value} degC\" for a vapour, or else \"{value} K\"",
                entry.place.0, inflow.name, value = number(bare),
            ))
        })
    }

    fn odd_size(&self) -> Option<String> {
        let (layout, [low, high]) = (&self.layout, self.layout.bounding_box);
        let is_duct = layout
            .boundaries
            .iter()
            .any(|patch| matches!(patch.kind, BoundaryKind::TotalInlet | BoundaryKind::MassFlowInlet));
        let length = (0..3).map(|d| high[d] - low[d]).fold(0.0, f64::max);
        let mend = match length {
            _ if !is_duct && layout.nozzle.is_none() => return None,
            _ if length > USUAL_LENGTHS[1] && layout.lacks_unit => {
                "If it is drawn in millimetres, set mesh.scale = \"mm\"; if in metres, \"m\""
            }
            _ if length < USUAL_LENGTHS[0] && self.case.mesh.is_scaled_down() => {
                "If it is drawn in metres, remove mesh.scale"
            }
            _ => return None,
        };
        let what = if layout.nozzle.is_some() { "nozzle" } else { "mesh" };
        Some(format!("{}: the {what} is {} m long. {mend}", self.case.mesh.place.0, number(length)))
    }

    fn no_way_out(&self) -> Option<String> {
        use BoundaryKind::*;
        let kinds = || self.layout.boundaries.iter().map(|patch| patch.kind);
        let is_closed = kinds().all(|kind| matches!(kind, MassFlowInlet | Wall | Symmetry | Periodic));
        (self.case.settings.steady && is_closed && kinds().any(|kind| kind == MassFlowInlet)).then(|| {
            format!("{}: a mass flow enters and has no way out, so there is no steady state", self.case.file.0)
        })
    }

    fn no_pressure(&self) -> Option<String> {
        use BoundaryKind::*;
        let kinds = || self.layout.boundaries.iter().map(|patch| patch.kind);
        let is_adrift = kinds().all(|kind| matches!(kind, MassFlowInlet | MassFlowOutlet | Wall | Symmetry | Periodic));
        (self.case.settings.steady && is_adrift && kinds().any(|kind| kind == MassFlowOutlet)).then(|| {
            format!("{}: no boundary gives a pressure, so a steady flow has no level of its own", self.case.file.0)
        })
    }

    fn nowhere_for_heat(&self) -> Option<String> {
        use BoundaryKind::*;
        let Self { case, layout, .. } = self;
        let is_closed = layout.boundaries.iter().all(|patch| matches!(patch.kind, Wall | Symmetry | Periodic));
        let walls = || case.boundaries.iter().filter(|entry| entry.kind == Wall);
        let is_nonzero = |value: &Expression| value.constant() != Some(0.0);
        let gives_energy = walls().any(|wall| {
            wall.heat_flux.iter().chain(wall.vector.iter().flat_map(|vector| &vector.components)).any(is_nonzero)
        });
        let is_unheld = case.settings.steady
            && case.flow.is_viscous()
            && is_closed
            && walls().all(|wall| wall.properties.is_empty());
        (is_unheld && gives_energy).then(|| format!(
            "{}: the domain is closed and no wall has a temperature, so there is a steady state only if the walls' heat and work add up to zero",
            case.file.0
        ))
    }

    fn reversed_pressures(&self) -> impl Iterator<Item = String> {
        let Self { case, layout, .. } = self;
        let inlets = || layout.boundaries.iter().filter(|patch| patch.kind.is_inlet());
        let totals =
            inlets().filter_map(|patch| case.boundaries[patch.entry?].value_at(Property::Pressure, patch.spot));
        // Other inlets can push against any pressure.
        let highest = totals.reduce(f64::max).filter(|_| inlets().all(|patch| patch.kind == BoundaryKind::TotalInlet));
        layout.boundaries.iter().filter_map(move |patch| {
            let (back, total, entry) = (patch.back_pressure?, highest?, &case.boundaries[patch.entry?]);
            (back > total).then(|| format!(
                "{}: the pressure of the outlet \"{}\", {} Pa, is above the inlet's total pressure of {} Pa, so the flow will run backwards",
                entry.place.0, patch.name, number(back), number(total),
            ))
        })
    }
}
