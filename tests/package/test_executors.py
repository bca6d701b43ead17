"""A sweep on someone else's workers."""

import concurrent.futures
import contextlib
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import threading
import time

import distributed
import networkx
import psutil
import pytest

NOISY = {
    "faults": ["phase-flip", "delay:ms=5,jitter=4"],
    "vary": {"phase-flip.p": [0, 0.2]},
    "runs": 60,
    "seed": 2**64 - 20,
}


def biased(p):
    def protocol(party):
        party.done(output={"heads": party.chance(p)})

    return protocol


@pytest.fixture
def client(qle):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(dashboard_address=None, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_threads_and_processes_give_the_rows_of_a_plain_sweep(qle):
    keys = {"topology": networkx.path_graph(3), **NOISY}
    spawn = multiprocessing.get_context("spawn")
    for executor in (
        concurrent.futures.ThreadPoolExecutor(2),
        concurrent.futures.ProcessPoolExecutor(2, spawn),
    ):
        with executor:
            assert qle.sweep(executor=executor, **keys) == qle.sweep(**keys)


def test_dask_takes_functions_and_network_files(qle, client, tmp_path):
    (tmp_path / "net.csv").write_text("source,target\na,b\nb,c\n")
    keys = {"topology": tmp_path / "net.csv", "program": biased(0.3), "runs": 100, "seed": 1}
    keys["check"] = lambda outputs: not all(output["heads"] for output in outputs[:2])
    report = qle.sweep(executor=client, **keys)
    assert report == qle.sweep(**keys) and 0 < report["rows"][0]["success_rate"] < 1


def test_a_dask_worker_may_be_killed_in_mid_sweep(qle, client, tmp_path):
    keys = {"topology": "ring:6", "faults": "delay:ms=5,jitter=4", "runs": 1500, "seed": 1}
    worker, tasks = psutil.Process(min(client.run(os.getpid).values())), []

    def kill():
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and not tasks:
            if any(tmp_path.glob("*/*.json")):
                tasks.extend(worker.children())
            time.sleep(0.01)
        worker.kill()

    killer = threading.Thread(target=kill)
    killer.start()
    report = qle.sweep(executor=client, results=tmp_path, **keys)
    killer.join()
    assert tasks and not psutil.wait_procs(tasks, timeout=30)[1]
    assert report == qle.sweep(**keys)


class Elsewhere(concurrent.futures.ThreadPoolExecutor):
    """An executor that hides the submitting process's files while a task runs."""

    def __init__(self, *folders):
        super().__init__(1)
        self.folders, self.tasks = folders, []

    def submit(self, function, task):
        future = concurrent.futures.Future()
        hidden = [(folder, shutil.move(folder, f"{folder}-hidden")) for folder in self.folders]
        try:
            future.set_result(function(task))
        finally:
            for folder, moved in hidden:
                shutil.move(moved, folder)
        self.tasks.append(task)
        return future


def test_a_worker_needs_none_of_the_callers_files(qle, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    (home / "net.txt").write_text("0 1\n")
    (home / "my_values.py").write_text("def seven(): return 7")
    (home / "mine.py").write_text(
        "import qle, my_values\nqle.Party().done(output=my_values.seven())"
    )
    monkeypatch.syspath_prepend(home)
    import my_values

    def function(party):
        party.done(output=my_values.seven())

    pickles = os.path.dirname(__import__("qle.function").function.command(function)[2])
    for program in (home / "mine.py", function):
        keys = {"topology": home / "net.txt", "program": program, "runs": 2}
        report = qle.sweep(executor=Elsewhere(home, pickles), **keys)
        assert report["rows"][0]["mean_output"] == 7


def test_only_the_missing_runs_are_sent(qle, tmp_path):
    keys = {"topology": "ring:3", "results": tmp_path}
    qle.sweep(runs=10, **keys)
    executor = Elsewhere()
    assert qle.sweep(runs=13, executor=executor, **keys)["rows"][0]["runs"] == 13
    assert sum(task["runs"] for task in executor.tasks) == 3


def test_a_function_finds_its_runs_again_in_another_process(fresh, tmp_path):
    source = """
import dataclasses, json, qle
WORDS = {"a", "b", "c", "d"}

@dataclasses.dataclass
class Box:
    value: int

def protocol(party):
    party.done(output=Box(%d).value + ("a" in WORDS) + ("z" in {"x", "y", "w"}))

print(json.dumps(qle.sweep(topology="path:2", program=protocol, runs=2, results="r")["rows"]))
"""
    rows = [json.loads(fresh.evaluate(source % value, tmp_path))[0] for value in (1, 1, 1, 5)]
    assert [row["mean_output"] for row in rows] == [2, 2, 2, 6]
    assert len([path for path in (tmp_path / "r").iterdir() if path.is_dir()]) == 2


def test_errors_reach_the_caller(qle):
    with concurrent.futures.ThreadPoolExecutor(1) as executor:
        with pytest.raises(qle.InputError, match="below the network's diameter"):
            qle.sweep(executor=executor, diameter=1)
        with pytest.raises(qle.InputError, match="exact"):
            qle.sweep(executor=executor, exact=True)
        with pytest.raises(qle.Error, match="gave no answer"):
            qle.sweep(executor=executor, program=biased(1), check=lambda outputs: 1 / 0, runs=2)
    with pytest.raises(qle.InputError, match="is no executor"):
        qle.sweep(executor="dask")


def test_a_long_task_returns_its_blocks_and_the_rest_becomes_a_new_task(qle, monkeypatch):
    monkeypatch.setattr("qle.tasks._TASK_S", 0)
    monkeypatch.setattr("qle.tasks._MIN_TASKS", 1)
    monkeypatch.setattr("qle.tasks._TASKS_PER_WORKER", 1)

    def slow(party):
        time.sleep(0.1)
        party.done(output=party.coin())

    keys, executor = {"topology": "path:1", "program": slow, "runs": 20, "seed": 1}, Elsewhere()
    assert qle.sweep(executor=executor, **keys) == qle.sweep(**keys)
    assert len(executor.tasks) > 1 and executor.tasks[0]["runs"] == 20


def test_the_runs_of_workers_are_reused_until_a_file_changes(qle, tmp_path):
    data = tmp_path / "value.txt"

    def reads(party):
        party.done(output=int(data.read_text()))

    keys = {"topology": "path:1", "program": reads, "runs": 3, "results": tmp_path / "runs"}
    for value, computed in ((1, 3), (1, 0), (2, 3)):
        data.write_text(str(value))
        executor = Elsewhere()
        assert qle.sweep(executor=executor, **keys)["rows"][0]["mean_output"] == value
        assert sum(task["runs"] for task in executor.tasks) == computed


ENDLESS = """
import concurrent.futures, qle

def protocol(party):
    open("started", "w").close()
    party.done()

if __name__ == "__main__":
    pool = concurrent.futures.ProcessPoolExecutor(3) if %s else None
    qle.sweep("path:1", program=protocol, runs=10**7, results="runs", executor=pool)
"""


@pytest.mark.parametrize("has_pool", [False, True])
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_process_outlives_its_caller(fresh, tmp_path, how, has_pool):
    def in_folder():
        every = psutil.process_iter(["cwd"])
        return [each for each in every if each.info["cwd"] == os.fspath(tmp_path)]

    def wait_until(holds):
        deadline = time.monotonic() + 15
        while not holds():
            assert time.monotonic() < deadline, in_folder()
            time.sleep(0.02)

    starts = set()

    def is_under_way():
        with contextlib.suppress(FileNotFoundError):
            starts.add((tmp_path / "started").stat().st_mtime_ns)
        return len(starts) > 10

    (tmp_path / "script.py").write_text(ENDLESS % has_pool)
    with subprocess.Popen([fresh.python, "script.py"], cwd=tmp_path, env=fresh.variables) as python:
        try:
            wait_until(is_under_way)
            python.send_signal(getattr(signal, how))
            wait_until(lambda: not in_folder())
        finally:
            for process in in_folder():
                process.kill()
    # A pool's blocks reach the folder only through the caller.
    assert any(tmp_path.glob("runs/*/*.json")) or (has_pool and how != "SIGINT")
