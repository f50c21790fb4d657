//! The keys of `[physics]` that adjust a turbulence model.

use super::physics::Flow;
use crate::Quantity;
use crate::error::Result;
use crate::table::Table;
use phivol_flux::{Equations, VariableProperties, WallTreatment};

#[derive(Clone, Copy)]
pub struct TurbulenceOptions {
    pub prandtl: f64,
    pub wall_treatment: WallTreatment,
    pub variable_properties: VariableProperties,
}

impl TurbulenceOptions {
    pub(crate) const KEYS: [&str; 3] = ["turbulent_prandtl", "wall_treatment", "variable_properties"];

    pub(crate) fn read(table: &mut Table, flow: Flow) -> Result<Self> {
        for key in Self::KEYS.into_iter().filter(|key| table.has(key) && flow.turbulence().is_none()) {
            table.doubt(key, &format!("physics.flow = \"{flow}\" ignores {key}"));
        }
        let is_plausible = |prandtl: f64| (0.01..=100.0).contains(&prandtl);
        Ok(Self {
            prandtl: table.or("turbulent_prandtl", Equations::TURBULENT_PRANDTL, |item| {
                item.number_where(Quantity::Plain, "from 0.01 to 100", is_plausible)
            })?,
            wall_treatment: table.choice("wall_treatment", WallTreatment::default())?,
            variable_properties: table.choice("variable_properties", VariableProperties::default())?,
        })
    }

    pub(crate) fn apply_to(self, equations: Equations) -> Equations {
        let equations = equations.with_turbulent_prandtl(self.prandtl).with_wall_treatment(self.wall_treatment);
        equations.with_variable_properties(self.variable_properties)
    }
}
