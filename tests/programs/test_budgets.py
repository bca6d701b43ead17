"""Budgets for qubits and messages, and the probes that a checker reads."""

import pytest

# Each party sends a message with a qubit if its coin shows 1, and then forgets that.
SOURCE = """
from qle import Message, Party
party = Party()
for number in range(2):
    received = party.exchange({1: Message("a", [party.qubit()])} if party.coin() else {})
    party.measure(*received[1].qubits)
    party.checkpoint(number)
party.done(output=0)
"""


@pytest.mark.parametrize("flag", ["--max-qubits", "--max-messages"])
@pytest.mark.parametrize(("budget", "within"), [(0, 1), (1, 5), (3, 15), (4, 16)])
def test_verify_counts_each_branch_although_histories_merge(launch, flag, budget, within):
    findings = launch(f"verify path:2 --check agree {flag} {budget}", SOURCE).report
    assert findings["success_probability"] == within / 16


@pytest.mark.parametrize("mode", ["", "--in-process"])
def test_a_run_over_its_budget_is_violated(qle, mode):
    line = f"run ring:3 --seed 1 {mode}"
    free = qle(line)
    for flag, key in [("--max-qubits", "qubits_sent"), ("--max-messages", "classical_messages")]:
        assert qle(f"{line} {flag} {free[key]}")["verdict"] == "elected"
        report = qle(f"{line} {flag} {free[key] - 1}", code=1)
        assert report["verdict"] == "violated"
        assert report["reason"].endswith(f": {free[key]}, and the budget is {free[key] - 1}")


def test_a_checker_reads_the_probes_of_each_branch(launch, folder):
    (folder / "check.py").write_text(
        "import json\nassert json.loads(input())['probes']['pair']['fidelity'] == 1"
    )
    source = """
from qle import Party
party = Party()
party.probe("pair", party.send_pair(1) if party.input else party.receive_pair(1))
party.done()
"""
    line = "path:2 --inputs 1,0 --check check.py"
    assert launch(f"run {line}", source).report["verdict"] == "completed"
    assert (
        launch(f"verify {line} --fault bit-flip:p=0.25", source).report["success_probability"]
        == 0.75
    )
