"""Agree despite crashes."""

from qle import Message, Party

party = Party()
value, crashes = party.input["value"], party.input["crashes"]

# Exchange proposals here, and decide on one of them.

party.done(output=value)
