//! A fluid: its equation of state, saturation curve and stated range.

use crate::coolprop::{self, Composition, Heos, Tabular, description::Description};
use crate::delay::Delay;
use crate::domain::{Domain, Range};
use crate::equilibrium::Equilibrium;
use crate::helmholtz::Helmholtz;
use crate::mixture::{Blend, Envelope, MOLAR_GAS_CONSTANT};
use crate::polytropic::Polytropic;
use crate::saturation::Dome;
use crate::substance::Substance;
use crate::table::Table;
use crate::{Backend, Eos, FluidError, Model, State};
use phivol_simd::Pack;
use std::sync::Arc;

/// A loaded fluid. Clones are cheap.
#[derive(Clone)]
pub struct Fluid {
    pub(crate) model: Model,
    pub(crate) gas_constant: f64,
    pub(crate) range: Range,
    pub(crate) eos: Arc<dyn Eos>,
    /// The single-phase equation that `eos` evaluates or approximates.
    pub(crate) surface: Arc<dyn Eos>,
    /// The `surface` with two-phase mixtures in its dome, if the fluid is in equilibrium.
    pub(crate) equilibrium: Option<Arc<Equilibrium>>,
    pub(crate) delay: Option<Arc<Delay>>,
    pub(crate) dome: Option<Arc<Dome>>,
    pub(crate) domain: Arc<Domain>,
    pub(crate) substance: Option<Arc<Substance>>,
    pub(crate) notes: Vec<String>,
}

impl Fluid {
    /// Loads the fluid. CoolProp's tables take some seconds the first time.
    pub fn new(model: &Model) -> Result<Self, FluidError> {
        match *model {
            Model::Real { ref name, backend, description: Some(ref description) } => {
                Self::own(description, backend).map_err(|reason| FluidError::Library { name: name.clone(), reason })
            }
            Model::Real { ref name, backend, description: None } => {
                let composition = Composition::of(name)?;
                let fluid = match &composition.components[..] {
                    [(name, _)] => {
                        Self::pure(name, backend).map_err(|reason| FluidError::Library { name: name.clone(), reason })
                    }
                    _ => Self::mixture(&composition, backend).map_err(|problem| coolprop::mixture_error(name, problem)),
                };
                Ok(Self { notes: composition.note.into_iter().collect(), ..fluid? })
            }
            Model::Polytropic { gas_constant, gamma, a, b } => {
                if !(gas_constant > 0.0
                    && gamma > 1.0
                    && a >= 0.0
                    && b >= 0.0
                    && (gas_constant + gamma + a + b).is_finite())
                {
                    return Err(FluidError::Constants);
                }
                let gas = Polytropic { gas_constant, cv: gas_constant / (gamma - 1.0), a, b };
                let dome = Dome::of_van_der_waals(&gas);
                let warm = dome.as_ref().map_or(1.0, |dome| 1.2 * dome.critical_temperature);
                let fluid =
                    Self::unbounded(model.clone(), gas_constant, Arc::new(gas), dome, Domain::of_model(b, warm));
                // With an `eos` of its own, `state` polishes its answers by Newton's method.
                Ok(Self { eos: Arc::new(gas), ..fluid })
            }
            Model::Custom { ref name } => Err(FluidError::Library {
                name: name.clone(),
                reason: "only its own program has its equation".to_owned(),
            }),
        }
    }

    /// Creates a fluid with an equation of your own, which has states below the density 1/`covolume`; a gas may have a
    /// covolume of zero. The saturation curve is not known, so nothing tells when a flow crosses it.
    pub fn custom(name: &str, gas_constant: f64, covolume: f64, eos: impl Eos + 'static) -> Result<Self, FluidError> {
        if !(gas_constant > 0.0 && covolume >= 0.0 && (gas_constant + covolume).is_finite()) {
            let reason = "it needs a finite gas constant above zero, and a covolume of at least zero".to_owned();
            return Err(FluidError::Library { name: name.to_owned(), reason });
        }
        let model = Model::Custom { name: name.to_owned() };
        Ok(Self::unbounded(model, gas_constant, Arc::new(eos), None, Domain::of_model(covolume, 1e3)))
    }

    fn unbounded(model: Model, gas_constant: f64, eos: Arc<dyn Eos>, dome: Option<Dome>, domain: Domain) -> Self {
        let range = Range {
            min_temperature: 0.0,
            max_temperature: f64::INFINITY,
            max_pressure: f64::INFINITY,
            starts_at_triple_point: false,
        };
        Self {
            model,
            gas_constant,
            range,
            surface: eos.clone(),
            equilibrium: None,
            delay: None,
            eos,
            dome: dome.map(Arc::new),
            domain: Arc::new(domain),
            substance: None,
            notes: Vec::new(),
        }
    }

