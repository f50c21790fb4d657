//! The Riemann problem, with the composite waves of fluids whose Γ changes sign.
//!
//! Each side's wave curve is followed in small steps of density (Menikoff and Plohr 1989; Müller
//! and Voß 2006). A fan goes on while Γ keeps its sign. A shock goes on until it is sonic behind,
//! and a fan then follows it. Past the end of a fan, a shock grows backwards into that fan.

use crate::curves::{isentropic, mass_flux, shocked, velocity_gain};
use phivol_thermo::{Fluid, State, root};
use serde::Serialize;

/// A state and its velocity.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub state: State,
    pub velocity: f64,
}

/// A shock, whose head and tail coincide, or a fan.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Wave {
    pub is_shock: bool,
    pub compresses: bool,
    /// The speed of the edge that meets the fluid first.
    pub head: f64,
    pub tail: f64,
    #[serde(skip)]
    ahead: Point,
    #[serde(skip)]
    behind: Point,
}

/// The waves that run into one side's state, outermost first.
#[derive(Clone)]
struct Curve<'a> {
    fluid: &'a Fluid,
    /// The direction in which the waves run: −1 on the left, +1 on the right.
    sense: f64,
    start: Point,
    waves: Vec<Wave>,
}

impl Curve<'_> {
    const STEP: f64 = 0.01;

    fn end(&self) -> Point {
        self.waves.last().map_or(self.start, |wave| wave.behind)
    }

    fn fan(&self, ahead: Point, density: f64) -> Wave {
        self.fan_through(ahead, ahead, density)
    }

    /// Returns the fan from `ahead` to `density`, integrating the velocity from a `known` point of the fan.
    fn fan_through(&self, ahead: Point, known: Point, density: f64) -> Wave {
        let eos = &**self.fluid.eos();
        let behind = Point {
            state: isentropic(eos, &ahead.state, density),
            velocity: known.velocity + self.sense * velocity_gain(eos, &known.state, density),
        };
        let [head, tail] = [ahead, behind].map(|point| point.velocity + self.sense * point.state.sound_speed());
        Wave { is_shock: false, compresses: density > ahead.state.density, head, tail, ahead, behind }
    }

    fn shock(&self, ahead: Point, density: f64) -> Wave {
        let state = shocked(&**self.fluid.eos(), &ahead.state, density);
        let flux = self.sense * mass_flux(&ahead.state, &state);
        let speed = ahead.velocity + flux / ahead.state.density;
        let behind = Point { state, velocity: speed - flux / density };
        Wave { is_shock: true, compresses: density > ahead.state.density, head: speed, tail: speed, ahead, behind }
    }

    /// Returns how much faster than a shock the sound waves at one of its sides run outwards.
    fn lead(&self, shock: &Wave, side: &Point) -> f64 {
        self.sense * (side.velocity - shock.head) + side.state.sound_speed()
    }

    /// Returns the curve extended to a density near its end.
    fn reaching(&self, density: f64) -> Self {
        let (mut curve, from) = (self.clone(), self.end().state.density);
        let steepens = |state: &State| self.fluid.fundamental_derivative(state) * (density - from) > 0.0;
        let between = |f: &dyn Fn(f64) -> f64, a: f64, b: f64| root::bracketed(f, (a, f(a)), (b, f(b)));
        let (is_shock, ahead) =
            curve.waves.pop().map_or((steepens(&self.start.state), self.start), |wave| (wave.is_shock, wave.ahead));

        if !is_shock {
            let fan = self.fan_through(ahead, self.end(), density);
            if !steepens(&fan.behind.state) {
                curve.waves.push(fan);
                return curve;
            }
            let gamma = |rho| self.fluid.fundamental_derivative(&isentropic(&**self.fluid.eos(), &ahead.state, rho));
            curve.waves.push(self.fan(ahead, between(&gamma, from, density)));
        }
        let shock_to = |density: f64| {
            let mut curve = curve.clone();
            curve.attach_shock(density);
            curve
        };
        let lead_behind =
            |density: f64| shock_to(density).waves.last().map_or(0.0, |shock| self.lead(shock, &shock.behind));
        if is_shock && lead_behind(density) < -1e-9 * ahead.state.sound_speed() {
            let mut curve = shock_to(between(&lead_behind, from, density));
            curve.waves.push(self.fan(curve.end(), density));
            return curve;
        }
        shock_to(density)
    }

    /// Ends the curve with a shock to `density`. The shock absorbs as much of a fan ahead as it overtakes.
    fn attach_shock(&mut self, density: f64) {
        while let Some(fan) = self.waves.pop() {
            let lead_at = |rho: f64| {
                let ahead = Point { state: isentropic(&**self.fluid.eos(), &fan.ahead.state, rho), velocity: 0.0 };
                self.lead(&self.shock(ahead, density), &ahead)
            };
            let [head, tail] = [fan.ahead, fan.behind].map(|point| (point.state.density, lead_at(point.state.density)));
            if !fan.is_shock && head.1 > 0.0 {
                self.waves.push(
                    self.fan(fan.ahead, if tail.1 < 0.0 { root::bracketed(lead_at, head, tail) } else { tail.0 }),
                );
                break;
            }
        }
        self.waves.push(self.shock(self.end(), density));
    }

    /// Returns the curve extended to `pressure`, or `None` if the fluid has no such state.
    fn at_pressure(&self, pressure: f64) -> Option<Self> {
        let (mut curve, mut step) = (self.clone(), Self::STEP * (pressure - self.end().state.pressure).signum());
        while step.abs() > 1e-9 && curve.end().state.pressure != pressure {
            let (near, next) = (curve.end().state, curve.reaching(curve.end().state.density * step.exp()));
            let far = next.end().state;
            if !(far.is_admissible() && (far.pressure - near.pressure) * step > 0.0) {
                step /= 2.0;
            } else if (far.pressure - pressure) * step < 0.0 {
                curve = next;
            } else {
                let excess = |density| curve.reaching(density).end().state.pressure - pressure;
                return Some(curve.reaching(root::bracketed(
                    excess,
                    (near.density, near.pressure - pressure),
                    (far.density, far.pressure - pressure),
                )));
            }
        }
        (curve.end().state.pressure == pressure).then_some(curve)
    }

    fn sample(&self, speed: f64) -> Point {
        for wave in &self.waves {
            if self.sense * (speed - wave.head) > 0.0 {
                return wave.ahead;
            }
            if self.sense * (speed - wave.tail) > 0.0 {
                let ends =
                    [(wave.ahead.state.density, wave.head - speed), (wave.behind.state.density, wave.tail - speed)];
                return self
                    .fan(
                        wave.ahead,
                        root::bracketed(|density| self.fan(wave.ahead, density).tail - speed, ends[0], ends[1]),
                    )
                    .behind;
            }
        }
        self.end()
    }
}

