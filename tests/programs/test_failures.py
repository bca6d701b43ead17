"""Programs that see lost messages and crashes."""

import json
import shlex
import subprocess

import pytest

FLOOD = "--topology complete:3 --inputs 0,1,1 --on-crash continue --check agree"
BOTH = pytest.mark.parametrize("mode", ["", "--in-process"])

MARKS = """
from qle import Message, Party
party = Party()
got = [party.exchange({1: Message("hi")})[1] for _ in range(3)]
party.done(output=[[m.text, m.lost, m.crashed, m.ended] for m in got])
"""

RECEIVER = """
from qle import Party
party = Party()
if party.input:
    for text in "abc":
        party.send(1, text)
    party.receive(1)
texts = []
try:
    while True:
        texts.append(party.receive(1).text)
except EOFError as error:
    party.done(output=[texts, "has crashed" in str(error)])
"""


def floodset(rounds):
    return f"--program 'python3 examples/programs/floodset.py {rounds}'"


def test_floodset_needs_one_round_more_than_there_are_crashes(qle):
    crash = "--fault crash:party=any,partial=on"
    assert qle(f"verify {FLOOD} {floodset(2)} {crash},rounds=1..2")["exact"]
    findings = qle(f"verify {FLOOD} {floodset(1)} {crash},round=1", code=1)
    assert findings["verdict_probability"]["violated"] == pytest.approx(1 / 6)
    replayed = qle(findings["counterexample"].removeprefix("qle "), code=1)
    assert (replayed["verdict"], replayed["crashed_parties"]) == ("violated", [0])
    assert replayed["reason"] == findings["failure"]["reason"]
    assert replayed["reason"].startswith("the parties do not agree: party 1 outputs ")


def test_one_lost_message_breaks_floodset(qle):
    line = f"verify --topology path:2 --inputs 0,1 --check agree {floodset(1)} --fault omit:p=0.1"
    findings = qle(line, code=1)
    assert findings["verdict_probability"] == {"completed": 0.9, "violated": 0.1}
    assert findings["failure"]["faults"] == ["omit:p=1,from=0,to=1,round=1"]


@pytest.mark.parametrize("seed", range(4))
def test_tcp_and_one_process_agree(binary, root, seed):
    line = (
        f"run --json --seed {seed} --topology complete:4 --inputs 0,1,1,1 --on-crash continue "
        f"{floodset(3)} --fault omit:p=0.4 --fault crash:party=any,rounds=1..3,partial=on"
    )
    reports = []
    for mode in ([], ["--in-process"]):
        output = subprocess.check_output([binary, *shlex.split(line), *mode], cwd=root, timeout=60)
        reports.append(json.loads(output))
        reports[-1]["runtime"] = reports[-1]["runtime"]["faults"]
    assert reports[0] == reports[1]
    assert (reports[0]["elections"], len(reports[0]["crashed_parties"])) == (1, 1)


@BOTH
def test_messages_are_marked_lost_and_crashed(launch, mode):
    faults = "--fault omit:p=1,round=1 --fault crash:party=0,round=3"
    report = launch(f"run --topology path:2 --on-crash continue {faults} {mode}", MARKS).report
    assert report["outputs"][0] == {"status": "crashed"}
    assert report["outputs"][1]["output"] == [
        ["", True, False, False],
        ["hi", False, False, False],
        ["", False, True, True],
    ]


@BOTH
def test_receive_passes_over_a_loss_and_a_crash_ends_what_would_be_a_deadlock(launch, mode):
    line = "run --topology path:2 --inputs 1,0 --on-crash continue --fault omit:p=1,round=2"
    report = launch(f"{line} --fault crash:party=0,round=40 {mode}", RECEIVER).report
    assert report["outputs"][1]["output"] == [["a", "c"], True]
    assert launch(f"{line} {mode}", RECEIVER).report["verdict"] == "stalled"


def test_verify_waits_for_a_crash_that_ends_a_deadlock(launch):
    line = "verify --topology path:2 --inputs 1,0 --on-crash continue"
    findings = launch(f"{line} --fault crash:party=0,round=9", RECEIVER).report
    assert findings["verdict_probability"] == {"completed": 1}


@BOTH
def test_a_deadlock_among_the_survivors_is_still_found(launch, mode):
    source = "from qle import Party\nParty().receive(1)"
    line = "run --topology path:3 --on-crash continue --fault crash:party=0"
    reason = launch(f"{line} {mode}", source).report["reason"]
    assert reason.endswith("party 1 waits on port 1; party 2 waits on port 1")


def test_the_neighbours_of_a_party_that_is_killed_go_on(launch):
    source = """
import os, signal
from qle import Message, Party
party = Party()
seen = []
for number in range(4):
    if party.input and number == 2:
        os.kill(os.getppid(), signal.SIGKILL)
    message = party.exchange({1: Message(qubits=[party.qubit()])})[1]
    seen.append("crashed" if message.crashed else party.measure(*message.qubits))
party.done(output=seen)
"""
    report = launch("run --topology path:2 --inputs 1,0 --on-crash continue", source).report
    assert (report["verdict"], report["crashed_parties"]) == ("completed", [0])
    assert report["outputs"][1]["output"][::3] == [[0], "crashed"]
