//! Decides what the units in a formula apply to.
//!
//! The parser binds a unit to the number before it. That is not what people mean by "1/2 bar" or "10^2 kPa". In "250
//! degC - 5 degC" only one number is a level, that is, a point on the Celsius scale. The other is a difference.

use super::term::{Event, Operator::*, TIME, Term};
use crate::Quantity;
use crate::units::Unit;

/// The points (x, y, z, t) at which a formula is tested. They are far apart and have both signs, so that a property
/// that holds at all of them is no accident.
const PROBES: [Event; 3] = [[0.003, 0.002, 0.001, 1e-4], [7.1, 5.3, 3.7, 1.9], [-0.61, -0.43, -0.29, 0.037]];

const SCALED_LEVEL: &str =
    "a temperature in degC or degF is scaled here as an absolute one, in K. Write it in K to be clear";
const BARE_ADDEND: &str =
    "a number without a unit is added here to one with a unit, and is taken as SI. Give each its unit";

/// Moves the units to the terms that they are meant for. Returns an input warning if the meaning is still ambiguous.
pub(super) fn interpret(term: &mut Term, quantity: Quantity) -> Result<Option<&'static str>, String> {
    let of_units = quantity.of_units();
    lift_from_exponents(term);
    lift_from_divisors(term, &[of_units]);
    if quantity == Quantity::Warming {
        term.drop_offsets(0.0);
    }
    if let Term::Measure(_, unit) = term
        && unit.quantity != of_units
    {
        return Err(format!("that is a unit of {}. {}", unit.quantity, quantity.advice()));
    }
    Ok(settle_level(term)?.or(has_bare_addend(term).then_some(BARE_ADDEND)))
}

impl Term {
    fn parts(&self) -> &[Self] {
        match self {
            Self::Number(_) | Self::Measure(..) | Self::Variable(_) => &[],
            Self::Negative(term) | Self::Call(_, term) | Self::Table(term, _) => std::slice::from_ref(term),
            Self::Binary(_, terms) | Self::Apply(_, terms) => &terms[..],
            Self::If(terms) => &terms[..],
        }
    }

    fn parts_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Number(_) | Self::Measure(..) | Self::Variable(_) => &mut [],
            Self::Negative(term) | Self::Call(_, term) | Self::Table(term, _) => std::slice::from_mut(term),
            Self::Binary(_, terms) | Self::Apply(_, terms) => &mut terms[..],
            Self::If(terms) => &mut terms[..],
        }
    }

    pub(super) fn mentions(&self, is_sought: &dyn Fn(&Self) -> bool) -> bool {
        is_sought(self) || self.parts().iter().any(|part| part.mentions(is_sought))
    }

    fn involves(&self, quantity: Quantity) -> bool {
        self.mentions(&|term| match term {
            Self::Measure(_, unit) => unit.quantity == quantity,
            Self::Variable(i) => quantity == if *i == TIME { Quantity::Time } else { Quantity::Length },
            _ => false,
        })
    }

    /// Returns true if the term holds a temperature on a scale that does not start at absolute zero.
    fn has_offset(&self) -> bool {
        self.mentions(&|term| matches!(term, Self::Measure(_, unit) if unit.offset != 0.0))
    }

    fn at(&self, event: &Event) -> f64 {
        self.evaluate::<0>(event).0
    }

    fn in_unit(self, unit: Unit) -> Self {
        match self.mentions(&|term| matches!(term, Self::Variable(_) | Self::Measure(..))) {
            true => Self::binary(Multiply, self, Self::Measure(1.0, unit)),
            false => Self::Measure(self.at(&[0.0; 4]), unit),
        }
    }

    /// Collects the members of a chain of sums or of products, each with a flag that is set if it is subtracted or
    /// divides.
    fn chain<'a>(&'a mut self, of_products: bool, is_inverse: bool, members: &mut Vec<(&'a mut Self, bool)>) {
        let inverts: &[bool] = match (&*self, of_products) {
            (Self::Binary(Add, _), false) | (Self::Binary(Multiply, _), true) => &[false, false],
            (Self::Binary(Subtract, _), false) | (Self::Binary(Divide, _), true) => &[false, true],
            (Self::Negative(_), _) => [&[true], &[false]][usize::from(of_products)],
            _ => return members.push((self, is_inverse)),
        };
        for (part, inverts) in self.parts_mut().iter_mut().zip(inverts) {
            part.chain(of_products, is_inverse != *inverts, members);
        }
    }

    fn members(&mut self, of_products: bool) -> Vec<(&mut Self, bool)> {
        let mut members = Vec::new();
        self.chain(of_products, false, &mut members);
        members
    }

    /// Turns each temperature in °C or °F into a temperature difference, and adds `shift` kelvin to it.
    fn drop_offsets(&mut self, shift: f64) {
        match self {
            Self::Measure(value, unit) if unit.offset != 0.0 => {
                *self = Self::Measure(*value + shift / unit.factor, Unit { offset: 0.0, ..*unit })
            }
            _ => self.parts_mut().iter_mut().for_each(|part| part.drop_offsets(shift)),
        }
    }

    /// Returns true if the term changes by `weight` kelvin when the zero of the Celsius scale moves by one kelvin. A
    /// temperature level has weight one, and a difference has weight zero.
    fn has_weight(&self, weight: f64) -> bool {
        let [low, high] = [0.0, 1.0].map(|shift| {
            let mut shifted = self.clone();
            shifted.drop_offsets(shift);
            PROBES.map(|event| shifted.at(&event))
        });
        low.iter().zip(high).all(|(low, high)| !((high - low - weight).abs() > 1e-9 * (1.0 + low.abs())))
    }
}

