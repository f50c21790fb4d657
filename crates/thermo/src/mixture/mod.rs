//! Mixtures of fixed composition, in the multi-fluid model of Kunz and Wagner (2012).

mod blend;
mod envelope;
mod tracing;

pub(crate) use blend::{Blend, MOLAR_GAS_CONSTANT};
pub(crate) use envelope::Envelope;
