//! The scaling of updates and residuals to acoustic units: [δP/ρc², κ T δs/c², δu/c], with the Grüneisen parameter κ.
//!
//! In these units every equation weighs alike for any fluid, and the zero of energy drops out. In slow flow the waves
//! that count are those of the preconditioned flux, which run at β c.

use phivol_flux::residual::{Cell, Conserved, FLOW_UNKNOWNS, Waves};
use phivol_simd::{Real, dot};

/// The parameters that adapt the acoustic units to a slow flow.
#[derive(Clone, Copy)]
pub(crate) struct Scaling {
    /// The flux's Mach floor and common sound speed.
    pub waves: Waves,
    /// A factor on changes of entropy. Heat from a wall changes the entropy by its whole unit, where the velocity
    /// changes by β. Without this the energy equation would hide all errors of mass and momentum.
    pub heat_weight: f64,
}

impl Scaling {
    pub const PLAIN: Self = Self { waves: Waves::PLAIN, heat_weight: 1.0 };

    /// Returns the scaling without low-Mach preconditioning, which is quicker and is enough for changes of state.
    pub fn unpreconditioned(self) -> Self {
        if self.waves.common_sound_speed.is_some() { self } else { Self { waves: Waves::PLAIN, ..self } }
    }
}

/// The acoustic units of one cell, or of a pack.
#[derive(Clone, Copy)]
pub(crate) struct Units<R> {
    density: R,
    pub sound_speed: R,
    /// The sound speed that scales the residuals. With two phases it is the same for all cells.
    pub reference: R,
    velocity: [R; 3],
    /// The heat per mass that raises the pressure by about ρc², over the scaling's `heat_weight`.
    heat: R,
    /// The pressure rise that `heat` causes at constant density, over ρc².
    expansion: R,
    /// The enthalpy less the kinetic energy, h − u²/2.
    enthalpy: R,
    /// The preconditioning factor β: the preconditioned sound speed over `reference`.
    beta: R,
}

impl<R: Real> Units<R> {
    #[inline(always)]
    pub fn of(cell: &Cell<R>, Scaling { waves, heat_weight }: Scaling) -> Self {
        let (state, velocity) = (&cell.state, cell.velocity());
        let (c2, u2, kappa) = (state.sound_speed_squared(), dot(&velocity, &velocity), state.grueneisen());
        let slow = if waves.are_preconditioned() { waves.speed_squared(c2, u2, R::zero()) } else { c2 };
        // In cold bubbly water sound is a thousand times slower than the flow, and is no useful scale.
        let c2 = if waves.common_sound_speed.is_some() { c2.max(slow) } else { c2 };
        // Water's κ passes through zero.
        let inverse = ((kappa.abs() + 0.01) * heat_weight).recip();
        let sound_speed = c2.sqrt();
        let reference = waves.reference(sound_speed);
        Self {
            density: state.density,
            sound_speed,
            reference,
            velocity,
            heat: c2 * inverse,
            expansion: kappa * inverse,
            enthalpy: state.enthalpy() - u2 * 0.5,
            beta: if waves.are_preconditioned() { slow.sqrt() / reference } else { R::splat(1.0) },
        }
    }

    /// Returns the preconditioned sound speed, β c.
    #[inline(always)]
    pub fn wave_speed(&self) -> R {
        self.reference * self.beta
    }

    /// Returns the preconditioned sound speed over the cell's own.
    #[inline(always)]
    pub fn slowness(&self) -> R {
        self.wave_speed() / self.sound_speed
    }

    /// Returns the fastest signal speed, |u| + β c.
    #[inline(always)]
    pub fn signal_speed(&self) -> R {
        dot(&self.velocity, &self.velocity).sqrt() + self.wave_speed()
    }

    /// Returns the factors that scale a net outward flux to these units, given the volume flux `amount`. Entropy and
    /// momentum are divided by β, since at low Mach numbers their terms are that much smaller than those of pressure.
    #[inline(always)]
    pub fn scales(&self, amount: R) -> Scales<R> {
        let inverse = (self.density * amount * self.reference * self.heat * self.beta).recip();
        let of_heat = self.reference * inverse;
        let (of_mass, swelling) = (of_heat * self.beta * self.heat, of_heat * self.beta * self.expansion);
        let [u, v, w] = self.velocity;
        Scales([u, v, w, self.enthalpy, of_mass, swelling, of_heat, self.heat * inverse])
    }

    /// Returns the pressure, the heat per mass and the velocity that make a unit change.
    pub fn sizes(&self) -> [R; 3] {
        [self.density * self.sound_speed.squared(), self.heat, self.sound_speed]
    }

    /// Returns the finite-difference steps of pressure, heat and velocity, in these units. A slow flow's flux is linear
    /// only in changes far below ρ(βc)² and βc, and round-off in the `pressure` hides the smallest ones. `step` is the
    /// relative one where round-off is not magnified.
    #[inline(always)]
    pub fn difference_steps(&self, pressure: R, heat_weight: f64, step: f64) -> [R; 3] {
        // A boundary's search for a state leaves round-off on the scale of ρc².
        const OF_SEARCHES: f64 = 0.01;
        let slowness = self.slowness();
        let noise = pressure.abs() / (self.density * self.sound_speed.squared()) + OF_SEARCHES;
        let of_velocity = (noise + slowness.squared()).sqrt() * step;
        [of_velocity * slowness, of_velocity / slowness * heat_weight, of_velocity]
    }

