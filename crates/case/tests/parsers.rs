//! Formulas against Rust's own arithmetic, and all parsers on damaged text.

use phivol_case::{Case, Expression, Quantity, parse_contour};
use proptest::{collection::vec, prelude::*, sample::Index, sample::select, test_runner::RngSeed};
use std::path::Path;

const EVENT: [f64; 4] = [0.3, -1.25, 2.0, 0.01];

fn value(source: &str, quantity: Quantity) -> f64 {
    Expression::parse(source, quantity).unwrap().at(EVENT)
}

/// A formula, with its value at `EVENT` and its derivative by x.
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
    ] {
        assert!((value(source, quantity) / expected - 1.0).abs() < 1e-12, "{source}");
    }
    for wrong in ["300 K", "2 barg", "1 mPa"] {
        assert!(Expression::parse(wrong, Quantity::Pressure).is_err(), "{wrong}");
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
        prop_assert_eq!((formula.at(EVENT), formula.gradient(EVENT)[0]), (value, slope));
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
        if let Err(error) = Case::parse(&bytes, Path::new("mine.toml"), &[]) {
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
        prop_assert_eq!(parse_contour(text.as_bytes(), Path::new("wall.csv")).unwrap().points, points);
    }
}
