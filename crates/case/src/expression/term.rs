//! The syntax tree of a formula, and its evaluation.

use crate::units::Unit;
use std::sync::Arc;

/// A point in space and time: x, y, z and t.
pub type Event = [f64; 4];
pub(super) const TIME: usize = 3;

/// A function of one argument, and its derivative.
pub(super) type Function = (fn(f64) -> f64, fn(f64) -> f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Or,
    And,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Atan2,
}

#[derive(Clone, Debug)]
pub(super) enum Term {
    Number(f64),
    /// A number as it was written, and its unit.
    Measure(f64, Unit),
    Negative(Box<Term>),
    Variable(usize),
    Call(Function, Box<Term>),
    Binary(Operator, Box<[Term; 2]>),
    If(Box<[Term; 3]>),
    /// A look-up table, sorted by its argument. It is linear between the points, and constant beyond them.
    Table(Box<Term>, Vec<[f64; 2]>),
    Apply(Relation, Box<[Term; 2]>),
}

/// A function of two arguments that no formula can name, and whose derivatives are not known.
#[derive(Clone)]
pub(super) struct Relation(pub Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>);

impl std::fmt::Debug for Relation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Relation")
    }
}

impl Term {
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    /// Returns the value, and its derivatives with respect to the first `N` variables.
    pub fn evaluate<const N: usize>(&self, event: &Event) -> (f64, [f64; N]) {
        match self {
            Self::Number(value) => (*value, [0.0; N]),
            Self::Measure(value, unit) => (unit.to_si(*value), [0.0; N]),
            Self::Negative(term) => {
                let (x, slopes) = term.evaluate(event);
                (-x, slopes.map(|dx: f64| -dx))
            }
            Self::Variable(i) => (event[*i], std::array::from_fn(|by| f64::from(by == *i))),
            Self::Call((function, derivative), argument) => {
                let (x, slopes) = argument.evaluate(event);
                let outer = if slopes == [0.0; N] { 0.0 } else { derivative(x) };
                (function(x), slopes.map(|dx| if dx == 0.0 { 0.0 } else { outer * dx }))
            }
            Self::Binary(operator, operands) => {
                let ((a, of_a), (b, of_b)) = (operands[0].evaluate::<N>(event), operands[1].evaluate::<N>(event));
                let slope = |by: usize| {
                    if of_a[by] == 0.0 && of_b[by] == 0.0 {
                        0.0
                    } else {
                        operator.apply((a, of_a[by]), (b, of_b[by])).1
                    }
                };
                (operator.apply((a, 0.0), (b, 0.0)).0, std::array::from_fn(slope))
            }
            Self::Table(argument, points) => {
                let (x, slopes) = argument.evaluate::<N>(event);
                let next = points.partition_point(|point| point[0] < x);
                let ([x0, y0], [x1, y1]) = (points[next.saturating_sub(1)], points[next.min(points.len() - 1)]);
                let slope = if x1 > x0 { (y1 - y0) / (x1 - x0) } else { 0.0 };
                (y0 + slope * (x - x0), slopes.map(|dx| slope * dx))
            }
            Self::Apply(Relation(function), terms) => {
                (function(terms[0].evaluate::<0>(event).0, terms[1].evaluate::<0>(event).0), [f64::NAN; N])
            }
            Self::If(terms) => match terms[0].evaluate::<0>(event).0 {
                condition if condition.is_nan() => (f64::NAN, [f64::NAN; N]),
                condition => terms[if condition == 0.0 { 2 } else { 1 }].evaluate(event),
            },
        }
    }
}

impl Operator {
    #[inline(always)]
    fn apply(self, (a, da): (f64, f64), (b, db): (f64, f64)) -> (f64, f64) {
        let truth = |holds: bool| (f64::from(holds), 0.0);
        match self {
            // Propagate NaN, so that a comparison does not hide an undefined value.
            _ if a.is_nan() || b.is_nan() => (f64::NAN, f64::NAN),
            Self::Or => truth(a != 0.0 || b != 0.0),
            Self::And => truth(a != 0.0 && b != 0.0),
            Self::Less => truth(a < b),
            Self::AtMost => truth(a <= b),
            Self::Greater => truth(a > b),
            Self::AtLeast => truth(a >= b),
            Self::Equal => truth(a == b),
            Self::Unequal => truth(a != b),
            Self::Add => (a + b, da + db),
            Self::Subtract => (a - b, da - db),
            Self::Multiply => (a * b, da * b + a * db),
            Self::Divide => (a / b, (da - a / b * db) / b),
            Self::Power => {
                let (power, by_base) = (a.powf(b), if da == 0.0 { 0.0 } else { b * a.powf(b - 1.0) * da });
                (power, by_base + if db == 0.0 { 0.0 } else { power * a.ln() * db })
            }
            Self::Min if a < b => (a, da),
            Self::Max if a > b => (a, da),
            Self::Min | Self::Max => (b, db),
            Self::Atan2 => (a.atan2(b), (b * da - a * db) / (a * a + b * b)),
        }
    }
}
