//! Tests formulas against Rust's own arithmetic, and all parsers on damaged text.

use phivol_case::{Case, Expression, Quantity, parse_contour};
use proptest::{collection::vec, prelude::*, sample::Index, sample::select, test_runner::RngSeed};
use std::path::Path;

const EVENT: [f64; 4] = [0.3, -1.25, 2.0, 0.01];

fn value(source: &str, quantity: Quantity) -> f64 {
    Expression::parse(source, quantity).unwrap().at(EVENT)
}

/// Generates formulas, each with its value at `EVENT` and its derivative with respect to x.
fn formulas() -> impl Strategy<Value = (String, f64, f64)> {
    let variables = (0..4usize).prop_map(|i| ("xyzt"[i..=i].to_owned(), EVENT[i], f64::from(i == 0)));
    let leaves = prop_oneof![variables, (0.0..9.0).prop_map(|number: f64| (number.to_string(), number, 0.0))];
    leaves.prop_recursive(5, 30, 2, |inner| {
        (0..6, inner.clone(), inner).prop_map(|(kind, (f, a, da), (g, b, db))| match kind {
            0 => (format!("({f} + {g})"), a + b, da + db),
            1 => (format!("({f}-{g})"), a - b, da - db),
            2 => (format!("({f} * {g})"), a * b, da * b + a * db),
            3 => (format!("(-{f})"), -a, -da),
            4 => (format!("sin({f})"), a.sin(), a.cos() * da),
            _ => (format!("max({f}, {g})"), a.max(b), if a > b { da } else { db }),
        })
    })
}

#[test]
fn operators_bind_as_on_paper() {
    let formulas = [("1 + 2*3", 7.0), ("-2^2", -4.0), ("2^3^2", 512.0), ("8/4/2", 1.0), ("2^-1", 0.5), ("5-3-1", 1.0)];
    let conditions = [("x > 0 and y > 0 or z == 2", 1.0), ("x + 1 < 1", 0.0), ("if(x < y, 3, 4)", 4.0)];
    for (source, expected) in formulas.into_iter().chain(conditions) {
        assert_eq!(value(source, Quantity::Plain), expected, "{source}");
    }
}

#[test]
fn units_convert_to_si() {
    for (source, quantity, expected) in [
        ("9.04 bar", Quantity::Pressure, 904_000.0),
        ("14.695948775513 psi", Quantity::Pressure, 101_325.0),
        ("-40 degF", Quantity::Temperature, 233.15),
        ("269 °C", Quantity::Temperature, 542.15),
        ("0.5 ms", Quantity::Time, 5e-4),
        ("1 bar + 2 kPa * x / 100 mm", Quantity::Pressure, 106_000.0),
        ("2e5 N/m2", Quantity::Pressure, 2e5),
        ("760 Torr", Quantity::Pressure, 101_325.0),
        ("2 kgf/cm2", Quantity::Pressure, 196_133.0),
        ("300 Kelvin", Quantity::Temperature, 300.0),
        ("20 celsius", Quantity::Temperature, 293.15),
        ("20 degrees C", Quantity::Temperature, 293.15),
        ("3 inches", Quantity::Length, 0.0762),
    ] {
        assert!((value(source, quantity) / expected - 1.0).abs() < 1e-12, "{source}");
    }
    for wrong in ["300 K", "2 barg", "1 mPa"] {
        assert!(Expression::parse(wrong, Quantity::Pressure).is_err(), "{wrong}");
    }
}

#[test]
fn a_sum_of_temperatures_has_one_level() {
    for (source, celsius) in [
        ("250 degC - 5 degC", 245.0),
        ("240 degC + 10 degC", 250.0),
        ("269 degC + 2 degC * x", 269.6),
        ("2 degC * x + 269 degC", 269.6),
        ("-20 degC - 5 degC", -25.0),
        ("250 degC - 9 degF", 245.0),
        ("212 degF - 18 degF", 90.0),
        ("5 K + 250 degC", 255.0),
        ("100 K * x + 20 degC", 50.0),
        ("300 K - 5 degC", 21.85),
        ("300 K + 2 degC * x", 27.45),
        ("300 K + (50 degC - 20 degC)", 56.85),
        ("250 degC + (300 degC - 250 degC) * x", 265.0),
        ("250 degC * (1 - x) + 300 degC * x", 265.0),
        ("5 K + 250 degC * (1 - x) + 300 degC * x", 270.0),
        ("(250 degC + 300 degC) / 2", 275.0),
        ("250 degC + if(x > 0, 5 degC, 0)", 255.0),
        ("if(x > 0, 5 degC, 0) + 250 degC", 255.0),
        ("if(x > 0, 250 degC - 5 degC, 300 K)", 245.0),
        ("if(x > 0, 250 degC, 300 K) - 5 degC", 245.0),
        ("max(250 degC - 100 degC * x, 400 K)", 220.0),
        ("500/2 degC", 250.0),
    ] {
        let formula = Expression::parse(source, Quantity::Temperature).unwrap();
        assert!(
            (formula.at(EVENT) - 273.15 - celsius).abs() < 1e-10 && formula.doubt().is_none(),
            "{source}: {formula:?}"
        );
    }
    for unclear in ["300 K + 5 degC", "250 + 5 degC"] {
        assert!(Expression::parse(unclear, Quantity::Temperature).unwrap_err().contains("differences in K"));
    }
    for (source, quantity) in [("2 * 150 degC", Quantity::Temperature), ("9 + 0.5 bar", Quantity::Pressure)] {
        assert!(Expression::parse(source, quantity).unwrap().doubt().is_some(), "{source}");
    }
    assert!(Expression::parse("9e5 + 0.5 bar", Quantity::Pressure).unwrap().doubt().is_none());
}

