"""What a party knows at its start, and the rotation gates."""

import math

import pytest


@pytest.mark.parametrize(("flag", "bound", "exact"), [("", 2, True), ("--bound 3", 3, False)])
def test_a_party_knows_whether_its_bound_is_exact(launch, flag, bound, exact):
    source = """
from qle import Party
party = Party()
party.done(output=[party.directed, party.bound, party.exact, party.input, *party.in_ports])
"""
    outputs = launch(f"run path:2 --in-process {flag}", source).report["outputs"]
    assert [seat["output"] for seat in outputs] == [[False, bound, exact, None, 1]] * 2


@pytest.mark.parametrize(
    ("gates", "basis", "mean"),
    [
        ("ry(0.7),", "X", math.sin(0.7)),
        ("rx(0.7),", "Y", -math.sin(0.7)),
        ("H, rz(0.7)", "Y", math.sin(0.7)),
    ],
)
def test_a_rotation_turns_by_its_angle_and_in_its_direction(launch, gates, basis, mean):
    source = f"""
from qle import H, Party, rx, ry, rz
party = Party()
qubit = party.qubit()
for gate in {gates}:
    party.apply(gate, qubit)
[bit] = party.measure(qubit, basis="{basis}")
party.done(output=bit)
"""
    shares = launch("verify path:1", source).report["outputs"]
    [zero] = [share["probability"] for share in shares if share["outputs"] == [0]]
    assert zero == pytest.approx((1 + mean) / 2)
