//! The layer between a wall and its cells' centroids, whose stress and flow of energy are constant:
//!
//! ```text
//! (μ + μ_t) du/dy = τ        (k/c_p + μ_t/Pr_t) dh/dy = −(q + τ u)
//! ```
//!
//! The eddy viscosity is the law's, in semi-local units, and the properties are those of the fluid along its isobar.

use super::law::Law;
use phivol_simd::{Kernel, Pack, Real, Vector, dispatch, smooth_step};
use phivol_thermo::{Eos, Property, State, Transport, newton};

/// Half of the points and weights of Gauss's rule of twelve, from −1 to 1.
const GAUSS: [[f64; 2]; 6] = [
    [0.9815606342467192, 0.0471753363865118],
    [0.9041172563704749, 0.1069393259953184],
    [0.7699026741943047, 0.1600783285433462],
    [0.5873179542866175, 0.2031674267230659],
    [0.3678314989981802, 0.2334925365383548],
    [0.1252334085114689, 0.2491470458134028],
];
const POINTS: usize = 2 * GAUSS.len();

/// The y+ up to which the points are evenly spaced. Beyond it they are so in ln y.
const SUBLAYER: f64 = 3.0;

/// The number of intervals of enthalpy in which the properties are linear.
const INTERVALS: usize = 6;

/// The number of times that the isobar is laid out to the wall's enthalpy, and that the profile is found on each.
const ISOBARS: usize = 2;
const PROFILES: usize = 3;

/// The ranges of y+ over which the layer takes over from the cell's own gradient, and from its properties and eddy
/// viscosity.
const FROM_GRADIENT: [f64; 2] = [0.5, 1.5];
const FROM_PROPERTIES: [f64; 2] = [1.5, 4.0];

/// The bound on the relative difference between a cell's speed and that which its eddy viscosity implies.
const LARGEST_MISMATCH: f64 = 0.5;

/// The range of y+ over which the viscous sublayer ends.
const BUFFER: [f64; 2] = [3.0, 8.0];

/// The range of ln y+ by which a cell's eddy viscosity falls short of its speed, over which the speed takes over.
const LAG: [f64; 2] = [0.1, 0.6];

/// The difference of temperature, in K, below which the mean c_p is the cell's.
const LEAST_WARMING: f64 = 0.01;

/// The range of k_s+ between a smooth and a fully rough wall.
const TRANSITION: [f64; 2] = [5.0, 70.0];

/// The y+ beyond which conduction no longer counts.
const FAR: f64 = 1e4;

/// The thermal condition of eight faces.
#[derive(Clone, Copy)]
pub(crate) enum Heating {
    Temperature(Pack),
    Flux(Pack),
}

/// What the layers on eight faces amount to.
#[derive(Clone, Copy)]
pub(crate) struct WallLayer {
    /// The viscosity and conductivity that give the wall's fluxes from the differences to the cell.
    pub viscosity: Pack,
    pub conductivity: Pack,
    /// The temperature by which friction alone warms the wall above the cell.
    pub recovery: Pack,
    /// The part of the second-order extrapolation of the gradients that a resolved layer keeps.
    pub extrapolation: Pack,
}

/// The layers on eight faces, and what they depend on.
pub(crate) struct Layers<'a> {
    pub law: &'a Law,
    pub eos: &'a dyn Eos,
    pub transport: &'a Transport,
    pub turbulent_prandtl: f64,
    /// A flag that is true if the properties follow the isobar. Two phases keep the cells' own.
    pub follows_isobar: bool,
    pub cell: State<Pack>,
    /// The cells' laminar viscosity and conductivity, and their eddy viscosity.
    pub viscosity: Pack,
    pub conductivity: Pack,
    pub eddy_viscosity: Pack,
    /// The cells' speed along the wall, relative to it.
    pub speed: Pack,
    pub distance: Pack,
    pub roughness: Pack,
    pub heating: Heating,
}

/// The properties of a fluid in the layer, over those in the cell: μ, k/c_p, and the logarithm of √ρ/μ.
type Properties = [Pack; 3];

