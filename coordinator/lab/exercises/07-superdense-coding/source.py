"""Gives Alice and Bob a half each of |00> + |11>."""

from qle import CNOT, H, Party

ALICE, BOB = 1, 2

party = Party()
hers, his = party.qubit(), party.qubit()
party.apply(H, hers)
party.apply(CNOT, hers, his)
party.send(ALICE, qubits=[hers])
party.send(BOB, qubits=[his])
party.done()
