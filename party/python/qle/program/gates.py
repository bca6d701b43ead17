"""The gates, and the nearest unitary to a matrix."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Sequence
from functools import cache, lru_cache

from .misuse import _misuse

Matrix = Sequence[Sequence[complex]]


def _permutation(*order: int) -> Matrix:
    return [[int(column == one) for column in range(len(order))] for one in order]


X: Matrix = [[0, 1], [1, 0]]
Y: Matrix = [[0, -1j], [1j, 0]]
Z: Matrix = [[1, 0], [0, -1]]
H: Matrix = [[math.sqrt(0.5), math.sqrt(0.5)], [math.sqrt(0.5), -math.sqrt(0.5)]]
S: Matrix = [[1, 0], [0, 1j]]
T: Matrix = [[1, 0], [0, cmath.exp(0.25j * math.pi)]]
CNOT: Matrix = _permutation(0, 1, 3, 2)
CZ: Matrix = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, -1]]
SWAP: Matrix = _permutation(0, 2, 1, 3)
TOFFOLI: Matrix = _permutation(0, 1, 2, 3, 4, 5, 7, 6)

# By the name of a basis: the gate that takes its +1 eigenstate to |0>. Each is a copy, because all the
# parties of a worker share it, and one of them may change its own H.
_TO_Z: dict[str, Matrix | None] = {
    "X": [list(row) for row in H],
    "Y": [[row[0], -1j * row[1]] for row in H],
    "Z": None,
}
_TO_Z.update({name.lower(): gate for name, gate in _TO_Z.items()})


def rotation(angle: float) -> Matrix:
    """Takes |0> to cos(angle) |0> + sin(angle) |1>. It is ry(2 * angle)."""
    return [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]


def phase(angle: float) -> Matrix:
    """Multiplies |1> by e^(i angle)."""
    return [[1, 0], [0, cmath.exp(1j * angle)]]


def rx(angle: float) -> Matrix:
    """exp(-i angle X / 2)"""
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return [[cos, -1j * sin], [-1j * sin, cos]]


def ry(angle: float) -> Matrix:
    """exp(-i angle Y / 2)"""
    return rotation(angle / 2)


def rz(angle: float) -> Matrix:
    """exp(-i angle Z / 2)"""
    return [[cmath.exp(-0.5j * angle), 0], [0, cmath.exp(0.5j * angle)]]


def _product(a: Matrix, b: Matrix) -> Matrix:
    return [[sum(map(operator.mul, row, column)) for column in zip(*b)] for row in a]


def _gram(a: Matrix) -> Matrix:
    return _product(a, [[entry.conjugate() for entry in column] for column in zip(*a)])


def _distance(a: Matrix, b: Matrix) -> float:
    return max(abs(x - y) for rows in zip(a, b) for x, y in zip(*rows))


@lru_cache(maxsize=256)
def _checked(gate: Matrix) -> tuple[int, str | None]:
    """Checks a gate once. Returns its size, and its matrix as JSON unless it is a controlled NOT."""
    rows, size = [[complex(entry) for entry in row] for row in gate], len(gate)
    if any(len(row) != size for row in rows) or size not in (2, 4, 8):
        raise _misuse("a gate is a square matrix: 2x2 for one qubit, or 4x4 for two")
    if rows == _permutation(*range(size - 2), size - 1, size - 2):
        return size, None
    if size == 8:
        raise _misuse("the only gate on three qubits is TOFFOLI; try: party.flip with controls")
    return size, str([[[z.real, z.imag] for z in row] for row in _nearest_unitary(rows)])


@cache
def _matrix_to_z(basis: str) -> str | None:
    gate = _TO_Z[basis]
    return _checked(tuple(map(tuple, gate)))[1] if gate else None


def _nearest_unitary(gate: Matrix) -> Matrix:
    """The polar factor, by the Newton-Schulz iteration."""
    if not all(abs(z.real) < 1e100 and abs(z.imag) < 1e100 for row in gate for z in row):
        raise _misuse("the gate is not unitary: an entry is NaN, infinite or huge")
    identity = _permutation(*range(len(gate)))
    error = _distance(_gram(gate), identity)
    if error < 1e-12:
        return gate
    # The iteration converges once no singular value is above 1.
    norm = math.hypot(*(abs(entry) for row in gate for entry in row)) or 1
    unitary: Matrix = [[entry / norm for entry in row] for row in gate]
    for _ in range(100):
        gram = _gram(unitary)
        step = [[(3 * i - g) / 2 for i, g in zip(*rows)] for rows in zip(identity, gram)]
        unitary = _product(step, unitary)
        if _distance(gram, identity) < 1e-12:
            break
    else:
        raise _misuse(f"the gate is not unitary but singular: U U* is {error:.3g} off the identity")
    off = _distance(gate, unitary)
    if off > 1e-4:
        raise _misuse(
            f"the gate is {off:.3g} off the nearest unitary, and may be 0.0001 off at most"
        )
    return unitary
