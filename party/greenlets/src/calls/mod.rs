//! The primitive calls of a `Party`, without JSON.
//!
//! Each call here takes only plain and valid arguments. It passes any others to the helper's method
//! of the same name, whose lines of JSON come back through `_write`. So the helper alone decides
//! what an error says.

mod requests;

use std::cell::Cell;
use std::rc::Rc;

use num_complex::Complex64;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PySet, PyString, PyTuple};
use pyo3::{IntoPyObjectExt, intern};
use qle_algorithms::gates::Matrix;
use qle_party::MAX_WAIT_MS;
use qle_program::{Name, Names, News, PortMessage, Request, Said};

use crate::arguments::{self, Value, add_qubit, add_qubits, bind};
use crate::copy::Line;
use crate::watchdog;

static HELPER: PyOnceLock<Helper> = PyOnceLock::new();

/// What the calls need of the Python helper.
struct Helper {
    party_class: Py<PyAny>,
    message_class: Py<PyAny>,
    /// Returns a `Message` with no attributes.
    new_message: Py<PyAny>,
    bits_class: Py<PyAny>,
    /// By the name of a basis: the gate that precedes a measurement, if any.
    to_z: Vec<(Py<PyString>, Option<Matrix<2>>)>,
}

/// Introduces the helper. This must come before the first party.
#[pyfunction]
pub(crate) fn introduce(
    party_class: Py<PyAny>,
    message_class: Py<PyAny>,
    new_message: Py<PyAny>,
    bits_class: Py<PyAny>,
    to_z: &Bound<'_, PyDict>,
) -> PyResult<()> {
    let basis = |(name, gate): (Value, Value)| Ok((name.extract()?, arguments::unitary(&gate)));
    let (py, to_z) = (to_z.py(), to_z.iter().map(basis).collect::<PyResult<_>>()?);
    HELPER.get_or_init(py, || Helper { party_class, message_class, new_message, bits_class, to_z });
    Ok(())
}

fn helper(py: Python<'_>) -> PyResult<&'static Helper> {
    HELPER.get(py).ok_or_else(|| PyRuntimeError::new_err("the helper has not been introduced"))
}

/// The result of a call, or `None` if the call is left to the helper.
type Attempt<'py> = Option<PyResult<Value<'py>>>;

/// The first base class of a hosted `Party`.
#[pyclass(subclass, unsendable, frozen, module = "qle._native")]
pub(crate) struct Calls {
    pub line: Rc<Line>,
    held: Py<PySet>,
    in_ports: u32,
    out_ports: u32,
    has_message_clock: bool,

    allocated: Cell<Name>,

    time: Cell<Option<f64>>,
    is_done: Cell<bool>,
}

/// Makes a call by `attempt`, or else by the helper's method of this name.
#[inline]
fn call<'py>(
    party: &Bound<'py, Calls>,
    name: &str,
    args: &Bound<'py, PyTuple>,
    keys: Option<&Bound<'py, PyDict>>,
    attempt: impl FnOnce(&Calls) -> Attempt<'py>,
) -> PyResult<Value<'py>> {
    let calls = party.borrow();
    if !calls.is_done.get()
        && let Some(result) = attempt(&calls)
    {
        return result;
    }
    let py = party.py();
    let method = helper(py)?.party_class.bind(py).getattr(name)?;
    method.call_method1("__get__", (party,))?.call(args, keys)
}

#[pymethods]
impl Calls {
    /// `leave` switches to the simulator. `known` is what the start line says.
    #[new]
    fn new(leave: Py<PyAny>, held: Py<PySet>, known: (u32, u32, bool)) -> Self {
        let (in_ports, out_ports, has_message_clock) = known;
        Self {
            line: Line::new(leave).into(),
            held,
            in_ports,
            out_ports,
            has_message_clock,
            allocated: Cell::new(0),

            time: Cell::new(None),
            is_done: Cell::new(false),
        }
    }

    fn _write(&self, py: Python<'_>, line: String) -> PyResult<()> {
        if self.is_done.get() { Ok(()) } else { self.line.say(py, Said::Line(line.into())) }
    }

    fn _read(&self, py: Python<'_>) -> PyResult<String> {
        Ok(self.line.listen(py)?.to_line())
    }

    fn _pass_message_on(&self) {
        watchdog::renew();
    }

    fn _hang_up(&self) {
        self.is_done.set(true);
    }

    fn _declare_unseeded(&self, source: String) {
        self.line.say_first(Said::Request(Request::Unseeded { source }));
    }

