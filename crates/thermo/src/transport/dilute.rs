//! A dilute mixture's viscosity and conductivity from its components', by Chapman and Enskog's first approximation
//! (Hirschfelder, Curtiss and Bird 1954, chapter 8). Internal energy is conducted by diffusion (Hirschfelder 1957).

use super::chung::collision_integral;
use crate::mixture::MOLAR_GAS_CONSTANT;
use nalgebra::{DMatrix, DVector};

/// The ratios A* and B* of collision integrals, which hardly depend on the gas or its temperature.
const A: f64 = 1.1;
const B: f64 = 1.1;

/// A component as a dilute gas.
pub(super) struct Gas {
    pub fraction: f64,
    pub molar_mass: f64,
    /// The temperature divided by the component's critical temperature.
    pub reduced_temperature: f64,
    pub viscosity: f64,
    pub conductivity: f64,
}

/// Returns the collision integral of Lennard-Jones molecules, with Chung's depth of the potential well.
fn collisions(reduced_temperature: f64) -> f64 {
    collision_integral(1.2593 * reduced_temperature)
}

/// A hypothetical pure gas whose collisions are those between two components.
#[derive(Clone, Copy)]
struct Pair {
    molar_mass: f64,
    viscosity: f64,
}

impl Pair {
    /// Combines two gases, each of whose molecules has the diameter that gives its own gas its viscosity.
    fn of(gases: [&Gas; 2]) -> Self {
        let [a, b] = gases;
        let diameters =
            gases.map(|gas| (gas.molar_mass.sqrt() / (gas.viscosity * collisions(gas.reduced_temperature))).sqrt());
        let section = (0.5 * (diameters[0] + diameters[1])).powi(2)
            * collisions((a.reduced_temperature * b.reduced_temperature).sqrt());
        let molar_mass = 2.0 * a.molar_mass * b.molar_mass / (a.molar_mass + b.molar_mass);
        Self { molar_mass, viscosity: molar_mass.sqrt() / section }
    }

    /// Returns the translational part of the conductivity.
    fn conductivity(self) -> f64 {
        3.75 * MOLAR_GAS_CONSTANT * self.viscosity / self.molar_mass
    }

    /// Returns the binary diffusion coefficient, up to a factor that all pairs share.
    fn diffusivity(self) -> f64 {
        self.viscosity / self.molar_mass
    }
}

/// Returns the viscosity and the conductivity of a dilute mixture of the `gases`.
pub(super) fn mixed(gases: &[Gas]) -> [f64; 2] {
    let count = gases.len();
    let (mut of_momentum, mut of_heat) = (DMatrix::zeros(count, count), DMatrix::zeros(count, count));
    let mut internal = 0.0;
    for (i, gas) in gases.iter().enumerate() {
        let (own, mut hindrance) = (Pair::of([gas, gas]), 0.0);
        of_momentum[(i, i)] += gas.fraction.powi(2) / own.viscosity;
        of_heat[(i, i)] += gas.fraction.powi(2) / own.conductivity();
        for (j, other) in gases.iter().enumerate() {
            let pair = Pair::of([gas, other]);
            hindrance += other.fraction * own.diffusivity() / pair.diffusivity();
            if i == j {
                continue;
            }
            let ours = gas.molar_mass / (gas.molar_mass + other.molar_mass);
            let (theirs, both) = (1.0 - ours, gas.fraction * other.fraction);
            let drag = 2.0 * both * ours * theirs / pair.viscosity;
            of_momentum[(i, i)] += drag * (5.0 / (3.0 * A) + theirs / ours);
            of_momentum[(i, j)] -= drag * (5.0 / (3.0 * A) - 1.0);
            let resistance = both / (2.0 * A * pair.conductivity());
            of_heat[(i, i)] +=
                resistance * (7.5 * ours * ours + (6.25 - 3.0 * B) * theirs * theirs + 4.0 * A * ours * theirs);
            of_heat[(i, j)] -= resistance * ours * theirs * (13.75 - 3.0 * B - 4.0 * A);
        }
        internal += gas.fraction * (gas.conductivity - own.conductivity()) / hindrance;
    }
    let fractions = DVector::from_iterator(count, gases.iter().map(|gas| gas.fraction));
    let solved = |matrix: DMatrix<f64>| matrix.lu().solve(&fractions).map_or(f64::NAN, |parts| parts.dot(&fractions));
    [solved(of_momentum), solved(of_heat) + internal]
}
