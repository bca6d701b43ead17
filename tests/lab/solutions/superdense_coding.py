from qle import CNOT, H, Party, X, Z

party = Party()
[half] = party.receive(1).qubits
if party.input is not None:
    first, second = party.input
    if second:
        party.apply(X, half)
    if first:
        party.apply(Z, half)
    party.send(2, qubits=[half])
    party.done()
else:
    [hers] = party.receive(2).qubits
    party.apply(CNOT, hers, half)
    party.apply(H, hers)
    party.done(output=party.measure(hers, half))
