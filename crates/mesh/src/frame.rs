//! Steady rigid motions, as of a rotor, or from one blade passage to the next.

use crate::{Point, Transform};
use nalgebra::{Rotation3, UnitQuaternion};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// The angle below which a periodic pair counts as a translation, in radians.
const LEAST_TURN: f64 = 1e-6;

/// A frame of reference that translates, or rotates about a fixed axis. The default is at rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// The velocity of the frame's point at the origin.
    velocity: Point,
    /// The angular velocity.
    pub spin: Point,
}

impl Frame {
    /// Creates a frame that translates with this `velocity`.
    pub fn translating(velocity: Point) -> Self {
        Self { velocity, spin: Point::zeros() }
    }

    /// Creates a frame that rotates about an axis through `centre`, with the angular velocity `spin`.
    pub fn rotating(centre: Point, spin: Point) -> Self {
        Self { velocity: centre.cross(&spin), spin }
    }

    /// Returns the motion that takes a passage to the next in unit time, across a periodic `join`. Its sense is that in which
    /// the largest component of its axis or its translation is positive.
    pub fn of_pitch(join: &Transform) -> Self {
        let spin = UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(join.rotation)).scaled_axis();
        let (positive, shift) = (|vector: Point| vector * vector[vector.iamax()].signum(), join.translation);
        match spin.try_normalize(LEAST_TURN) {
            Some(axis) => {
                Self::rotating((shift + axis.cross(&shift) / (0.5 * spin.norm()).tan()) / 2.0, positive(spin))
            }
            None => Self::translating(positive(shift)),
        }
    }

    /// Returns the pitch of a whole ring about this frame's axis, if it rotates.
    pub fn full_turn(self) -> Option<Self> {
        let factor = TAU / self.rate() * self.axis().map(|axis| axis[axis.iamax()].signum())?;
        Some(Self { velocity: self.velocity * factor, spin: self.spin * factor })
    }

    /// Returns the transform that this motion makes in a `time`.
    pub fn after(&self, time: f64) -> Transform {
        match self.axis() {
            Some(axis) => Transform::rotation(-self.radial(&Point::zeros()), axis, self.rate() * time),
            None => Transform::translation(self.velocity * time),
        }
    }

    /// Returns the frame's velocity at a `point`.
    pub fn at(&self, point: &Point) -> Point {
        self.velocity + self.spin.cross(point)
    }

    /// Tells whether the frame moves at all.
    pub fn moves(&self) -> bool {
        *self != Self::default()
    }

    /// Returns the unit axis of a frame that rotates.
    pub fn axis(&self) -> Option<Point> {
        self.spin.try_normalize(0.0)
    }

    /// Returns the angular speed of a frame that rotates, and else its speed.
    pub fn rate(&self) -> f64 {
        if self.axis().is_some() { self.spin.norm() } else { self.velocity.norm() }
    }

    /// Returns the way from the axis straight out to a `point`. It is zero if the frame does not rotate.
    pub fn radial(&self, point: &Point) -> Point {
        self.axis().map_or_else(Point::zeros, |axis| self.at(point).cross(&axis) / self.rate())
    }

    /// Returns what this motion leaves unchanged of a `point`: its place along the axis and its radius, or else its part across the
    /// translation.
    pub fn meridional(&self, point: &Point) -> Point {
        match self.axis() {
            Some(axis) => Point::new(point.dot(&axis), self.radial(point).norm(), 0.0),
            None => point - self.velocity * (point.dot(&self.velocity) / self.velocity.norm_squared()),
        }
    }
}
