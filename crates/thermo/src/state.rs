//! A thermodynamic state, and the properties that follow from it.

use phivol_simd::{LANES, Pack, Real, Vector};

/// A property that can help to fix a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Property {
    /// The density ρ, in kg/m³.
    Density,
    /// The temperature T, in K.
    Temperature,
    /// The pressure P, in Pa.
    Pressure,
    /// The specific internal energy e, in J/kg.
    Energy,
    /// The specific enthalpy h, in J/kg.
    Enthalpy,
    /// The specific entropy s, in J/(kg K).
    Entropy,
}

impl Property {
    /// Returns the property's SI unit.
    pub fn unit(self) -> &'static str {
        match self {
            Self::Density => "kg/m³",
            Self::Temperature => "K",
            Self::Pressure => "Pa",
            Self::Energy | Self::Enthalpy => "J/kg",
            Self::Entropy => "J/(kg K)",
        }
    }
}

/// The part of a [`State`] that the caller needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// Every field but the entropy, whose logarithms a flux does not need.
    Flow,
    /// Every field of the state.
    Full,
}

impl Detail {
    /// Returns the least detail that includes `property`.
    pub fn including(property: Property) -> Self {
        if property == Property::Entropy { Self::Full } else { Self::Flow }
    }
}

/// One thermodynamic state, or eight, as an equation of state gives it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct State<R = f64> {
    /// The density ρ, in kg/m³.
    pub density: R,
    /// The temperature T, in K.
    pub temperature: R,
    /// The pressure P, in Pa.
    pub pressure: R,
    /// The specific internal energy e, in J/kg.
    pub energy: R,
    /// The derivative ∂P/∂ρ at constant T, in m²/s². It is zero for two phases in equilibrium.
    pub dp_drho: R,
    /// The derivative ∂P/∂T at constant ρ, in Pa/K.
    pub dp_dt: R,
    /// The isochoric heat capacity c_v = ∂e/∂T at constant ρ, in J/(kg K).
    pub cv: R,
    /// The specific entropy s, in J/(kg K).
    pub entropy: R,
}

impl<R: Real> State<R> {
    /// Returns the value of `property`.
    #[inline(always)]
    pub fn value(&self, property: Property) -> R {
        match property {
            Property::Density => self.density,
            Property::Temperature => self.temperature,
            Property::Pressure => self.pressure,
            Property::Energy => self.energy,
            Property::Enthalpy => self.enthalpy(),
            Property::Entropy => self.entropy,
        }
    }

    /// Returns the derivatives of `property` with respect to ρ at constant T, and to T at constant ρ.
    #[inline(always)]
    pub fn slopes(&self, property: Property) -> (R, R) {
        let Self { density: rho, temperature: t, pressure: p, dp_drho, dp_dt, cv, .. } = *self;
        match property {
            Property::Density => (R::splat(1.0), R::zero()),
            Property::Temperature => (R::zero(), R::splat(1.0)),
            Property::Pressure => (dp_drho, dp_dt),
            Property::Energy => ((p - t * dp_dt) / (rho * rho), cv),
            Property::Enthalpy => ((dp_drho - t * dp_dt / rho) / rho, cv + dp_dt / rho),
            Property::Entropy => (-dp_dt / (rho * rho), cv / t),
        }
    }

    /// Returns the specific enthalpy h, in J/kg.
    #[inline(always)]
    pub fn enthalpy(&self) -> R {
        self.energy + self.pressure / self.density
    }

    /// Returns the Grüneisen parameter κ = ∂P/∂(ρe) at constant ρ.
    #[inline(always)]
    pub fn grueneisen(&self) -> R {
        self.dp_dt / (self.density * self.cv)
    }

    /// Returns the isobaric heat capacity c_p = ∂h/∂T at constant P, in J/(kg K). It is not finite for two phases
    /// in equilibrium.
    #[inline(always)]
    pub fn cp(&self) -> R {
        self.cv * self.sound_speed_squared() / self.dp_drho
    }

    /// Returns the square of the sound speed, in m²/s².
    #[inline(always)]
    pub fn sound_speed_squared(&self) -> R {
        self.dp_drho + self.temperature * self.cv * self.grueneisen().squared()
    }

    /// Returns the sound speed c, in m/s.
    #[inline(always)]
    pub fn sound_speed(&self) -> R {
        self.sound_speed_squared().sqrt()
    }

    /// Returns whether the state is a mixture of liquid and vapour in equilibrium.
    #[inline(always)]
    pub fn is_two_phase(&self) -> R::Mask {
        self.dp_drho.abs().below(R::splat(f64::MIN_POSITIVE)) & self.cv.positive()
    }

    /// Returns whether the state is mechanically and thermally stable, which also makes c² positive.
    #[inline(always)]
    pub fn is_admissible(&self) -> R::Mask {
        self.is_tenable(0.0)
    }

