//! Counts and times the calls to an equation of state. An ordinary run has no meter in its path.

use crate::{Detail, Eos, Property, State};
use phivol_simd::Pack;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// An equation of state that counts and times the calls to another.
pub struct Metered {
    inner: Arc<dyn Eos>,
    calls: AtomicU64,
    nanoseconds: AtomicU64,
}

impl Metered {
    /// Wraps `inner`, with the count and the time at zero.
    pub fn new(inner: Arc<dyn Eos>) -> Self {
        Self { inner, calls: AtomicU64::new(0), nanoseconds: AtomicU64::new(0) }
    }

    /// Returns the number of states asked for and the seconds spent since the last reading. An inversion counts once.
    pub fn take(&self) -> (u64, f64) {
        (self.calls.swap(0, Relaxed), self.nanoseconds.swap(0, Relaxed) as f64 * 1e-9)
    }

    fn measure(&self, states: &mut [State<Pack>], work: impl FnOnce(&mut [State<Pack>])) {
        let calls = states.iter().flat_map(|state| state.density.0).filter(|&density| density > 0.0).count();
        let start = Instant::now();
        work(states);
        self.nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        self.calls.fetch_add(calls as u64, Relaxed);
    }
}

impl Eos for Metered {
    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail) {
        self.measure(states, |states| self.inner.evaluate(states, detail));
    }

    fn invert(&self, given: Property, values: &[Pack], states: &mut [State<Pack>]) {
        self.measure(states, |states| self.inner.invert(given, values, states));
    }

    fn fundamental_derivative(&self, state: &State<Pack>) -> Pack {
        self.inner.fundamental_derivative(state)
    }

    fn spinodal_margin(&self) -> f64 {
        self.inner.spinodal_margin()
    }

    fn refusal(&self, density: f64, temperature: f64) -> Option<String> {
        self.inner.refusal(density, temperature)
    }
}
