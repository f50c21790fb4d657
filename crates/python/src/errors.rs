//! The library's errors, as Python's exceptions.

use phivol_workflows::{Error, Fault};
use pyo3::import_exception;
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};

import_exception!(phivol._errors, InputError);
import_exception!(phivol._errors, SolverError);

pub fn bad_input(problem: impl ToString) -> PyErr {
    InputError::new_err(problem.to_string())
}

pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Input(input) => match input.fault {
            Fault::UnknownKey(key) | Fault::MissingKey(key) | Fault::BadValue(key) => {
                InputError::new_err((message, key))
            }
            _ => InputError::new_err(message),
        },
        _ => SolverError::new_err(message),
    }
}

/// Does some `work`. A panic becomes a `SolverError`, which `except Exception` catches.
pub fn guarded<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        SolverError::new_err(format!("phivol has a bug, so please report this case: {}", cause.unwrap_or("a panic")))
    })
}
