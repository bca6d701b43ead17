import json
from math import cos, pi

import pytest

PAIR = "--topology path:2 --inputs 1,0"


def chance(shares, outputs):
    return sum(share["probability"] for share in shares if share["outputs"] == outputs)


def test_the_two_party_election_is_exact(qle):
    findings = qle("verify --topology path:2", "two_party")
    assert (findings["exact"], findings["leader_probability"]) == (True, [0.5, 0.5])


def test_algorithm_1_is_exact_and_fair(qle):
    findings = qle("verify --topology ring:3", "algorithm_1")
    assert findings["exact"]
    assert findings["leader_probability"] == pytest.approx([1 / 3] * 3, abs=1e-9)
    assert findings["branches"] == qle("verify --topology ring:3")["branches"]


@pytest.mark.parametrize(
    "flags", ["", "--in-process --outcomes prefer-zero", "--fault drop:p=0.2 --fault reset:p=0.1"]
)
def test_algorithm_1_gives_the_report_of_the_built_in_one(qle, flags):
    line = f"run --topology ring:3 --seed 4 {flags}"
    ours, built_in = qle(line, "algorithm_1"), qle(line)
    assert ours.pop("algorithm") == "program"
    del ours["runtime"], built_in["runtime"], built_in["algorithm"]
    assert ours == built_in


def test_teleportation_delivers_its_state_on_every_branch(qle):
    findings = qle(f"verify {PAIR}", "teleportation")
    assert findings["branches"] == 4
    assert findings["outputs"] == [{"outputs": ["sent", "delivered"], "probability": 1.0}]
    noisy = qle(f"verify {PAIR} --fault bit-flip:p=1", "teleportation")
    assert chance(noisy["outputs"], ["sent", "damaged"]) > 0.5


def test_chsh_beats_three_quarters_only_with_its_entanglement(qle):
    def wins(flags):
        return chance(qle(f"verify {PAIR} {flags}", "chsh")["outputs"], ["win", "win"])

    assert wins("") == pytest.approx(cos(pi / 8) ** 2, abs=1e-9)
    assert wins("--fault depolarize:p=0.75") == pytest.approx(0.5, abs=1e-9)


def test_a_sweep_gives_the_distribution_of_outputs(qle):
    [row] = qle(f"sweep {PAIR} --runs 80 --seed 1", "chsh")["rows"]
    assert chance(row["outputs"], ["win", "win"]) == pytest.approx(0.854, abs=0.12)
    assert sum(share["probability"] for share in row["outputs"]) == pytest.approx(1)


def test_a_programs_steps_reach_the_trace(qle, tmp_path):
    qle(f"run --topology path:2 --trace {tmp_path}/t", "two_party")
    lines = map(json.loads, (tmp_path / "t").read_text().splitlines())
    labels = [line["label"] for line in lines if line["type"] == "settled"]
    assert labels == [None, "Swap copies of two coins in superposition"]


@pytest.mark.parametrize(("basis", "differ"), [("X", 0), ("Y", 1), ("Z", 0)])
def test_swapping_leaves_the_ends_a_bell_pair(qle, basis, differ):
    inputs = json.dumps([basis, None, basis])
    shares = qle(f"verify --topology path:3 --inputs '{inputs}'", "swapping")["outputs"]
    for bit in (0, 1):
        assert chance(shares, [bit, None, bit ^ differ]) == pytest.approx(0.5)


@pytest.mark.parametrize("p", [0, 0.3])
def test_bb84_errs_in_two_thirds_of_the_depolarized_qubits(qle, p):
    program = "--program 'python3 examples/programs/bb84.py 1'"
    fault = f"--fault depolarize:p={p}" if p else ""
    shares = qle(f"verify {PAIR} {program} {fault}")["outputs"]
    wrong, right = ([{"detected": 1, "sifted": 1, "errors": errors}] * 2 for errors in (1, 0))
    assert chance(shares, wrong) == pytest.approx(p / 3)
    assert chance(shares, right) == pytest.approx(0.5 - p / 3)
