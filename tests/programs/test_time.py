"""Timeouts, first arrivals, clocks and the history: known values, and the edges of each call."""

import json
import shlex
from math import exp

import pytest
from harness import without_runtime

PARTY = "from qle import Message, Party\nparty = Party()\n"
PAIR = "path:2 --inputs 1,0"
BOTH_WAYS = pytest.mark.parametrize("how", ["", "--in-process"])


def outputs(report):
    return [seat.get("output") for seat in report["outputs"]]


def chance(findings, wanted):
    return sum(share["probability"] for share in findings["outputs"] if wanted(share["outputs"]))


@pytest.mark.parametrize(("ms", "expected"), [(10, 21 / 32), (15, 15 / 64)])
def test_the_first_timer_wins_if_its_claim_is_in_time(launch, case, ms, expected):
    findings = launch(f"verify complete:3 --fault delay:ms={ms}", case("first_timer")).report
    assert findings["success_probability"] == pytest.approx(expected, abs=1e-12)


@BOTH_WAYS
def test_seats_break_no_tie(launch, case, how):
    assert launch(f"run ring:4 {how}", case("same_timer")).report["leaders"] == [0, 1, 2, 3]


def test_three_tries_all_fail_with_the_product_of_their_chances(launch, case):
    findings = launch(f"verify {PAIR} --fault delay:ms=5 --fault omit:p=0.3", case("retry")).report
    assert chance(findings, lambda seen: seen[0] is False) == pytest.approx(0.51**3, abs=1e-12)


@BOTH_WAYS
def test_a_flood_arrives_by_the_shortest_route(launch, case, folder, how):
    links = [(0, 3, 1000), (0, 1, 200), (1, 2, 200), (2, 3, 200)]
    topology = [{"from": a, "to": b, "km": km} for a, b, km in links]
    (folder / "net.yaml").write_text(json.dumps({"topology": topology, "inputs": [1, 0, 0, 0]}))
    assert outputs(launch(f"run net.yaml {how}", case("first_arrival")).report)[3] == [2, 3]


def test_verify_follows_each_order_of_arrival(launch, case):
    findings = launch("verify star:3 --fault delay:samples=1+50", case("race")).report
    assert chance(findings, lambda seen: seen[0] == 1) == 3 / 4


def test_the_replay_of_a_race_repeats_its_delays(launch):
    source = PARTY + (
        "if len(party.in_ports) == 1:\n party.send(1, 'here'); party.done(leader=False)\n"
        "else:\n party.done(leader=party.receive().port == 1, output=party.now)"
    )
    findings = launch("verify star:3 --fault delay:samples=1+50", source).report
    _, *words = shlex.split(findings["counterexample"])
    del words[words.index("--program") : words.index("--program") + 2]
    report = launch(shlex.join(words), source).report
    assert (report["verdict"], outputs(report)[0]) == ("no-leader", 1)


@BOTH_WAYS
@pytest.mark.parametrize("fault", ["cut:link=0-1", "cut:link=0-1,ms=150", "drop:p=1,link=0-1"])
def test_a_cut_holds_only_its_own_link(launch, case, how, fault):
    line = f"run complete:3 --fault delay:ms=1 --fault {fault} {how}"
    report = launch(line, case("roll_call")).report
    assert (report["verdict"], outputs(report)) == ("completed", [1, 1, 2])


def test_verify_follows_a_cut(launch, case):
    findings = launch("verify complete:3 --fault cut:link=0-1", case("roll_call")).report
    assert findings["outputs"] == [{"outputs": [1, 1, 2], "probability": 1}]


def test_failed_attempts_do_not_age_a_links_own_pair(launch, case):
    line = f"sweep {PAIR} --link-km 50 --fault teleport --fault decay:t2=2 --runs 1000 --seed 1"
    [row] = launch(line, case("fresh_pair")).report["rows"]
    assert row["mean_fidelity.pair"] == pytest.approx((1 + exp(-0.75 / 2)) / 2, abs=0.035)


@BOTH_WAYS
def test_the_history_is_sorted_by_time_and_then_by_seat(launch, how):
    source = PARTY + (
        "party.wait(2 * party.input); party.record(self=2**70)\n"
        "party.wait(2 - party.now); party.record(b=[None], a='x'); party.done()"
    )
    history = launch(f"run {PAIR} {how}", source).report["history"]
    first, second = {"self": 2**70}, {"b": [None], "a": "x"}
    expected = [(1, 0, first), (0, 2, first), (0, 2, second), (1, 2, second)]
    assert [(entry["seat"], entry["ms"], entry["values"]) for entry in history] == expected


def test_verify_gives_a_checker_the_history_of_each_branch(launch, folder):
    check = (
        "import json, sys\nsys.exit('late' if json.load(sys.stdin)['history'][0]['ms'] > 5 else 0)"
    )
    (folder / "check.py").write_text(check)
    source = PARTY + (
        "party.send(1, 'x') if party.input else (party.receive(), party.wait(1), party.record())\n"
        "party.done()"
    )
    line = f"verify {PAIR} --fault delay:samples=4+4+4+5 --check 'python3 check.py'"
    assert launch(line, source).report["success_probability"] == 3 / 4


