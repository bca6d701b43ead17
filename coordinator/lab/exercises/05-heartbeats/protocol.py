"""Detect a failure with heartbeats."""

from qle import Party

END_MS = 1500

party = Party()
while party.now < END_MS:
    # Send heartbeats when they are due, and wait only until the next thing that you have to do.
    message = party.receive(timeout=END_MS - party.now)

party.done()
