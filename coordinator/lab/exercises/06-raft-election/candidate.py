"""Asks for a vote in term 5, at the time that its input gives, and outputs the answer."""

from qle import Party

party = Party()
party.wait(party.input)
party.send(1, "ask 5")
answer = party.receive(1, timeout=30)
party.done(output=answer and answer.text)
