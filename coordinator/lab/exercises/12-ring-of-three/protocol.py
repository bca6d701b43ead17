"""The exact election on a ring of three."""

from cmath import exp
from math import pi, sqrt

from qle import CNOT, H, Message, Party

TURN, ROOT = exp(1j * pi / 3), sqrt(0.5)
ROWS: list[list[complex]] = [
    [ROOT, 0, ROOT, ROOT * TURN],
    [ROOT, 0, -ROOT / TURN, ROOT / TURN],
    [ROOT, 0, -1j * ROOT * exp(-1j * pi / 6), -ROOT],
    [0, sqrt(1.5), 0, 0],
]
V3 = [[entry / sqrt(1.5) for entry in row] for row in ROWS]

party = Party()

coin = party.qubit()
party.apply(H, coin)

# Find out which neighbours' coins differ from yours. If none does, use V3.

party.done(leader=False)
