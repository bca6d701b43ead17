"""What the reports say of programs: outputs, means, deadlocks, rounding and leftover qubits."""

import csv
import json
import sys

import pytest
from scipy import stats

HEAD = "from qle import *\np = Party()\n"
PAIR = "--topology path:2 --inputs 1,0"
MODES = ["run", "run --in-process"]


@pytest.fixture(autouse=True)
def _integers_of_any_size():
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    yield
    sys.set_int_max_str_digits(limit)


def test_large_outputs_stay_apart_and_a_booleans_mean_is_its_rate(launch, case):
    shares = launch("verify --topology path:2", case("large_outputs")).report["outputs"]
    keys = {tuple(seat["key"] - 2**64 for seat in share["outputs"]) for share in shares}
    assert keys == {(0, 0), (0, 1), (1, 0), (1, 1)}
    assert [share["probability"] for share in shares] == [0.25] * 4
    [row] = launch("sweep --exact --topology path:2", case("large_outputs")).report["rows"]
    assert (row["mean_output.heads"], row["outputs"]) == (0.5, shares)


def test_integers_and_floats_survive_every_way_in_and_out(launch, folder):
    inputs = [{"n": [2**64 + 1, -(2**200)], "x": 0.9856906946328695}, 10**5000]
    source = HEAD + "p.checkpoint(p.input); p.done(output=p.input)"
    (folder / "s.yaml").write_text(f"topology: path:2\ninputs: {json.dumps(inputs)}")
    for line in ["run s.yaml --trace t", f"run --topology path:2 --inputs '{json.dumps(inputs)}'"]:
        assert [seat["output"] for seat in launch(line, source).report["outputs"]] == inputs
    verdict = json.loads((folder / "t").read_text().splitlines()[-1])
    assert [seat["output"] for seat in verdict["report"]["outputs"]] == inputs
    for line in ["sweep s.yaml --runs 2", f"verify --all-graphs 2 --inputs '{json.dumps(inputs)}'"]:
        assert launch(line, source).report["rows"][0]["outputs"][0]["outputs"] == inputs


def test_a_means_interval_is_taken_over_runs(launch, folder):
    body = """
if p.input:
    die = p.randrange(6); p.send(1, str(die))
else:
    die = int(p.receive(1).text)
p.done(output={"die": die, "die_low": 7, "odd": die % 2 == 1})"""
    line = f"sweep {PAIR} --runs 24 --seed 1 --csv t.csv --plot t.svg --plot-key mean_output.die"
    [row] = launch(line, HEAD + body).report["rows"]
    counts = (
        (each["outputs"][0]["die"], round(24 * each["probability"])) for each in row["outputs"]
    )
    dice = [die for die, count in counts for _ in range(count)]
    expected = stats.ttest_1samp(dice, 0).confidence_interval()
    assert row["intervals"]["mean_output.die"] == pytest.approx(expected, rel=1e-5)
    expected = stats.binomtest(sum(die % 2 for die in dice), 24).proportion_ci(method="wilson")
    assert row["intervals"]["mean_output.odd"] == pytest.approx(expected, rel=1e-5)
    assert row["intervals"].keys() == {"mean_output.die", "mean_output.odd"}

    [cells] = csv.DictReader((folder / "t.csv").read_text().splitlines())
    ends = [float(cells[f"mean_output.die_{end}"]) for end in ("low_", "high", "low")]
    assert ends == [*row["intervals"]["mean_output.die"], 7]
    assert "95% intervals" in (folder / "t.svg").read_text()


def test_the_interval_of_a_fidelity_covers_an_error_that_no_run_has_shown(launch, case):
    seeds = ",".join(str(100 * row) for row in range(12))
    line = f"sweep {PAIR} --fault depolarize:p=0.005 --vary seed={seeds}"
    rows = launch(line, case("rare_error")).report["rows"]
    assert sum(row["mean_fidelity.pair"] == 1 for row in rows) > 4
    intervals = [row["intervals"]["mean_fidelity.pair"] for row in rows]
    assert all(0.9 < low < high <= 1 for low, high in intervals)
    assert sum(low < 0.995 < high for low, high in intervals) >= 11


def test_a_rate_of_measured_bits_stays_within_its_bounds(launch):
    source = HEAD + "p.done(output=p.measure(p.qubit())[0])"
    [row] = launch("sweep path:1 --fault readout:p=0.01 --seed 1", source).report["rows"]
    low, high = row["intervals"]["mean_output"]
    assert 0 < low < row["mean_output"] < high < 0.1


