"""Hands out a Bell pair, and half of another as the unknown qubit. Probes what Bob returns."""

from qle import CNOT, H, Party, Qubit

ALICE, BOB = 1, 2

party = Party()


def bell_pair() -> tuple[Qubit, Qubit]:
    one, other = party.qubit(), party.qubit()
    party.apply(H, one)
    party.apply(CNOT, one, other)
    return one, other


kept, unknown = bell_pair()
hers, his = bell_pair()
party.send(ALICE, qubits=[unknown, hers])
party.send(BOB, qubits=[his])
returned = party.receive(BOB).qubits
if len(returned) == 1:
    party.probe("returned", kept, *returned)
party.done()
