"""An exact election between two identical parties. Run it on path:2."""

from math import sqrt

from qle import H, Message, Party

# On both halves of |00> + |11>, it leaves only |01> and |10>.
U2 = [[sqrt(0.5), -1j * sqrt(0.5)], [-1j * sqrt(0.5), sqrt(0.5)]]

party = Party()

party.step("Swap copies of two coins in superposition")
coin, copy = party.qubit(), party.qubit()
party.apply(H, coin)
party.flip(copy, [coin])
[theirs] = party.exchange({1: Message(qubits=[copy])})[1].qubits

party.step("Measure whether the coins differ, and nothing else")
party.flip(theirs, [coin])
if party.measure(theirs) == [0]:
    party.step("They agree, so cancel the equal outcomes")
    party.apply(U2, coin)

party.done(leader=party.measure(coin) == [1])
