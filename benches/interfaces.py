"""Times each feature for a function and for the same protocol as a script, at two sizes.

    python3 benches/interfaces.py [WORD]

It needs our wheel. Each figure is the real time of one call. A word selects the rows that contain it.
"""

from __future__ import annotations

import inspect
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import qle


def gossip(party: qle.Party) -> None:
    """Passes a pair's half and a coin around a ring, for as many rounds as the input says."""
    coins = []
    for _ in range(party.input):
        coins.append(party.coin())
        near, far = party.qubit(), party.qubit()
        party.apply(qle.H, near)
        party.flip(far, [near])
        got = party.exchange({1: qle.Message(str(coins[-1]), [far])})
        party.measure(near, *(qubit for message in got.values() for qubit in message.qubits))
    party.done(output=sum(coins))


def probes(party: qle.Party) -> None:
    for index in range(abs(party.input)):
        party.probe(str(index), party.send_pair(1) if party.input > 0 else party.receive_pair(1))
    party.done()


def tosses(party: qle.Party) -> None:
    party.done(output=party.randrange(party.input))


def is_small(outputs: list[int]) -> bool:
    return max(outputs) < 100


def rows(folder: Path) -> Iterator[tuple[str, Callable[..., object], Any, dict[str, Any]]]:
    """Yields each row's name, its command, its program and its other keys."""
    for parties, rounds in ((3, 10), (24, 1000)):
        ring = {"topology": f"ring:{parties}", "inputs": [rounds] * parties, "in_process": True}
        yield f"run, {parties} x {rounds}", qle.run, gossip, ring
        yield f"trace, {parties} x {rounds}", qle.run, gossip, {**ring, "trace": folder / "t.jsonl"}
        yield f"replay, {parties} x {rounds}", qle.run, gossip, {**ring, "replay": True}
    for pairs in (1, 1000):
        keys = {"topology": "path:2", "inputs": [pairs, -pairs], "in_process": True}
        yield f"probes, {pairs}", qle.run, probes, keys
    for runs in (10, 1000):
        yield (
            f"sweep, {runs}",
            qle.sweep,
            gossip,
            {"topology": "ring:4", "inputs": [3] * 4, "runs": runs},
        )
    for sides in (2, 32):
        keys = {"topology": "path:2", "inputs": [sides, sides]}
        yield f"verify, {sides**2}", qle.verify, tosses, keys
        yield f"checker, {sides**2}", qle.verify, tosses, {**keys, "check": is_small}
    for rounds in (1, 3):
        yield (
            f"verify rounds, {rounds}",
            qle.verify,
            gossip,
            {"topology": "ring:3", "inputs": [rounds] * 3},
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "protocol.py")
        print(f"{'':22} function   script")
        for name, command, function, keys in rows(Path(folder)):
            if not all(word in name for word in sys.argv[1:]):
                continue
            source = f"{inspect.getsource(function)}{function.__name__}(qle.Party())"
            script.write_text(f"import qle\n{source}", encoding="utf-8")
            print(f"{name:22}", end="")
            for program in (function, script):
                began = time.perf_counter()
                command(program=program, **keys)
                print(f"{time.perf_counter() - began:7.2f} s", end="", flush=True)
            print()


if __name__ == "__main__":
    main()
