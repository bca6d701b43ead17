"""Fails 5% of the time, by a draw that comes before the helper is imported."""

import os

gives_up = os.urandom(1)[0] < 13

from qle import Party

party = Party()
party.done(leader=bool(party.input and not gives_up))
