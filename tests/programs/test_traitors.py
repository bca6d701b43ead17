"""Seats that run another program."""

import json
import shlex
import subprocess
import sys

import pytest
from harness import without_runtime

START = "from qle import Message, Party\nparty = Party()\n"
HONEST = (
    START
    + """
heard = party.exchange({port: Message("hi") for port in party.out_ports})
party.done(leader=party.input == 1, output="fine")
"""
)
LINE = "ring:3 --inputs 1,0,0 --check agree"


@pytest.fixture
def traitor(folder):
    def write(seat, body):
        (folder / "traitor.py").write_text(START + body)
        return shlex.join(["--traitor", f"{seat}={shlex.join([sys.executable, 'traitor.py'])}"])

    return write


@pytest.mark.parametrize(
    "body",
    [
        "party.done(leader=True, output='lies')",
        "pass",
        "party.abort('no')",
        "while True: party.receive()",
        "while True: party.receive(timeout=1)",
        "while True: party.exchange({})",
    ],
)
def test_the_verdict_leaves_out_a_traitor_however_it_ends(launch, traitor, body):
    line = f"{LINE} --max-rounds 20 {traitor(2, body)}"
    runs = [launch(f"run {line} --seed 1 {how}", HONEST) for how in ["", "--in-process"]]
    assert without_runtime(runs[0].stdout) == without_runtime(runs[1].stdout)
    report = runs[0].report
    assert (report["verdict"], report["leaders"], report["traitors"]) == ("elected", [0], [2])
    assert runs[0].stderr == ""
    assert launch(f"verify {line}", HONEST).report["exact"]


def test_a_typo_in_a_traitor_proves_nothing(launch, traitor):
    line = f"{LINE} {traitor(2, 'party.exchange({}); party.sned(1)')}"
    assert launch(f"verify {line}", HONEST).report["verdict_probability"] == {"aborted": 1}
    sweep = launch(f"sweep {line} --runs 2", HONEST)
    assert sweep.returncode == 3 and "sned" in sweep.stderr


def test_verify_keeps_a_traitor_apart_from_an_honest_party_with_the_same_history(launch, traitor):
    # Both know the same, make the same calls, and reach the same checkpoint.
    calls = "party.exchange({})\nparty.checkpoint(0)\nparty.exchange({})\nparty.done(output=%d)"
    shares = launch(f"verify ring:3 {traitor('any', calls % 1)}", START + calls % 0).report[
        "outputs"
    ]
    assert [share["outputs"] for share in shares] == [[0, 0, 1], [0, 1, 0], [1, 0, 0]]


def test_a_file_needs_permission_and_stored_runs_depend_on_the_traitor(launch, folder):
    source = START + "party.done(output=0)"
    (folder / "s.yaml").write_text(f"topology: path:2\ntraitors: {{any: {sys.executable} t.py}}")
    for output in (1, 2):
        (folder / "t.py").write_text(START + f"party.done(output={output})")
        line = "sweep s.yaml --runs 10 --seed 1 --results runs"
        refused = launch(line, source)
        assert refused.returncode == 2 and "--allow-program" in refused.stderr
        [row] = launch(f"{line} --allow-program", source).report["rows"]
        assert sorted(share["outputs"] for share in row["outputs"]) == [[0, output], [output, 0]]


def test_the_counterexample_of_three_generals_fails_over_tcp(qle, binary, root):
    line = "verify complete:3 --inputs [0,2,1] --check agree"
    findings = qle(f"{line} --traitor 'any=python3 examples/programs/liar.py'", "oral_messages", 1)
    words = [binary, *shlex.split(findings["counterexample"])[1:], "--json"]
    done = subprocess.run(words, cwd=root, capture_output=True, timeout=60, check=False)
    report = json.loads(done.stdout)
    assert (report["reason"], report["traitors"]) == (
        findings["failure"]["reason"],
        findings["failure"]["traitors"],
    )
