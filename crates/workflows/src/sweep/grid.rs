//! The keys that a sweep varies, and the grid of their values.

use super::record::{Answer, Point, SweepResult, fingerprint};
use super::values;
use crate::case::Case;
use crate::context::VERSION;
use crate::error::{Error, Result};
use phivol_mesh::text::excerpt;
use serde_json::Value;

/// The most points of a grid. All are read before the first is solved.
const MOST_POINTS: usize = 10_000;

/// One key, with its values.
#[derive(Clone)]
pub(super) struct Axis {
    pub key: String,
    pub values: Values,
}

#[derive(Clone)]
pub(super) enum Values {
    /// The values, each as an override takes it.
    List(Vec<String>),
    /// The text that follows the key in `--vary`.
    Text(String),
}

impl Axis {
    fn refusal(&self, problem: &str) -> Error {
        let key = &self.key;
        match &self.values {
            Values::List(_) => Error::input(format!("the sweep of {}: {problem}", excerpt(key))),
            Values::Text(text) => Error::input(format!("--vary {}: {problem}", excerpt(&format!("{key}={text}")))),
        }
    }
}

/// Returns a value that the case has not resolved. A bare number stays one, so that its column holds only numbers.
fn unread(text: &str) -> Value {
    text.parse::<f64>().ok().filter(|number| number.is_finite()).map_or(text.into(), Value::from)
}

/// A case, and the keys that a sweep varies.
#[derive(Clone)]
pub(super) struct Grid {
    pub case: Case,
    pub axes: Vec<Axis>,
}

impl Grid {
    /// Returns the case with these `values` of the first keys.
    pub fn read(&self, values: &[String]) -> Result<phivol_case::Case> {
        let assigned = self.axes.iter().zip(values).try_fold(self.case.clone(), |case, (axis, value)| {
            let origin = if matches!(axis.values, Values::Text(_)) { "--vary" } else { "the sweep's" };
            case.with_flag(origin, &format!("{}={value}", axis.key))
        });
        Ok(assigned?.read()?)
    }

    /// Returns the values of each key.
    fn values(&self) -> Result<Vec<Vec<String>>> {
        let mut all: Vec<Vec<String>> = Vec::new();
        for (index, axis) in self.axes.iter().enumerate() {
            if self.axes[..index].iter().any(|other| other.key.eq_ignore_ascii_case(&axis.key)) {
                return Err(axis.refusal("this key is varied twice"));
            }
            let in_si = |value: &str| {
                let values: Vec<String> =
                    all.iter().map(|values| values[0].clone()).chain([value.to_owned()]).collect();
                let case = self.read(&values).map_err(|error| error.to_string())?;
                case.value_of(&axis.key).and_then(Value::as_f64).ok_or("it takes no range".to_owned())
            };
            let texts = match &axis.values {
                Values::List(texts) if texts.is_empty() => return Err(axis.refusal("there are no values")),
                Values::List(texts) => texts.clone(),
                Values::Text(text) => values::parse(text, &in_si).map_err(|problem| axis.refusal(&problem))?,
            };
            all.push(texts);
            if index > 0 && all.iter().map(Vec::len).product::<usize>() > MOST_POINTS {
                return Err(axis.refusal(&format!("the grid would have more than {MOST_POINTS} points")));
            }
        }
        Some(all).filter(|all| !all.is_empty()).ok_or_else(|| Error::input("the sweep varies no key"))
    }

    fn point(&self, place: Vec<usize>, texts: Vec<String>) -> Point {
        let case = self.read(&texts);
        let resolved = |(axis, text): (&Axis, &String)| {
            case.as_ref().ok().and_then(|case| case.value_of(&axis.key)).cloned().unwrap_or_else(|| unread(text))
        };
        let values: Vec<Value> = self.axes.iter().zip(&texts).map(resolved).collect();
        Point {
            value: match (&values[..], &case) {
                ([only], Ok(_)) => only.clone(),
                ([_], Err(_)) => texts[0].as_str().into(),
                _ => values.clone().into(),
            },
            text: texts.join(", "),
            fingerprint: case.as_ref().ok().map(|case| fingerprint(case, VERSION)),
            result: case.err().map(Answer::refused),
            values,
            texts,
            place,
        }
    }

    /// Lists the points, with an answer for those whose values the case refuses. The last key changes fastest.
    pub fn plan(&self) -> Result<SweepResult> {
        let values = self.values()?;
        let stride = |axis: usize| values[axis + 1..].iter().map(Vec::len).product::<usize>();
        let point = |index: usize| {
            let place: Vec<usize> = (0..values.len()).map(|axis| index / stride(axis) % values[axis].len()).collect();
            let texts = values.iter().zip(&place).map(|(texts, &i)| texts[i].clone()).collect();
            self.point(place, texts)
        };
        let points: Vec<Point> = (0..stride(0) * values[0].len()).map(point).collect();
        for (axis, own) in self.axes.iter().enumerate().filter(|(axis, _)| values[*axis].len() > 1) {
            let is_like_first = |(index, point): (usize, &Point)| {
                point.fingerprint.is_some()
                    && point.fingerprint == points[index - point.place[axis] * stride(axis)].fingerprint
            };
            if points.iter().enumerate().all(is_like_first) {
                return Err(own.refusal("all values give the same case, so the key has no effect on it"));
            }
        }
        let keys: Vec<String> = self.axes.iter().map(|axis| axis.key.clone()).collect();
        Ok(SweepResult {
            version: VERSION.to_owned(),
            key: keys.join(", "),
            keys,
            points,
            display_units: Default::default(),
        })
    }
}
