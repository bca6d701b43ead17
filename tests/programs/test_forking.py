"""A sweep or a search forks its copies of a Python program from one interpreter, and nothing shows it."""

import json
import os
import shutil
import subprocess
import sys
import time

import psutil
import pytest

RUNS = 12

# Each copy runs this code as it ends. A fresh copy's parent is qle, and a forked one's the server.
NOTE = """
with open(f"copy-{os.getpid()}.json", "w") as note:
    json.dump({"parent": os.getppid(), "seen": seen}, note)
party.done(output=party.coin())
"""


@pytest.fixture
def copies(launch, folder):
    """Sweeps a program that sets `seen`. Returns what each copy saw, and whether any was forked."""

    def copies(head, body):
        source = f"import json, os\n{head}\nfrom qle import Party\nparty = Party()\n{body}\n{NOTE}"
        done = launch(f"sweep --topology path:2 --runs {RUNS} --seed 1", source)
        assert done.returncode == 0 and done.report["rows"][0]["success_rate"] == 1, done
        notes = [json.loads(path.read_text()) for path in folder.glob("copy-*.json")]
        assert len(notes) == 2 * RUNS
        return [note["seen"] for note in notes], len({note["parent"] for note in notes}) > 1

    return copies


def install(folder, monkeypatch, source):
    """Makes `library` an installed package."""
    (folder / "site-packages").mkdir()
    (folder / "site-packages/library.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(folder / "site-packages"))


def test_no_copy_sees_what_another_has_changed(copies):
    body = """
seen = [getattr(json, "mark", None), os.environ.get("MARK"), sorted(os.listdir("/dev/fd"))]
seen += [threading.active_count(), str(signal.getsignal(signal.SIGCHLD)), sys.argv, os.umask(0)]
json.mark = os.environ["MARK"] = "was here"
kept = open(os.devnull)
threading.Thread(target=threading.Event().wait, daemon=True).start()
"""
    seen, forked = copies("import signal, sys, threading", body)
    assert forked and seen == [seen[0]] * len(seen) and seen[0][:2] == [None, None]


@pytest.mark.parametrize(
    ("head", "draw"),
    [
        ("import random", "random.random()"),
        ("import numpy.random", "numpy.random.random()"),
        ("import numpy", "numpy.random.default_rng().random()"),
        ("", "__import__('random').random()"),
    ],
)
def test_no_two_copies_share_a_generator(copies, head, draw):
    seen, forked = copies(head, f"seen = {draw}")
    assert forked and len(set(seen)) == len(seen)


def test_a_forked_copy_is_still_watched_for_randomness(launch):
    source = "import random\nimport qle\nparty = qle.Party()\n"
    source += "party.done(output=[party.coin() for _ in range(5)] == [1] * 5 and random.random())"
    done = launch("verify --topology path:2", source)
    assert done.returncode == 3 and "random" in done.stderr


def test_a_script_that_works_before_it_imports_the_helper_starts_afresh(copies):
    seen, forked = copies("import random\ndrawn = random.Random()", "seen = drawn.random()")
    assert not forked and len(set(seen)) == len(seen)


def test_so_does_one_that_imports_its_own_module_first(copies, folder):
    (folder / "mine_too.py").write_text("import os\nPROCESS = os.getpid()")
    seen, forked = copies("import mine_too", "seen = mine_too.PROCESS == os.getpid()")
    assert not forked and all(seen)


@pytest.mark.parametrize(
    ("library", "holds"),
    [
        ("FILE = open(__file__)", "library.FILE.read(4) == 'FILE'"),
        (
            "import threading as t\nONE = t.Thread(target=t.Event().wait, daemon=True)\nONE.start()",
            "library.ONE.is_alive()",
        ),
        ("import random\nOWN = random.Random()", "library.OWN.random()"),
        ("import numpy\nOWN = numpy.random.default_rng()", "library.OWN.random()"),
    ],
)
def test_so_does_one_whose_library_holds_a_file_a_thread_or_a_generator(
    copies, folder, monkeypatch, library, holds
):
    install(folder, monkeypatch, library)
    seen, forked = copies("import library", f"seen = {holds}")
    assert not forked and all(seen)
    assert seen[0] is True or len(set(seen)) == len(seen)


def test_an_older_helper_starts_afresh(copies, folder, root):
    shutil.copy(root / "tests/released/1aaa9e1/qle.py", folder)
    assert copies("", "seen = 1") == ([1] * 2 * RUNS, False)


def test_what_a_copy_leaves_for_its_exit_is_done(copies, folder):
    body = """
seen = unclosed = None
if os.getpid() % 2:
    unclosed = open("log", "a")
    unclosed.write("x")
else:
    atexit.register(lambda: os.write(os.open("log", os.O_WRONLY | os.O_APPEND | os.O_CREAT), b"x"))
"""
    assert copies("import atexit", body)[1]
    assert (folder / "log").read_text() == "x" * 2 * RUNS


def test_a_file_that_only_a_cycle_holds_is_closed(launch, case, folder):
    assert launch("sweep path:2 --runs 100", case("lost_log")).returncode == 0
    assert len((folder / "log.txt").read_text().splitlines()) == 200


def test_a_compiled_library_flushes_its_buffers(copies, folder):
    body = """
libc = ctypes.CDLL(None)
libc.fopen.restype = ctypes.c_void_p
seen = libc.fputs(b"x", ctypes.c_void_p(libc.fopen(b"log", b"a")))
"""
    assert copies("import ctypes", body)[1]
    assert (folder / "log").read_text() == "x" * 2 * RUNS


def test_the_results_are_those_of_fresh_processes(launch):
    source = """from qle import Party
party = Party()
bits = [party.coin() for _ in range(3)]
if bits == [1, 1, 1]: party.abort("three heads")
party.done(output=bits, leader=bits[0] == 1)"""
    for line in ("sweep --runs 30 --seed 1", "verify"):
        forked, fresh = (
            launch(f"{line} --topology path:2", f"{x}\n{source}") for x in ("", "x=id(1)")
        )
        for done in (forked, fresh):
            done.report.pop("runtime", None)
        assert "aborted" in forked.stdout
        assert (forked.returncode, forked.report) == (fresh.returncode, fresh.report)


def test_nothing_is_left_when_the_sweep_is_killed(binary, folder, tmp_path_factory):
    source = """import os, subprocess, time
from qle import Party
party = Party()
if len(os.listdir()) > 12:
    subprocess.Popen(["sleep", "600"])
    open("stuck", "w").close()
    time.sleep(600)
open(str(os.getpid()), "w").close()
party.done()"""
    (folder / "mine.py").write_text(source)
    words = [binary, "sweep", "--topology", "path:2", "--program", f"{sys.executable} mine.py"]
    # Storing runs makes the sweep keep a temporary folder.
    words += ["--results", "stored"]

    def wait_until(holds):
        deadline = time.monotonic() + 30
        while not holds():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def in_folder():
        return [
            each for each in psutil.process_iter(["cwd"]) if each.info["cwd"] == os.fspath(folder)
        ]

    temporary = tmp_path_factory.mktemp("t")
    env = {**os.environ, "TMPDIR": str(temporary)}
    with subprocess.Popen(words, cwd=folder, env=env) as sweep:
        wait_until((folder / "stuck").exists)
        assert len(in_folder()) >= 4 and any(temporary.iterdir())
        sweep.kill()
    wait_until(lambda: not in_folder() and not any(temporary.iterdir()))


def test_a_program_receives_the_diameter(launch):
    source = "import qle\nparty = qle.Party()\nparty.done(output=[party.diameter])"
    for flag, told in (("", None), ("--diameter auto", 2)):
        outputs = launch(f"run --topology star:4 {flag}", source).report["outputs"]
        assert [seat["output"] for seat in outputs] == [[told]] * 4
