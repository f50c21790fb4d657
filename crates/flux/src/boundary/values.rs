//! A condition's values at the faces of a boundary, and the checks that they must pass.

use super::condition::{Condition, Heat, Kind, Motion, StateValues};
use super::custom::OpenBoundary;
use super::pack::BoundaryPack;
use crate::Value;
use crate::gravity::column::descend;
use crate::record::tangential;
use nalgebra::Matrix3;
use phivol_mesh::{Face, Grid, Point, place, text};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real, dot};
use phivol_thermo::{Fluid, Property, State};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The angle at which a wall's velocity may cross its faces, and the most that curvature adds to it, in radians.
const SLANT: [f64; 2] = [1e-3, 0.15];

/// An invalid boundary value.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BoundaryError {
    /// The boundary's index in the mesh.
    pub boundary: usize,
    /// The message, which says where, when and why the value is invalid.
    pub problem: String,
}

/// The prescribed values of eight faces at one time.
#[derive(Clone)]
pub(crate) struct Given {
    pub values: FaceValues,
    /// The turbulence intensity and the viscosity ratio of fluid that enters.
    pub turbulence: [Option<Pack>; 2],
    /// A wall's sand-grain roughness.
    pub roughness: Pack,
}

/// A [`Kind`] of boundary, with its values at eight faces. Velocities are relative, and directions are absolute unit vectors.
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "boundaries without values share one")]
pub(crate) enum FaceValues {
    /// A no-slip wall with this `velocity`, or a slip wall if it has none.
    Wall {
        velocity: Option<[Pack; 3]>,
        heat: WallHeat,
    },
    Transmissive,
    Prescribed {
        state: State<Pack>,
        velocity: [Pack; 3],
    },
    TotalInlet {
        total: State<Pack>,
        direction: [Pack; 3],
    },
    MassFlowInlet {
        mass_flux: Pack,
        total_temperature: Pack,
        direction: [Pack; 3],
    },
    /// A pressure outlet. Backflow comes from the `reservoir`, if there is one.
    PressureOutlet {
        pressure: Pack,
        reservoir: Option<State<Pack>>,
        is_non_reflecting: bool,
    },
    MassFlowOutlet {
        mass_flux: Pack,
    },
    MixingPlane,
    Custom(Arc<dyn OpenBoundary>),
}

/// A wall's [`Heat`] at eight faces.
#[derive(Clone, Copy)]
pub(crate) enum WallHeat {
    Adiabatic,
    Temperature(Pack),
    Flux(Pack),
}

impl FaceValues {
    /// Returns the state of the free stream or the reservoir outside, if there is one.
    pub fn outer_state(&self) -> Option<&State<Pack>> {
        match self {
            Self::Prescribed { state, .. } | Self::TotalInlet { total: state, .. } => Some(state),
            Self::PressureOutlet { reservoir, .. } => reservoir.as_ref(),
            _ => None,
        }
    }

    /// Returns the pressure that an outlet is given.
    pub fn back_pressure(&self) -> Option<Pack> {
        if let Self::PressureOutlet { pressure, .. } = self { Some(*pressure) } else { None }
    }
}

/// Returns the approximate angle by which each boundary's faces deviate from one plane. All ranks call this together.
pub(super) fn bends(grid: &Grid, ranks: &dyn Ranks) -> Vec<f64> {
    let bend = |faces: &Vec<Face>| {
        let mut moments: Matrix3<f64> =
            faces.iter().map(|face| face.normal * face.normal.transpose() * face.area).sum();
        ranks.sum(moments.as_mut_slice());
        (1.0 - (moments / moments.trace()).norm_squared()).max(0.0).sqrt()
    };
    grid.boundaries.iter().map(bend).collect()
}

type Checked<T> = Result<T, BoundaryError>;

/// The evaluator of a condition's values at eight faces and one time.
pub(super) struct Sampler<'a> {
    pub condition: &'a Condition,
    pub faces: &'a BoundaryPack,
    pub time: f64,
    /// The first guess for the state outside. Without it the search starts with a scan.
    pub nearby: Option<&'a State<Pack>>,
    /// The area of the whole boundary.
    pub area: f64,
    /// The boundary's entry among the [`bends`].
    pub bend: f64,
    pub fluid: &'a Fluid,
    pub dimension: usize,
}

