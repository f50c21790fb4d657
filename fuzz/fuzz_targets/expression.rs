#![no_main]

use phivol_case::{Expression, Quantity};

libfuzzer_sys::fuzz_target!(|source: &str| {
    if let Ok(formula) = Expression::parse(source, Quantity::Pressure) {
        formula.with_gradient([0.3, -1.0, 0.0, 1e-3]);
    }
});
