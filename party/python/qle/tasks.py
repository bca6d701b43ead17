"""Computes the runs of a sweep as tasks of an executor that the user supplies.

The command plans which runs are missing from a folder of results. Each task gets a range of those
runs with all that it needs, and returns the blocks that it has computed. A task returns early if its
range takes long, and the rest becomes a new task. The executor does the scheduling and retrying.
"""

from __future__ import annotations

import concurrent.futures
import functools
import json
import multiprocessing
import os
import queue
import shlex
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .errors import Error, refusal
from .files import keep, unused_path
from .process import call

# Several tasks per worker balance the load, and less work is lost when a worker dies.
_TASKS_PER_WORKER = 8
_MIN_TASKS = 16
_MAX_RUNS_PER_TASK = 1_000_000

# A task returns with its next block after this time, so an interruption loses little more.
_TASK_S = 20

# How long an interrupted sweep waits for the blocks of the tasks that are under way.
_STOP_S = 3

_RESTORE = os.path.join(os.path.dirname(os.path.abspath(__file__)), "restore.py")


def compute(executor: Any, words: Sequence[str], results: str, batch: str) -> None:
    """Fills the folder `results` with the runs that the sweep of these flags lacks."""
    if not callable(getattr(executor, "submit", None)):
        raise refusal(f"{executor!r} is no executor", "one of concurrent.futures, or a Dask client")
    workers = getattr(executor, "_max_workers", 1)
    if hasattr(executor, "get_executor"):
        workers = sum(executor.nthreads().values())
        executor = executor.get_executor(pure=False)
    rows = json.loads(call(["sweep", "--plan", *words]))
    # Workers on this machine stop once this file exists. A running task cannot be cancelled.
    stop_file = unused_path()
    common = {"batch": batch, "stop_file": stop_file, "caller": os.getpid()}
    futures: dict[concurrent.futures.Future[dict[str, bytes]], dict[str, Any]] = {}
    finished: queue.SimpleQueue[concurrent.futures.Future[dict[str, bytes]]] = queue.SimpleQueue()

    def submit(task: dict[str, Any]) -> None:
        future = executor.submit(run_task, task)
        futures[future] = task
        future.add_done_callback(finished.put)

    try:
        if isinstance(executor, concurrent.futures.ProcessPoolExecutor):
            for _ in range(workers):
                executor.submit(_enlist, os.getpid())
        for task in _tasks(rows, max(_MIN_TASKS, _TASKS_PER_WORKER * workers)):
            submit(task | common)
        while futures:
            future = finished.get()
            rest = _save(results, futures[future], future.result())
            del futures[future]
            if rest["runs"]:
                submit(rest)
    finally:
        Path(stop_file).touch()
        running = [future for future in futures if not future.cancel()]
        for future in concurrent.futures.wait(running, _STOP_S).done:
            if not future.cancelled() and not future.exception():
                _save(results, futures[future], future.result())


def _tasks(rows: list[dict[str, Any]], wanted: int) -> Iterator[dict[str, Any]]:
    total = sum(runs for row in rows for _, runs in row["missing"])
    size = max(1, min(-(-total // wanted), _MAX_RUNS_PER_TASK))
    for row in rows:
        paths = {path for command in row["commands"] for path in command["files"]}
        files = {path: (Path(path).read_bytes(), os.access(path, os.X_OK)) for path in paths}
        shared = {**row, "files": files, "python": sys.executable, "restore": _RESTORE}
        shared["scenario_path"] = keep("scenario.yaml", row["scenario"].encode())
        for seed, runs in shared.pop("missing"):
            for start in range(0, runs, size):
                yield {**shared, "seed": (seed + start) % 2**64, "runs": min(size, runs - start)}


def _save(results: str, task: dict[str, Any], blocks: dict[str, bytes]) -> dict[str, Any]:
    """Writes a task's blocks, and returns a task for the runs that they lack."""
    done = 0
    for name, content in blocks.items():
        path = Path(results, task["fingerprint"], os.path.basename(name))
        done += int(path.stem.partition("+")[2])
        # As in the command, a block never replaces one that no longer holds.
        path = path.with_suffix(f".{task['batch']}.json") if path.exists() else path
        path.parent.mkdir(exist_ok=True)
        # The file gets its name only when it is complete.
        draft = path.with_name(f".{os.urandom(8).hex()}")
        draft.write_bytes(content)
        draft.replace(path)
    return task | {"seed": (task["seed"] + done) % 2**64, "runs": task["runs"] - done}


def run_task(task: dict[str, Any]) -> dict[str, bytes]:
    """Runs on a worker, on one core. Returns the blocks of the task's first runs, by their names."""
    _follow_caller(task["caller"])
    if os.path.exists(task["stop_file"]):
        return {}
    with tempfile.TemporaryDirectory(prefix="qle-") as scratch:
        scenario, results = Path(scratch, "scenario.yaml"), Path(scratch, "results")
        scenario.write_text(task["scenario"], encoding="utf-8")
        words = [f"--{key}={task[key]}" for key in ("seed", "runs", "fingerprint", "batch")]
        words += ["--shard=0/1", "--threads=1", f"--results={results}"]
        folder = None
        # All commands share one folder. The program's folder takes precedence.
        for command in reversed(task["commands"]):
            folder, line = _unpack(command, task, scratch)
            words.insert(0, f"--{command['key']}={shlex.join(line)}")
        try:
            call(["sweep", *words, "--", str(scenario)], folder, _stop_test(task, results))
        except Error as error:
            # A command that replays the error must not name a file that is about to be removed.
            error.args = (str(error).replace(str(scenario), task["scenario_path"]),)
            raise
        return {path.name: path.read_bytes() for path in results.glob("*/*.json")}


def _stop_test(task: dict[str, Any], results: Path) -> Callable[[], bool]:
    """Returns a function that says whether the task should return what it has."""
    due = time.monotonic() + _TASK_S
    blocks_when_due = None

    def should_stop() -> bool:
        nonlocal blocks_when_due
        if os.path.exists(task["stop_file"]):
            return True
        if time.monotonic() < due:
            return False
        # Stopping just after a block wastes no slow run.
        blocks = len(list(results.glob("*/*.json")))
        blocks_when_due = blocks if blocks_when_due is None else blocks_when_due
        return blocks > blocks_when_due

    return should_stop


@functools.cache
def _follow_caller(caller: int) -> None:
    """Ends a worker of the caller's own pool with the caller. A pool leaves it waiting for ever."""
    parent = multiprocessing.parent_process()
    if parent and parent.pid == caller:

        def exit_with_parent() -> None:
            # A forked sibling keeps the pipe open by which `is_alive` would learn of the death.
            first_parent = os.getppid()
            while parent.is_alive() and os.getppid() == first_parent:
                time.sleep(0.2)
            os._exit(1)

        threading.Thread(target=exit_with_parent, daemon=True).start()


def _enlist(caller: int) -> None:
    """Makes a worker follow the caller even if it gets no runs."""
    _follow_caller(caller)
    # Stay busy for a moment, so that the next such task goes to another worker.
    time.sleep(0.05)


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
