from qle import CNOT, H, Message, Party

U = [[0.5**0.5, -1j * 0.5**0.5], [-1j * 0.5**0.5, 0.5**0.5]]

party = Party()
coin, copy = party.qubit(), party.qubit()
party.apply(H, coin)
party.apply(CNOT, coin, copy)
[theirs] = party.exchange({1: Message(qubits=[copy])})[1].qubits
party.apply(CNOT, coin, theirs)
if party.measure(theirs) == [0]:
    party.apply(U, coin)
party.done(leader=party.measure(coin) == [1])
