//! Makes the request of a call whose arguments have been read, and turns the answer into Python
//! values.

use pyo3::exceptions::PyRuntimeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use qle_algorithms::gates::Matrix;
use qle_program::{Exchanged, Incoming, Name, Names, News, PortMessage, Request, Said};

use super::{Calls, helper};
use crate::arguments::Value;

impl Calls {
    #[inline]
    pub(super) fn say(&self, py: Python<'_>, request: Request) -> PyResult<()> {
        self.line.say(py, Said::Request(request))
    }

    /// Makes a request for a call that returns `None`.
    #[inline]
    pub(super) fn tell<'py>(&self, py: Python<'py>, request: Request) -> PyResult<Value<'py>> {
        self.say(py, request).map(|()| py.None().into_bound(py))
    }

    #[inline]
    pub(super) fn ask(&self, py: Python<'_>, request: Request) -> PyResult<News> {
        self.say(py, request)?;
        self.line.listen(py)
    }

    pub(super) fn give_up(&self, py: Python<'_>, qubits: &[Name]) -> PyResult<()> {
        qubits.iter().try_for_each(|qubit| self.held.bind(py).discard(qubit).map(drop))
    }

    fn incoming<'py>(&self, py: Python<'py>, incoming: Incoming) -> PyResult<Value<'py>> {
        let (message, qubits) =
            (helper(py)?.new_message.bind(py).call0()?, PyList::new(py, incoming.qubits)?);
        for qubit in qubits.iter().filter(|qubit| !qubit.is_none()) {
            self.held.bind(py).add(qubit)?;
        }
        message.setattr(intern!(py, "text"), incoming.text)?;
        message.setattr(intern!(py, "qubits"), qubits)?;
        message.setattr(intern!(py, "port"), incoming.port)?;
        Ok(message)
    }

    pub(super) fn measure_plainly<'py>(
        &self,
        py: Python<'py>,
        qubits: Names,
        to_z: Option<Matrix<2>>,
    ) -> PyResult<Value<'py>> {
        if let Some(gate) = to_z {
            qubits
                .iter()
                .try_for_each(|&qubit| self.say(py, Request::Apply { qubit, matrix: gate }))?;
        }
        self.give_up(py, &qubits)?;
        let News::Measured { bits } = self.ask(py, Request::Measure { qubits })? else {
            return Err(PyRuntimeError::new_err("a measurement had no result"));
        };
        helper(py)?.bits_class.bind(py).call1((PyList::new(py, bits.into_iter().map(i64::from))?,))
    }

    pub(super) fn send_plainly<'py>(
        &self,
        py: Python<'py>,
        message: PortMessage,
        pair: Option<Name>,
    ) -> PyResult<Value<'py>> {
        let PortMessage { port, text, qubits } = message;
        self.give_up(py, &qubits)?;
        self.time.set(None);
        self._pass_message_on();
        self.tell(py, Request::Send { port, text, qubits, pair })
    }

    pub(super) fn receive_plainly<'py>(
        &self,
        party: &Bound<'py, Self>,
        port: Option<u32>,
        timeout: Option<f64>,
    ) -> PyResult<Value<'py>> {
        let py = party.py();
        match self.ask(py, Request::Receive { port, timeout })? {
            News::Message { message, ms } => {
                self.time.set(ms);
                self.incoming(py, message)
            }
            News::Timeout { ms } => {
                self.time.set(ms);
                Ok(py.None().into_bound(py))
            }
            news => {
                self.line.news.set(Some(news));
                party.call_method1("_end_receive", (port,))
            }
        }
    }

    pub(super) fn exchange_plainly<'py>(
        &self,
        party: &Bound<'py, Self>,
        send: Vec<PortMessage>,
    ) -> PyResult<Value<'py>> {
        let py = party.py();
        let is_whole = |got: &Exchanged| !(got.ended || got.lost);
        self.time.set(None);
        match self.ask(py, Request::Round { send })? {
            News::Round { received } if received.iter().all(is_whole) => {
                let messages = PyDict::new(py);
                for Exchanged { message, .. } in received {
                    messages.set_item(message.port, self.incoming(py, message)?)?;
                }
                Ok(messages.into_any())
            }
            news => {
                self.line.news.set(Some(news));
                party.call_method0("_end_exchange")
            }
        }
    }
}
