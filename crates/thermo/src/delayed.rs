//! A fluid whose phases change with a delay.

use crate::delay::{Delay, Frozen, Ingredients, Kinetics, RelaxationTime};
use crate::{Conductivity, Detail, Eos, Fluid, FluidError, State, Transport, Viscosity};
use phivol_simd::Pack;
use std::sync::Arc;

/// The equation of state for one pack of a flow's states, which keeps their phases if those change with a delay.
pub enum LocalEos<'a> {
    /// The fluid's own equation.
    Shared(&'a dyn Eos),
    /// The equation for the pack's mass fractions.
    Frozen(Frozen<'a>),
}

impl<'a> LocalEos<'a> {
    /// Returns the `shared` equation, unless the `fluid` has a delayed phase. Only then is its mass `fraction` asked for.
    pub fn new(fluid: &'a Fluid, shared: &'a dyn Eos, fraction: impl FnOnce(&Delay) -> Pack) -> Self {
        fluid.delay().map_or(Self::Shared(shared), |delay| Self::Frozen(delay.frozen(fraction(delay))))
    }
}

impl<'a> std::ops::Deref for LocalEos<'a> {
    type Target = dyn Eos + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Shared(eos) => *eos,
            Self::Frozen(frozen) => frozen,
        }
    }
}

impl Fluid {
    /// Returns this fluid with phases that change by these `kinetics` in a flow. States that are given or asked for are
    /// [in equilibrium](Self::in_equilibrium).
    pub fn with_delay(&self, kinetics: Kinetics) -> Result<Self, FluidError> {
        let refuse = |reason| FluidError::NoDelay { name: self.name(), reason };
        let fluid = self.in_equilibrium().map_err(|error| match error {
            FluidError::OnePhase { reason, .. } => refuse(reason),
            other => other,
        })?;
        let (Some(equilibrium), Some(critical)) = (fluid.equilibrium.clone(), fluid.critical_point()) else {
            return Err(refuse("it has no saturation curve"));
        };
        let tension = fluid.substance.as_ref().and_then(|substance| substance.surface_tension.clone());
        let transport = tension.as_ref().filter(|_| matches!(kinetics, Kinetics::Nucleation(_)));
        let transport =
            transport.and_then(|_| Transport::new(self, Viscosity::Reference, Conductivity::Reference).ok());
        let of_vapour = transport.map(|transport| {
            move |vapour: &State| {
                let own = transport.at(vapour);
                [own.viscosity, own.conductivity]
            }
        });
        let ingredients = Ingredients {
            surface: equilibrium.single(),
            equilibrium,
            critical,
            triple_temperature: fluid.dome.as_ref().map_or(0.0, |dome| dome.lowest_temperature),
            gas_constant: fluid.gas_constant,
            is_water: fluid.name() == "Water",
            of_droplets: tension.zip(of_vapour.as_ref().map(|own| own as _)),
        };
        let delay = Delay::new(kinetics, ingredients).ok_or_else(|| refuse("its surface tension is not known"))?;
        let mut notes = fluid.notes.clone();
        let borrows = kinetics == Kinetics::Relaxation(RelaxationTime::DownarZapolski) && fluid.name() != "Water";
        notes.extend(borrows.then(|| {
            format!("{} borrows the relaxation time that Downar-Zapolski et al. fitted to water. physics.relaxation_time gives another", fluid.name())
        }));
        Ok(Self { delay: Some(Arc::new(delay)), notes, ..fluid })
    }

    /// Returns a sentence that names the models which solve a liquid that boils, or else a vapour that condenses, if there are any.
    pub fn phase_models(&self, boils: bool) -> Option<String> {
        let has_tension = self.substance.as_ref().is_some_and(|own| own.surface_tension.is_some());
        let delayed = match boils {
            true => ", and \"relaxation\" lets the liquid boil with a delay",
            false if has_tension => ", and \"nucleation\" lets the vapour condense with a delay",
            false => "",
        };
        self.in_equilibrium().is_ok().then(|| format!("physics.phases = \"equilibrium\" solves both phases{delayed}"))
    }

    /// Returns the model of delayed phase change, if the fluid has one.
    pub fn delay(&self) -> Option<&Delay> {
        self.delay.as_deref()
    }

    /// Returns the equation of state for changes to a `state` of a flow.
    pub fn eos_at(&self, state: &State<Pack>) -> LocalEos<'_> {
        LocalEos::new(self, &*self.eos, |delay| delay.fraction(state))
    }

    /// Returns a `state` of a flow with its entropy, which only delayed phases keep up to date.
    pub fn completed(&self, state: &State<Pack>) -> State<Pack> {
        let mut states = [*state];
        if self.delay.is_none() {
            self.eos.evaluate(&mut states, Detail::Full);
        }
        states[0]
    }

    /// Does what [`completed`](Self::completed) does, for one state.
    pub fn complete(&self, state: &State) -> State {
        if self.delay.is_some() { *state } else { self.eos.state(state.density, state.temperature) }
    }
}
