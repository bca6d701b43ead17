"""A chain of three repeaters that makes its own pairs, swaps as soon as it can, and has a cut-off.

    qle run path:5 --inputs 1,0,0,0,0 --program "python3 repeater_chain.py 500 2" --link-km 50 \\
        --fault erase:db-per-km=0.05 --fault decay:t2=20

The arguments are the number of trials and the cut-off in milliseconds. In a trial, each party sends
half of a pair to its right until one arrives. At the cut-off, every pair that is left is discarded.
The ends measure in the X basis, so under pure dephasing the share of trials in which they agree is
the fidelity. The last party outputs that, and the rate.
"""

from __future__ import annotations

import json
import sys

from qle import H, Party, Qubit

TRIALS, CUT_OFF_MS = int(sys.argv[1]), float(sys.argv[2])
START_MS = 100

party = Party()
left = None if party.input else party.receive().port
right = next((port for port in party.out_ports if port != left), None)


def attempt(port: int, trial: int) -> Qubit:
    near, far = party.qubit(), party.qubit()
    party.apply(H, near)
    party.flip(far, [near])
    party.send(port, f"photon {trial}", [far])
    return near


def run_trial(trial: int) -> int | None:
    """Returns this party's part of the ends' parity, or None if it lacks a pair at the cut-off."""
    deadline = START_MS + (trial + 1) * CUT_OFF_MS
    unconfirmed = [attempt(right, trial)] if right else []
    halves: list[Qubit] = []
    parity = None
    while message := party.receive(timeout=max(0, deadline - party.now)):
        kind, number = message.text.split()
        arrived = [qubit for qubit in message.qubits if qubit is not None]
        if int(number) != trial:
            party.release(*arrived)
        elif kind == "photon":
            halves += arrived
            party.send(message.port, f"{'got' if arrived else 'lost'} {trial}")
        elif kind == "got":
            halves.append(unconfirmed.pop())
        else:
            party.release(unconfirmed.pop())
            if party.now < deadline:
                unconfirmed.append(attempt(message.port, trial))
        if len(halves) == len(party.in_ports):
            # At a repeater this is a Bell measurement, of which only the phase bit matters.
            first, *second = halves
            for other in second:
                party.flip(other, [first])
            party.apply(H, first)
            parity, halves = party.measure(first, *second)[0], []
    party.release(*halves, *unconfirmed)
    return parity


if right:
    party.send(right, "you are to my right")
party.wait(START_MS - party.now)
parities = [run_trial(trial) for trial in range(TRIALS)]

# Each party adds its parities to those from its left, and passes them on.
while left and not (text := party.receive(left).text).startswith("["):
    pass
if left:
    both = zip(parities, json.loads(text))
    parities = [None if ours is None or theirs is None else ours ^ theirs for ours, theirs in both]
if right:
    party.send(right, json.dumps(parities))
    party.done()
else:
    pairs = TRIALS - parities.count(None)
    fidelity = parities.count(0) / pairs if pairs else None
    party.done(output={"pairs_per_s": 1000 * pairs / (TRIALS * CUT_OFF_MS), "fidelity": fidelity})
