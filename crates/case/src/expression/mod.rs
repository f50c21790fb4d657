//! Formulas in x, y, z and t.

mod measures;
mod parser;
mod term;

use phivol_flux::Value;
use std::sync::Arc;
use term::{Event, Function, Relation, TIME, Term};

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
    /// Returns the formula that interpolates linearly between `points` at this formula's value. Their first entries
    /// must rise.
    pub(crate) fn looked_up(&self, points: Vec<[f64; 2]>) -> Self {
        self.inside(|argument| Term::Table(argument, points))
    }

    /// Returns the cosine and the sine of this formula, which is an angle in radians.
    pub(crate) fn cosine_and_sine(&self) -> [Self; 2] {
        let functions: [Function; 2] = [(f64::cos, |x| -x.sin()), (f64::sin, f64::cos)];
        functions.map(|function| self.inside(|argument| Term::Call(function, argument)))
    }

    /// Returns the formula that applies a `function` to the values of this formula and an `other`.
    pub(crate) fn with(&self, other: &Self, function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        let term = Term::Apply(Relation(Arc::new(function)), Box::new([self, other].map(|part| (*part.term).clone())));
        let uses = std::array::from_fn(|i| self.uses[i] || other.uses[i]);
        let term = if uses == [false; 4] { Term::Number(term.evaluate::<0>(&[0.0; 4]).0) } else { term };
        Self { term: Arc::new(term), uses, has_unit: true, doubt: None }
    }

    fn inside(&self, outer: impl FnOnce(Box<Term>) -> Term) -> Self {
        Self { term: Arc::new(outer(Box::new((*self.term).clone()))), ..self.clone() }
    }

    pub fn at(&self, event: Event) -> f64 {
        self.term.evaluate::<0>(&event).0
    }

    /// Returns the value, and the derivatives with respect to x, y, z and t.
    pub fn with_gradient(&self, event: Event) -> (f64, Event) {
        self.term.evaluate(&event)
    }

    pub fn constant(&self) -> Option<f64> {
        (self.uses == [false; 4]).then(|| self.at([0.0; 4]))
    }

    /// Returns the value, if the formula is a constant that names no unit.
    pub(crate) fn bare(&self) -> Option<f64> {
        self.constant().filter(|_| !self.has_unit)
    }

    /// Returns an input warning that says how the formula was read, if the user may have meant something else.
    pub fn doubt(&self) -> Option<&'static str> {
        self.doubt
    }

    pub fn varies_in_time(&self) -> bool {
        self.uses[TIME]
    }

    /// Returns the formula as a value of the solver's.
    pub(crate) fn value(&self) -> Value {
        let formula = self.clone();
        match (self.uses[..TIME].contains(&true), self.varies_in_time()) {
            (false, false) => self.at([0.0; 4]).into(),
            (false, true) => Value::uniform(move |t| formula.at([0.0, 0.0, 0.0, t])),
            (true, false) => Value::in_space(move |[x, y, z]| formula.at([x, y, z, 0.0])),
            (true, true) => Value::in_time(move |[x, y, z], t| formula.at([x, y, z, t])),
        }
    }
}