def test_large_outputs_are_counted_and_only_the_most_frequent_are_kept(launch):
    body = 'p.done(output=[p.randrange(2**40) if p.coin() else -1, "x" * 50_000])'
    [row] = launch("sweep path:1 --runs 200 --seed 1", HEAD + body).report["rows"]
    first, *others, rest = row["outputs"]
    assert first["outputs"][0][0] == -1 and len(others) == 19 and rest["outputs"] is None
    assert row["outputs_left_out"] == round(200 * rest["probability"]) > 50
    assert sum(share["probability"] for share in row["outputs"]) == pytest.approx(1)


@pytest.mark.parametrize("mode", [*MODES, "run --max-rounds 3", "run --fault delay:ms=20000"])
def test_a_deadlock_is_named_at_once(launch, case, mode):
    report = launch(f"{mode} --topology path:2", case("deadlock")).report
    assert (report["verdict"], report["rounds"]) == ("stalled", 1)
    assert "party 0 waits on port 1; party 1 waits on port 1" in report["reason"]


def test_a_late_deadlock_has_one_report_everywhere(launch):
    body = """
if p.input == 0:
    for _ in range(5): p.exchange({})
elif p.input == 1:
    p.send_pair(1); p.send(2, "unread"); p.receive(1)
else:
    p.receive_pair(1); p.receive(1)
p.done()"""
    flags = "--topology path:3 --inputs [0,1,2] --seed 1"
    over_tcp, in_process = (launch(f"{mode} {flags}", HEAD + body).report for mode in MODES)
    assert {**over_tcp, "runtime": None} == {**in_process, "runtime": None}
    assert (over_tcp["rounds"], over_tcp["qubits_sent"]) == (6, 1)
    assert over_tcp["reason"].endswith(": party 1 waits on port 1; party 2 waits on port 1")
    assert launch(f"verify {flags}", HEAD + body).report["failure"]["reason"] == over_tcp["reason"]


@pytest.mark.parametrize("mode", [*MODES, "run --fault delay:ms=50", "sweep --runs 1"])
def test_a_message_on_its_way_or_a_neighbour_that_ends_is_no_deadlock(launch, mode):
    body = """
if p.input:
    for _ in range(3): p.exchange({})
    p.send(1, "first")
    p.receive(1)
else:
    p.receive(1); p.send(1, "second")
    try: p.receive(1)
    except EOFError: pass
p.done()"""
    report = launch(f"{mode} {PAIR}", HEAD + body).report
    assert report.get("verdict") == "completed" or report["rows"][0]["success_rate"] == 1


def test_verify_gives_the_probability_of_a_deadlock(launch):
    body = "p.receive(1) if p.chance(0.1) else p.send(1, 'hello')\np.done()"
    findings = launch("verify --topology path:2", HEAD + body).report
    assert findings["verdict_probability"] == {"completed": 0.99, "stalled": 0.01}


def test_undone_rotations_are_exact_also_where_outcomes_are_forced(launch, case):
    assert launch(f"verify {PAIR}", case("undone_rotations")).report["exact"]
    forced = launch(f"run {PAIR} --outcomes prefer-one", case("undone_rotations"))
    assert forced.report["verdict"] == "elected"


def test_leftover_pairs_need_few_states_and_keep_their_counts(launch, case):
    findings = launch(f"verify {PAIR}", case("leftover_pairs")).report
    assert (findings["failing_branches"], findings["branches"], findings["states"]) == (0, 2**16, 1)
    [row] = launch(f"sweep --exact {PAIR}", case("leftover_pairs")).report["rows"]
    assert row["mean_dirty_qubits"] == 16


def test_any_leftover_state_needs_few_states(launch):
    body = """
qs = [p.qubit() for _ in range(14)]
for layer in range(3):
    for i, q in enumerate(qs): p.apply(ry(1 + i + layer), q); p.flip(qs[i - 1], [q])
p.done(output=p.coin())"""
    [row] = launch("sweep --exact --topology path:1", HEAD + body).report["rows"]
    assert (row["states"], row["mean_output"]) == (2, 0.5)
    assert "mean_dirty_qubits" not in row


def test_a_wide_not_is_released_as_before(launch, case):
    report = launch("run --topology path:1 --seed 3", case("wide_not")).report
    assert (report["outputs"][0]["output"], report["dirty_qubits"]) == (0, 4)