    /// Returns whether the state is admissible, or past the spinodal by less than `margin` in (∂P/∂ρ)/T, in J/(kg K).
    #[inline(always)]
    pub fn is_tenable(&self, margin: f64) -> R::Mask {
        let finite = (self.pressure + self.energy + self.dp_dt).abs().below(R::splat(f64::INFINITY));
        // Two phases have no stiffness at all.
        let stiff = (self.temperature * -margin.max(1e-100)).below(self.dp_drho);
        self.density.positive() & self.temperature.positive() & stiff & self.cv.positive() & finite
    }

    /// Returns the state a small step away, to first order. The derivatives keep their values.
    #[inline(always)]
    pub fn shifted(&self, d_rho: R, d_t: R) -> Self {
        let (energy, entropy) = (self.slopes(Property::Energy), self.slopes(Property::Entropy));
        Self {
            density: self.density + d_rho,
            temperature: self.temperature + d_t,
            pressure: self.pressure + (self.dp_drho * d_rho + self.dp_dt * d_t),
            energy: self.energy + (energy.0 * d_rho + energy.1 * d_t),
            entropy: self.entropy + (entropy.0 * d_rho + entropy.1 * d_t),
            ..*self
        }
    }

    /// Returns the state [`shifted`](Self::shifted) by `d_t` at constant density.
    #[inline(always)]
    pub fn warmed(&self, d_t: R) -> Self {
        Self {
            temperature: self.temperature + d_t,
            pressure: self.pressure + self.dp_dt * d_t,
            energy: self.energy + self.cv * d_t,
            entropy: self.entropy + self.cv / self.temperature * d_t,
            ..*self
        }
    }

    /// Returns the state [`shifted`](Self::shifted) to a `pressure` at constant entropy.
    #[inline(always)]
    pub fn towards_pressure(&self, pressure: R) -> Self {
        let d_rho = (pressure - self.pressure) / self.sound_speed_squared();
        self.shifted(d_rho, self.grueneisen() * self.temperature * d_rho / self.density)
    }

    /// Returns the input of an evaluation: a density and a temperature, with zero in the other fields.
    #[inline(always)]
    pub fn at(density: R, temperature: R) -> Self {
        Self { density, temperature, ..Self::from_fields([R::zero(); 8]) }
    }

    /// Returns `yes` where `mask` holds, and `no` elsewhere.
    #[inline(always)]
    pub fn select(mask: R::Mask, yes: &Self, no: &Self) -> Self {
        Self::from_fields(R::select_all(mask, yes.fields(), no.fields()))
    }

    /// Returns the fields in the order of their declaration.
    #[inline(always)]
    pub fn fields(&self) -> [R; 8] {
        [self.density, self.temperature, self.pressure, self.energy, self.dp_drho, self.dp_dt, self.cv, self.entropy]
    }

    /// Builds a state from an array in the order of [`fields`](Self::fields).
    #[inline(always)]
    pub fn from_fields([density, temperature, pressure, energy, dp_drho, dp_dt, cv, entropy]: [R; 8]) -> Self {
        Self { density, temperature, pressure, energy, dp_drho, dp_dt, cv, entropy }
    }
}

impl<V: Vector> State<V> {
    /// Loads eight packed states into registers.
    #[inline(always)]
    pub fn load(packed: &State<Pack>) -> Self {
        Self::from_fields(V::load_all(&packed.fields()))
    }

    /// Returns the eight states as packs, ready to store.
    #[inline(always)]
    pub fn pack(&self) -> State<Pack> {
        State::from_fields(V::pack_all(self.fields()))
    }
}

impl State<Pack> {
    /// Returns `state` in every lane.
    pub fn splat(state: &State) -> Self {
        Self::from_fields(state.fields().map(Pack::splat))
    }

    /// Returns `state` in the first lane, with nothing to evaluate in the others.
    pub fn single(state: &State) -> Self {
        let mut packed = Self::splat(state);
        packed.density.0[1..LANES].fill(f64::NAN);
        packed
    }

    /// Returns the state in one of the eight lanes.
    #[inline]
    pub fn lane(&self, lane: usize) -> State {
        let Self { density, temperature, pressure, energy, dp_drho, dp_dt, cv, entropy } = self;
        State::from_fields(
            [density, temperature, pressure, energy, dp_drho, dp_dt, cv, entropy].map(|field| field[lane]),
        )
    }

    /// Replaces the state in one of the eight lanes.
    pub fn set_lane(&mut self, lane: usize, state: &State) {
        let mut fields = self.fields();
        for (field, value) in fields.iter_mut().zip(state.fields()) {
            field[lane] = value;
        }
        *self = Self::from_fields(fields);
    }
}
