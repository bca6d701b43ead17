"""Restarts, traitors, channels and shrinking from Python, and the manual's page on them."""

import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import manual
import numpy as np
import pytest


@pytest.mark.skipif(os.name != "posix", reason="the page's commands are for a POSIX shell")
def test_the_page_on_breaking_a_protocol_works_as_written(fresh, root, tmp_path):
    shutil.copytree(root / "examples/programs", tmp_path, dirs_exist_ok=True)
    page, env = root / "docs/breaking.md", {**fresh.variables, "PATH": str(fresh.qle.parent)}
    [shown] = re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)
    assert (tmp_path / "raft.yaml").read_text().endswith(shown)
    assert manual.follow(page, tmp_path, env) == [0, 0, 1, 0, 0, 0, 1, 0]
    assert (tmp_path / "bug.yaml").read_text().count('"crash:') <= 3


def counter(party):
    ticks, unsaved = party.saved or 0, []
    try:
        while party.now < 100:
            party.wait(10)
            ticks += 1
            unsaved.append(ticks)
            party.save(ticks)
    finally:
        # A crash must not let a function save anything on its way out.
        party.save(1000)
    party.done(output=[ticks, len(unsaved)])


@pytest.mark.parametrize("in_process", [False, True])
def test_a_function_restarts_with_nothing_but_what_it_has_saved(qle, in_process):
    fault = {"kind": "crash", "party": 0, "time": 25, "restart": 10}
    report = qle.run("path:1", program=counter, faults=fault, in_process=in_process)
    assert report["outputs"][0]["output"] == [9, 7]


def echo(party):
    party.send(1, "ping")
    party.done(output=party.receive(timeout=10) is not None)


def test_traitors_are_functions_and_a_checker_gets_their_seats(qle):
    def deaf(party):
        while True:
            party.receive()

    def check(outputs, traitors):
        return traitors == [1] or f"{traitors} and {outputs}"

    keys = {"program": echo, "traitors": {"any": deaf}, "check": check}
    findings = qle.verify("path:2", **keys)
    assert findings["verdict_probability"] == {"completed": 0.5, "violated": 0.5}
    assert findings["failure"]["reason"] == "[0] and [None, False]"
    with ThreadPoolExecutor(2) as pool:
        rows = [
            qle.sweep("path:2", runs=20, seed=1, executor=how, **keys)["rows"]
            for how in (None, pool)
        ]
    assert rows[0][0]["verdicts"] == rows[1][0]["verdicts"] and len(rows[0][0]["verdicts"]) == 2


def test_numpy_gives_a_channel_and_a_target(qle):
    def send_one(party):
        if party.input:
            qubit = party.qubit()
            party.flip(qubit)
            party.send(1, qubits=[qubit])
        else:
            party.probe("q", *party.receive(1).qubits, target=np.array([[0], [1j]]))
        party.done()

    damping = [np.array([[1, 0], [0, 0.8j]]), np.array([[0, 0.6], [0, 0]], dtype=np.float32)]
    keys = {"inputs": [1, 0], "program": send_one, "faults": {"kind": "channel", "kraus": damping}}
    assert qle.verify("path:2", **keys)["probes"]["q"]["fidelity"] == pytest.approx(0.64, abs=1e-6)
    with pytest.raises(qle.InputError, match="off the identity by 0.36"):
        qle.run("ring:3", faults={"channel": {"kraus": np.array(damping[:1])}})


def test_the_faults_that_shrink_gives_repeat_the_failure(qle):
    keys = {"program": echo, "check": lambda outputs: all(outputs), "seed": 2}
    shrunk = qle.shrink("path:2", faults="omit:p=0.99", **keys)
    assert shrunk["minimal"] and shrunk["faults"] == ["omit:p=1,from=0,to=1,nth=1"]
    assert shrunk["story"] == ["at 0 ms the message from 0 to 1 is lost"]
    assert qle.run("path:2", faults=shrunk["faults"], **keys)["verdict"] == "violated"
    with pytest.raises(qle.InputError, match="does not fail"):
        qle.shrink("path:2", **keys)