/// The resistances of a layer in the cell's wall units, and the part of the heat of friction that it keeps.
#[derive(Clone, Copy)]
struct Resistances {
    /// The velocity u+ across the layer.
    momentum: Pack,
    /// The enthalpy across the layer, over q/(ρ u_τ).
    heat: Pack,
    /// The enthalpy by which friction warms the wall, over u².
    recovery: Pack,
}

/// The isobar from the cell to the wall.
struct Isobar {
    properties: [Properties; INTERVALS + 1],
    /// The wall's enthalpy less the cell's.
    rise: Pack,
}

/// The kernel that integrates across the layers.
#[derive(Clone, Copy)]
struct Quadrature<'a> {
    law: &'a Law,
    /// The y+ of the wall and of the cell, from the virtual origin.
    ends: [Pack; 2],
    prandtl: Pack,
    turbulent_prandtl: f64,
    /// The resistance to heat between the grains of a rough wall.
    between_grains: Pack,
    /// The isobar, and u², if the properties vary.
    isobar: Option<(&'a Isobar, Pack)>,
}

impl Kernel for Quadrature<'_> {
    type Output = Resistances;

    #[inline(always)]
    fn run<V: Vector>(self) -> Resistances {
        let ([wall, cell], one) = (V::load_all(&self.ends), V::splat(1.0));
        let (scale, conduction) = (wall + SUBLAYER, V::load(&self.prandtl).recip());
        let width = ((cell - wall) / scale + 1.0).ln();
        let (mut places, mut steps) = ([V::zero(); POINTS], [V::zero(); POINTS]);
        for j in 0..POINTS {
            let [point, weight] = GAUSS[j.min(POINTS - 1 - j)];
            let stretched = (width * (0.5 + if 2 * j < POINTS { -0.5 } else { 0.5 } * point)).exp() * scale;
            (places[j], steps[j]) =
                ((stretched - SUBLAYER).max(V::splat(1e-30)).ln(), stretched * width * (0.5 * weight));
        }
        let (mut properties, mut totals) = ([[one, one, V::zero()]; POINTS], [V::zero(); 3]);
        for profile in 0..=if self.isobar.is_some() { PROFILES } else { 0 } {
            // These are the integrals from the wall to each point: of du, of dh for a unit flux, and of u times that.
            let mut integrals = [[V::zero(); 3]; POINTS];
            totals = [V::zero(), V::load(&self.between_grains), V::zero()];
            for j in 0..POINTS {
                let [viscosity, diffusivity, shift] = properties[j];
                let eddy = viscosity * self.law.eddy_viscosity(places[j] + shift);
                let of_momentum = steps[j] / (viscosity + eddy);
                let of_heat = steps[j] / diffusivity.mul_add(conduction, eddy * self.turbulent_prandtl.recip());
                let parts = [of_momentum, of_heat, of_heat * (totals[0] + of_momentum * 0.5)];
                for i in 0..3 {
                    integrals[j][i] = totals[i] + parts[i] * 0.5;
                    totals[i] += parts[i];
                }
            }
            let Some((isobar, speed_squared)) = self.isobar.filter(|_| profile < PROFILES) else { break };
            let (rise, friction) = (V::load(&isobar.rise), V::load(&speed_squared) / totals[0].squared());
            let flux = (rise - friction * totals[2]) / totals[1];
            for j in 0..POINTS {
                let fall = flux * integrals[j][1] + friction * integrals[j][2];
                properties[j] = isobar.at(-fall * rise / (rise.squared() + 1e-300) + 1.0);
            }
        }
        let [momentum, heat, recovery] = V::pack_all([totals[0], totals[1], totals[2] / totals[0].squared()]);
        Resistances { momentum, heat, recovery }
    }
}

impl Isobar {
    /// Returns the properties at a `part` of the way from the cell's enthalpy to the wall's.
    #[inline(always)]
    fn at<V: Vector>(&self, part: V) -> [V; 3] {
        let (place, mut properties) = (part * INTERVALS as f64, V::load_all(&self.properties[0]));
        for (node, pair) in self.properties.windows(2).enumerate() {
            let passed = (place - node as f64).max(V::zero()).min(V::splat(1.0));
            for i in 0..3 {
                properties[i] = (V::load(&pair[1][i]) - V::load(&pair[0][i])).mul_add(passed, properties[i]);
            }
        }
        properties
    }
}