    fn own(description: &Arc<str>, backend: Backend) -> Result<Self, String> {
        if ![Backend::Native, Backend::Table].contains(&backend) {
            return Err(format!("the eos \"{backend}\" is for CoolProp's own fluids. Use \"native\" or \"table\""));
        }
        let name = coolprop::adopt(description)?;
        let fluid = Self::pure(&name, backend)?;
        fluid.check_saturation()?;
        fluid.check_critical_density()?;
        fluid.check_ideal_gas()?;
        fluid.check_acentric_factor()?;
        Ok(Self { model: Model::Real { name, backend, description: Some(description.clone()) }, ..fluid })
    }

    /// Fails if the stated saturation curve is not the equation's, as after a typing error in either.
    fn check_saturation(&self) -> Result<(), String> {
        let Some(dome) = &self.dome else { return Ok(()) };
        let t = (0.85 * dome.top_temperature).max(dome.lowest_temperature);
        let edge = dome.on_curve(t);
        let [liquid, vapour] = [edge.liquid_density, edge.vapour_density].map(|rho| self.surface.state(rho, t));
        let gibbs = (liquid.enthalpy() - vapour.enthalpy()) / t - (liquid.entropy - vapour.entropy);
        let misfit = (gibbs / self.gas_constant).abs() + (vapour.pressure / edge.pressure - 1.0).abs();
        let (key, allowed, mend) = match dome.is_pure() {
            true => ("SUPERANCILLARY", 1e-6, "Check the equation, or leave that key out"),
            false => ("ANCILLARIES", 0.05 + (edge.bubble_pressure / edge.pressure).ln(), "Check both"),
        };
        let fits = misfit < allowed && liquid.is_admissible() && vapour.is_admissible();
        fits.then_some(()).ok_or_else(|| {
            format!("at {t:.1} K, the saturated states in its {key} are not those of its equation. {mend}")
        })
    }

    /// Fails if the stated critical density is not that of the saturation curve. Transport properties are scaled by it.
    fn check_critical_density(&self) -> Result<(), String> {
        let Some((dome, substance)) = self.dome.as_ref().zip(self.substance.as_ref()) else { return Ok(()) };
        let edge = dome.on_curve(0.999 * dome.top_temperature);
        let [stated, own] = [substance.critical.density, 0.5 * (edge.liquid_density + edge.vapour_density)]
            .map(|density| density / substance.molar_mass);
        ((stated / own - 1.0).abs() < 0.1).then_some(()).ok_or_else(|| {
            format!("its critical rhomolar is {stated:.0} mol/m³, and that of its saturation curve {own:.0}")
        })
    }

    /// Fails if the ideal gas has less heat capacity than its molecules' translation gives it.
    fn check_ideal_gas(&self) -> Result<(), String> {
        let Some(Substance { critical, .. }) = self.substance.as_deref() else { return Ok(()) };
        let cv = self.surface.state(1e-9 * critical.density, critical.temperature).cv / self.gas_constant;
        (cv > 1.49)
            .then_some(())
            .ok_or_else(|| format!("its alpha0 gives the ideal gas a c_v of {cv:.2} R, below 1.5 R"))
    }

    /// Fails if the stated acentric factor is not that of the saturation curve. The check applies only where a
    /// transport property is estimated, since the estimate rests on that factor.
    fn check_acentric_factor(&self) -> Result<(), String> {
        let estimated = self.substance.as_deref().filter(|substance| substance.has_models != [true; 2]);
        let Some(Substance { critical, acentric, .. }) = estimated else { return Ok(()) };
        let own =
            self.saturation(0.7 * critical.temperature).map(|edge| (critical.pressure / edge.pressure).log10() - 1.0);
        let odd = own.filter(|own| (own - acentric).abs() > 0.1);
        odd.map_or(Ok(()), |own| {
            Err(format!("its acentric factor is {acentric}, and that of its saturation curve {own:.3}"))
        })
    }

    fn pure(name: &str, backend: Backend) -> Result<Self, String> {
        let description = coolprop::describe(name)?;
        let (gas_constant, exact) =
            (description.equation.specific_gas_constant(), Arc::new(Helmholtz::new(&description.equation)?));
        let surface: Arc<dyn Eos> = exact.clone();
        let eos = match backend {
            Backend::Native => surface.clone(),
            Backend::Table => Arc::new(Table::new(exact, gas_constant)),
            Backend::CoolpropHeos => Arc::new(Heos::new(name)?),
            Backend::CoolpropBicubic => Arc::new(Tabular::new("BICUBIC&HEOS", name, exact)?),
            Backend::CoolpropTtse => Arc::new(Tabular::new("TTSE&HEOS", name, exact)?),
        };
        let dome = Dome::of_real_fluid(&description, &surface);
        let fluid =
            Self::bounded(Model::real(name, backend), gas_constant, surface, dome, &|value| value(&description));
        Ok(Self { eos, substance: Some(Arc::new(Substance::of(&description, fluid.surface.clone()))), ..fluid })
    }

