//! The spatial scheme: from the states of cells to the net flow out of each.
//!
//! A [`Scheme`] chooses the method, and a [`Condition`] closes each boundary. The rest of this
//! crate serves `phivol-stepper`.

mod boundary;
mod contact;
mod damping;
mod faces;
mod halo;
mod jacobian;
mod limiter;
mod operator;
mod plan;
mod reconstruction;
mod record;
mod riemann;
mod scheme;

pub use boundary::{Condition, Value};
pub use scheme::{Contacts, Flux, Limiter, Order, Reconstruction, Scheme, Variable};
#[doc(hidden)]
pub use {
    boundary::{Balance, BoundaryError, FaceFlow, Shortfall, Target},
    contact::{Carried, Isobars},
    jacobian::{Linearisation, Region},
    limiter::Memory,
    operator::{BlockResidual, Evaluators, Operator, Source, Tally},
    plan::Measures,
    record::{Cell, Conserved, Published},
    riemann::{Aids, wave_speed_squared},
};

/// Evaluates `$body` with the constant `$name` equal to a dimension that is known only at run time.
#[doc(hidden)]
#[macro_export]
macro_rules! in_dimension {
    ($dimension:expr, $name:ident => $body:expr) => {
        match $dimension {
            1 => $crate::in_dimension!(@ 1, $name, $body),
            2 => $crate::in_dimension!(@ 2, $name, $body),
            _ => $crate::in_dimension!(@ 3, $name, $body),
        }
    };
    (@ $value:literal, $name:ident, $body:expr) => {{
        const $name: usize = $value;
        $body
    }};
}
