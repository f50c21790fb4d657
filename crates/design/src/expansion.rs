//! The isentrope from the total state to the exit.

use crate::Refusal;
use phivol_exact::nozzle::expanded;
use phivol_thermo::{Fluid, State, root};

/// The number of intervals in the table from the sonic state to the exit.
const ROWS: usize = 400;
/// The step in the logarithm of the density with which the isentrope is searched for obstacles.
const STRIDE: f64 = 0.005;
const LEAST_MACH: f64 = 1.02;
const LARGEST_AREA_RATIO: f64 = 1e4;

/// The condition at which the expansion is to end.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Exit {
    /// The exit Mach number. A dense vapour's Mach number may fall again on the way, so the expansion ends where it
    /// first reaches this value.
    Mach(f64),
    /// The exit pressure, in Pa.
    Pressure(f64),
}

/// A state, and the flow speed there in m/s.
pub type Flowing = (State, f64);

/// The properties of a supersonic state that the method of characteristics needs.
#[derive(Clone, Copy)]
pub(crate) struct Wave {
    /// The Prandtl-Meyer angle ν, in radians.
    pub turn: f64,
    /// The Mach angle μ, in radians.
    pub mach_angle: f64,
    /// The flow speed divided by the sonic state's.
    pub speed: f64,
    /// The mass flux ρc across a characteristic, divided by the sonic state's.
    pub flux: f64,
}

/// An isentropic expansion that stays single-phase, with Γ > 0 all the way.
pub struct Expansion {
    /// The state and the speed at Mach one.
    pub sonic: Flowing,
    /// The state and the speed at the exit.
    pub exit: Flowing,
    /// The fundamental derivative Γ of the sonic state.
    pub(crate) fundamental_derivative: f64,
    waves: Vec<Wave>,
    /// The cube roots of the waves' Prandtl-Meyer angles, in which all else is smooth at Mach one.
    keys: Vec<f64>,
}

fn mach((state, speed): &Flowing) -> f64 {
    speed / state.sound_speed()
}

impl Expansion {
    /// Tabulates the expansion of the fluid from a `total` state to the `exit`.
    pub fn new(fluid: &Fluid, total: &State, exit: Exit) -> Result<Self, Refusal> {
        let at = |density: f64| expanded(fluid, total, density);
        let excess = |flowing: &Flowing| match exit {
            Exit::Mach(wanted) => mach(flowing) - wanted,
            Exit::Pressure(wanted) => wanted - flowing.0.pressure,
        };
        if matches!(exit, Exit::Pressure(wanted) if wanted >= total.pressure) {
            return Err(Refusal::NoDrop);
        }
        let end = follow(fluid, total, &excess)?;
        if mach(&end) < LEAST_MACH * (1.0 - 1e-9) {
            return Err(Refusal::Slow { state: end.0, mach: mach(&end), least: LEAST_MACH });
        }
        let above_sonic = |density: f64| mach(&at(density)) - 1.0;
        let sonic = at(root::bracketed(above_sonic, (total.density, -1.0), (end.0.density, mach(&end) - 1.0)));

        let span = (end.0.density / sonic.0.density).ln();
        let mut waves = vec![Wave { turn: 0.0, mach_angle: std::f64::consts::FRAC_PI_2, speed: 1.0, flux: 1.0 }];
        let mut slope = 0.0;
        for row in 1..=ROWS {
            // The density falls with the square of the row, which makes dν = √(M² − 1) du/u smooth in it.
            let part = row as f64 / ROWS as f64;
            let flowing @ (state, speed) = at(sonic.0.density * (span * part * part).exp());
            let mach = mach(&flowing).max(1.0);
            let before = std::mem::replace(&mut slope, -2.0 * span * part * (mach * mach - 1.0).sqrt() / (mach * mach));
            waves.push(Wave {
                turn: waves[row - 1].turn + 0.5 * (before + slope) / ROWS as f64,
                mach_angle: mach.recip().asin(),
                speed: speed / sonic.1,
                flux: state.density * state.sound_speed() / (sonic.0.density * sonic.1),
            });
        }
        let keys = waves.iter().map(|wave| wave.turn.cbrt()).collect();
        let fundamental_derivative = fluid.fundamental_derivative(&sonic.0);
        let expansion = Self { sonic, exit: end, fundamental_derivative, waves, keys };
        match expansion.area_ratio() {
            ratio if ratio > LARGEST_AREA_RATIO => Err(Refusal::Wide { ratio, largest: LARGEST_AREA_RATIO }),
            _ => Ok(expansion),
        }
    }

