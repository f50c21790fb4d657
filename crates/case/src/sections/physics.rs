//! The equations of `[physics]`.

use crate::table::Table;
use phivol_flux::{Equations, Turbulence};
use phivol_thermo::Transport;

/// The equations that a case solves.
#[derive(Clone, Copy, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Flow {
    Inviscid,
    Laminar,
    SpalartAllmaras,
    Sst,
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