#[test]
fn a_unit_after_a_fraction_or_a_power_is_that_of_the_whole() {
    for (source, quantity, expected) in [
        ("1/2 bar", Quantity::Pressure, 5e4),
        ("1 bar + 1/4 bar", Quantity::Pressure, 1.25e5),
        ("x/2 bar", Quantity::Pressure, 1.5e4),
        ("1.5 * 10^2 kPa", Quantity::Pressure, 1.5e5),
        ("10^-3 mm", Quantity::Length, 1e-6),
        ("-3/4 in", Quantity::Length, -0.01905),
        ("1/2 ms", Quantity::Time, 5e-4),
        ("360/12 deg", Quantity::Angle, std::f64::consts::FRAC_PI_6),
        ("if(x < 1/2 mm, 1 bar, 2 bar)", Quantity::Pressure, 2e5),
        ("if(t > 1/2 ms, 1/2 bar, 2 bar)", Quantity::Pressure, 5e4),
        // These divisors have something to cancel.
        ("1 bar * t / 5 ms", Quantity::Pressure, 2e5),
        ("1 bar * exp(1/5 ms * t)", Quantity::Pressure, 1e5 * 2f64.exp()),
        ("1 bar * (1/100 mm)^2 * x^2", Quantity::Pressure, 9e5),
        ("2 bar * (3 bar / 1 bar)", Quantity::Pressure, 6e5),
        ("x / 100 mm > 2.9", Quantity::Length, 1.0),
    ] {
        assert!((value(source, quantity) / expected - 1.0).abs() < 1e-12, "{source}");
    }
}

#[test]
fn deep_and_long_formulas_are_refused() {
    for source in ["(".repeat(2000) + "1", "-".repeat(3000) + "1", "2^".repeat(1500) + "1", "1+".repeat(9000) + "1"] {
        assert!(Expression::parse(&source, Quantity::Plain).is_err());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000, rng_seed: RngSeed::Fixed(2024), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn formulas_have_their_values_and_slopes((source, value, slope) in formulas()) {
        let formula = Expression::parse(&source, Quantity::Plain).unwrap();
        prop_assert_eq!((formula.at(EVENT), formula.with_gradient(EVENT).1[0]), (value, slope));
    }

    #[test]
    fn any_text_is_a_formula_or_an_error(source in r"([-+*/^(),<>=!&| .xe0-9°µ]|sin|if|bar|and|degC|\PC){0,16}") {
        match Expression::parse(&source, Quantity::Pressure) {
            Ok(formula) => prop_assert!(formula.constant().is_none_or(|value| value.total_cmp(&formula.at(EVENT)).is_eq())),
            Err(problem) => prop_assert!(!problem.is_empty()),
        }
    }

    #[test]
    fn a_damaged_case_is_read_or_blamed(edits in vec((any::<Index>(), any::<u8>()), 1..4)) {
        let mut bytes = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../../cases/nozzle.toml")).unwrap();
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        if let Err(error) = phivol_case::Document::parse(&bytes, Path::new("mine.toml")).and_then(|document| Case::read(&document)) {
            prop_assert!(error.to_string().starts_with("mine.toml"), "{}", error);
        }
    }

    #[test]
    fn a_contour_reads_back_in_any_style(
        heights in vec(1e-6..1e3, 2..20),
        (delimiter, point) in select(&[(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (", ", ".")][..]),
        title in select(&["", "Nozzle 7, final\n", "# from CAD\n\n"][..]),
        newline in select(&["\n", "\r\n", "\r"][..]),
    ) {
        let points: Vec<[f64; 2]> = heights.iter().zip(0..).map(|(&y, i): (_, i32)| [0.25 * f64::from(i), y]).collect();
        let rows: String = points.iter().map(|[x, y]| format!("{x:?}|{y:?}\n").replace('.', point)).collect();
        let text = format!("{title}X|Y\n{rows}").replace('|', delimiter).replace('\n', newline);
        prop_assert_eq!(parse_contour(text.as_bytes(), Path::new("wall.csv"), Default::default()).unwrap().points, points);
    }
}
