"""Computes the runs of a sweep as tasks of an executor that the user supplies.

The command plans which runs are missing from a folder of results. Each task gets a range of those
runs with all that it needs, and returns the blocks that it has computed. The executor does the
scheduling and retrying.
"""

from __future__ import annotations

import concurrent.futures
import json
import os
import shlex
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .errors import refusal
from .process import call

# Several tasks per worker balance the load, and less work is lost when a worker dies.
_TASKS_PER_WORKER = 8
_MIN_TASKS = 16
_MAX_RUNS_PER_TASK = 1_000_000

_RESTORE = os.path.join(os.path.dirname(os.path.abspath(__file__)), "restore.py")


def compute(executor: Any, words: Sequence[str], results: str) -> None:
    """Fills the folder `results` with the runs that the sweep of these flags lacks."""
    if not callable(getattr(executor, "submit", None)):
        raise refusal(f"{executor!r} is no executor", "one of concurrent.futures, or a Dask client")
    workers = getattr(executor, "_max_workers", 1)
    if hasattr(executor, "get_executor"):
        workers = sum(executor.nthreads().values())
        executor = executor.get_executor(pure=False)
    rows = json.loads(call(["sweep", "--plan", *words]))
    futures = {}
    try:
        for task in _tasks(rows, max(_MIN_TASKS, _TASKS_PER_WORKER * workers)):
            futures[executor.submit(run_task, task)] = task["fingerprint"]
        for future in concurrent.futures.as_completed(futures):
            for name, content in future.result().items():
                _save(Path(results, futures[future], os.path.basename(name)), content)
            del futures[future]
    finally:
        for future in futures:
            future.cancel()


def _tasks(rows: list[dict[str, Any]], wanted: int) -> Iterator[dict[str, Any]]:
    total = sum(runs for row in rows for _, runs in row["missing"])
    size = max(1, min(-(-total // wanted), _MAX_RUNS_PER_TASK))
    for row in rows:
        paths = {path for command in row["commands"] for path in command["files"]}
        files = {path: (Path(path).read_bytes(), os.access(path, os.X_OK)) for path in paths}
        shared = {**row, "files": files, "python": sys.executable, "restore": _RESTORE}
        for seed, runs in shared.pop("missing"):
            for start in range(0, runs, size):
                yield {**shared, "seed": (seed + start) % 2**64, "runs": min(size, runs - start)}


def _save(path: Path, content: bytes) -> None:
    """Writes a file atomically: it gets its name only when it is complete."""
    path.parent.mkdir(exist_ok=True)
    draft = path.with_name(f".{os.urandom(8).hex()}")
    draft.write_bytes(content)
    draft.replace(path)


def run_task(task: dict[str, Any]) -> dict[str, bytes]:
    """Runs on a worker, on one core. Returns the blocks by their names."""
    with tempfile.TemporaryDirectory(prefix="qle-") as scratch:
        scenario, results = Path(scratch, "scenario.yaml"), Path(scratch, "results")
        scenario.write_text(task["scenario"], encoding="utf-8")
        words = [f"--{key}={task[key]}" for key in ("seed", "runs", "fingerprint")]
        words += ["--shard=0/1", "--threads=1", f"--results={results}"]
        folder = None
        # The program and the checker share one folder. The program's folder takes precedence.
        for command in reversed(task["commands"]):
            folder, line = _unpack(command, task, scratch)
            words.append(f"--{command['key']}={shlex.join(line)}")
        call(["sweep", *words, "--", str(scenario)], folder, is_task=True)
        return {path.name: path.read_bytes() for path in results.glob("*/*.json")}


def _unpack(command: dict[str, Any], task: dict[str, Any], scratch: str) -> tuple[str, list[str]]:
    """The folder and the words of a command on this worker.

    If the worker has the caller's files, the command runs in place, where it also finds its data.
    Otherwise they are written below `scratch`, under their whole paths.
    """
    files = {path: task["files"][path] for path in command["files"]}
    is_shared = os.path.isdir(command["folder"]) and all(
        os.path.isfile(path) and Path(path).read_bytes() == content
        for path, (content, _) in files.items()
    )

    def local(path: str) -> str:
        inner = os.path.splitdrive(os.path.normpath(path))[1].lstrip("/\\")
        return path if is_shared else os.path.join(scratch, "files", inner)

    if not is_shared:
        os.makedirs(local(command["folder"]), exist_ok=True)
        for path, (content, is_executable) in files.items():
            Path(local(path)).parent.mkdir(parents=True, exist_ok=True)
            Path(local(path)).write_bytes(content)
            Path(local(path)).chmod(0o700 if is_executable else 0o600)

    own = {task["python"]: sys.executable, task["restore"]: _RESTORE}
    known = {os.path.normpath(path) for path in files}

    def word_here(word: str) -> str:
        path = os.path.join(command["folder"], word)
        return own.get(word) or (local(path) if os.path.normpath(path) in known else word)

    return local(command["folder"]), [word_here(word) for word in command["words"]]
