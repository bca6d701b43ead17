"""Outputs a coin."""

from qle import Party

party = Party()
party.done(output=party.coin())
