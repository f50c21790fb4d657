//! The saturation line as polynomials of temperature, for eight states at once.
//!
//! In the dome the Helmholtz energy is g(T) − P(T) v. So e, s and c_v are linear in the volume v, and a few
//! functions of T describe all mixtures.

use crate::saturation::Dome;
use crate::{Detail, Eos, State};
use nalgebra::{SMatrix, SVector};
use phivol_simd::{LANES, Pack, Real, Vector};
use std::f64::consts::PI;
use std::sync::Arc;

/// The number of leading mantissa bits of θ that select a piece, so an octave has 2^BITS pieces. θ is proportional to
/// T_c/T − 1, and is one at the triple point, so pieces shrink towards the critical point.
const BITS: u32 = 5;
const OCTAVES: u64 = 20;
const NEAREST: f64 = 1.0 / (1u64 << OCTAVES) as f64;

/// The polynomial coefficients of each function on one interval of temperature.
struct Piece {
    /// The coefficients of the saturated liquid's density and of the saturated vapour's.
    densities: [Pack; 2],
    /// The coefficients of the fields of an [`Isotherm`].
    isotherm: [Pack; 7],
}

/// All two-phase mixtures at one temperature. Energy, entropy and c_v are extrapolated to zero volume.
#[derive(Clone, Copy)]
struct Isotherm<R> {
    pressure: R,
    dp_dt: R,
    energy: R,
    entropy: R,
    /// The slope ∂s/∂v, which in theory is dP/dT. At pressures of millipascals CoolProp's line misses that equality,
    /// and we keep to its values.
    entropy_per_volume: R,
    cv: R,
    /// The slope ∂c_v/∂v, which is T d²P/dT².
    cv_per_volume: R,
}

impl<R: Real> Isotherm<R> {
    #[inline(always)]
    fn from_fields([pressure, dp_dt, energy, entropy, entropy_per_volume, cv, cv_per_volume]: [R; 7]) -> Self {
        Self { pressure, dp_dt, energy, entropy, entropy_per_volume, cv, cv_per_volume }
    }

    fn fields(&self) -> [R; 7] {
        [self.pressure, self.dp_dt, self.energy, self.entropy, self.entropy_per_volume, self.cv, self.cv_per_volume]
    }

    /// Returns the isotherm through a saturated liquid and a saturated vapour.
    fn joining(liquid: &State<R>, vapour: &State<R>, pressure: R) -> Self {
        let (volume, width) = (liquid.density.recip(), vapour.density.recip() - liquid.density.recip());
        let latent = (vapour.energy - liquid.energy) / width;
        let dp_dt = (latent + pressure) / liquid.temperature;
        // Heat also moves mass from one phase to the other.
        let [first, last] = [liquid, vapour].map(|edge| {
            let extra = edge.temperature * ((dp_dt - edge.dp_dt) / edge.density).squared() / edge.dp_drho;
            edge.cv + extra.max(R::zero())
        });
        let (entropy_per_volume, cv_per_volume) = ((vapour.entropy - liquid.entropy) / width, (last - first) / width);
        Self {
            pressure,
            dp_dt,
            energy: liquid.energy - latent * volume,
            entropy: liquid.entropy - entropy_per_volume * volume,
            entropy_per_volume,
            cv: first - cv_per_volume * volume,
            cv_per_volume,
        }
    }

    #[inline(always)]
    fn state(&self, density: R, temperature: R) -> State<R> {
        let volume = density.recip();
        State {
            density,
            temperature,
            pressure: self.pressure,
            energy: (temperature * self.dp_dt - self.pressure).mul_add(volume, self.energy),
            dp_drho: R::zero(),
            dp_dt: self.dp_dt,
            cv: self.cv_per_volume.mul_add(volume, self.cv),
            entropy: self.entropy_per_volume.mul_add(volume, self.entropy),
        }
    }

