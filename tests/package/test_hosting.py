"""A function beside the simulator behaves as it does in a process of its own."""

import ctypes
import itertools
import json
import random
import signal
import subprocess
import sys
import time
import types

import numpy as np
import psutil
import pytest

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")


@pytest.fixture
def both_ways(qle, capsys):
    """The report of a run, which must be the same beside the simulator and over TCP."""

    def run(network, program, **keys):
        hosted = qle.run(network, program=program, in_process=True, seed=3, **keys)
        remarks = capsys.readouterr().err
        assert "separate processes" not in remarks
        over_tcp = qle.run(network, program=program, seed=3, **keys)
        capsys.readouterr()
        del hosted["runtime"], over_tcp["runtime"]
        assert hosted == over_tcp
        return types.SimpleNamespace(report=hosted, remarks=remarks)

    return run


def random_program(qle, seed):
    """Makes every kind of call, with plain arguments and with others. Its output is all it sees."""
    plan = random.Random(seed).choices(range(12), k=60)
    one = [
        qle.H,
        qle.X,
        qle.T,
        qle.rx(0.3),
        np.array(qle.Y),
        [[0.70711, 0.70711], [0.70711, -0.70711]],
    ]
    two = [qle.CNOT, qle.CZ, qle.SWAP, np.array(qle.CNOT)]

    def program(party):
        seen, held = [], []
        for step in plan:
            while len(held) < 3:
                held.append(party.qubit())
            port = party.choice(party.out_ports)
            if step < 3:
                party.apply(party.choice(one), party.choice(held))
            elif step == 3:
                party.apply(party.choice(two), held[0], held[1])
            elif step == 4:
                party.flip(held[2], [held[0]], zeros=party.choice([(held[1],), iter(held[1:2])]))
            elif step == 5:
                seen.append(party.measure(held.pop(), basis=party.choice("XYZy")))
            elif step == 6:
                party.send(party.choice([port, np.int64(port)]), f"é{len(seen)}", [held.pop(0)])
            elif step == 7:
                held.append(party.send_pair(port))
            elif step == 8:
                party.record(chance=party.chance(np.float32(0.25)), now=party.now)
                party.wait(1.5)
            elif step == 9:
                party.release(held.pop(0))
            elif message := party.receive(party.choice([None, 1]), timeout=party.randrange(4)):
                seen.append([message.port, message.text, party.now, len(message.qubits)])
                held += [qubit for qubit in message.qubits if qubit is not None]
        party.done(output=seen)

    return program


@pytest.mark.parametrize("seed", range(6))
def test_random_programs_give_the_report_of_a_run_over_tcp(qle, both_ways, seed):
    faults = [[], ["depolarize:p=0.2", "delay:ms=1"], ["erase:p=0.3", "omit:p=0.1"]][seed % 3]
    report = both_ways("ring:3", random_program(qle, seed), faults=faults).report
    assert report["verdict"] == "completed" and report["qubits_sent"] > 0


@pytest.mark.parametrize("clock", ["messages", "rounds"])
def test_an_exchange_shows_neighbours_that_end_or_lose_messages(qle, both_ways, clock):
    def program(party):
        heard = []
        for _ in range(party.input):
            sent = {port: qle.Message("hi", (party.qubit(),)) for port in party.out_ports}
            heard.append(repr(party.exchange(sent)))
        party.done(output=heard)

    keys = {"inputs": [2, 6, 6], "faults": "omit:p=0.3", "clock": clock}
    heard = json.dumps(both_ways("ring:3", program, **keys).report["outputs"])
    assert all(word in heard for word in ("ended=True", "lost=True", "text='hi', qubits=[-1])"))


def unread(party):
    party.send(1, "early")
    party.exchange({})


def makes_a_party(party):
    from qle import Party

    Party()


def catches_its_end(party):
    while True:
        try:
            party.receive(1)
        except BaseException:  # noqa: BLE001, S110
            pass


def fails_late(party):
    party.done(output=1)
    print("saving")
    raise OSError("full")


MISTAKES = [
    (lambda p: p.measure(p.qubit(), 7), "qubit 7 is not held"),
    (lambda p: [p.flip(q, [q]) for q in [p.qubit()]], "given twice"),
    (lambda p: p.apply([[1, 1], [0, 1]], p.qubit()), "off the nearest unitary"),
    (lambda p: p.apply([[1, 0]], p.qubit()), "a square matrix"),
    (lambda p: p.measure(p.qubit(), basis="W"), "the basis is"),
    (lambda p: p.send(2, "x"), "no out-port 2"),
    (lambda p: p.send(1), "an empty message"),
    (lambda p: p.send(1, "x", port=1), "multiple values"),
    (lambda p: p.send(1, "\ud800"), "that is no message"),
    (lambda p: p.receive(timeout=-1), "from 0 ms to a year"),
    (lambda p: [p.send(1, "x"), 1 / 0], "ZeroDivisionError"),
    (lambda p: p.abort("no luck"), "aborted: no luck"),
    (lambda p: p.qubit(), "ended without party.done()"),
    (lambda p: sys.exit(3), "(exit status: 3)" if sys.platform != "win32" else "(exit code: 3)"),
    (lambda p: p.recv(1), "'Party' object has no attribute 'recv'"),
    (makes_a_party, "has already made its Party()"),
    (unread, "is unread"),
]


@pytest.mark.parametrize(("program", "words"), MISTAKES)
def test_a_mistake_gives_the_reason_that_it_gives_over_tcp(both_ways, program, words):
    run = both_ways("path:2", program)
    assert run.report["verdict"] == "aborted" and words in run.report["reason"]
    if "aborted" not in words and "no message" not in words:
        assert "test_hosting.py" in run.remarks


