//! The report that the controller gets of each step.

/// The outcome of an accepted step.
#[derive(Clone, Copy)]
pub(crate) struct Report {
    /// The fraction of the Newton update that the line search took.
    pub fraction: f64,
    /// The largest update of a cell before limiting, over what is allowed.
    pub update_ratio: f64,
    /// The largest update of a scalar before limiting, as a fraction of its scale.
    pub scalar_change: f64,
    /// The residual of the scalars over that of the mean flow, after the step.
    pub scalar_share: f64,
    /// True if the spinodal has limited a cell's update.
    pub is_slowed: bool,
    /// True if a cell is stopped at the spinodal.
    pub is_pinned: bool,
    /// The relative residual that the linear solver left.
    pub linear_reduction: f64,
    /// The residual before the step.
    pub before: f64,
    /// The residual after the step.
    pub after: f64,
    /// The flux's Mach floor, which is the flow's Mach number up to one.
    pub mach: f64,
    /// The mean relative change of the cells' densities.
    pub compression: f64,
}

impl Report {
    /// Tells whether some cell's update was limited.
    pub fn was_limited(&self) -> bool {
        self.update_ratio > 1.0
    }

    /// Tells whether the line search took less than the whole update.
    pub fn was_cut(&self) -> bool {
        self.fraction < 1.0
    }
}

#[cfg(test)]
impl Report {
    /// Describes a full, small step between two residuals.
    pub fn smooth(before: f64, after: f64) -> Self {
        Self {
            fraction: 1.0,
            update_ratio: 0.1,
            scalar_change: 0.0,
            scalar_share: 0.0,
            is_slowed: false,
            is_pinned: false,
            linear_reduction: 0.01,
            before,
            after,
            mach: 1.0,
            compression: 0.0,
        }
    }
}
