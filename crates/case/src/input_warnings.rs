//! Warnings about input that is valid, but likely not what the user meant.

use crate::briefing::phase;
use crate::error::Place;
use crate::sections::Boundary;
use crate::{BoundaryKind, Expression, Simulation};
use phivol_mesh::text::number;
use phivol_thermo::{Model, Property};

/// The pressure, in Pa, below which a number without a unit was likely meant in bar, MPa, kPa or psi.
const LOW_PRESSURE: f64 = 1e3;
/// The temperature, in K, below which a number without a unit was likely meant in °C, unless the fluid is a cryogen.
const LOW_TEMPERATURE: f64 = 100.0;
/// The lengths between which a nozzle or a blade passage is plausible, in metres.
const USUAL_LENGTHS: [f64; 2] = [2e-4, 5.0];
const CELSIUS_ZERO: f64 = 273.15;
/// The usual room temperatures, in K, which are surely meant in kelvin even without a unit.
const ROOM_TEMPERATURES: [f64; 3] = [288.0, 293.0, 298.0];

/// A number without a unit, in the case file or in the column of a profile.
struct Bare<'a> {
    place: &'a Place,
    /// The number, or the largest value of the column.
    value: f64,
    heading: Option<&'a str>,
}

impl<'a> Bare<'a> {
    fn of(place: &'a Place, value: &Expression) -> Option<Self> {
        Some(Self { place, value: value.bare()?, heading: None })
    }

    fn on(entry: &'a Boundary, property: Property) -> Option<Self> {
        let (_, value) = entry.properties.iter().find(|given| given.0 == property)?;
        let column = entry.profile.as_ref().and_then(|profile| profile.bare(&property.to_string()));
        let column = column.map(|(place, heading, value)| Self { place, value, heading: Some(heading) });
        column.or_else(|| Self::of(&entry.place, value))
    }

    /// Formats the number as it was read, in SI units.
    fn in_si(&self, property: Property) -> String {
        format!("{}{} {}", if self.heading.is_some() { "up to " } else { "" }, number(self.value), property.unit())
    }

    /// Formats the number, or the column's heading, as the user would write it with a `unit`.
    fn with(&self, unit: &str) -> String {
        self.heading
            .map_or_else(|| format!("\"{} {unit}\"", number(self.value)), |heading| format!("\"{heading} [{unit}]\""))
    }
}

impl Simulation {
    /// Returns one warning for each likely mistake in the input.
    pub fn input_warnings(&self) -> Vec<String> {
        let mut input_warnings = [&self.case.input_warnings[..], &self.layout.warnings].concat();
        if self.has_dimensions() {
            input_warnings.extend(self.bare_numbers().chain(self.unwanted_liquids()).chain(self.odd_size()));
        }
        input_warnings.extend(
            self.reversed_pressures().chain(self.no_way_out()).chain(self.no_pressure()).chain(self.nowhere_for_heat()),
        );
        input_warnings
    }

    /// Returns each state property that the case gives without a unit, with a description of where it belongs.
    fn bare_values(&self) -> impl Iterator<Item = (String, Property, Bare<'_>)> {
        let of_boundaries = self.case.boundaries.iter().flat_map(|entry| {
            let owned = |&(property, _): &(Property, Expression)| {
                Some((format!("boundary \"{}\"", entry.name), property, Bare::on(entry, property)?))
            };
            entry.properties.iter().filter_map(owned)
        });
        let of_cells = self.case.initial.iter().flat_map(|entry| {
            let owned = |(property, value): &(Property, Expression)| {
                Some(("the initial state".to_owned(), *property, Bare::of(&entry.place, value)?))
            };
            entry.state.pair.iter().filter_map(owned)
        });
        of_boundaries.chain(of_cells)
    }

    /// Returns false for a non-dimensional textbook case, which has a model gas and numbers of order one.
    fn has_dimensions(&self) -> bool {
        let Self { case, fluid, .. } = self;
        let of_cells = case.initial.iter().flat_map(|entry| &entry.state.pair);
        let mut given = case.boundaries.iter().flat_map(|entry| &entry.properties).chain(of_cells);
        let is_warm = |(property, value): &(Property, Expression)| {
            *property == Property::Temperature && value.at([0.0; 4]) > 10.0
        };
        matches!(case.model, Model::Real { .. }) || fluid.gas_constant() > 10.0 && given.any(is_warm)
    }

    fn bare_numbers(&self) -> impl Iterator<Item = String> {
        let is_cryogen =
            self.fluid.critical_point().is_some_and(|critical| critical.temperature < 2.0 * LOW_TEMPERATURE);
        self.bare_values().filter_map(move |(owner, property, bare)| {
            let likely = match property {
                Property::Pressure if bare.value < LOW_PRESSURE => "bar",
                Property::Temperature if bare.value < LOW_TEMPERATURE && !is_cryogen => "degC",
                _ => return None,
            };
            Some(format!(
                "{}: the {property} of {owner} is {}, since a bare number is SI. Write {} if that is meant, or else {}",
                bare.place.0,
                bare.in_si(property),
                bare.with(likely),
                bare.with(property.unit()),
            ))
        })
    }