    /// Extrapolates the isotherm from the temperature `t0` to `t`, by the Clausius-Clapeyron relation.
    fn cooled(&self, t0: R, t: R) -> Self {
        let slope = t0 * t0 * self.dp_dt / self.pressure;
        let pressure = self.pressure * (slope * (t0.recip() - t.recip())).max(R::splat(-200.0)).exp();
        let dp_dt = pressure * slope / (t * t);
        Self {
            pressure,
            dp_dt,
            energy: self.energy + self.cv * (t - t0),
            entropy: self.entropy + self.cv * (t / t0).ln(),
            entropy_per_volume: dp_dt * (self.entropy_per_volume / self.dp_dt),
            cv: self.cv,
            cv_per_volume: dp_dt * (slope / t - 2.0),
        }
    }
}

pub(super) struct Line {
    pub critical_temperature: f64,
    pub triple_temperature: f64,
    /// The ratio of θ to T_c/T − 1.
    stretch: f64,
    pieces: Vec<Piece>,
    surface: Arc<dyn Eos>,
}

/// Eight temperatures, located on the saturation line.
pub(super) struct Place<'a, V> {
    line: &'a Line,
    pieces: [&'a Piece; LANES],
    temperature: V,
    theta: V,
    /// The local coordinate, from −1 to 1 across the piece.
    x: V,
}

impl Line {
    /// Interpolates the `dome` at Chebyshev points. `surface` is the single-phase equation of state.
    pub fn new(dome: &Dome, surface: Arc<dyn Eos>) -> Self {
        let (critical_temperature, triple_temperature) = (dome.top_temperature, dome.lowest_temperature);
        let stretch = triple_temperature / (critical_temperature - triple_temperature);
        let points = Pack::from_fn(|i| (PI * (i as f64 + 0.5) / LANES as f64).cos());
        let solver = SMatrix::<f64, LANES, LANES>::from_fn(|node, power| points[node].powi(power as i32)).lu();
        let through =
            |values: Pack| solver.solve(&SVector::from(values.0)).map_or(Pack::NAN, |terms| Pack(terms.into()));

        let piece = |index: u64| {
            let [low, high] = [index, index + 1].map(|edge| f64::from_bits(NEAREST.to_bits() + (edge << (52 - BITS))));
            let theta = points * (0.5 * (high - low)) + 0.5 * (high + low);
            let t = (theta * stretch.recip() + 1.0).recip() * critical_temperature;
            let edges = t.0.map(|t| dome.on_curve(t));
            let densities = [Pack(edges.map(|edge| edge.liquid_density)), Pack(edges.map(|edge| edge.vapour_density))];
            let mut phases = densities.map(|density| State::at(density, t));
            surface.evaluate(&mut phases, Detail::Full);
            let isotherm = Isotherm::joining(&phases[0], &phases[1], Pack(edges.map(|edge| edge.pressure)));
            Piece { densities: densities.map(through), isotherm: isotherm.fields().map(through) }
        };
        let pieces = (0..OCTAVES << BITS).map(piece).collect();
        Self { critical_temperature, triple_temperature, stretch, pieces, surface }
    }

    #[inline(always)]
    pub fn place<V: Vector>(&self, temperature: V) -> Place<'_, V> {
        let theta = (V::splat(self.critical_temperature) - temperature) * self.stretch / temperature;
        let within = theta.max(V::splat(NEAREST)).min(V::splat(1f64.next_down())).pack();
        let (mut pieces, mut mantissas) = ([&self.pieces[0]; LANES], Pack::ZERO);
        for lane in 0..LANES {
            let offset = within[lane].to_bits() - NEAREST.to_bits();
            pieces[lane] = &self.pieces[(offset >> (52 - BITS)) as usize];
            mantissas[lane] = f64::from_bits(1f64.to_bits() | offset << (12 + BITS) >> 12);
        }
        Place { line: self, pieces, temperature, theta, x: V::load(&mantissas) * 2.0 - 3.0 }
    }
}

