//! A run's result, with its solver or in the form that pickles.

use crate::errors::{exception, guarded};
use crate::execution::Monitor;
use crate::values::{self, arrays, tables};
use numpy::{IntoPyArray, PyArray1};
use phivol_workflows::{Context, Result, RunResult, SavedRun};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

enum Form {
    Live(Box<RunResult>),
    /// The encoded [`SavedRun`]. It is decoded when it is used, so that the rest of a pickle opens in any release.
    Encoded(Vec<u8>),
}

#[pyclass(frozen, module = "phivol._core")]
pub struct Solution(Mutex<Form>);

/// The coordinates of a mesh's nodes, its connectivity and its cells' types.
type Shapes<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<u8>>);

type Tables<'py> = BTreeMap<String, Bound<'py, PyDict>>;

impl From<RunResult> for Solution {
    fn from(result: RunResult) -> Self {
        Self(Mutex::new(Form::Live(Box::new(result))))
    }
}

impl Solution {
    /// Locks the result. Only call this without the GIL, which its holder may be waiting for.
    fn form(&self) -> MutexGuard<'_, Form> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn saved(&self) -> Result<SavedRun> {
        match &*self.form() {
            Form::Live(result) => Ok(result.save()),
            Form::Encoded(bytes) => SavedRun::from_bytes(bytes),
        }
    }

    /// Does some `work` with the result, whose solver is set up again if it came from a pickle.
    fn with<T: Send>(
        &self,
        monitor: &Monitor,
        work: impl FnOnce(&mut RunResult, &Context) -> Result<T> + Send,
    ) -> PyResult<T> {
        monitor.execute(|context| {
            let form = &mut *self.form();
            match form {
                Form::Live(result) => work(result, context),
                Form::Encoded(bytes) => {
                    let mut result = RunResult::reopen(&SavedRun::from_bytes(bytes)?, context)?;
                    let outcome = work(&mut result, context);
                    *form = Form::Live(Box::new(result));
                    outcome
                }
            }
        })
    }
}

#[pymethods]
impl Solution {
    #[new]
    fn new(encoded: &[u8]) -> Self {
        Self(Mutex::new(Form::Encoded(encoded.to_vec())))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        let encode = || match &*self.form() {
            Form::Live(result) => result.save().to_bytes(),
            Form::Encoded(bytes) => Ok(bytes.clone()),
        };
        Ok((PyBytes::new(py, &py.detach(|| guarded(encode))?.map_err(exception)?),))
    }

    fn cells<'py>(&self, monitor: Monitor<'py>) -> PyResult<Bound<'py, PyDict>> {
        arrays(monitor.py(), self.with(&monitor, |result, _| Ok(result.cells()))?)
    }

    fn history<'py>(&self, monitor: Monitor<'py>) -> PyResult<Bound<'py, PyDict>> {
        arrays(monitor.py(), self.with(&monitor, |result, _| Ok(result.history()))?)
    }

    fn duct<'py>(&self, monitor: Monitor<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        self.with(&monitor, |result, _| Ok(result.duct()))?.map(|columns| arrays(monitor.py(), columns)).transpose()
    }

    fn walls<'py>(&self, monitor: Monitor<'py>) -> PyResult<Tables<'py>> {
        tables(monitor.py(), self.with(&monitor, |result, _| Ok(result.walls()))?)
    }

    fn lines<'py>(&self, monitor: Monitor<'py>) -> PyResult<Tables<'py>> {
        tables(monitor.py(), self.with(&monitor, RunResult::lines)?)
    }

    fn probes<'py>(&self, monitor: Monitor<'py>) -> PyResult<Tables<'py>> {
        tables(monitor.py(), self.with(&monitor, |result, _| Ok(result.probes()))?)
    }

    fn shapes<'py>(&self, monitor: Monitor<'py>, has_old_prisms: bool) -> PyResult<Shapes<'py>> {
        let (py, shapes) = (monitor.py(), self.with(&monitor, |result, _| Ok(result.cell_shapes(has_old_prisms)))?);
        Ok((
            shapes.nodes.into_flattened().into_pyarray(py),
            shapes.connectivity.into_pyarray(py),
            shapes.types.into_pyarray(py),
        ))
    }

    fn report(&self, monitor: Monitor) -> PyResult<String> {
        self.with(&monitor, RunResult::report)
    }

    fn write(&self, monitor: Monitor, folder: &Bound<PyAny>) -> PyResult<()> {
        let folder = values::path(folder, "folder")?;
        self.with(&monitor, |result, context| result.write(folder, context))
    }
}
