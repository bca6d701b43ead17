"""A graph state on a network whose inputs colour it with 0 and 1. Every output must be 0.

A party with input 1 measures X and its neighbours Z, and those bits have an even sum.
"""

from qle import CZ, H, Message, Party

party = Party()
own = party.qubit()
party.apply(H, own)

# The CZ across a link is done on a copy that goes there and back.
copies = {port: party.qubit() for port in party.out_ports if party.input}
for copy in copies.values():
    party.flip(copy, [own])
visitors = party.exchange({port: Message(qubits=[copy]) for port, copy in copies.items()})
for message in visitors.values():
    for copy in message.qubits:
        party.apply(CZ, copy, own)
for message in party.exchange(visitors).values():
    for copy in message.qubits:
        party.flip(copy, [own])
        party.release(copy)

[bit] = party.measure(own, basis="X" if party.input else "Z")
received = party.exchange({port: Message(str(bit)) for port in party.out_ports})
parity = (bit + sum(int(message.text) for message in received.values())) % 2
party.done(output=parity if party.input else 0)
