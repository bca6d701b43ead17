"""Programs under photon loss, with probes, and on the message clock."""

import math

import pytest

PAIR = "--topology path:2 --inputs 1,0"
BOTH = pytest.mark.parametrize("mode", ["", "--in-process"])

BYSTANDER = """
from qle import H, Party
party = Party()
if party.input == "alice":
    qubit = party.qubit()
    party.apply(H, qubit)
    party.teleport(qubit, 1)
elif party.input == "bob":
    qubit = party.receive_teleported(1)
    if qubit is not None:
        party.probe("plus", qubit)
party.done()
"""
CITIES = (
    "--topology '[{from: A, to: B, km: 2}, {from: B, to: C, km: 1000}]' "
    """--inputs '["alice","bob","idle"]'"""
)

STREAM = """
from qle import Party
party = Party()
for _ in range(200):
    if party.input:
        party.send(1, qubits=[party.qubit()])
    else:
        party.measure(*party.receive(1).qubits)
party.done()
"""

# The sender's qubit leaves at 10 ms and arrives at 11, in a round in which the receiver only sends.
LATE_READER = """
from qle import H, Party
party = Party()
if party.input:
    party.wait(10)
    qubit = party.qubit()
    party.apply(H, qubit)
    party.send(1, qubits=[qubit])
else:
    party.send(1, "hello")
    party.wait(WAIT)
    party.probe("plus", *party.receive(1).qubits)
party.done()
"""


def test_bb84_over_50_km_detects_a_tenth_and_has_no_errors(qle):
    program = "--program 'python3 examples/programs/bb84.py 2000'"
    line = f"run {PAIR} {program} --in-process --seed 1 --link-km 50 --fault erase:db-per-km=0.2"
    alice, bob = (seat["output"] for seat in qle(line)["outputs"])
    assert alice == bob
    assert (bob["errors"], bob["detected"]) == (0, pytest.approx(200, abs=54))
    assert bob["sifted"] == pytest.approx(bob["detected"] / 2, abs=29)


def test_dejmps_raises_the_fidelity(qle):
    pair = qle(f"verify {PAIR} --fault depolarize:p=0.3", "purification")["probes"]["pair"]
    assert pair["probability"] == 0.68
    assert pair["fidelity"] == pytest.approx(0.7352941176, abs=1e-10)


def test_a_sweep_gives_and_plots_the_mean_fidelity(qle, tmp_path):
    plot = f"--plot {tmp_path}/f.svg --plot-key mean_fidelity.pair"
    line = f"sweep {PAIR} --vary depolarize.p=0,0.3 --seed 1 {plot}"
    exact = qle(f"{line} --exact", "purification")["rows"]
    assert [row["probe_rate.pair"] for row in exact] == [1, 0.68]
    for row, truth in zip(qle(f"{line} --runs 60", "purification")["rows"], exact, strict=True):
        for key in ("mean_fidelity.pair", "probe_rate.pair"):
            low, high = row["intervals"][key]
            assert low <= truth[key] <= high
    assert "mean_fidelity.pair" in (tmp_path / "f.svg").read_text()


def test_an_idle_party_ages_the_qubits_only_on_the_clock_of_rounds(launch):
    def error(clock):
        line = f"verify {CITIES} --fault decay:t2=10 {clock}"
        return 1 - launch(line, BYSTANDER).report["probes"]["plus"]["fidelity"]

    assert error("") == pytest.approx(0.00049975, abs=1e-8)
    assert error("--clock rounds") == pytest.approx(0.197, abs=1e-3)


def test_a_teleported_qubit_is_none_if_its_pair_was_erased(launch):
    plus = launch(f"verify {CITIES} --fault erase:p=0.25", BYSTANDER).report["probes"]["plus"]
    assert (plus["probability"], plus["fidelity"]) == (0.75, 1)


@BOTH
def test_a_stream_waits_for_no_round(launch, mode):
    line = f"run {PAIR} --link-km 100 --fault qubit-rate:hz=1e6 {mode}"
    assert launch(line, STREAM).report["runtime"]["emulated_s"] == 0.0007
    in_rounds = launch(f"{line} --clock rounds", STREAM).report
    assert in_rounds["runtime"]["emulated_s"] == pytest.approx(0.1001)


@pytest.mark.parametrize(
    ("wait", "where", "age"), [(0, "everywhere", 1), (30, "everywhere", 20), (30, "memory", 19)]
)
def test_a_qubit_ages_from_its_departure_until_it_is_used(launch, wait, where, age):
    source = LATE_READER.replace("WAIT", str(wait))
    line = f"{PAIR} --link-km 200 --clock messages --fault decay:t2=50,where={where}"
    plus = launch(f"verify {line}", source).report["probes"]["plus"]
    assert plus["fidelity"] == pytest.approx((1 + math.exp(-age / 50)) / 2, abs=1e-11)
    # Pure damping leaves a trace in a single run: the amplitude of |1> shrinks unless it decays.
    line = line.replace("t2=50", "t1=5000,t2=10000")
    report = launch(f"run {line} --seed 1", source).report
    stays = math.exp(-age / 5000)
    assert report["probes"]["plus"]["density_matrix"][1][1][0] == pytest.approx(stays / (1 + stays))
    assert report["runtime"]["emulated_s"] == max(wait, 11) / 1000


@pytest.mark.parametrize("clock", ["rounds", "messages"])
@pytest.mark.parametrize(
    ("example", "faults"),
    [
        ("bb84", "erase:db-per-km=0.05 --fault readout:p0=0.1,p1=0.2 --fault pauli:y=0.1"),
        ("purification", "teleport:spacing=20,fidelity=0.99 --fault decay:t1=20,t2=35"),
    ],
)
def test_a_seed_gives_one_report_over_tcp_and_in_one_process(qle, clock, example, faults):
    for seed in range(2):
        line = f"run {PAIR} --link-km 60 --clock {clock} --seed {seed} --fault {faults}"
        reports = [qle(f"{line} {mode}", example) for mode in ("", "--in-process")]
        for report in reports:
            report["runtime"] = [report["runtime"][key] for key in ("emulated_s", "faults")]
        assert reports[0] == reports[1]


def test_qubits_that_are_left_over_still_mix_a_probe(launch):
    source = """
from qle import H, Party
party = Party()
for _ in range(6):
    near, far = party.qubit(), party.qubit()
    party.apply(H, near)
    party.flip(far, [near])
    party.release(far)
    if _ == 5:
        party.probe("after", near)
near, far = party.qubit(), party.qubit()
party.apply(H, near)
party.flip(far, [near])
party.probe("before", near)
party.done()
"""
    probes = launch("verify --topology path:1", source).report["probes"]
    mixed = [[[0.5, 0], [0, 0]], [[0, 0], [0.5, 0]]]
    assert [probes[name]["density_matrix"] for name in ("before", "after")] == [mixed, mixed]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("party.measure(party.receive_pair(1))", "line 4: None is no qubit, but one that was lost"),
        ("party.probe('x', *[party.qubit() for _ in range(9)])", "1 to 8 qubits"),
        ("party.probe(party.qubit())", "a probe's name is a str"),
        ("q = party.qubit(); party.probe('x', q); party.measure(q)", "is not held"),
        ("party.wait(-1)", "from 0 ms to a year"),
    ],
)
def test_a_mistake_is_named(launch, line, words):
    source = f"from qle import Party\nparty = Party()\nparty.send_pair(1)\n{line}\nparty.done()"
    report = launch("run --in-process --topology path:2 --fault erase:p=1", source).report
    assert words in report["reason"]
