"""Probes a Bell pair."""

from qle import Party

party = Party()
party.probe("pair", party.send_pair(1) if party.input else party.receive_pair(1))
party.done()
