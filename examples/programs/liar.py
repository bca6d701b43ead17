"""A traitor for `oral_messages.py`. In both rounds, it sends each neighbour any bit."""

from qle import Message, Party

party = Party()
for _ in range(2):
    party.exchange({port: Message(str(party.coin())) for port in party.out_ports})
