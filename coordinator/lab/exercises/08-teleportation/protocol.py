"""Teleport a qubit."""

from qle import CNOT, H, Party, X, Z

SOURCE, OTHER = 1, 2

party = Party()

if party.input == "alice":
    unknown, half = party.receive(SOURCE).qubits
    # Measure your two qubits, and send Bob what he needs to know.
else:
    [half] = party.receive(SOURCE).qubits
    # Wait for Alice's message, and correct your half.
    party.send(SOURCE, qubits=[half])

party.done()
