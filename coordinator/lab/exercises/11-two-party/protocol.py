"""The exact election on two parties."""

from qle import CNOT, H, Message, Party

party = Party()

coin = party.qubit()
party.apply(H, coin)

# Find out whether the two coins differ, without measuring them. Then break a tie.

party.done(leader=False)
