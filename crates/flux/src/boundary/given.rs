//! A condition's values at the faces of a boundary.

use super::condition::{Condition, Kind, Value};
use super::patch::{Given, Patch};
use crate::record::tangential;
use nalgebra::Matrix3;
use phivol_mesh::{Face, Grid, Point, place, text};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::{Fluid, State};

/// A boundary value that cannot be.
#[derive(Clone, Debug)]
pub struct BoundaryError {
    /// Its index in the mesh.
    pub boundary: usize,
    /// Where, when and why.
    pub problem: String,
}

/// A wall's velocity may cross its faces at this angle, in radians, and on a curved wall at up to the second.
const SLANT: [f64; 2] = [1e-3, 0.15];

/// For each boundary, about the angle by which its faces turn away from one plane. All ranks call this together.
pub(super) fn bends(grid: &Grid, ranks: &dyn Ranks) -> Vec<f64> {
    let bend = |faces: &Vec<Face>| {
        let mut moments: Matrix3<f64> =
            faces.iter().map(|face| face.normal * face.normal.transpose() * face.area).sum();
        ranks.sum(moments.as_mut_slice());
        (1.0 - (moments / moments.trace()).norm_squared()).max(0.0).sqrt()
    };
    grid.boundaries.iter().map(bend).collect()
}

/// The longest extent of the domain. All ranks call this together.
pub(super) fn length(grid: &Grid, ranks: &dyn Ranks) -> f64 {
    let places =
        || grid.boundaries.iter().flatten().map(|face| &face.centre).chain(&grid.centroids[..grid.cell_count()]);
    let farthest = |d: usize, sense: f64| ranks.max(places().map(|place| place[d] * sense).fold(f64::MIN, f64::max));
    (0..3).map(|d| farthest(d, 1.0) + farthest(d, -1.0)).fold(0.0, f64::max)
}

/// What is needed to fill in the values of one boundary.
pub(super) struct Context<'a> {
    pub index: usize,
    pub condition: &'a Condition,
    pub area: f64,
    /// See [`bends`].
    pub bend: f64,
    pub fluid: &'a Fluid,
    pub dimension: usize,
}

impl Context<'_> {
    fn error(&self, patch: &Patch, lanes: u8, time: f64, problem: &str) -> BoundaryError {
        let point = Point::from(patch.centre.map(|coordinate| coordinate[lanes.trailing_zeros() as usize]));
        let when =
            if self.condition.varies_in_time() { format!(" and t = {} s", text::number(time)) } else { String::new() };
        BoundaryError {
            boundary: self.index,
            problem: format!("at {}{when}, {problem}", place(&point, self.dimension)),
        }
    }

    /// The state of `nearby` is where the search for the new one starts; without it there is a scan.
    pub fn values(&self, patch: &Patch, time: f64, nearby: Option<&State<Pack>>) -> Result<Given, BoundaryError> {
        let Condition { kind, state, vector, numbers, is_isothermal, turbulence, .. } = self.condition;
        let at = |value: &Value| patch.values_of(value, time);
        let require = |holds: u8, problem: &str| {
            if holds == u8::MAX { Ok(()) } else { Err(self.error(patch, !holds, time, problem)) }
        };
        let is_finite = |value: Pack| value.abs().below(Pack::splat(f64::INFINITY));

        let mut given = Given {
            vector: vector
                .as_ref()
                .map_or(if *kind == Kind::Wall { [Pack::ZERO; 3] } else { patch.normal.map(|n| -n) }, |vector| {
                    vector.each_ref().map(at)
                }),
            ..Given::default()
        };
        let length = dot(&given.vector, &given.vector).sqrt();
        require(is_finite(length), "the velocity or direction is not a finite number")?;
        if *kind == Kind::Wall {
            let (across, allowed) =
                (dot(&given.vector, &patch.normal), length * (SLANT[0] + self.bend.min(SLANT[1])) + 1e-9);
            require(
                across.abs().below(allowed),
                "the wall's velocity crosses the wall. A wall can only move along itself",
            )?;
            given.vector = tangential(&given.vector, &patch.normal);
        } else if *kind != Kind::Prescribed {
            given.vector = given.vector.map(|component| component / length);
            require(
                (-dot(&given.vector, &patch.normal) - 1e-3).positive(),
                "the direction does not point into the domain",
            )?;
        }
        for (slot, value) in given.numbers.iter_mut().zip(numbers) {
            *slot = at(value);
            require(is_finite(*slot), "a value is not a finite number")?;
        }
        given.turbulence = turbulence.each_ref().map(|value| value.as_ref().map(at));
        let [intensity, ratio] = given.turbulence.map(|value| value.unwrap_or(Pack::splat(0.5)));
        require(!intensity.below(Pack::ZERO), "the turbulence intensity is negative")?;
        require(intensity.below(Pack::splat(1.0)), "the turbulence intensity is not below one. 5% is 0.05")?;
        require(ratio.positive() & is_finite(ratio), "the viscosity ratio is not a positive number")?;
        if *kind == Kind::MassFlowInlet {
            require(!given.numbers[0].below(Pack::ZERO), "the mass flow is negative. Give the flow into the domain")?;
            require(given.numbers[1].positive(), "the temperature is not positive")?;
            given.numbers[0] = given.numbers[0] / self.area;
        } else if *kind == Kind::MassFlowOutlet {
            require(!given.numbers[0].below(Pack::ZERO), "the mass flow is negative. Give the flow out of the domain")?;
            given.numbers[0] = given.numbers[0] / self.area;
        } else if *is_isothermal {
            require(given.numbers[0].positive(), "the temperature is not positive")?;
        } else if *kind == Kind::PressureOutlet {
            require(given.numbers[0].positive(), "the pressure is not positive. Give an absolute pressure")?;
        }
        if let Some(pair) = state {
            let targets = pair.each_ref().map(|(property, value)| (*property, at(value)));
            given.state = self
                .fluid
                .exact_pack(targets, nearby)
                .and_then(|exact| self.fluid.on_backend(exact, targets))
                .map_err(|(lane, error)| self.error(patch, 1 << lane, time, &error.to_string()))?;
        }
        Ok(given)
    }
}