def test_prints_are_shown_with_their_party(both_ways):
    def program(party):
        print("input", party.input)
        party.exchange({})
        print("unfinished", end="", file=sys.stderr, flush=True)
        party.done()

    lines = both_ways("path:2", program, inputs=[4, 5]).remarks.splitlines()
    assert sorted(lines) == [
        *("party 0: input 4", "party 0: unfinished"),
        *("party 1: input 5", "party 1: unfinished"),
    ]


def test_a_failure_after_done_stops_a_sweep(qle, both_ways):
    assert "OSError: full" in both_ways("path:2", fails_late).remarks
    with pytest.raises(qle.Error, match="(?s)failed after it sent `done`.*replay: .*--seed 5"):
        qle.sweep("path:2", program=fails_late, seed=5)


def test_a_function_that_catches_its_end_does_not_hold_a_sweep_up(qle):
    [row] = qle.sweep("path:2", program=catches_its_end, runs=20)["rows"]
    assert row["verdicts"] == {"stalled": 20}


def tosses(party):
    party.done(leader=party.chance(0.3), output=party.randrange(3))


def test_a_sweep_does_not_depend_on_its_workers(qle, monkeypatch, fresh):
    def sweep(**keys):
        vary = {"topology": ["ring:3", "path:2"]}
        rows = qle.sweep(program=tosses, runs=41, seed=2, vary=vary, **keys)["rows"]
        return [{**row, "replay": None} for row in rows]

    hosted = [sweep(threads=threads) for threads in (1, 3)]
    monkeypatch.setenv("QLE_BINARY", str(fresh.qle))
    assert hosted == [sweep()] * 2


STUCK = {
    "in Python": lambda party: [party.exchange({}), next(x for x in itertools.count() if x < 0)],
    "in C": lambda party: sum(itertools.repeat(0)),
}


@pytest.mark.parametrize("where", STUCK)
@pytest.mark.parametrize("command", ["run", "verify", "sweep"])
def test_a_stuck_function_is_ended(qle, capsys, command, where):
    keys = {"in_process": True} if command == "run" else {}
    with pytest.raises(qle.Error, match="asked for no round or measurement within 0.9 s"):
        getattr(qle, command)("path:2", program=STUCK[where], timeout=1, **keys)
    assert not capsys.readouterr().err
    assert not any(map(is_worker, psutil.Process().children(recursive=True)))


def test_a_stuck_checker_is_ended(qle):
    with pytest.raises(qle.Error, match="the checker gave no answer: it has not ended within 1 s"):
        qle.verify("path:2", check=lambda outputs: sum(itertools.repeat(0)), timeout=1)


def reads_wild_memory(party):
    party.done(output=int(np.lib.stride_tricks.as_strided(np.zeros(1), (2,), (2**60,))[1]))


@posix_only
@pytest.mark.parametrize("command", ["run", "verify", "sweep"])
@pytest.mark.parametrize("program", [reads_wild_memory, lambda party: ctypes.string_at(0)])
def test_a_crash_in_c_is_an_error_that_names_the_program(qle, command, program):
    keys = {"in_process": True} if command == "run" else {}
    with pytest.raises(qle.Error, match="has a program that was killed"):
        getattr(qle, command)("path:2", program=program, **keys)


BUSY = """
import qle

def spins(party):
    while True:
        pass

try:
    qle.{}("path:2", program=spins{})
except KeyboardInterrupt:
    print("interrupted")
"""


@posix_only
@pytest.mark.parametrize("call", [("run", ", in_process=True"), ("verify", ""), ("sweep", "")])
def test_ctrl_c_leaves_no_worker(fresh, tmp_path, call):
    words = [fresh.python, "-c", BUSY.format(*call)]
    with subprocess.Popen(
        words, cwd=tmp_path, env=fresh.variables, stdout=subprocess.PIPE
    ) as caller:
        deadline, family = time.monotonic() + 60, []
        while not any(member.cpu_times().user > 0.5 for member in family):
            assert time.monotonic() < deadline and caller.poll() is None
            time.sleep(0.2)
            family = [each for each in psutil.Process(caller.pid).children(True) if is_worker(each)]
        caller.send_signal(signal.SIGINT)
        assert caller.communicate(timeout=30)[0] == b"interrupted\n"
    _, alive = psutil.wait_procs(family, timeout=10)
    assert not any(map(is_worker, alive))


def is_worker(process):
    try:
        return any(word.endswith("worker.py") for word in process.cmdline()[:2])
    except psutil.Error:
        return False


def test_a_checker_that_needs_its_own_process_judges_every_outcome(qle, tmp_path, capsys):
    log = str(tmp_path / "log")

    def check(outputs):
        open(log, "a").write("x")  # noqa: SIM115
        return sum(outputs) < 4

    findings = qle.verify("ring:4", program=lambda p: p.done(output=p.coin()), check=check)
    assert findings["verdict_probability"]["violated"] == 1 / 16
    assert (tmp_path / "log").read_text() == "x" * 16 and "`open`" in capsys.readouterr().err


def test_a_list_of_bits_is_not_taken_for_a_bit(qle, capsys):
    def mistaken(party):
        party.done(leader=party.measure(party.qubit()) == 1)

    report = qle.run("ring:3", program=mistaken, in_process=True)
    assert "measure gives a list, which never equals 1" in report["reason"]
    remarks = capsys.readouterr().err
    assert "separate processes" not in remarks
    assert "all 3 parties had this traceback" in remarks
