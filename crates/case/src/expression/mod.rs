//! Formulas in x, y, z and t.

mod measures;
mod parser;

use crate::Quantity;
use crate::units::Unit;
use std::sync::Arc;

/// x, y, z and t.
pub type Event = [f64; 4];
const TIME: usize = 3;

/// A function of one argument, and its derivative.
type Function = (fn(f64) -> f64, fn(f64) -> f64);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operator {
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
enum Term {
    Number(f64),
    /// A number as it was written, and its unit.
    Measure(f64, Unit),
    Negative(Box<Term>),
    Variable(usize),
    Call(Function, Box<Term>),
    Binary(Operator, Box<[Term; 2]>),
    If(Box<[Term; 3]>),
}

/// A parsed formula. Comparisons give one or zero. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Expression {
    term: Arc<Term>,
    uses: [bool; 4],
    has_unit: bool,
    doubt: Option<&'static str>,
}

impl From<f64> for Expression {
    fn from(value: f64) -> Self {
        Self { term: Arc::new(Term::Number(value)), uses: [false; 4], has_unit: false, doubt: None }
    }
}

impl Expression {
    /// Numbers may carry units of `quantity`, and in a formula also of length, time and angle.
    pub fn parse(source: &str, quantity: Quantity) -> Result<Self, String> {
        parser::parse(source, quantity)
    }

    pub fn at(&self, event: Event) -> f64 {
        self.term.evaluate(&event, None).0
    }

    /// The derivatives by x, y, z and t.
    pub fn gradient(&self, event: Event) -> Event {
        std::array::from_fn(|i| if self.uses[i] { self.term.evaluate(&event, Some(i)).1 } else { 0.0 })
    }

    pub fn constant(&self) -> Option<f64> {
        (self.uses == [false; 4]).then(|| self.at([0.0; 4]))
    }

    /// The value, if it is a constant that names no unit.
    pub(crate) fn bare(&self) -> Option<f64> {
        self.constant().filter(|_| !self.has_unit)
    }

    /// How it was read, if its writer may have meant something else.
    pub fn doubt(&self) -> Option<&'static str> {
        self.doubt
    }

    pub fn varies_in_time(&self) -> bool {
        self.uses[TIME]
    }
}

impl Term {
    fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    /// The value, and its derivative by one variable.
    fn evaluate(&self, event: &Event, by: Option<usize>) -> (f64, f64) {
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