    /// Returns the ratio of the exit's area to the throat's, by one-dimensional theory.
    pub fn area_ratio(&self) -> f64 {
        self.choked_flux() / (self.exit.0.density * self.exit.1)
    }

    /// Returns the mass flux of the sonic state, in kg/(m² s).
    pub fn choked_flux(&self) -> f64 {
        self.sonic.0.density * self.sonic.1
    }

    /// Returns the Mach number at the exit.
    pub fn mach(&self) -> f64 {
        mach(&self.exit)
    }

    pub(crate) fn last(&self) -> Wave {
        self.waves[ROWS]
    }

    /// Interpolates the table at the Prandtl-Meyer angle `turn`, and extrapolates it linearly beyond the exit.
    pub(crate) fn at_turn(&self, turn: f64) -> Wave {
        let key = turn.max(0.0).cbrt();
        let row = self.keys.partition_point(|&other| other < key).clamp(1, ROWS);
        Wave { turn, ..self.between(row, (key - self.keys[row - 1]) / (self.keys[row] - self.keys[row - 1])) }
    }

    /// Interpolates the table at a `speed`, given as a multiple of the sonic speed.
    pub(crate) fn at_speed(&self, speed: f64) -> Wave {
        let row = self.waves.partition_point(|wave| wave.speed < speed).clamp(1, ROWS);
        let [low, high] = [row - 1, row].map(|row| self.waves[row].speed);
        self.between(row, ((speed - low) / (high - low)).max(0.0))
    }

    fn between(&self, row: usize, part: f64) -> Wave {
        let mix = |of: fn(&Wave) -> f64| of(&self.waves[row - 1]) * (1.0 - part) + of(&self.waves[row]) * part;
        Wave {
            turn: mix(|wave| wave.turn),
            mach_angle: mix(|wave| wave.mach_angle),
            speed: mix(|wave| wave.speed),
            flux: mix(|wave| wave.flux),
        }
    }
}

/// Follows the isentrope down to where `excess` vanishes. Fails if it first meets the saturation dome, an inadmissible
/// state or Γ ≤ 0.
fn follow(fluid: &Fluid, total: &State, excess: &dyn Fn(&Flowing) -> f64) -> Result<Flowing, Refusal> {
    let obstacle = |here: &Flowing, last_good: &Flowing| {
        let (state, mach) = (last_good.0, mach(last_good));
        if fluid.is_in_dome(here.0.density, here.0.temperature) {
            Some(Refusal::Dome { state, mach })
        } else if !here.0.is_admissible() || here.0.density < 1e-9 * total.density {
            Some(Refusal::Lost { state, mach })
        } else {
            (fluid.fundamental_derivative(&here.0) <= 0.0).then_some(Refusal::Nonclassical { state, mach })
        }
    };
    let (mut before, mut stride) = ((*total, 0.0), STRIDE);
    obstacle(&before, &before).map_or(Ok(()), Err)?;
    loop {
        let next = expanded(fluid, total, before.0.density * (-stride).exp());
        match obstacle(&next, &before) {
            Some(refusal) if stride < 1e-8 => return Err(refusal),
            Some(_) => stride /= 2.0,
            None if excess(&next) < 0.0 => before = next,
            None => {
                let at = |density: f64| expanded(fluid, total, density);
                let [low, high] = [next, before].map(|end| (end.0.density, excess(&end)));
                return Ok(at(root::bracketed(|density| excess(&at(density)), low, high)));
            }
        }
    }
}
