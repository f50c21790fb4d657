//! The totals that a closed domain conserves, and that its boundaries therefore cannot set.

use super::condition::Kind;
use super::{Boundaries, Condition};
use phivol_ranks::Ranks;
use phivol_simd::{Pack, Real};

/// A domain that no fluid enters or leaves. It has a steady state for each value of its mass and
/// other conserved totals.
#[derive(Clone, Copy)]
pub struct Enclosure {
    /// A flag that is true if no wall is isothermal, so that no wall sets the total energy.
    pub keeps_energy: bool,
    /// The directions in which no wall exerts a force, so that momentum is conserved.
    pub keeps_momentum: [bool; 3],
}

/// How far the flows through the boundaries respond to the fluid's state.
#[derive(Clone, Copy)]
pub struct Openness {
    /// The area of the boundaries whose flow responds to the pressure inside, in m².
    pub yielding_area: f64,
    /// Two flags that are true if no mass passes, and if all heat flows are given too.
    pub is_sealed: [bool; 2],
    /// A flag that is true if an outlet is non-reflecting, and so responds to the past too.
    pub remembers: bool,
}

impl Boundaries {
    /// Returns the conditions of the boundaries that have faces, with their areas.
    fn present(&self) -> impl Iterator<Item = (&Condition, f64)> {
        self.conditions.iter().zip(self.areas.iter().copied()).filter(|(_, area)| *area > 0.0)
    }

    fn any(&self, test: impl Fn(&Condition) -> bool) -> bool {
        self.present().any(|(condition, _)| test(condition))
    }

    pub fn openness(&self) -> Openness {
        let yields = |condition: &Condition| {
            !condition.is_wall() && !matches!(condition.kind, Kind::MassFlowInlet { .. } | Kind::MassFlowOutlet { .. })
        };
        let is_closed = !self.any(|condition| !condition.is_wall());
        Openness {
            yielding_area: self.present().filter(|(condition, _)| yields(condition)).map(|(_, area)| area).sum(),
            remembers: self.any(Condition::is_non_reflecting),
            is_sealed: [is_closed, is_closed && !self.any(Condition::is_isothermal)],
        }
    }

    /// Returns the conserved totals if all boundaries are walls. `turns` marks the components of momentum that a
    /// rotational periodic boundary, an axis or a body force changes. All ranks call this together.
    pub fn enclosure(&self, turns: [bool; 3], ranks: &dyn Ranks) -> Option<Enclosure> {
        let Openness { is_sealed: [true, keeps_energy], .. } = self.openness() else { return None };
        let has_friction = self.any(Condition::is_no_slip);
        let pushes = |d: usize| {
            ranks.any(turns[d] || self.packs.iter().any(|faces| Pack::splat(1e-9).below(faces.normal[d].abs()) != 0))
        };
        Some(Enclosure {
            keeps_energy,
            keeps_momentum: [0, 1, 2].map(|d| !pushes(d) && !has_friction && d < self.dimension),
        })
    }
}
