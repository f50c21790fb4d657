//! Reads a formula by precedence climbing.

use super::term::{Function, Operator, Term};
use super::{Expression, measures};
use crate::Quantity;
use crate::error::suggestion;
use crate::units::leading_unit;
use phivol_mesh::text::excerpt;
use std::f64::consts::{E, LN_10, PI};

const MAX_LENGTH: usize = 4096;
const MAX_NESTING: usize = 100;

const COMPARISON: u8 = 3;
const SIGN: u8 = 6;
/// The binary operators, with their precedence. If one spelling is a prefix of another, the longer comes first.
const OPERATORS: [(&str, Operator, u8); 16] = [
    ("||", Operator::Or, 1),
    ("or", Operator::Or, 1),
    ("&&", Operator::And, 2),
    ("and", Operator::And, 2),
    ("<=", Operator::AtMost, COMPARISON),
    (">=", Operator::AtLeast, COMPARISON),
    ("==", Operator::Equal, COMPARISON),
    ("!=", Operator::Unequal, COMPARISON),
    ("<", Operator::Less, COMPARISON),
    (">", Operator::Greater, COMPARISON),
    ("+", Operator::Add, 4),
    ("-", Operator::Subtract, 4),
    ("**", Operator::Power, 7),
    ("^", Operator::Power, 7),
    ("*", Operator::Multiply, 5),
    ("/", Operator::Divide, 5),
];
const NOT: Function = (|x| if x.is_nan() { x } else { f64::from(x == 0.0) }, |_| 0.0);
const FUNCTIONS: [(&str, Function); 18] = [
    ("sin", (f64::sin, f64::cos)),
    ("cos", (f64::cos, |x| -x.sin())),
    ("tan", (f64::tan, |x| x.cos().powi(-2))),
    ("asin", (f64::asin, |x| (1.0 - x * x).powf(-0.5))),
    ("acos", (f64::acos, |x| -(1.0 - x * x).powf(-0.5))),
    ("atan", (f64::atan, |x| (1.0 + x * x).recip())),
    ("sinh", (f64::sinh, f64::cosh)),
    ("cosh", (f64::cosh, f64::sinh)),
    ("tanh", (f64::tanh, |x| x.cosh().powi(-2))),
    ("exp", (f64::exp, f64::exp)),
    ("ln", (f64::ln, f64::recip)),
    ("log", (f64::ln, f64::recip)),
    ("log10", (f64::log10, |x| (x * LN_10).recip())),
    ("sqrt", (f64::sqrt, |x| 0.5 / x.sqrt())),
    ("abs", (f64::abs, f64::signum)),
    ("sign", (|x| if x == 0.0 { 0.0 } else { x.signum() }, |_| 0.0)),
    ("floor", (f64::floor, |_| 0.0)),
    ("ceil", (f64::ceil, |_| 0.0)),
];
const OF_TWO: [(&str, Operator); 4] =
    [("min", Operator::Min), ("max", Operator::Max), ("atan2", Operator::Atan2), ("pow", Operator::Power)];
const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

type Parsed = Result<Term, String>;

struct Parser<'a> {
    rest: &'a str,
    quantity: Quantity,
    depth: usize,
    uses: [bool; 4],
}

impl Expression {
    /// Parses a formula. Numbers may carry units of `quantity`, and in a formula also of length, time and angle.
    pub fn parse(source: &str, quantity: Quantity) -> Result<Self, String> {
        parse(source, quantity)
    }
}

fn parse(source: &str, quantity: Quantity) -> Result<Expression, String> {
    if source.len() > MAX_LENGTH {
        return Err(format!("a formula may have at most {MAX_LENGTH} characters"));
    }
    let source = with_decimal_point(&source.replace('−', "-"))?;
    let mut parser = Parser { rest: &source, quantity, depth: 0, uses: [false; 4] };
    let mut term = parser.formula(0)?;
    if !parser.rest.trim().is_empty() {
        return Err(parser.expected("an operator"));
    }
    let has_unit = term.mentions(&|term| matches!(term, Term::Measure(..)));
    let doubt = measures::interpret(&mut term, quantity)?;
    Ok(Expression { term: term.into(), uses: parser.uses, has_unit, doubt })
}

