"""Has a typo that only a lost qubit reaches."""

from qle import Party

party = Party()
half = party.send_pair(1) if party.input else party.receive_pair(1)
party.done(output=retrys if half is None else party.measure(half)[0])  # noqa: F821
