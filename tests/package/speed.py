"""What the installed package adds to a party's start, and to the command's time."""

from __future__ import annotations

import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import qle
from qle.process import binary

REPEATS = 40


def clocks() -> tuple[float, float]:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter(), time.process_time() + children.ru_utime + children.ru_stime


def compare(name: str, plain: Callable[[], object], packaged: Callable[[], object]) -> None:
    """The two take turns, so that both meet the same load."""
    walls: list[list[float]] = [[], []]
    cpus: list[list[float]] = [[], []]
    for _ in range(REPEATS):
        for side, work in enumerate((plain, packaged)):
            wall, cpu = clocks()
            work()
            wall_after, cpu_after = clocks()
            walls[side].append(1000 * (wall_after - wall))
            cpus[side].append(1000 * (cpu_after - cpu))
    wall = min(walls[1]) - min(walls[0])
    cpu = statistics.median(cpus[1]) - statistics.median(cpus[0])
    print(f"{name:24} adds {cpu:5.1f} ms of CPU (medians), {wall:5.1f} ms of wall time (minima)")


def start(*words: str) -> Callable[[], object]:
    return partial(subprocess.run, words, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    python = partial(start, sys.executable, "-c")
    compare("import qle", python("pass"), python("import qle"))
    words = [binary(), "run", "--topology=ring:3", "--seed=7", "--json"]
    compare("qle.run", start(*words), partial(qle.run, topology="ring:3", seed=7))
    # Both sides start Python and import qle. Only one loads the commands.
    spawn = f"import qle, os; os.waitpid(os.posix_spawn({words[0]!r}, {words}, os.environ), 0)"
    first = "import qle; qle.run(topology='ring:3', seed=7)"
    compare("the first qle.run", python(spawn), python(first))


if __name__ == "__main__":
    main()
