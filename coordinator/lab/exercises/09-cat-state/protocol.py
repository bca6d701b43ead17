"""Spread a cat state over any network."""

from qle import CNOT, H, Message, Party

party = Party()

qubit = party.qubit()
if party.input == 1:
    party.apply(H, qubit)

# The other parties must get their qubits from the root, in place of making their own.

party.probe("cat", qubit)
party.done()