def test_a_history_has_a_limit(launch):
    done = launch("run path:2 --in-process", PARTY + "while True: party.record(x='x' * 60000)")
    assert done.returncode == 3
    assert "its share of the history's 64 MiB" in done.stderr


@pytest.mark.parametrize("loop", ["party.receive(timeout=1)", "party.send(1, 'x')"])
@pytest.mark.parametrize("command", ["run", "run --in-process", "verify"])
def test_an_endless_program_ends_unfinished(launch, loop, command):
    source = PARTY + f"while True: {loop} if party.input else party.receive()"
    report = launch(f"{command} {PAIR} --max-rounds 600", source).report
    assert report.get("verdict_probability", {report.get("verdict"): 1}) == {"unfinished": 1}


@pytest.mark.parametrize("timeout", ["-1", "float('nan')", "1e20"])
def test_a_bad_timeout_is_an_error_at_the_programs_line(launch, timeout):
    done = launch("run path:2 --in-process", PARTY + f"party.receive(timeout={timeout})")
    assert "a timeout is from 0 ms to a year" in done.report["reason"]
    assert 'mine.py", line 3' in done.stderr


@pytest.mark.parametrize("call", ["party.now", "party.receive()", "party.receive(1, 5)"])
def test_timed_calls_are_refused_in_lockstep(launch, call):
    report = launch("run path:2 --in-process --clock rounds", PARTY + call).report
    assert "needs the message clock" in report["reason"]


@pytest.mark.parametrize(
    "line", ['"op":"round","until":1', '"op":"round","keep":true', '"op":"read","port":1']
)
def test_a_request_of_an_earlier_helper_says_how_to_replace_it(launch, line):
    source = f"input(); print('{{{line}}}', flush=True); input()"
    assert "qle new-program" in launch("run path:2 --in-process", source).report["reason"]


@BOTH_WAYS
def test_only_a_wait_without_a_timeout_learns_that_the_neighbours_have_ended(launch, how):
    source = PARTY + (
        "if party.input:\n seen = [party.receive(timeout=7), party.now]\n"
        " try: party.receive()\n except EOFError: party.done(output=seen)\n"
        "else: party.done()"
    )
    assert outputs(launch(f"run star:3 --inputs 1,0,0 {how}", source).report)[0] == [None, 7]


@BOTH_WAYS
def test_a_wait_for_a_held_message_is_a_deadlock(launch, how):
    source = PARTY + "party.send(1, 'x') if party.input else party.receive()\nparty.done()"
    report = launch(f"run {PAIR} --fault cut:link=0-1 {how}", source).report
    assert report["verdict"] == "stalled"
    assert report["reason"].endswith("holds a message for ever: party 1 waits on any port")


def test_a_killed_party_leaves_the_timers_of_the_others_running(launch):
    source = """
import os, signal
from qle import Party
party = Party()
heard = 0
for beat in range(5):
    if party.input and beat == 2:
        os.kill(os.getppid(), signal.SIGKILL)
    for port in party.out_ports:
        party.send(port, "beat")
    while party.receive(timeout=100 * (beat + 1) - party.now):
        heard += 1
party.done(output=[heard, party.now])
"""
    report = launch("run complete:3 --inputs 1,0,0 --on-crash continue", source).report
    assert (report["verdict"], report["crashed_parties"]) == ("completed", [0])
    assert outputs(report)[1:] == [[7, 500], [7, 500]]


@pytest.mark.parametrize("round_", [1, 2, 3, 5])
def test_a_crash_during_a_wait_is_the_same_in_each_way_to_run(launch, case, round_):
    flags = (
        f"complete:3 --fault delay:ms=1 --on-crash continue --fault crash:party=0,round={round_}"
    )
    real, here = (
        launch(f"run {flags} --seed 1 {how}", case("roll_call")) for how in ["", "--in-process"]
    )
    assert without_runtime(real.stdout) == without_runtime(here.stdout)
    assert real.report["crashed_parties"] == [0]
    [share] = launch(f"verify {flags}", case("roll_call")).report["outputs"]
    assert share["outputs"] == outputs(real.report)


def test_a_partys_draws_do_not_depend_on_those_of_another(launch):
    source = PARTY + "party.done(output=[party.coin() for _ in range(40 + 9 * party.input)])"
    runs = [launch(f"run path:2 --inputs {own},0 --seed 3 --in-process", source) for own in (0, 1)]
    [first, second], [_, again] = (outputs(run.report) for run in runs)
    assert second == again != first


def test_histories_that_merge_at_a_checkpoint_keep_their_own_clocks(launch):
    source = PARTY + (
        "party.wait(party.coin()); party.now; party.checkpoint(0)\n"
        "party.coin(); party.done(output=party.now)"
    )
    findings = launch("verify path:1", source).report
    assert [chance(findings, lambda seen, ms=ms: seen == [ms]) for ms in (0, 1)] == [0.5, 0.5]


def test_a_party_that_never_reads_meets_a_limit(launch):
    source = PARTY + "while party.input: party.send(1, 'x' * 4_000_000)\nparty.receive(timeout=1)"
    for flags, words in [("", "of unread messages"), ("--fault cut:link=0-1", "on one link")]:
        done = launch(f"run {PAIR} --in-process {flags}", source)
        assert done.returncode == 3
        assert "256 MiB" in done.stderr and words in done.stderr
