"""Hands its words to the sender, and outputs what the receiver delivers for each of them."""

from qle import Party

SENDER, RECEIVER = 1, 2
DEADLINE_MS = PAUSE_MS = 1000

party = Party()
delivered: list[list[str]] = []
for word in party.input:
    party.send(SENDER, word)
    first = party.receive(RECEIVER, timeout=DEADLINE_MS)
    delivered.append([first.text] if first else [])
    if first is None:
        break
    end = party.now + PAUSE_MS
    while more := party.receive(RECEIVER, timeout=max(0, end - party.now)):
        delivered[-1].append(more.text)
for port in (SENDER, RECEIVER):
    party.send(port, "END")
party.done(output=delivered)
