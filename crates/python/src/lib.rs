//! The module `phivol._core`, which converts between Python and `phivol-workflows`. python/phivol/_core.pyi has its types.

mod errors;
mod execution;
mod fluid;
mod requests;
mod solution;
mod values;

use pyo3::prelude::*;
use std::ffi::OsString;

#[global_allocator]
static ALLOCATOR: phivol::HugePages = phivol::HugePages;

/// Runs the `phivol` command, and returns its exit status.
#[pyfunction]
#[pyo3(name = "main")]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| phivol::main(arguments))
}

#[pymodule]
#[pyo3(name = "_core")]
fn core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", phivol_workflows::VERSION)?;
    module.add_class::<fluid::Properties>()?;
    module.add_class::<fluid::States>()?;
    module.add_class::<solution::Solution>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(execution::panic, module)?)?;
    requests::add_to(module)
}
