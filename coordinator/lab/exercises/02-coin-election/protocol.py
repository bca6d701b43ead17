"""Elect a leader with coins."""

from qle import Message, Party

party = Party()
epsilon = party.input

# How many names are enough? And how does a party learn the names of the others?
name = party.randrange(2)

party.done(leader=False)