/// Replaces a decimal comma, as in "9,04 bar", by a point. Fails if the comma could be a thousands separator.
fn with_decimal_point(source: &str) -> Result<String, String> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    match source.trim().split_once(',') {
        Some((whole, rest)) if is_digits(whole.trim_start_matches('-')) => {
            if rest.bytes().take_while(u8::is_ascii_digit).count() == 3 && whole.trim_start_matches('-') != "0" {
                return Err(
                    "the comma may mark decimals or thousands. Use a decimal point, and no other separator".to_owned()
                );
            }
            Ok(format!("{whole}.{rest}"))
        }
        _ => Ok(source.to_owned()),
    }
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> String {
        match self.rest.trim() {
            "" => format!("expected {what} at the end"),
            rest => format!("expected {what} at \"{}\"", excerpt(rest)),
        }
    }

    fn word(&self) -> &'a str {
        let rest = self.rest.trim_start();
        &rest[..rest.find(|c: char| !(c.is_alphanumeric() || c == '_' || c == '°')).unwrap_or(rest.len())]
    }

    fn starts_with(&self, token: &str) -> bool {
        if token.starts_with(char::is_alphabetic) {
            self.word().eq_ignore_ascii_case(token)
        } else {
            self.rest.trim_start().starts_with(token)
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.starts_with(token);
        if found {
            self.rest = &self.rest.trim_start()[token.len()..];
        }
        found
    }

    /// Parses operands and operators for as long as the operators' precedence is at least `lowest`.
    fn formula(&mut self, lowest: u8) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(format!("the formula is nested more than {MAX_NESTING} deep"));
        }
        let (mut term, mut has_compared) = (self.operand()?, false);
        while let Some((token, operator, precedence)) =
            OPERATORS.into_iter().find(|entry| self.starts_with(entry.0)).filter(|entry| entry.2 >= lowest)
        {
            if std::mem::replace(&mut has_compared, precedence == COMPARISON) && has_compared {
                return Err("comparisons cannot be chained. Write a < x and x < b".to_owned());
            }
            self.eat(token);
            term = Term::binary(operator, term, self.formula(precedence + u8::from(operator != Operator::Power))?);
        }
        self.depth -= 1;
        Ok(term)
    }

    fn operand(&mut self) -> Parsed {
        let is_number = |text: &str| text.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '.');
        if self.eat("-") {
            // The sign of −20 degC belongs to the 20, but that of −2^2 to the power.
            let start = self.rest;
            if let Some(measure @ Term::Measure(..)) = is_number(start)
                .then(|| self.number(-1.0))
                .transpose()?
                .filter(|_| !self.starts_with("^") && !self.starts_with("**"))
            {
                return Ok(measure);
            }
            self.rest = start;
            Ok(Term::Negative(self.formula(SIGN)?.into()))
        } else if self.eat("+") {
            self.formula(SIGN)
        } else if self.eat("!") || self.eat("not") {
            Ok(Term::Call(NOT, self.formula(COMPARISON)?.into()))
        } else if self.starts_with("(") {
            self.arguments().map(|[term]| term)
        } else if is_number(self.rest) {
            self.number(1.0)
        } else {
            self.name()
        }
    }

    fn number(&mut self, sign: f64) -> Parsed {
        let text = self.rest.trim_start();
        let longest = text.find(|c: char| !(c.is_ascii_digit() || ".eE+-".contains(c))).unwrap_or(text.len()).min(400);
        let parsed = (1..=longest).rev().find_map(|length| Some((text[..length].parse::<f64>().ok()?, length)));
        let (value, length) = parsed.ok_or_else(|| self.expected("a number"))?;
        self.rest = text[length..].trim_start();

        let Some((unit, length)) = leading_unit(self.rest) else {
            let word = self.word();
            return match word.to_lowercase().as_str() {
                "" | "and" | "or" => Ok(Term::Number(sign * value)),
                known if names().contains(&known) || known.starts_with(|c: char| c.is_ascii_digit()) => {
                    Err(self.expected("an operator such as *"))
                }
                _ => Err(format!("\"{}\" is not a known unit. {}", excerpt(word), self.quantity.advice())),
            };
        };
        if ![self.quantity.of_units(), Quantity::Length, Quantity::Time, Quantity::Angle].contains(&unit.quantity) {
            return Err(format!("{} is a unit of {}. {}", &self.rest[..length], unit.quantity, self.quantity.advice()));
        }
        self.rest = &self.rest[length..];
        Ok(Term::Measure(sign * value, unit))
    }

    fn name(&mut self) -> Parsed {
        let word = self.word();
        if word.is_empty() {
            return Err(self.expected("a number"));
        }
        self.rest = &self.rest.trim_start()[word.len()..];
        let name = word.to_lowercase();
        // A capital T is refused, since the user would mean the temperature and not the time.
        if let Some(i) = VARIABLES.iter().position(|variable| *variable == name && word != "T") {
            self.uses[i] = true;
            Ok(Term::Variable(i))
        } else if let Some(&(_, function)) = FUNCTIONS.iter().find(|entry| entry.0 == name) {
            self.arguments().map(|[argument]| Term::Call(function, argument.into()))
        } else if let Some(&(_, operator)) = OF_TWO.iter().find(|entry| entry.0 == name) {
            self.arguments().map(|[left, right]| Term::binary(operator, left, right))
        } else {
            match name.as_str() {
                "if" => Ok(Term::If(self.arguments()?.into())),
                "pi" | "π" => Ok(Term::Number(PI)),
                "e" => Ok(Term::Number(E)),
                _ => Err(format!("\"{}\" is no variable or function. {}", excerpt(word), suggestion(word, &names()))),
            }
        }
    }

    fn arguments<const N: usize>(&mut self) -> Result<[Term; N], String> {
        let mut terms = [const { Term::Number(0.0) }; N];
        for (i, term) in terms.iter_mut().enumerate() {
            let token = if i == 0 { "(" } else { "," };
            if !self.eat(token) {
                return Err(self.expected(&format!("\"{token}\"")));
            }
            *term = self.formula(0)?;
        }
        if self.eat(")") { Ok(terms) } else { Err(self.expected("\")\"")) }
    }
}

fn names() -> Vec<&'static str> {
    VARIABLES
        .into_iter()
        .chain(["pi", "if"])
        .chain(OF_TWO.map(|entry| entry.0))
        .chain(FUNCTIONS.map(|entry| entry.0))
        .collect()
}
