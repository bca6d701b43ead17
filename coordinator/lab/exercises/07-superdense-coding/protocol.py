"""Send two bits in one qubit."""

from qle import CNOT, H, Party, X, Z

SOURCE, OTHER = 1, 2

party = Party()
[half] = party.receive(SOURCE).qubits

if party.input is not None:
    first, second = party.input
    # Alice: write the two bits into the pair.
    party.send(OTHER, qubits=[half])
    party.done()
else:
    [hers] = party.receive(OTHER).qubits
    # Bob: turn the four Bell states into |00>, |01>, |10> and |11>.
    party.done(output=party.measure(hers, half))
