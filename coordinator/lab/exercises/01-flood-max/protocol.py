"""Flood the maximum."""

from qle import Message, Party

party = Party()
largest = party.input

# This is one round. What arrives is not used yet, and one round is not enough.
received = party.exchange({port: Message(str(largest)) for port in party.out_ports})
print("I have", largest, "and received", [message.text for message in received.values()])

party.done(output=largest)
