//! How fast the waves are that set the flux's dissipation.

use crate::record::{Side, along};
use phivol_simd::Real;

/// What takes the place of the fluid's own sound.
#[derive(Clone, Copy, PartialEq)]
pub struct Waves {
    /// The Mach number below which the dissipation falls no further. At one it is the plain flux's.
    pub mach_floor: f64,
    /// In a steady flow of two phases, one sound speed for all cells. Their own jumps at the saturation line, and a
    /// residual that jumps may have no root.
    pub common_sound_speed: Option<f64>,
}

/// The average of two sides' sound speeds from which the wave speeds are estimated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SoundAverage {
    /// Roe's, which makes a single shock exact. It needs the pressure's derivatives to hold on both sides.
    Roe,
    /// Einfeldt's mean of c², which needs nothing of the kind.
    Einfeldt,
}

impl Default for Waves {
    fn default() -> Self {
        Self::PLAIN
    }
}

impl Waves {
    /// The fluid's own sound waves.
    pub const PLAIN: Self = Self { mach_floor: 1.0, common_sound_speed: None };

    /// Whether they differ from the fluid's own.
    #[inline(always)]
    pub fn are_slowed(&self) -> bool {
        self.mach_floor < 1.0 || self.common_sound_speed.is_some()
    }

    /// What takes the place of c²: in slow flow a multiple of u², as in a preconditioned system (Weiss and Smith 1995).
    /// The pressure's error is then of the order of ρu², not ρuc. `drive` is a pressure jump over the density.
    #[inline(always)]
    pub fn speed_squared<R: Real>(&self, c_squared: R, u_squared: R, drive: R) -> R {
        let (of_flow, floor) = (u_squared * 2.0 + drive, self.mach_floor * self.mach_floor);
        match self.common_sound_speed {
            None => c_squared.mul_add(R::splat(floor), of_flow).min(c_squared),
            Some(c) => of_flow + c * c * floor,
        }
    }

    /// In one state.
    #[inline(always)]
    pub(crate) fn speed<R: Real>(&self, side: &Side<R>) -> R {
        if !self.are_slowed() {
            return side.sound_speed;
        }
        self.speed_squared(side.sound_speed.squared(), along::<R, 3>(&side.velocity, &side.velocity), R::zero()).sqrt()
    }

    /// The sound speed of which the Mach floor is a part.
    #[inline(always)]
    pub fn reference<R: Real>(&self, own: R) -> R {
        if let Some(c) = self.common_sound_speed { R::splat(c) } else { own }
    }
}
