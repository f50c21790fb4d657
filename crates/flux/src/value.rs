//! Numbers that a user prescribes as functions of position and time.

use std::sync::Arc;

/// A number that may vary in space and in time.
#[derive(Clone)]
pub struct Value {
    function: Arc<dyn Fn([f64; 3], f64) -> f64 + Send + Sync>,
    pub(crate) varies_in_space: bool,
    pub(crate) varies_in_time: bool,
}

impl Value {
    /// Makes a value that is a function of position.
    pub fn in_space(function: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Self {
        Self { varies_in_time: false, ..Self::in_time(move |point, _| function(point)) }
    }

    /// Makes a value that is a function of position and time.
    pub fn in_time(function: impl Fn([f64; 3], f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), varies_in_space: true, varies_in_time: true }
    }

    /// Makes a value that is the same everywhere, and a function of time.
    pub fn uniform(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { varies_in_space: false, ..Self::in_time(move |_, time| function(time)) }
    }

    pub(crate) fn at(&self, point: [f64; 3], time: f64) -> f64 {
        (self.function)(point, time)
    }
}

impl From<f64> for Value {
    fn from(constant: f64) -> Self {
        Self { varies_in_time: false, ..Self::uniform(move |_| constant) }
    }
}
