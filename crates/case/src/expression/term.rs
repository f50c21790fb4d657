//! The tree of a formula, and its value.

use crate::units::Unit;

/// x, y, z and t.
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
}

impl Term {
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    /// The value, and its derivative by one variable.
    pub fn evaluate(&self, event: &Event, by: Option<usize>) -> (f64, f64) {
        match self {
            Self::Number(value) => (*value, 0.0),
            Self::Measure(value, unit) => (unit.to_si(*value), 0.0),
            Self::Negative(term) => {
                let (x, dx) = term.evaluate(event, by);
                (-x, -dx)
            }
            Self::Variable(i) => (event[*i], f64::from(by == Some(*i))),
            Self::Call((function, derivative), argument) => {
                let (x, dx) = argument.evaluate(event, by);
                (function(x), if dx == 0.0 { 0.0 } else { derivative(x) * dx })
            }
            Self::Binary(operator, operands) => {
                operator.apply(operands[0].evaluate(event, by), operands[1].evaluate(event, by))
            }
            Self::If(terms) => match terms[0].evaluate(event, None).0 {
                condition if condition.is_nan() => (f64::NAN, f64::NAN),
                condition => terms[if condition == 0.0 { 2 } else { 1 }].evaluate(event, by),
            },
        }
    }
}

impl Operator {
    fn apply(self, (a, da): (f64, f64), (b, db): (f64, f64)) -> (f64, f64) {
        let truth = |holds: bool| (f64::from(holds), 0.0);
        match self {
            // A comparison must not hide that something was undefined.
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