    /// Returns true if a liquid's `temperature`, given without a unit, is surely in kelvin: a room temperature, a round
    /// number in °C, or one at which water is liquid at atmospheric pressure.
    fn is_surely_kelvin(&self, temperature: f64) -> bool {
        let celsius = temperature - CELSIUS_ZERO;
        let is_water = ["Water", "HeavyWater"].contains(&self.fluid.name().as_str());
        ROOM_TEMPERATURES.contains(&temperature)
            || (celsius - celsius.round()).abs() < 1e-9
            || is_water && (0.0..100.0).contains(&celsius)
    }

    /// Returns a warning for each inlet that is liquid at its unitless temperature, and would not be if that were in
    /// °C.
    fn unwanted_liquids(&self) -> impl Iterator<Item = String> {
        let Self { case, layout, fluid, .. } = self;
        let lowest = layout.boundaries.iter().filter_map(|patch| patch.back_pressure).reduce(f64::min);
        self.inflows().into_iter().filter(|inflow| inflow.phase == "liquid").filter_map(move |inflow| {
            let patch = layout.boundaries.iter().find(|patch| patch.name == inflow.name)?;
            let entry = &case.boundaries[patch.entry?];
            let bare = Bare::on(entry, Property::Temperature).filter(|bare| !self.is_surely_kelvin(bare.value))?;
            let warm = (Property::Temperature, inflow.temperature + CELSIUS_ZERO);
            let warm = fluid.exact_state((Property::Pressure, inflow.pressure), warm).ok()?;
            // Liquids are mostly driven by small pressure differences, and dense CO2 is intended, so neither is
            // reported.
            let expands = patch.kind != BoundaryKind::TotalInlet || lowest.is_none_or(|back| back < 0.95 * inflow.pressure);
            let is_cold = bare.value < 0.75 * fluid.critical_point()?.temperature;
            (expands && is_cold && phase(fluid, &warm) != "liquid").then(|| format!(
                "{}: boundary \"{}\" lets in liquid, since its bare temperature is {}. Write {} for a vapour, or else {}",
                bare.place.0, inflow.name, bare.in_si(Property::Temperature), bare.with("degC"), bare.with("K"),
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
        let remedy = match length {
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
        Some(format!("{}: the {what} is {} m long. {remedy}", self.case.mesh.place.0, number(length)))
    }

    fn no_way_out(&self) -> Option<String> {
        use BoundaryKind::*;
        let kinds = || self.layout.boundaries.iter().map(|patch| patch.kind);
        let is_closed = kinds().all(|kind| matches!(kind, MassFlowInlet) || !kind.is_open());
        (self.case.settings.steady && is_closed && kinds().any(|kind| kind == MassFlowInlet)).then(|| {
            format!("{}: a mass flow enters and has no way out, so there is no steady state", self.case.file.0)
        })
    }

    fn no_pressure(&self) -> Option<String> {
        use BoundaryKind::*;
        let kinds = || self.layout.boundaries.iter().map(|patch| patch.kind);
        let is_adrift = kinds().all(|kind| matches!(kind, MassFlowInlet | MassFlowOutlet) || !kind.is_open());
        (self.case.settings.steady && is_adrift && kinds().any(|kind| kind == MassFlowOutlet)).then(|| {
            format!("{}: no boundary gives a pressure, so a steady flow has no level of its own", self.case.file.0)
        })
    }

    fn nowhere_for_heat(&self) -> Option<String> {
        use BoundaryKind::*;
        let Self { case, layout, .. } = self;
        let is_closed = !layout.is_open();
        let walls = || case.boundaries.iter().filter(|entry| entry.kind == Wall);
        let is_nonzero = |value: &Expression| value.constant() != Some(0.0);
        let gives_energy = walls().any(|wall| {
            wall.heat_flux.iter().chain(wall.vector.iter().flat_map(|vector| &vector.components)).any(is_nonzero)
        });
        let is_unheld = case.settings.steady
            && case.flow.is_viscous()
            && is_closed
            && walls().all(|wall| wall.properties.is_empty());
        let is_developed = case.drive().is_some() || case.forces.endless_gravity(&layout.joins).is_some();
        (is_unheld && (gives_energy || case.has_heat_source()) && !is_developed).then(|| format!(
            "{}: the domain is closed and no wall has a temperature, so there is a steady state only if all heat and work add up to zero",
            case.file.0
        ))
    }

    fn reversed_pressures(&self) -> impl Iterator<Item = String> {
        let Self { case, layout, .. } = self;
        let inlets = || layout.boundaries.iter().filter(|patch| patch.kind.is_inlet());
        let totals =
            inlets().filter_map(|patch| case.boundaries[patch.entry?].value_at(Property::Pressure, patch.spot));
        // Only total inlets limit the back pressure. The other kinds can push against any pressure.
        let highest = totals.reduce(f64::max).filter(|_| inlets().all(|patch| patch.kind == BoundaryKind::TotalInlet));
        layout.boundaries.iter().filter_map(move |patch| {
            let (back, total, entry) = (patch.back_pressure?, highest?, &case.boundaries[patch.entry?]);
            // Gravity or a rotor may well drive a fluid towards a higher pressure.
 (back > total && case.gravity() == [0.0; 3] && !layout.moves()).then(|| format!(
                "{}: the pressure of the outlet \"{}\", {} Pa, is above the inlet's total pressure of {} Pa, so the flow will run backwards",
                entry.place.0, patch.name, number(back), number(total),
            ))
        })
    }
}
