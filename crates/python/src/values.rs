//! Converts Python's objects to the values of a case, and results back.

use crate::errors::{InputError, bad_input, exception};
use numpy::IntoPyArray;
use phivol_workflows::{Case, Columns, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyList, PySequence, PyString};
use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

/// The depth beyond which an object is taken to hold itself.
const MAX_NESTING: usize = 32;

type Entry<'py> = (String, Bound<'py, PyAny>);

fn mismatch(place: &str, object: &Bound<PyAny>, wanted: &str) -> String {
    let kind = object.get_type().name().map_or_else(|_| "unknown".to_owned(), |name| name.to_string());
    format!("{place} is of type {kind}. It must be {wanted}")
}

/// Returns the error for an `object` at a `place` that is not what is `wanted` there.
pub fn wrong_type(place: &str, object: &Bound<PyAny>, wanted: &str) -> PyErr {
    bad_input(mismatch(place, object, wanted))
}

/// Returns the names and the values in a dict, a DataFrame or a structured array. Other objects have none.
pub fn entries<'py>(object: &Bound<'py, PyAny>, place: &str) -> PyResult<Option<Vec<Entry<'py>>>> {
    let fields = object.getattr("dtype").and_then(|dtype| dtype.getattr("names"));
    let names = match fields {
        Ok(names) if !names.is_none() => names,
        // A Series has keys, but is a list of numbers.
        Err(_) if object.hasattr("keys")? => object.call_method0("keys")?,
        _ => return Ok(None),
    };
    let entry = |name: PyResult<Bound<'py, PyAny>>| {
        let name = name?;
        if !name.is_instance_of::<PyString>() && name.extract::<i64>().is_err() {
            return Err(wrong_type(&format!("a key of {place}"), &name, "a str"));
        }
        Ok((name.str()?.to_string(), object.get_item(name)?))
    };
    let entries: Vec<_> = names.try_iter()?.map(entry).collect::<PyResult<_>>()?;
    let mut seen = HashSet::new();
    match entries.iter().find(|entry| !seen.insert(&entry.0)) {
        Some((name, _)) => Err(bad_input(format!("{place} has \"{name}\" twice"))),
        None => Ok(Some(entries)),
    }
}

/// Converts the `object` at a `key` of the case. An entry that is None is left out, and a NaN becomes null.
pub fn value(object: &Bound<PyAny>, key: &str) -> PyResult<Value> {
    nested(object, key, 0)
}

/// Returns the list or the number that one of NumPy's objects stands for. Its long double has none.
fn without_numpy<'py>(object: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    let plain = object.hasattr("tolist")?.then(|| object.call_method0("tolist")).transpose()?;
    Ok(plain.filter(|plain| !plain.get_type().is(object.get_type())))
}

fn nested(object: &Bound<PyAny>, key: &str, depth: usize) -> PyResult<Value> {
    let child = |name: &dyn std::fmt::Display, object: &Bound<PyAny>| {
        nested(object, format!("{key}.{name}").trim_start_matches('.'), depth + 1)
    };
    let place = if key.is_empty() { "the case" } else { key };
    if depth > MAX_NESTING {
        Err(bad_input(format!("{} holds itself, or is nested too deeply", place.split('.').next().unwrap_or_default())))
    } else if let Ok(flag) = object.cast::<PyBool>() {
        Ok(flag.is_true().into())
    } else if let Ok(text) = object.cast::<PyString>() {
        Ok(text.to_string().into())
    } else if let Some(entries) = entries(object, place)? {
        let given = entries.into_iter().filter(|(_, object)| !object.is_none());
        given.map(|(name, object)| child(&name, &object).map(|value| (name, value))).collect()
    } else if let Some(plain) = without_numpy(object)? {
        nested(&plain, key, depth + 1)
    } else if let Ok(whole) = object.extract::<i64>() {
        Ok(whole.into())
    } else if let Ok(number) = object.extract::<f64>() {
        Ok(number.into())
    } else if object.cast::<PySequence>().is_ok() && !object.is_instance_of::<PyBytes>() {
        object.try_iter()?.enumerate().map(|(index, item)| child(&index, &item?)).collect()
    } else {
        let path = object.extract::<PathBuf>().map_err(|_| {
            InputError::new_err((
                mismatch(place, object, "a number, a str, a path, a list, an array or a dict"),
                key.to_owned(),
            ))
        });
        Ok(path?.to_string_lossy().into())
    }
}

pub fn flag(object: &Bound<PyAny>, name: &str) -> PyResult<bool> {
    object.extract().map_err(|_| wrong_type(name, object, "True or False"))
}

pub fn path(object: &Bound<PyAny>, name: &str) -> PyResult<PathBuf> {
    object.extract().map_err(|_| wrong_type(name, object, "a path"))
}

pub fn optional_path(object: &Bound<PyAny>, name: &str) -> PyResult<Option<PathBuf>> {
    (!object.is_none()).then(|| path(object, name)).transpose()
}

/// Reads a case from a path or a dict, with its `overrides`. Those that are None unset their keys first.
pub fn case(source: &Bound<PyAny>, overrides: &Bound<PyAny>) -> PyResult<Case> {
    let case = match source.extract::<PathBuf>() {
        Ok(path) => Case::load(path),
        Err(_) if source.hasattr("keys")? => Case::from_values(&value(source, "")?),
        Err(_) => return Err(wrong_type("the case", source, "a path or a dict")),
    };
    let mut overrides = match entries(overrides, "set")? {
        None if !overrides.is_none() => {
            return Err(wrong_type("set", overrides, "a dict, as in {\"fluid.eos\": \"table\"}"));
        }
        entries => entries.unwrap_or_default(),
    };
    overrides.sort_by_key(|(_, object)| !object.is_none());
    overrides.iter().try_fold(case.map_err(exception)?, |case, (key, object)| {
        if object.is_none() { case.without(key) } else { case.with(key, value(object, key)?) }.map_err(exception)
    })
}

/// Returns a number or a text with a unit, as the command line would give it.
pub fn argument(object: &Bound<PyAny>, name: &str) -> PyResult<String> {
    match value(object, name) {
        Ok(Value::String(text)) => Ok(text),
        Ok(Value::Number(number)) => Ok(number.to_string()),
        Ok(Value::Null) => Err(bad_input(format!("{name} is no finite number"))),
        _ => Err(wrong_type(name, object, "a number, or a str with a number and a unit")),
    }
}

/// Converts a `value` as `json.loads` would.
pub fn object<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().into_bound_py_any(py), |whole| whole.into_bound_py_any(py))
        }
        Value::String(text) => text.into_bound_py_any(py),
        Value::Array(items) => {
            PyList::new(py, items.iter().map(|item| object(py, item)).collect::<PyResult<Vec<_>>>()?)
                .map(Bound::into_any)
        }
        Value::Object(entries) => {
            let dict = PyDict::new(py);
            entries.iter().try_for_each(|(key, value)| dict.set_item(key, object(py, value)?))?;
            Ok(dict.into_any())
        }
    }
}

pub fn arrays(py: Python, columns: Columns) -> PyResult<Bound<PyDict>> {
    let dict = PyDict::new(py);
    columns.into_iter().try_for_each(|(name, values)| dict.set_item(name, values.into_pyarray(py)))?;
    Ok(dict)
}

pub fn tables(py: Python, tables: BTreeMap<String, Columns>) -> PyResult<BTreeMap<String, Bound<PyDict>>> {
    tables.into_iter().map(|(name, columns)| Ok((name, arrays(py, columns)?))).collect()
}
