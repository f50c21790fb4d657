//! A fluid's states, on arrays.

use crate::errors::{exception, guarded};
use crate::execution::Monitor;
use crate::values::{self, wrong_type};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use phivol_workflows::properties::{self, Pair};
use phivol_workflows::{Arguments, Context, Result};
use pyo3::prelude::*;

/// Does some `work` on so many states. A few need no worker pool, which would cost more than they do.
fn on_states<T: Send>(monitor: &Monitor, count: usize, work: impl FnOnce(&Context) -> Result<T> + Send) -> PyResult<T> {
    match count <= properties::FEW {
        true => monitor.py().detach(|| guarded(|| work(&Context::new())))?.map_err(exception),
        false => monitor.execute(work),
    }
}

#[pyclass(frozen, module = "phivol._core")]
pub struct Properties(phivol_workflows::Properties);

#[pymethods]
impl Properties {
    #[new]
    fn new(py: Python, fluid: &Bound<PyAny>, eos: &Bound<PyAny>) -> PyResult<Self> {
        let fluid = values::path(fluid, "the fluid").map_err(|_| wrong_type("the fluid", fluid, "a name or a path"))?;
        let eos: String = eos.extract().map_err(|_| wrong_type("eos", eos, "a str"))?;
        let load = || phivol_workflows::Properties::load(&fluid.to_string_lossy(), &eos);
        py.detach(|| guarded(load))?.map(Self).map_err(exception)
    }

    fn name(&self) -> String {
        self.0.fluid().name()
    }

    fn gas_constant(&self) -> f64 {
        self.0.fluid().gas_constant()
    }

    /// Returns the critical pressure, temperature and density.
    fn critical_point(&self) -> Option<(f64, f64, f64)> {
        self.0.fluid().critical_point().map(|state| (state.pressure, state.temperature, state.density))
    }

    /// Returns two `names` in the order in which `states` takes them, if they fix a state.
    #[staticmethod]
    fn pair(names: Vec<String>) -> PyResult<[&'static str; 2]> {
        Pair::named(&names.iter().map(String::as_str).collect::<Vec<_>>()).map(Pair::names).map_err(exception)
    }

    /// Returns the value in SI units of the property with this `name`, from a `text` with a unit.
    #[staticmethod]
    fn parse(monitor: Monitor, name: &str, text: &str) -> PyResult<f64> {
        monitor.execute(|context| Pair::value(name, &Arguments::keywords().with(name, Some(text)), context))
    }

    fn states(
        &self,
        monitor: Monitor,
        names: [String; 2],
        first: PyReadonlyArray1<f64>,
        second: PyReadonlyArray1<f64>,
    ) -> PyResult<States> {
        let (pair, values) =
            (Pair::named(&[&names[0], &names[1]]).map_err(exception)?, [first.as_slice()?, second.as_slice()?]);
        let count = values[0].len().max(values[1].len());
        let states = on_states(&monitor, count, |context| self.0.states(pair, values, context))?;
        monitor.warn(states.notes().iter().chain(&states.warnings()))?;
        Ok(States(states))
    }

    fn decode(&self, encoded: &[u8]) -> PyResult<States> {
        self.0.decode(encoded).map(States).map_err(exception)
    }
}

#[pyclass(frozen, module = "phivol._core")]
pub struct States(properties::States);

#[pymethods]
impl States {
    fn column<'py>(&self, monitor: Monitor<'py>, name: &str) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (values, doubts) = on_states(&monitor, self.0.count(), |context| {
            Ok((self.0.column(name, context)?, self.0.doubts_of(name, context)?))
        })?;
        monitor.warn(&doubts)?;
        Ok(values.into_pyarray(monitor.py()))
    }

    fn phases(&self, monitor: Monitor) -> PyResult<Vec<Option<&'static str>>> {
        on_states(&monitor, self.0.count(), |context| self.0.phases(context))
    }

    fn reasons(&self) -> Vec<(usize, String)> {
        self.0.reasons().to_vec()
    }

    fn encode(&self) -> PyResult<Vec<u8>> {
        self.0.to_bytes().map_err(exception)
    }
}
