"""Measures the table of a nemesis in `docs/performance.md`. It needs our wheel.

    python3 benches/nemesis.py

A sweep of Raft is timed with and without restarts. The work of a restart is taken from a sweep whose
parties only begin and end. Each time is the best of three.
"""

from __future__ import annotations

import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import qle

DELAY = "delay:ms=40.5,jitter=39.5"
RESTARTS = "crash:party=any,time=0..100,every=100,restart=5"
PARTITIONS = "omit:p=1,side=any,time=0..300,every=1000"


def sweep(runs: int, parties: int = 3, **keys: Any) -> tuple[float, float]:
    """Returns the milliseconds and the restarts of one run."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        [row] = qle.sweep(f"complete:{parties}", runs=runs, seed=1, **keys)["rows"]
        times.append(1e3 * (time.perf_counter() - began) / runs)
    return min(times), row["faults"].get("crash", 0) / runs


def compare(name: str, runs: int, program: Any, brief: Any) -> None:
    calm, _ = sweep(runs, program=program, faults=DELAY)
    split, _ = sweep(runs, program=program, faults=[DELAY, PARTITIONS])
    whole, restarts = sweep(runs, program=program, faults=[DELAY, PARTITIONS, RESTARTS])
    life = (sweep(runs, 13, program=brief)[0] - sweep(runs, 3, program=brief)[0]) / 10
    cells = [f"{ms:.3g} ms" for ms in (calm, split, whole, (whole - split) / restarts, life)]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        script = shutil.copy(Path(__file__).parents[1] / "examples/programs/raft.py", folder)
        sys.path.insert(0, folder)
        raft = __import__("raft").raft
        compare("function", 4000, lambda party: raft(party), lambda party: raft(party, 0))
        compare("script", 100, script, f"{sys.executable} {script} 0")


main()