    fn mixture(composition: &Composition, backend: Backend) -> Result<Self, String> {
        let (names, x): (Vec<&str>, Vec<f64>) =
            composition.components.iter().map(|(name, x)| (name.as_str(), x)).unzip();
        let blend = Blend::new(names.into_iter().map(coolprop::describe).collect::<Result<_, _>>()?)?;
        let exact = Arc::new(blend.equation(&x)?);
        let substance = Substance::of_mixture(&blend, &x, exact.clone())?;
        let (gas_constant, surface): (_, Arc<dyn Eos>) = (MOLAR_GAS_CONSTANT / substance.molar_mass, exact.clone());
        let eos = match backend {
            Backend::Native => surface.clone(),
            Backend::Table => Arc::new(Table::new(exact, gas_constant)),
            Backend::CoolpropHeos => Arc::new(Heos::of_mixture(&composition.components, exact)?),
            _ => return Err(format!("the eos \"{backend}\" is for pure fluids. Use \"table\"")),
        };
        let coldest = blend.mean(&x, |fluid| fluid.equation.states.sat_min_liquid.temperature);
        let dome = Dome::of_mixture(Envelope::new(&blend, &x, coldest), coldest);
        let fluid = Self::bounded(Model::real(&composition.name(), backend), gas_constant, surface, dome, &|value| {
            blend.mean(&x, value)
        });
        Ok(Self { eos, substance: Some(Arc::new(substance)), ..fluid })
    }

    /// Creates a fluid whose range of validity is the `mean` of its components' ranges.
    fn bounded(
        model: Model,
        gas_constant: f64,
        surface: Arc<dyn Eos>,
        dome: Dome,
        mean: &dyn Fn(fn(&Description) -> f64) -> f64,
    ) -> Self {
        let range = Range {
            min_temperature: dome.lowest_temperature,
            starts_at_triple_point: mean(|fluid| f64::from(fluid.equation.starts_at_triple_point())) == 1.0,
            max_temperature: mean(|fluid| fluid.equation.max_temperature),
            max_pressure: mean(|fluid| fluid.equation.max_pressure),
        };
        let domain = Domain::of_real_fluid(&*surface, &dome, &range);
        Self { range, ..Self::unbounded(model, gas_constant, surface, Some(dome), domain) }
    }

    /// Returns the fluid's model, with CoolProp's spelling of the name.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Returns the name of the substance, whatever backend evaluates it.
    pub fn name(&self) -> String {
        match self.model {
            Model::Real { ref name, .. } | Model::Custom { ref name } => name.clone(),
            Model::Polytropic { gas_constant, gamma, a: 0.0, b: 0.0 } => {
                format!("ideal gas (R = {gas_constant}, γ = {gamma})")
            }
            Model::Polytropic { gas_constant, gamma, a, b } => {
                let [a, b] = [a, b].map(|exact| format!("{exact:.6e}").parse().unwrap_or(exact));
                format!("van der Waals gas (R = {gas_constant}, γ = {gamma}, a = {a}, b = {b})")
            }
        }
    }

    /// Returns notes for the user on how the fluid was read or simplified.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Returns the batched equation of state.
    pub fn eos(&self) -> &Arc<dyn Eos> {
        &self.eos
    }

    /// Returns the exact equation that [`eos`](Self::eos) evaluates or approximates.
    pub fn exact(&self) -> &dyn Eos {
        self.equilibrium.as_deref().map_or(&*self.surface, |equilibrium| equilibrium)
    }

    /// Returns the specific gas constant R, in J/(kg K).
    pub fn gas_constant(&self) -> f64 {
        self.gas_constant
    }

    /// Returns the stated range of validity of the equation.
    pub fn range(&self) -> Range {
        self.range
    }

    /// Returns the compressibility factor Z = P/(ρRT).
    pub fn compressibility(&self, state: &State) -> f64 {
        state.pressure / (state.density * self.gas_constant * state.temperature)
    }

    /// Returns Γ, the fundamental derivative of gas dynamics.
    pub fn fundamental_derivative(&self, state: &State) -> f64 {
        self.eos.fundamental_derivative(&State::<Pack>::single(state))[0]
    }
}