    /// Returns the mass flux that, with a scalar's own scale, scales its residual. `amount` is a volume flux.
    #[inline(always)]
    pub fn scalar_amount(&self, amount: R) -> R {
        self.density * amount * self.beta
    }

    /// Adds a scaled residual to the sums of squares for density, momentum and energy.
    #[inline(always)]
    pub fn add_squares(&self, squares: &mut [R; 3], [pressure, heat, x, y, z]: [R; FLOW_UNKNOWNS]) {
        let density = pressure - heat * self.expansion * self.beta;
        *squares = [
            density.mul_add(density, squares[0]),
            dot(&[x, y, z], &[x, y, z]) + squares[1],
            heat.mul_add(heat, squares[2]),
        ];
    }

    /// Returns the pseudo-time diagonal at a CFL number of one: the scaled residual per unit change of each unknown.
    #[inline(always)]
    pub fn diagonal(&self) -> [R; FLOW_UNKNOWNS] {
        let (of_heat, own) = (self.signal_speed() / self.wave_speed(), self.sound_speed / self.reference);
        let mut diagonal = [of_heat * own; FLOW_UNKNOWNS];
        (diagonal[0], diagonal[1]) = (of_heat * own * own / self.beta, of_heat);
        diagonal
    }

    /// Returns the pseudo-time diagonal of a scalar, which is convected as heat is.
    #[inline(always)]
    pub fn scalar_diagonal(&self) -> R {
        self.diagonal()[1]
    }

    /// Returns the relative change of density, δρ/ρ, for a `change` in these units.
    #[inline(always)]
    pub fn compression(&self, change: &[R; FLOW_UNKNOWNS]) -> R {
        change[0] - change[1] * self.expansion
    }

    /// Converts a `change` in these units to one of the conserved variables per volume.
    #[inline(always)]
    pub fn conserved(&self, change: &[R; FLOW_UNKNOWNS]) -> Conserved<R> {
        let (mass, mut momentum) = (self.compression(change) * self.density, [R::zero(); 3]);
        for d in 0..3 {
            momentum[d] = self.velocity[d] * mass + change[2 + d] * self.sound_speed * self.density;
        }
        Conserved {
            mass,
            energy: change[1] * self.heat * self.density + dot(&self.velocity, &momentum) + self.enthalpy * mass,
            momentum,
        }
    }

    /// Returns the `cell` after a `change`, to first order in its thermodynamics.
    #[inline(always)]
    pub fn varied(&self, cell: &Cell<R>, change: &[R; FLOW_UNKNOWNS]) -> Cell<R> {
        let (state, compression) = (&cell.state, self.compression(change));
        let d_t = change[1] * self.heat / state.cv + state.grueneisen() * state.temperature * compression;
        let mut velocity = self.velocity;
        for d in 0..3 {
            velocity[d] += change[2 + d] * self.sound_speed;
        }
        Cell::new(state.shifted(compression * self.density, d_t), velocity)
    }
}

/// The factors that turn a cell's net outward flux into its scaled residual. They fill the eight fields of a record.
#[derive(Clone, Copy)]
pub(crate) struct Scales<R>(pub [R; 8]);

impl<R: Real> Scales<R> {
    #[inline(always)]
    pub fn measure(&self, outflow: &Conserved<R>) -> [R; FLOW_UNKNOWNS] {
        let [u, v, w, enthalpy, of_mass, swelling, of_heat, of_momentum] = self.0;
        let (velocity, mass) = ([u, v, w], outflow.mass);
        let heating = outflow.energy - dot(&velocity, &outflow.momentum) - enthalpy * mass;
        let mut measured = [heating * of_heat; FLOW_UNKNOWNS];
        measured[0] = mass.mul_add(of_mass, heating * swelling);
        for d in 0..3 {
            measured[2 + d] = (outflow.momentum[d] - velocity[d] * mass) * of_momentum;
        }
        measured
    }

    /// Converts a scaled residual back to a net outward flux. It is the inverse of [`measure`](Self::measure).
    #[inline(always)]
    pub fn outflow(&self, measured: &[R; FLOW_UNKNOWNS]) -> Conserved<R> {
        let [u, v, w, enthalpy, of_mass, swelling, of_heat, of_momentum] = self.0;
        let (velocity, heating, per_momentum) = ([u, v, w], measured[1] * of_heat.recip(), of_momentum.recip());
        let (mass, mut momentum) = ((measured[0] - heating * swelling) * of_mass.recip(), [R::zero(); 3]);
        for d in 0..3 {
            momentum[d] = measured[2 + d].mul_add(per_momentum, velocity[d] * mass);
        }
        Conserved { mass, energy: heating + dot(&velocity, &momentum) + enthalpy * mass, momentum }
    }
}
