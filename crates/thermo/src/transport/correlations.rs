//! A real fluid's own viscosity and conductivity, state by state.

use crate::coolprop::Heos;
use crate::substance::Substance;
use std::sync::Arc;

pub(super) const NAMES: [&str; 2] = ["viscosity", "conductivity"];
/// Components below this mole fraction count only in a mixture's molar mass and reducing state.
const TRACE: f64 = 0.005;

/// Of one fluid.
struct Pure {
    substance: Arc<Substance>,
    coolprop: Heos,
    /// Which of the two properties are CoolProp's.
    from_coolprop: [bool; 2],
}

impl Pure {
    /// CoolProp's values, where they are wanted and plausible.
    fn reference(&self, [density, temperature]: [f64; 2]) -> [Option<f64>; 2] {
        let values =
            if self.from_coolprop == [false; 2] { [0.0; 2] } else { self.coolprop.transport(density, temperature) };
        [0, 1].map(|i| Some(values[i]).filter(|value| self.from_coolprop[i] && (1e-9..1e6).contains(value)))
    }

    fn at(&self, state: [f64; 2]) -> [f64; 2] {
        match self.reference(state) {
            [Some(viscosity), Some(conductivity)] => [viscosity, conductivity],
            known => {
                let estimate = self.substance.estimate(state[0], state[1]);
                [0, 1].map(|i| known[i].unwrap_or(estimate[i]))
            }
        }
    }
}

/// A mixture's follow from its components' at the same reduced state (Teja and Rice 1981). CoolProp's own take them
/// at the same molar density and temperature, where one of them is often inside its dome.
pub(super) struct Correlations {
    substance: Arc<Substance>,
    /// With their weights. A pure fluid is its own component.
    components: Vec<(Pure, f64)>,
}

/// What the viscosities and the conductivities of fluids in corresponding states are proportional to.
fn units(Substance { critical, molar_mass, .. }: &Substance) -> [f64; 2] {
    let viscosity = (molar_mass * critical.temperature).sqrt() * (critical.density / molar_mass).powf(2.0 / 3.0);
    [viscosity, viscosity / molar_mass]
}

impl Correlations {
    /// Where CoolProp's are not wanted, the estimate answers.
    pub fn new(substance: &Arc<Substance>, wants_reference: [bool; 2]) -> Result<Self, String> {
        let alone = [(substance.clone(), 1.0)];
        let all = if substance.components.is_empty() { &alone } else { &substance.components[..] };
        let counted = || all.iter().filter(|component| component.1 >= TRACE);
        let total: f64 = counted().map(|component| component.1).sum();
        let components = counted().map(|(substance, fraction)| {
            let from_coolprop = [0, 1].map(|i| wants_reference[i] && substance.has_models[i]);
            Ok((
                Pure { substance: substance.clone(), coolprop: Heos::new(&substance.name)?, from_coolprop },
                fraction / total,
            ))
        });
        Ok(Self { substance: substance.clone(), components: components.collect::<Result<_, String>>()? })
    }

    fn corresponding(&self, component: &Pure, density: f64, temperature: f64) -> [f64; 2] {
        let (own, other) = (&self.substance.critical, &component.substance.critical);
        [density * (other.density / own.density), temperature * (other.temperature / own.temperature)]
    }

    pub fn at(&self, density: f64, temperature: f64) -> [f64; 2] {
        self.components.iter().fold([1.0; 2], |product, (component, weight)| {
            let values = component.at(self.corresponding(component, density, temperature));
            let (own, other) = (units(&self.substance), units(&component.substance));
            [0, 1].map(|i| product[i] * (values[i] * (own[i] / other[i])).powf(*weight))
        })
    }

    /// Whether a model of CoolProp's fails there.
    pub fn fail_at(&self, density: f64, temperature: f64) -> bool {
        self.components.iter().any(|(component, _)| {
            component.reference(self.corresponding(component, density, temperature)).map(|value| value.is_some())
                != component.from_coolprop
        })
    }

    /// What a user should know of those that are `used`.
    pub fn notes(&self, used: [bool; 2]) -> Vec<String> {
        let mut notes = Vec::new();
        if !self.substance.components.is_empty() {
            notes.push("A mixture's viscosity and conductivity are estimated from its components', by corresponding states. Expect an error of 5% in a gas and 10% in a liquid".to_owned());
        }
        for (Pure { substance, from_coolprop, .. }, _) in &self.components {
            let (fluid, estimated) = (&substance.name, (0..2).filter(|&i| used[i] && !from_coolprop[i]));
            let estimated: Vec<&str> = estimated.map(|i| NAMES[i]).collect();
            notes.extend((!estimated.is_empty()).then(|| format!("Chung's estimate gives the {} of {fluid}. Expect an error of 4% in a gas, 10% in a dense gas and 15% in a liquid, \
                 and three to five times that in one case of ten", estimated.join(" and "))));
            notes.extend((fluid == "R1233zd(E)" && from_coolprop[0]).then(|| {
                format!("CoolProp's authors have since found this version's viscosity of {fluid} to be wrong")
            }));
        }
        notes
    }
}
