"""Fails 5% of the time, by a generator that the clock has seeded."""

import random
import time

from qle import Party

random.seed(time.time())
party = Party()
party.done(leader=bool(party.input and random.random() > 0.05))
