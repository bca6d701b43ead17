//! Reads the arguments of a call, if they are plain and valid. `None` leaves the call to the Python
//! helper, which converts or refuses anything else.

use num_complex::Complex64;
use pyo3::prelude::*;
use pyo3::types::{PyComplex, PyDict, PyFloat, PyInt, PyList, PySet, PyString, PyTuple};
use qle_algorithms::gates::Matrix;
use qle_program::Names;

/// Longer texts and lists take the helper's path, which has their limits.
const MAX_TEXT_BYTES: usize = 1 << 16;
const MAX_QUBITS: usize = 32;

/// The helper leaves a matrix unchanged if it is this close to a unitary, with a margin for rounding.
const UNITARY_TOLERANCE: f64 = 1e-13;

pub(crate) type Value<'py> = Bound<'py, PyAny>;

/// Matches the arguments to the parameters with these names.
#[inline]
pub(crate) fn bind<'py, const N: usize>(
    args: &Bound<'py, PyTuple>,
    keys: Option<&Bound<'py, PyDict>>,
    names: [&Bound<'py, PyString>; N],
) -> Option<[Option<Value<'py>>; N]> {
    let (mut values, count) = ([const { None }; N], args.len());
    for (index, value) in args.iter().enumerate() {
        *values.get_mut(index)? = Some(value);
    }
    let Some(keys) = keys else { return Some(values) };
    let mut left = keys.len();
    for (value, name) in values.iter_mut().zip(names).skip(count).rev() {
        if left > 0 {
            *value = keys.get_item(name).ok()?;
            left -= usize::from(value.is_some());
        }
    }
    (left == 0).then_some(values)
}

#[inline]
pub(crate) fn integer(value: &Value) -> Option<i64> {
    value.cast_exact::<PyInt>().ok()?.extract().ok()
}

#[inline]
pub(crate) fn real(value: &Value) -> Option<f64> {
    match value.cast_exact::<PyFloat>() {
        Ok(float) => Some(float.value()),
        Err(_) => integer(value).map(|integer| integer as f64),
    }
}

#[inline]
pub(crate) fn port(value: &Value, ports: u32) -> Option<u32> {
    integer(value)?.try_into().ok().filter(|port| (1..=ports).contains(port))
}

pub(crate) fn text(value: &Value) -> Option<String> {
    let text = value.cast_exact::<PyString>().ok()?.to_cow().ok()?;
    (text.len() <= MAX_TEXT_BYTES).then(|| text.into_owned())
}

/// Visits the items of a list or a tuple.
#[inline]
pub(crate) fn each<'py>(
    list: &Value<'py>,
    mut visit: impl FnMut(&Value<'py>) -> Option<()>,
) -> Option<()> {
    match list.cast_exact::<PyList>() {
        Ok(list) => list.iter().try_for_each(|item| visit(&item)),
        Err(_) => {
            list.cast_exact::<PyTuple>().ok()?.iter_borrowed().try_for_each(|item| visit(&item))
        }
    }
}

/// Adds a qubit to `names`, if it is `held` and not among them.
#[inline]
pub(crate) fn add_qubit(names: &mut Names, qubit: &Value, held: &Bound<'_, PySet>) -> Option<()> {
    let name = integer(qubit).filter(|name| names.len() < MAX_QUBITS && !names.contains(name))?;
    held.contains(qubit).ok()?.then(|| names.push(name))
}

/// Like [`add_qubit`], for each qubit of a list. Returns those alone.
#[inline]
pub(crate) fn add_qubits(
    names: &mut Names,
    list: &Value,
    held: &Bound<'_, PySet>,
) -> Option<Names> {
    let earlier = names.len();
    each(list, |qubit| add_qubit(names, qubit, held))?;
    Some(Names::from_slice(&names[earlier..]))
}

pub(crate) fn unitary<const N: usize>(gate: &Value) -> Option<Matrix<N>> {
    let mut matrix = [[Complex64::ZERO; N]; N];
    let mut rows = matrix.iter_mut();
    each(gate, |row| {
        let mut entries = rows.next()?.iter_mut();
        each(row, |entry| {
            *entries.next()? = match entry.cast_exact::<PyComplex>() {
                Ok(complex) => Complex64::new(complex.real(), complex.imag()),
                Err(_) => real(entry)?.into(),
            };
            Some(())
        })?;
        entries.next().is_none().then_some(())
    })?;
    let is_orthonormal = |i: usize, j: usize| {
        let product: Complex64 = matrix[i].iter().zip(&matrix[j]).map(|(a, b)| a * b.conj()).sum();
        (product - f64::from(i == j)).l1_norm() < UNITARY_TOLERANCE
    };
    (0..N).all(|i| (i..N).all(|j| is_orthonormal(i, j))).then_some(matrix)
}