fn is_finite(value: Pack) -> u8 {
    value.abs().below(Pack::splat(f64::INFINITY))
}

impl Sampler<'_> {
    pub fn given(&self) -> Checked<Given> {
        let values = match &self.condition.kind {
            Kind::Wall { motion, heat } => {
                FaceValues::Wall { velocity: self.wall_velocity(motion)?, heat: self.heat(heat)? }
            }
            Kind::Transmissive => FaceValues::Transmissive,
            Kind::Prescribed { state, velocity, .. } => FaceValues::Prescribed {
                velocity: self.faces.relative(self.vector(velocity)?),
                state: self.outer_state(state)?,
            },
            Kind::TotalInlet { total, direction } => FaceValues::TotalInlet {
                direction: self.direction(direction.as_ref())?,
                total: self.outer_state(total)?,
            },
            Kind::MassFlowInlet { mass_flow, total_temperature, direction } => FaceValues::MassFlowInlet {
                direction: self.direction(direction.as_ref())?,
                mass_flux: self.mass_flux(mass_flow, "into")?,
                total_temperature: self.temperature(total_temperature)?,
            },
            Kind::PressureOutlet { pressure, backflow_temperature, is_non_reflecting } => {
                let reservoir = |temperature: &Value| {
                    self.state(&[(Property::Pressure, pressure.clone()), (Property::Temperature, temperature.clone())])
                };
                FaceValues::PressureOutlet {
                    pressure: self.positive(pressure, "the pressure is not positive. Give an absolute pressure")?,
                    reservoir: backflow_temperature.as_ref().map(reservoir).transpose()?,
                    is_non_reflecting: *is_non_reflecting,
                }
            }
            Kind::MassFlowOutlet { mass_flow } => {
                FaceValues::MassFlowOutlet { mass_flux: self.mass_flux(mass_flow, "out of")? }
            }
            Kind::MixingPlane { .. } => FaceValues::MixingPlane,
            Kind::Custom(boundary) => FaceValues::Custom(boundary.clone()),
        };
        let roughness = self.condition.roughness.as_ref().map_or(Pack::ZERO, |value| self.faces.values_of(value, 0.0));
        self.require(is_finite(roughness) & !roughness.below(Pack::ZERO), "the roughness is negative, or no number")?;
        Ok(Given { values, turbulence: self.turbulence()?, roughness })
    }

    /// Returns an error that gives the position of the first of the `lanes`.
    fn error(&self, lanes: u8, problem: &str) -> BoundaryError {
        let point = Point::from(self.faces.centre.map(|coordinate| coordinate[lanes.trailing_zeros() as usize]));
        let when = self.condition.varies_in_time().then(|| format!(" and t = {} s", text::number(self.time)));
        BoundaryError {
            boundary: self.faces.boundary,
            problem: format!("at {}{}, {problem}", place(&point, self.dimension), when.unwrap_or_default()),
        }
    }

    fn require(&self, holds: u8, problem: &str) -> Checked<()> {
        if holds == u8::MAX { Ok(()) } else { Err(self.error(!holds, problem)) }
    }

    fn at(&self, value: &Value) -> Pack {
        self.faces.values_of(value, self.time)
    }

    fn number(&self, value: &Value) -> Checked<Pack> {
        let number = self.at(value);
        self.require(is_finite(number), "a value is not a finite number").map(|()| number)
    }

    fn positive(&self, value: &Value, problem: &str) -> Checked<Pack> {
        self.number(value).and_then(|number| self.require(number.positive(), problem).map(|()| number))
    }

    fn temperature(&self, value: &Value) -> Checked<Pack> {
        self.positive(value, "the temperature is not positive")
    }

    fn mass_flux(&self, mass_flow: &Value, sense: &str) -> Checked<Pack> {
        let flow = self.number(mass_flow)?;
        self.require(!flow.below(Pack::ZERO), &format!("the mass flow is negative. Give the flow {sense} the domain"))?;
        Ok(flow / self.area)
    }

    fn vector(&self, components: &[Value; 3]) -> Checked<[Pack; 3]> {
        let vector = components.each_ref().map(|component| self.at(component));
        self.require(is_finite(dot(&vector, &vector)), "the velocity or direction is not a finite number")?;
        Ok(vector)
    }

    /// Returns the unit direction of inflow, which is normal to the faces unless one is `given`.
    fn direction(&self, given: Option<&[Value; 3]>) -> Checked<[Pack; 3]> {
        let normal = &self.faces.normal;
        let mut vector = given.map_or(Ok(normal.map(|component| -component)), |given| self.vector(given))?;
        if let Some(pitch) = self.condition.pitch.filter(|_| given.is_some()) {
            let along = self.faces.pitchwise(&pitch);
            vector = [0, 1, 2].map(|d| along[d] * vector[1] - normal[d] * vector[0]);
        }
        let direction = vector.map(|component| component / dot(&vector, &vector).sqrt());
        self.require((-dot(&direction, normal) - 1e-3).positive(), "the direction does not point into the domain")?;
        Ok(direction)
    }

    fn wall_velocity(&self, motion: &Motion) -> Checked<Option<[Pack; 3]>> {
        let velocity = match motion {
            Motion::Slip | Motion::Mirrored => return Ok(None),
            Motion::NoSlip(None) => return Ok(Some([Pack::ZERO; 3])),
            Motion::NoSlip(Some(velocity)) => self.faces.relative(self.vector(velocity)?),
        };
        let allowed = dot(&velocity, &velocity).sqrt() * (SLANT[0] + self.bend.min(SLANT[1])) + 1e-9;
        let is_along = dot(&velocity, &self.faces.normal).abs().below(allowed);
        let problem = match self.faces.frame_velocity {
            Some(_) => {
                "the wall's velocity, less that of its zone, crosses the wall. Remove it to let the wall move with the zone"
            }
            None => "the wall's velocity crosses the wall. A wall can only move along itself",
        };
        self.require(is_along, problem)?;
        Ok(Some(tangential(&velocity, &self.faces.normal)))
    }

    fn heat(&self, heat: &Heat) -> Checked<WallHeat> {
        Ok(match heat {
            Heat::Adiabatic => WallHeat::Adiabatic,
            Heat::Temperature(value) => WallHeat::Temperature(self.temperature(value)?),
            Heat::Flux(value) => WallHeat::Flux(self.number(value)?),
        })
    }

    fn state(&self, pair: &StateValues) -> Checked<State<Pack>> {
        let targets = pair.each_ref().map(|(property, value)| (*property, self.at(value)));
        let state = self.fluid.exact_pack(targets, self.nearby).and_then(|exact| self.fluid.on_backend(exact, targets));
        state.map_err(|(lane, error)| self.error(1 << lane, &error.to_string()))
    }

    /// Returns the state of a reservoir or a free stream. A uniform pressure is that at the boundary's middle, and gravity
    /// adds the weight of the fluid.
    fn outer_state(&self, pair: &StateValues) -> Checked<State<Pack>> {
        let mut state = self.state(pair)?;
        let has_level = pair.iter().any(|(property, value)| *property == Property::Pressure && !value.varies_in_space);
        let held = pair.iter().find(|(property, _)| *property != Property::Pressure).filter(|_| has_level);
        if let Some((depths, (property, value))) = self.faces.depths.as_ref().zip(held) {
            let value = self.at(value);
            let arrived = descend(&**self.fluid.eos(), &mut state, depths.below_middle, (*property, |_| value));
            self.require(arrived, "the fluid has no state at the pressure that its own weight gives it")?;
        }
        Ok(state)
    }

    fn turbulence(&self) -> Checked<[Option<Pack>; 2]> {
        let given = self.condition.turbulence.each_ref().map(|value| value.as_ref().map(|value| self.at(value)));
        if let Some(intensity) = given[0] {
            self.require(!intensity.below(Pack::ZERO), "the turbulence intensity is negative")?;
            self.require(intensity.below(Pack::splat(1.0)), "the turbulence intensity is not below one. 5% is 0.05")?;
        }
        if let Some(ratio) = given[1] {
            self.require(ratio.positive() & is_finite(ratio), "the viscosity ratio is not a positive number")?;
        }
        Ok(given)
    }
}
