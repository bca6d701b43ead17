//! The Python extension: the command line, in a process that can host the package's functions.

use std::ffi::OsString;

use pyo3::prelude::*;

/// A message costs many small allocations. The binary does without this, to keep its first
/// build short.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs one command, and returns its exit status. `load` is `qle.hosting.load`.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>, load: Py<PyAny>) -> u8 {
    qle_greenlets::host_functions(load);
    // A search runs on a thread of its own, which needs the interpreter.
    py.detach(|| crate::command_line::execute(["qle".into()].into_iter().chain(words)) as u8)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    qle_greenlets::add_to(module)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
