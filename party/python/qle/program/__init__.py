"""Write one party's program for qle. This helper needs nothing but Python 3.9.

Measurements and rounds wait for an answer. Every other operation is queued, and is sent with the
next message, measurement or round.
"""

# Every party imports these modules, so they avoid slow imports: typing, dataclasses and numpy.
from . import start as start
from .connection import VERSION
from .gates import CNOT, CZ, SWAP, TOFFOLI, H, Matrix, S, T, X, Y, Z, phase, rotation, rx, ry, rz
from .message import Message, Qubit
from .party import Party

__all__ = [
    "CNOT",
    "CZ",
    "SWAP",
    "TOFFOLI",
    "VERSION",
    "H",
    "Matrix",
    "Message",
    "Party",
    "Qubit",
    "S",
    "T",
    "X",
    "Y",
    "Z",
    "phase",
    "rotation",
    "rx",
    "ry",
    "rz",
]
