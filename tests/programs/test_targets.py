"""Probes with a target."""

import pytest

START = "from qle import *\nparty = Party()\n"
SINGLET = (
    START
    + """
half = party.send_pair(1) if party.input else party.receive_pair(1)
if party.input:
    party.apply(Y, half)
    party.probe("pair", half, target=[0, 1, -1, 0])
elif half is not None:
    party.probe("pair", half)
party.done()
"""
)
PAIR = "path:2 --inputs 1,0"


@pytest.mark.parametrize("command", ["run", "run --in-process", "verify"])
def test_a_perfect_singlet_has_fidelity_one_with_that_target(launch, command):
    probe = launch(f"{command} {PAIR}", SINGLET).report["probes"]["pair"]
    assert probe["fidelity"] == 1
    assert probe["target"] == [[0, 0], [0.707106781187, 0], [-0.707106781187, 0], [0, 0]]


def test_a_row_has_the_mean_density_matrix_whether_or_not_its_runs_were_stored(launch):
    line = f"sweep {PAIR} --runs 40 --seed 1 --fault phase-flip:p=0.3 --results runs"
    [row], [again] = (launch(line, SINGLET).report["rows"] for _ in range(2))
    probe, flipped = row["probes"]["pair"], row["faults"]["phase-flip"] / 40
    assert row == again and 0 < flipped < 1
    assert probe["fidelity"] == row["mean_fidelity.pair"] == pytest.approx(1 - flipped)
    assert probe["density_matrix"][1][1:3] == [[0.5, 0], [pytest.approx(flipped - 0.5), 0]]


def test_a_probe_that_lacks_a_qubit_has_no_fidelity(launch):
    probe = launch(f"verify {PAIR} --fault erase:p=0.25", SINGLET).report["probes"]["pair"]
    assert (probe["fidelity"], probe["probability"], probe["others"][0]["fidelity"]) == (
        1,
        0.75,
        None,
    )
    [row] = launch(f"sweep {PAIR} --fault erase:p=1 --runs 2", SINGLET).report["rows"]
    assert row["mean_fidelity.pair"] is None


def test_each_branch_is_compared_with_its_own_target(launch):
    source = (
        START
        + """
qubits, bit = [party.qubit() for _ in range(8)], party.coin()
if bit:
    party.flip(qubits[0])
party.probe("all", *qubits, target=[index == 128 * bit for index in range(256)])
party.done()
"""
    )
    probe = launch("verify path:1", source).report["probes"]["all"]
    assert (probe["fidelity"], probe["target"], probe["density_matrix"][128][128]) == (
        1,
        None,
        [0.5, 0],
    )


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("[1, 0, 0]", "2^n amplitudes"),
        ("[0, 0]", "is no state"),
        ("'01'", "lists amplitudes"),
        ("[1, 0]", "more qubits than its target"),
        ("[1, party.input, 0, 0]", "already has another target"),
    ],
)
def test_a_bad_target_is_a_bug_with_its_cause(launch, target, cause):
    source = START + f"party.probe('q', party.qubit(), target={target})\nparty.done()"
    done = launch(f"sweep {PAIR} --runs 1", source)
    assert done.returncode == 3 and cause in done.stderr
