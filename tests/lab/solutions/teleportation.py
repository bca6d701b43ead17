from qle import CNOT, H, Party, X, Z

party = Party()
if party.input == "alice":
    unknown, half = party.receive(1).qubits
    party.apply(CNOT, unknown, half)
    party.apply(H, unknown)
    z, x = party.measure(unknown, half)
    party.send(2, f"{z}{x}")
else:
    [half] = party.receive(1).qubits
    z, x = party.receive(2).text
    if x == "1":
        party.apply(X, half)
    if z == "1":
        party.apply(Z, half)
    party.send(1, qubits=[half])
party.done()