    #[getter(_now)]
    fn known_time(&self) -> Option<f64> {
        self.time.get()
    }

    #[setter(_now)]
    fn set_known_time(&self, time: Option<f64>) {
        self.time.set(time);
    }

    #[getter]
    fn now<'py>(party: &Bound<'py, Self>) -> PyResult<Value<'py>> {
        let (py, calls) = (party.py(), party.borrow());
        if calls.time.get().is_none()
            && calls.has_message_clock
            && !calls.is_done.get()
            && let News::Now { ms } = calls.ask(py, Request::Now {})?
        {
            calls.time.set(Some(ms));
        }
        match calls.time.get() {
            Some(ms) => ms.into_bound_py_any(py),
            None => {
                helper(py)?.party_class.bind(py).getattr("now")?.call_method1("__get__", (party,))
            }
        }
    }

    fn _allocate(&self, py: Python<'_>) -> PyResult<Name> {
        let qubit = self.allocated.get() + 1;
        self.allocated.set(qubit);
        self.held.bind(py).add(qubit)?;
        if !self.is_done.get() {
            self.say(py, Request::Allocate { qubit })?;
        }
        Ok(qubit)
    }

    #[pyo3(signature = (*args, **keys))]
    fn qubit<'py>(
        party: &Bound<'py, Self>,
        args: &Bound<'py, PyTuple>,
        keys: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Value<'py>> {
        let py = party.py();
        call(party, "qubit", args, keys, |calls| {
            bind(args, keys, []).map(|[]| calls._allocate(py)?.into_bound_py_any(py))
        })
    }

    #[pyo3(signature = (*args, **keys))]
    fn flip<'py>(
        party: &Bound<'py, Self>,
        args: &Bound<'py, PyTuple>,
        keys: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Value<'py>> {
        let py = party.py();
        call(party, "flip", args, keys, |calls| {
            let names = [intern!(py, "target"), intern!(py, "ones"), intern!(py, "zeros")];
            let [target, ones, zeros] = bind(args, keys, names)?;
            let (mut all, held) = (Names::new(), calls.held.bind(py));
            add_qubit(&mut all, &target?, held)?;
            let mut controls = |list: Option<Value>| match list {
                Some(list) => add_qubits(&mut all, &list, held),
                None => Some(Names::new()),
            };
            let (ones, zeros) = (controls(ones)?, controls(zeros)?);
            Some(calls.tell(py, Request::Not { target: all[0], ones, zeros }))
        })
    }

    #[pyo3(signature = (*args, **keys))]
    fn apply<'py>(
        party: &Bound<'py, Self>,
        args: &Bound<'py, PyTuple>,
        keys: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Value<'py>> {
        let py = party.py();
        call(party, "apply", args, keys, |calls| {
            let (mut values, mut qubits) = (args.iter_borrowed(), Names::new());
            let gate = values.next().filter(|_| keys.is_none())?;
            values.try_for_each(|qubit| add_qubit(&mut qubits, &qubit, calls.held.bind(py)))?;
            let not = |target, ones| Request::Not { target, ones, zeros: Names::new() };
            let request = match qubits[..] {
                [qubit] => match arguments::unitary(&gate)? {
                    matrix if is_not(&matrix) => not(qubit, Names::new()),
                    matrix => Request::Apply { qubit, matrix },
                },
                [high, low] => match arguments::unitary(&gate)? {
                    matrix if is_not(&matrix) => not(low, Names::from_slice(&[high])),
                    matrix => Request::ApplyToPair { high, low, matrix: matrix.into() },
                },
                _ => return None,
            };
            Some(calls.tell(py, request))
        })
    }

    #[pyo3(signature = (*args, **keys))]
    fn measure<'py>(
        party: &Bound<'py, Self>,
        args: &Bound<'py, PyTuple>,
        keys: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Value<'py>> {
        let py = party.py();
        call(party, "measure", args, keys, |calls| {
            let qubits = add_qubits(&mut Names::new(), args, calls.held.bind(py))?;
            let to_z = match keys {
                None => None,
                Some(keys) => {
                    let basis =
                        keys.get_item(intern!(py, "basis")).ok()?.filter(|_| keys.len() == 1)?;
                    // Python has only one string for each letter.
                    helper(py).ok()?.to_z.iter().find(|(name, _)| basis.is(name))?.1
                }
            };
            Some(calls.measure_plainly(py, qubits, to_z))
        })
    }

    fn _ask_chance(&self, py: Python<'_>, p: f64) -> PyResult<bool> {
        Ok(
            matches!(self.ask(py, Request::Chance { p })?, News::Measured { bits } if bits == [true]),
        )
    }

    fn _ask_uniforms(&self, py: Python<'_>) -> PyResult<Vec<f64>> {
        let News::Uniforms { numbers } = self.ask(py, Request::Uniforms {})? else {
            return Err(PyRuntimeError::new_err("a draw had no result"));
        };
        Ok(numbers)
    }

    #[pyo3(signature = (*args, **keys))]
    fn send<'py>(
        party: &Bound<'py, Self>,
        args: &Bound<'py, PyTuple>,
        keys: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Value<'py>> {
        let py = party.py();
        call(party, "send", args, keys, |calls| {
            let names = [intern!(py, "port"), intern!(py, "text"), intern!(py, "qubits")];
            let [port, text, qubits] = bind(args, keys, names)?;
            let message = calls.outgoing(&port?, text, qubits, &mut Names::new())?;
            (!message.text.is_empty() || !message.qubits.is_empty())
                .then(|| calls.send_plainly(py, message, None))
        })
    }

    fn _send_half<'py>(
        &self,
        py: Python<'py>,
        port: u32,
        far: Name,
        near: Name,
    ) -> PyResult<Value<'py>> {
        let message = PortMessage { port, text: String::new(), qubits: Names::from_slice(&[far]) };
        self.send_plainly(py, message, Some(near))
    }

    #[pyo3(signature = (*args, **keys))]
    fn receive<'py>(
        party: &Bound<'py, Self>,
        args: &Bound<'py, PyTuple>,
        keys: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Value<'py>> {
        let py = party.py();
        call(party, "receive", args, keys, |calls| {
            let given = bind(args, keys, [intern!(py, "port"), intern!(py, "timeout")])?;
            let [port, timeout] = given.map(|value| value.filter(|value| !value.is_none()));
            let port = match port {
                Some(port) => Some(arguments::port(&port, calls.in_ports)?),
                None => None,
            };
            let timeout = match timeout {
                Some(ms) => {
                    Some(arguments::real(&ms).filter(|ms| (0.0..=MAX_WAIT_MS).contains(ms))?)
                }
                None => None,
            };
            (calls.has_message_clock || (port.is_some() && timeout.is_none()))
                .then(|| calls.receive_plainly(party, port, timeout))
        })
    }

    #[pyo3(signature = (*args, **keys))]
    fn exchange<'py>(
        party: &Bound<'py, Self>,
        args: &Bound<'py, PyTuple>,
        keys: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Value<'py>> {
        let py = party.py();
        call(party, "exchange", args, keys, |calls| {
            let [messages] = bind(args, keys, [intern!(py, "messages")])?;
            let (mut all, class) = (Names::new(), &helper(py).ok()?.message_class);
            let outgoing = |(port, message): (Value, Value<'py>)| {
                let part =
                    |name| message.getattr(name).ok().filter(|_| message.get_type().is(class));
                let (text, qubits) = (part(intern!(py, "text"))?, part(intern!(py, "qubits"))?);
                calls.outgoing(&port, Some(text), Some(qubits), &mut all)
            };
            let send = messages?
                .cast_exact::<PyDict>()
                .ok()?
                .iter()
                .map(outgoing)
                .collect::<Option<_>>()?;
            Some(calls.give_up(py, &all).and_then(|()| calls.exchange_plainly(party, send)))
        })
    }
}

impl Calls {
    /// Reads a message. `all` has the qubits of the round's other messages.
    fn outgoing(
        &self,
        port: &Value,
        text: Option<Value>,
        qubits: Option<Value>,
        all: &mut Names,
    ) -> Option<PortMessage> {
        let held = self.held.bind(port.py());
        Some(PortMessage {
            port: arguments::port(port, self.out_ports)?,
            text: text.map_or(Some(String::new()), |text| arguments::text(&text))?,
            qubits: qubits.map_or(Some(Names::new()), |list| add_qubits(all, &list, held))?,
        })
    }
}

/// Whether the gate is X or CNOT, which the helper makes a `flip`.
fn is_not<const N: usize>(gate: &Matrix<N>) -> bool {
    let image = |row: usize| if row + 2 < N { row } else { row ^ 1 };
    let entry = |row, column| Complex64::from(f64::from(column == image(row)));
    (0..N).all(|row| (0..N).all(|column| gate[row][column] == entry(row, column)))
}