/// Moves a unit from an exponent to the whole power, as in "10^2 kPa", since an exponent has no unit.
fn lift_from_exponents(term: &mut Term) {
    term.parts_mut().iter_mut().for_each(lift_from_exponents);
    if let Term::Binary(Power, parts) = term
        && let [base, Term::Measure(exponent, unit)] = &**parts
    {
        *term = Term::binary(Power, base.clone(), Term::Number(*exponent)).in_unit(*unit);
    }
}

/// Moves a unit from a divisor to the whole fraction if it has nothing to cancel: in "1/2 bar", but not in "t / 5 ms".
/// A length or a time must also be `expected` there, since "1/5 ms" may be a rate.
fn lift_from_divisors(term: &mut Term, expected: &[Quantity]) {
    let of_variables = [Quantity::Length, Quantity::Time];
    match term {
        Term::Binary(Multiply | Divide, _) => {
            let mut factors = term.members(true);
            factors.iter_mut().for_each(|(factor, _)| lift_from_divisors(factor, &[]));
            let lone = factors.iter().enumerate().find_map(|(index, factor)| {
                let (Term::Measure(value, unit), true) = factor else { return None };
                let cancels = factors.iter().any(|(other, is_divisor)| !is_divisor && other.involves(unit.quantity));
                let is_expected = expected.contains(&unit.quantity) || !of_variables.contains(&unit.quantity);
                (is_expected && !cancels).then_some((index, *value, *unit))
            });
            if let Some((index, value, unit)) = lone {
                *factors[index].0 = Term::Number(value);
                *term = term.clone().in_unit(unit);
            }
        }
        Term::Call(..) | Term::Binary(Power | And | Or, _) => {
            term.parts_mut().iter_mut().for_each(|part| lift_from_divisors(part, &[]))
        }
        // The operands of a sum, a comparison or an `if` have the same dimension.
        _ => {
            for index in 0..term.parts().len() {
                let is_condition = |index: usize| index == 0 && matches!(term, Term::If(_));
                let others =
                    || term.parts().iter().enumerate().filter(|(other, _)| *other != index && !is_condition(*other));
                let is_expected = |quantity: &Quantity| {
                    expected.contains(quantity) || others().any(|(_, other)| other.involves(*quantity))
                };
                let expected: Vec<Quantity> =
                    of_variables.into_iter().filter(|quantity| !is_condition(index) && is_expected(quantity)).collect();
                lift_from_divisors(&mut term.parts_mut()[index], &expected);
            }
        }
    }
}

/// Keeps one addend in a sum of temperatures as the level, and turns the others into differences. Returns an input
/// warning if the meaning is ambiguous.
fn settle_level(term: &mut Term) -> Result<Option<&'static str>, String> {
    if !term.has_offset() {
        return Ok(None);
    }
    let settle_all =
        |terms: &mut [Term]| terms.iter_mut().try_fold(None, |doubt, term| Ok(settle_level(term)?.or(doubt)));
    match term {
        Term::Measure(..) => return Ok(None),
        Term::If(terms) => return settle_all(&mut terms[1..]),
        Term::Binary(Min | Max, terms) => return settle_all(&mut terms[..]),
        Term::Binary(Add | Subtract, _) => {}
        _ => return Ok((!term.has_weight(1.0)).then_some(SCALED_LEVEL)),
    }

    let (is_level, is_difference) = (term.has_weight(1.0), term.has_weight(0.0));
    let mut addends = term.members(false);
    // The smallest magnitude of an addend over the probe points, without its scale's offset.
    let size = |addend: &Term| {
        let mut degrees = addend.clone();
        degrees.drop_offsets(0.0);
        PROBES.iter().map(|event| degrees.at(event).abs()).fold(f64::INFINITY, f64::min)
    };
    let positive = || {
        addends
            .iter()
            .enumerate()
            .filter(|(_, (_, is_negative))| !is_negative)
            .map(|(index, (addend, _))| (index, &**addend))
    };
    let level = positive().find(|(_, addend)| addend.has_offset() && addend.has_weight(1.0)).or_else(|| {
        positive()
            .find(|(_, addend)| addend.has_offset() && (matches!(addend, Term::If(_) | Term::Binary(Min | Max, _))))
    });
    let in_kelvin = positive().find(|(index, addend)| {
        !addend.has_offset()
            && size(addend)
                > level.map_or(0.0, |(other, level)| if *index < other { size(level) } else { f64::INFINITY })
    });
    let level = match (level.map(|(index, _)| index), in_kelvin.is_some()) {
        (Some(_), true) if !is_difference => {
            return Err("it is not clear whether the degrees that are added are a level or a difference. Write differences in K".to_owned());
        }
        (Some(index), false) => Some(index),
        (None, _) if is_level => return Ok(None),
        (None, false) => return Ok(Some(SCALED_LEVEL)),
        (_, true) => None,
    };
    let mut doubt = None;
    for (index, (addend, _)) in addends.iter_mut().enumerate() {
        if Some(index) == level { doubt = settle_level(addend)? } else { addend.drop_offsets(0.0) }
    }
    Ok(doubt)
}

/// Returns true if a number without a unit is added to one with a unit and likely shares it, as in "9 + 0.5 bar". Taken
/// as SI, the 9 would be negligible.
fn has_bare_addend(term: &mut Term) -> bool {
    let addends = term.members(false);
    addends.iter().any(|(bare, _)| {
        addends.iter().any(|(other, _)| match (&**bare, &**other) {
            (Term::Number(bare), Term::Measure(value, unit)) if *bare != 0.0 && unit.factor != 1.0 => {
                (bare / value).abs().ln().abs() < (bare / unit.to_si(*value)).abs().ln().abs() - 1.0
            }
            _ => false,
        })
    })
}