pub struct Solution<'a>([Curve<'a>; 2]);

impl<'a> Solution<'a> {
    /// Solves the Riemann problem. Returns `None` if the waves would leave a vacuum, or pass the spinodal.
    pub fn new(fluid: &'a Fluid, left: Point, right: Point) -> Option<Self> {
        let starts =
            [(-1.0, left), (1.0, right)].map(|(sense, start)| Curve { fluid, sense, start, waves: Vec::new() });
        let at = |pressure: f64| Some([starts[0].at_pressure(pressure)?, starts[1].at_pressure(pressure)?]);
        let gap = |pressure| at(pressure).map_or(f64::NAN, |[left, right]| right.end().velocity - left.end().velocity);
        let highest = left.state.pressure.max(right.state.pressure);
        at(root::increasing(gap, highest, 0.3, [1e-9 * highest, 1e6 * highest]).ok()?).map(Self)
    }

    /// Returns the states on the left and on the right of the contact.
    pub fn star(&self) -> [Point; 2] {
        self.0.each_ref().map(Curve::end)
    }

    /// Returns the waves on the left and those on the right, outermost first.
    pub fn waves(&self) -> [&[Wave]; 2] {
        self.0.each_ref().map(|curve| &curve.waves[..])
    }

    /// Returns the state and the velocity at x/t = `speed`.
    pub fn sample(&self, speed: f64) -> Point {
        self.0[usize::from(speed > self.0[0].end().velocity)].sample(speed)
    }
}

impl Wave {
    /// Returns the densities ahead of the wave and behind it.
    pub fn densities(&self) -> [f64; 2] {
        [self.ahead.state.density, self.behind.state.density]
    }
}