impl Layers<'_> {
    pub fn solve(&self) -> WallLayer {
        let (law, cp) = (self.law, self.transport.heat_capacity(&self.cell));
        let place = self.place();
        let (y_plus, origin) = (place.exp(), law.origin(place, self.distance, &self.roughness));
        let per_length = y_plus / (self.distance + origin);
        let mut quadrature = Quadrature {
            law,
            ends: [origin * per_length, y_plus],
            prandtl: self.viscosity * cp / self.conductivity,
            turbulent_prandtl: self.turbulent_prandtl,
            between_grains: Pack::ZERO,
            isobar: None,
        };
        if self.roughness != Pack::ZERO {
            quadrature.between_grains = quadrature.between_grains(self.roughness * per_length);
        }
        // This is ρ u_τ, and a resistance in wall units over it is one in SI units.
        let mass_flux = self.viscosity * per_length;
        let share = smooth_step(y_plus, FROM_PROPERTIES[0], FROM_PROPERTIES[1]);
        let summary = |resistances: Resistances, cp: Pack| {
            let (speed, trust) =
                (self.speed * self.cell.density / mass_flux, share * self.distance / (self.distance + origin));
            let Resistances { momentum, heat, recovery } = quadrature.matched(resistances, speed, trust);
            [
                mass_flux * self.distance / momentum,
                mass_flux * self.distance * cp / heat,
                recovery * self.speed.squared() / cp,
            ]
        };
        let uniform = dispatch(quadrature);
        let mut values = summary(uniform, cp);
        if self.follows_isobar && share != Pack::ZERO {
            let (resistances, mean_cp, lanes) = self.along_isobar(quadrature, uniform, mass_flux, cp);
            for (value, varying) in values.iter_mut().zip(summary(resistances, mean_cp)) {
                *value = Pack::select(lanes, *value + (varying - *value) * share, *value);
            }
        }
        let ([viscosity, conductivity, recovery], taken) =
            (values, smooth_step(y_plus, FROM_GRADIENT[0], FROM_GRADIENT[1]));
        WallLayer { viscosity, conductivity, recovery: recovery * taken, extrapolation: -taken + 1.0 }
    }

    /// Returns the cell's place in the law. Its eddy viscosity tells it, unless that is still to grow, as behind an inlet.
    /// A cell whose speed puts it beyond the viscous sublayer cannot show a laminar layer, and gets a turbulent one.
    fn place(&self) -> Pack {
        let of_eddies = self.law.place_of_ratio(self.eddy_viscosity / self.viscosity);
        let of_speed = self.law.place_of_speed(self.cell.density * self.speed * self.distance / self.viscosity);
        let lag = of_speed - of_eddies;
        of_eddies + lag * smooth_step(lag, LAG[0], LAG[1]) * smooth_step(of_speed.exp(), BUFFER[0], BUFFER[1])
    }

    /// Returns the resistances with the fluid's own properties, the mean c_p, and the lanes that have such states.
    fn along_isobar(
        &self,
        quadrature: Quadrature,
        uniform: Resistances,
        mass_flux: Pack,
        cp: Pack,
    ) -> (Resistances, Pack, u8) {
        let (cell, speed_squared) = (&self.cell, self.speed.squared());
        let (mut states, mut resistances, mut lanes) = ([*cell; INTERVALS + 1], uniform, u8::MAX);
        let reach = |state: &mut State<Pack>, target| {
            newton::meet(self.eos, state, [(Property::Pressure, cell.pressure), target])
        };
        let rise_of = |resistances: Resistances, flux: Pack| {
            flux * resistances.heat / mass_flux + resistances.recovery * speed_squared
        };
        let mut wall = *cell;
        if let Heating::Temperature(temperature) = self.heating {
            lanes &= reach(&mut wall, (Property::Temperature, temperature));
        }
        for round in 0..ISOBARS {
            let rise = match self.heating {
                Heating::Temperature(_) if round > 0 => break,
                Heating::Temperature(_) => wall.enthalpy() - cell.enthalpy(),
                Heating::Flux(flux) => rise_of(resistances, flux),
            };
            let mut isobar =
                Isobar { properties: [[Pack::splat(1.0), Pack::splat(1.0), Pack::ZERO]; INTERVALS + 1], rise };
            for node in 1..=INTERVALS {
                let mut state = states[if round == 0 { node - 1 } else { node }];
                lanes &=
                    reach(&mut state, (Property::Enthalpy, cell.enthalpy() + rise * (node as f64 / INTERVALS as f64)));
                (states[node], isobar.properties[node]) = (state, self.properties(&state, cp));
            }
            resistances = dispatch(Quadrature { isobar: Some((&isobar, speed_squared)), ..quadrature });
        }
        if let Heating::Flux(flux) = self.heating {
            wall = states[INTERVALS];
            lanes &= reach(&mut wall, (Property::Enthalpy, cell.enthalpy() + rise_of(resistances, flux)));
        }
        let (rise, warming, least) =
            (wall.enthalpy() - cell.enthalpy(), wall.temperature - cell.temperature, LEAST_WARMING.powi(2));
        (resistances, (rise * warming + cp * least) / (warming.squared() + least), lanes)
    }

    /// Returns the properties of a `state`, over those of the cell with this `cp`.
    fn properties(&self, state: &State<Pack>, cp: Pack) -> Properties {
        let coefficients = self.transport.of_pack(state);
        let viscosity = coefficients.viscosity / self.viscosity;
        let diffusivity = coefficients.conductivity * cp / (self.transport.heat_capacity(state) * self.conductivity);
        [viscosity, diffusivity, ((state.density / self.cell.density).sqrt() / viscosity).ln()]
    }
}

