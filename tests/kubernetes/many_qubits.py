"""Makes the oracle's memory grow, by asking for ever more qubits."""

from qle import Party

party = Party()
kept = []
while True:
    kept += [party.qubit() for _ in range(10_000)]
    party.measure(party.qubit())
