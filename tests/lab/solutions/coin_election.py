from math import ceil

from qle import Message, Party

party = Party()
name = largest = party.randrange(ceil(party.bound / party.input))
for _ in range(party.bound - 1):
    received = party.exchange({port: Message(str(largest)) for port in party.out_ports})
    largest = max(largest, *(int(message.text) for message in received.values()))
party.done(leader=name == largest)