impl<V: Vector> Place<'_, V> {
    #[inline(always)]
    fn sum(&self, function: impl Fn(&Piece) -> &Pack) -> V {
        let mut records = [&Pack::ZERO; LANES];
        for lane in 0..LANES {
            records[lane] = function(self.pieces[lane]);
        }
        let terms = V::transpose(records);
        let mut sum = terms[LANES - 1];
        for power in (0..LANES - 1).rev() {
            sum = sum.mul_add(self.x, terms[power]);
        }
        sum
    }

    /// Returns the masks of the lanes below the triple point, and of those between the last piece and the critical
    /// point or above it.
    #[inline(always)]
    fn ends(&self) -> [u8; 2] {
        [V::bits(V::splat(1.0).below(self.theta)), V::bits(self.theta.below(V::splat(NEAREST)))]
    }

    #[inline(always)]
    fn isotherm(&self) -> Isotherm<V> {
        let mut fields = [V::zero(); 7];
        for (i, field) in fields.iter_mut().enumerate() {
            *field = self.sum(|piece| &piece.isotherm[i]);
        }
        Isotherm::from_fields(fields)
    }

    /// Returns the densities of the saturated liquid and vapour, which are equal above the critical temperature.
    #[inline(always)]
    pub fn densities(&self) -> [V; 2] {
        let densities = [self.sum(|piece| &piece.densities[0]), self.sum(|piece| &piece.densities[1])];
        if self.ends() == [0; 2] {
            return densities;
        }
        V::load_all(&self.packed().densities_at_ends(V::pack_all(densities)))
    }

    /// Returns the two-phase mixture with this density, continued past the dome's edges.
    #[inline(always)]
    pub fn state(&self, density: V) -> State<V> {
        if self.ends() == [0; 2] {
            return self.isotherm().state(density, self.temperature);
        }
        State::load(&self.packed().state_at_ends(density.pack()))
    }

    #[inline(always)]
    fn packed(&self) -> Place<'_, Pack> {
        let [temperature, theta, x] = V::pack_all([self.temperature, self.theta, self.x]);
        Place { line: self.line, pieces: self.pieces, temperature, theta, x }
    }
}

/// The extrapolations beyond the line's ends. No flow may go below the triple point, but a search or a steady run may
/// pass there on its way.
impl Place<'_, Pack> {
    #[inline(never)]
    fn densities_at_ends(&self, [liquid, mut vapour]: [Pack; 2]) -> [Pack; 2] {
        let ([cold, critical], t0) = (self.ends(), Pack::splat(self.line.triple_temperature));
        if cold != 0 {
            let (end, t) = (self.isotherm(), self.temperature);
            vapour = Pack::select(cold, vapour * end.cooled(t0, t).pressure * t0 / (end.pressure * t), vapour);
        }
        // The dome closes like a parabola.
        let middle = (liquid + vapour) * 0.5;
        let half = (liquid - middle) * (self.theta * NEAREST.recip()).max(Pack::ZERO).sqrt();
        Pack::select_all(critical, [middle + half, middle - half], [liquid, vapour])
    }

    #[inline(never)]
    fn state_at_ends(&self, density: Pack) -> State<Pack> {
        let ([cold, critical], line, t, end) = (self.ends(), self.line, self.temperature, self.isotherm());
        let mut state = end.state(density, t);
        if critical != 0 {
            // The lever rule meets the single phase however the dome closes. The slopes are the last piece's.
            let mut phases = self.densities().map(|density| State::at(density, t));
            line.surface.evaluate(&mut phases, Detail::Full);
            let [liquid, vapour] = phases;
            let width = (liquid.density - vapour.density).max(liquid.density * 1e-9);
            let quality = (liquid.density - density) * vapour.density / (width * density);
            let lever = |liquid: Pack, vapour: Pack| liquid + (vapour - liquid) * quality;
            let (energy, entropy) = (lever(liquid.energy, vapour.energy), lever(liquid.entropy, vapour.entropy));
            let levered = State { pressure: lever(liquid.pressure, vapour.pressure), energy, entropy, ..state };
            state = State::select(critical, &levered, &state);
        }
        if cold == 0 {
            return state;
        }
        State::select(cold, &end.cooled(Pack::splat(line.triple_temperature), t).state(density, t), &state)
    }
}