impl Quadrature<'_> {
    /// Returns the `resistances` for the friction velocity that the cell's `speed` u+ implies, still in the units of its
    /// place. The cell's eddy viscosity already feels the outer layer, and the friction would be as far off as it is.
    /// But it sets the bounds, which keep a separation from turning the layer laminar. The change counts by a `share`.
    fn matched(&self, resistances: Resistances, speed: Pack, share: Pack) -> Resistances {
        let Resistances { momentum, heat, recovery } = resistances;
        let (thickness, eddy_viscosity) = (self.ends[1] - self.ends[0], self.law.eddy_viscosity(self.ends[1].ln()));
        let of_momentum = thickness / (eddy_viscosity + 1.0);
        let of_heat = thickness / (self.prandtl.recip() + eddy_viscosity * self.turbulent_prandtl.recip());
        // This is one Newton step in ln u_τ, from a mismatch that is nearly the logarithm of the speeds' ratio.
        let mismatch = (speed.squared() - momentum.squared()) / (speed.squared() + momentum.squared());
        let bounded = mismatch / ((mismatch * LARGEST_MISMATCH.recip()).squared() + 1.0).sqrt();
        let step = bounded * share / (of_momentum / momentum + 1.0);
        // Where the flow reattaches it has no speed, and its eddies alone carry the heat.
        let heat_step = step * (-mismatch.squared() + 1.0).squared();
        Resistances {
            momentum: (momentum + of_momentum * step) / step.exp(),
            heat: (heat + of_heat * heat_step) / heat_step.exp(),
            recovery,
        }
    }

    /// Returns the resistance to heat between grains of this k_s+. Their drag has no thermal counterpart, so the layer's
    /// T+ − Pr_t u+ passes from the smooth wall's to that which Dipprey and Sabersky (1963) measured.
    fn between_grains(&self, grain: Pack) -> Pack {
        let excess = |ends: [Pack; 2]| {
            let Resistances { momentum, heat, .. } = dispatch(Quadrature { ends, ..*self });
            heat - momentum * self.turbulent_prandtl
        };
        let (wall, log) = (self.ends[0].max(Pack::splat(1e-12)), grain.max(Pack::splat(1e-12)).ln());
        let smooth = excess([Pack::ZERO, wall]);
        let rough = (log * 0.2 + self.prandtl.ln() * 0.44).exp() * 5.19 - 8.48 - excess([wall, wall + FAR]);
        let [smooth, rough] = [smooth, rough].map(|resistance| resistance.max(Pack::ZERO));
        smooth + (rough - smooth) * smooth_step(log, TRANSITION[0].ln(), TRANSITION[1].ln())
    }
}
