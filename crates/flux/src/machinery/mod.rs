//! The grid as the kernels read it, and the buffers between their passes. No physics is here.

pub(crate) mod faces;
mod gradient;
pub(crate) mod halo;
mod layer;
pub(crate) mod lookahead;
pub(crate) mod moments;
pub(crate) mod plan;
mod rings;
pub(crate) mod stencil;
pub(crate) mod sums;

/// Evaluates `$body` with the constant `$name` equal to a dimension that is known only at run time.
macro_rules! in_dimension {
    ($dimension:expr, $name:ident => $body:expr) => {
        match $dimension {
            1 => in_dimension!(@ 1, $name, $body),
            2 => in_dimension!(@ 2, $name, $body),
            _ => in_dimension!(@ 3, $name, $body),
        }
    };
    (@ $value:literal, $name:ident, $body:expr) => {{
        const $name: usize = $value;
        $body
    }};
}
pub(crate) use in_dimension;
