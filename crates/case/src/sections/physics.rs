//! The `[physics]` table, and the transport properties in `[fluid]`.

use crate::Quantity;
use crate::error::{Place, Result};
use crate::table::Table;
use phivol_flux::{Equations, Turbulence};
use phivol_thermo::{Conductivity, Fluid, Transport, TransportError, Viscosity};

/// The equations that a case solves.
#[derive(Clone, Copy, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Flow {
    Inviscid,
    Laminar,
    SpalartAllmaras,
    Sst,
}

/// The model of the fluid inside the saturation dome.
#[derive(Clone, Copy, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Phases {
    Metastable,
    Equilibrium,
}

/// Reads `[physics]`. The location that is returned is that of the key `phases`.
pub(crate) fn read_physics(table: &mut Table) -> Result<(Flow, (Phases, Place))> {
    table.only(&["flow", "phases"])?;
    Ok((table.choice("flow", Flow::Inviscid)?, (table.choice("phases", Phases::Metastable)?, table.place_of("phases"))))
}

impl Flow {
    pub fn is_viscous(self) -> bool {
        self != Self::Inviscid
    }

    pub fn turbulence(self) -> Option<Turbulence> {
        match self {
            Self::Inviscid | Self::Laminar => None,
            Self::SpalartAllmaras => Some(Turbulence::SpalartAllmaras),
            Self::Sst => Some(Turbulence::Sst),
        }
    }

    /// Returns the governing equations. `transport` must be given if the flow is viscous.
    pub(crate) fn equations(self, dimension: usize, transport: Option<Transport>) -> Equations {
        match (transport, self.turbulence()) {
            (None, _) => Equations::euler(dimension),
            (Some(transport), None) => Equations::navier_stokes(dimension, transport),
            (Some(transport), Some(model)) => Equations::reynolds_averaged(dimension, transport, model),
        }
    }

    /// Adds an input warning if the flow is inviscid and the table has any of these `keys`, which it then ignores.
    pub(crate) fn doubt_unless_viscous(self, table: &Table, keys: &[&str]) {
        let unused: Vec<&str> = keys.iter().copied().filter(|key| table.has(key) && !self.is_viscous()).collect();
        if let Some(first) = unused.first() {
            table.doubt(
                first,
                &format!("an inviscid flow ignores {}. Set physics.flow = \"laminar\"", unused.join(" and ")),
            );
        }
    }
}

/// The models of a case's viscosity and thermal conductivity.
pub(crate) struct TransportModels {
    viscosity: Viscosity,
    conductivity: Conductivity,
    place: Place,
}

impl TransportModels {
    pub const KEYS: [&str; 3] = ["viscosity", "conductivity", "prandtl"];

    pub fn read(table: &mut Table, flow: Flow) -> Result<Self> {
        if table.has("conductivity") && table.has("prandtl") {
            return Err(table
                .place_of("prandtl")
                .error("the fluid has both a conductivity and a Prandtl number", "Give one"));
        }
        flow.doubt_unless_viscous(table, &Self::KEYS);
        let viscosity = table.optional("viscosity", |item| {
            let words = [
                ("coolprop", Viscosity::Reference),
                ("chung", Viscosity::Estimate),
                ("sutherland", Viscosity::Sutherland),
            ];
            item.word_or_positive(&words, Quantity::Viscosity, Viscosity::Constant)
        })?;
        let conductivity = table.optional("conductivity", |item| {
            let words = [("coolprop", Conductivity::Reference), ("chung", Conductivity::Estimate)];
            item.word_or_positive(&words, Quantity::Conductivity, Conductivity::Constant)
        })?;
        let prandtl = table.optional("prandtl", |item| item.positive(Quantity::Plain))?.map(Conductivity::Prandtl);
        let (viscosity, conductivity) = (viscosity.unwrap_or_default(), conductivity.or(prandtl).unwrap_or_default());
        Ok(Self { viscosity, conductivity, place: table.place.clone() })
    }

    pub fn load(&self, fluid: &Fluid) -> Result<Transport> {
        Transport::new(fluid, self.viscosity, self.conductivity).map_err(|error| {
            let remedy = match error {
                TransportError::Unknown("viscosity") => "Give fluid.viscosity in Pa s, or \"sutherland\" for air",
                TransportError::Unknown(_) => "Give fluid.conductivity in W/(m K), or fluid.prandtl",
                _ => "",
            };
            self.place.error(error.to_string(), remedy)
        })
    }
}
