"""Compares qle's functions with the fastest peer on each workload of `benches/peers`.

    python3 benches/ratios.py [PYTHON_FOR_SEQUENCE]

It needs our wheel, `qns` 0.2.3 and `simpy`. `sequence` 1.3.1 needs Python 3.12, so it may be in
another environment. The two sides of a row take turns, and each rate is the best of its repeats.
"""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

PEERS = Path(__file__).resolve().parent / "peers"
FASTEST = {"teleport": "simqn", "bb84": "sequence", "swap": "simqn", "heartbeat": "simpy"}
REPEATS = 3


def rate(python: str, tool: str, workload: str) -> int:
    """Runs a workload, which checks its own result. Returns its rate for a second of processor time."""
    return int(subprocess.check_output([python, f"with_{tool}.py", workload], cwd=PEERS))


def main() -> None:
    pythons = {"sequence": sys.argv[1]} if sys.argv[1:] else {}
    for workload, peer in FASTEST.items():
        python = pythons.get(peer, sys.executable)
        turns = [
            (rate(sys.executable, "qle", workload), rate(python, peer, workload))
            for _ in range(REPEATS)
        ]
        ours, theirs = map(max, zip(*turns))
        print(f"{workload:10} qle {ours:9,}   {peer:8} {theirs:9,}   {ours / theirs:.1f} times")


if __name__ == "__main__":
    main()
