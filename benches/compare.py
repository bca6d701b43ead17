"""Compares the speed of two builds of qle.

    python3 benches/compare.py OLD NEW [ROW…]

OLD and NEW are release builds. The two sides of a row take turns, and each figure is the median of its
repeats. The row `dask` needs the package `distributed`.
"""

from __future__ import annotations

import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# The tutorial's first program.
COINS = """from qle import Message, Party

party = Party()
coin = party.coin()
theirs = int(party.exchange({1: Message(str(coin))})[1].text)
party.done(leader=coin > theirs)
"""

PROGRAM = shlex.quote(shlex.join([sys.executable, "coins.py"]))

# For each row's name: its command and its repetitions.
ROWS = {
    "program": (f"sweep --topology path:2 --runs 300 --program {PROGRAM}", 9),
    "in-process": ("run --topology ring:128 --in-process", 5),
    "sweep": ("sweep --topology ring:16 --runs 200", 3),
    "tcp": ("run --topology ring:32", 9),
}


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def run(binary: str, line: str) -> float:
    """Times a command, in a folder with `coins.py` and this binary's own helper."""
    with tempfile.TemporaryDirectory() as folder:

        def call(*words: str) -> None:
            subprocess.run([binary, *words], cwd=folder, check=True, capture_output=True)

        call("new-program")
        Path(folder, "coins.py").write_text(COINS)
        return seconds(lambda: call(*shlex.split(line), "--seed=1"))


def on_dask(binary: str, workers: int) -> float:
    """Times a sweep on a cluster of local processes that is already up."""
    os.environ["QLE_BINARY"] = binary
    sys.path.insert(0, str(ROOT / "party/python"))
    import distributed
    import qle

    options = {"threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(n_workers=workers, **options) as client:  # type: ignore[no-untyped-call]
        return seconds(lambda: qle.sweep(topology="ring:8", runs=12_000, seed=1, executor=client))


def show(name: str, pairs: list[tuple[float, float]]) -> None:
    before, after = (statistics.median(side) for side in zip(*pairs))
    print(f"| {name} | {before:.2f} s | {after:.2f} s | {after / before:.2f} |", flush=True)


def main() -> None:
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= {*ROWS, "dask"}:
        sys.exit(f"{__doc__}\nThe rows are {', '.join(ROWS)} and dask.")
    old, new = map(os.path.abspath, sys.argv[1:3])
    print("| work | before | after | ratio |\n| --- | --- | --- | --- |")
    for name in sys.argv[3:] or [*ROWS, "dask"]:
        if name == "dask":
            show(
                "one Dask worker, then two", [(on_dask(new, 1), on_dask(new, 2)) for _ in range(3)]
            )
        else:
            line, repeats = ROWS[name]
            show(f"`{line}`", [(run(old, line), run(new, line)) for _ in range(repeats)])


if __name__ == "__main__":
    main()
