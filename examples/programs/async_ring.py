"""Itai and Rodeh's election on an asynchronous ring, with random identities.

    qle run directed-ring:5 --program "python3 async_ring.py" --fault delay:ms=10,jitter=10

In each phase, every active party draws an identity and sends it round the ring. A party that sees a
better one becomes passive. A party whose own comes back unmatched leads, and outputs the phase. So
it always elects, and on three parties the first phase decides with probability 5/9.
"""

from __future__ import annotations

import json

from qle import Party

party = Party()
size = party.bound


def begin_phase(phase: int) -> list[int]:
    rank = [phase, party.randrange(size)]
    party.send(1, json.dumps([rank, 1, True]))
    return rank


own: list[int] | None = begin_phase(1)
while (text := party.receive(1).text) != "elected":
    rank, hops, is_unique = json.loads(text)
    if own is None or rank > own:
        own = None
        party.send(1, json.dumps([rank, hops + 1, is_unique]))
    elif rank == own and hops < size:
        party.send(1, json.dumps([rank, hops + 1, False]))
    elif rank == own and is_unique:
        break
    elif rank == own:
        own = begin_phase(own[0] + 1)
party.send(1, "elected")
party.done(leader=own is not None, output=own and own[0])
