"""A verdict says what was checked, and is about the protocol and not about a bug or a limit."""

import json
import shlex
import signal
import subprocess
import sys
import time

import pytest

HEAD = "from qle import *\np = Party()\n"
PAIR = "path:2 --inputs 1,0"


@pytest.fixture
def replay(binary, folder):
    """Runs a command that qle has printed."""

    def replay(command):
        words = [binary, *shlex.split(command)[1:], "--json"]
        done = subprocess.run(words, cwd=folder, capture_output=True, timeout=60, check=False)
        return json.loads(done.stdout)

    return replay


def test_a_program_that_does_nothing_is_not_proved(launch, case, binary, folder):
    for line in ("verify ring:3", "verify --all-graphs 3"):
        done = launch(line, case("nothing"))
        assert (done.returncode, done.report["exact"]) == (0, None)
    assert launch("sweep --exact ring:3", case("nothing")).report["rows"][0]["exact"] is None
    words = [binary, "verify", "ring:3", "--program", f"{sys.executable} mine.py"]
    summary = subprocess.check_output(words, cwd=folder, text=True, timeout=60)
    assert "every branch ends" in summary and "nothing else was checked" in summary
    assert "exact" not in summary


@pytest.mark.parametrize(
    ("check", "cause"), [("agree", "no output"), ("leader", "no party claims")]
)
def test_a_program_that_does_nothing_fails_a_check(launch, case, check, cause):
    done = launch(f"verify ring:3 --check {check}", case("nothing"))
    assert (done.returncode, done.report["exact"]) == (1, False)
    assert done.report["verdict_probability"] == {"violated": 1}
    assert cause in done.report["failure"]["reason"]


def test_a_check_that_passes_is_a_proof(launch):
    assert launch(f"verify {PAIR} --check agree", HEAD + "p.done(output=0)").report["exact"]
    assert launch(f"verify {PAIR} --check leader", HEAD + "p.done(leader=p.input)").report["exact"]


def test_a_leader_in_one_branch_makes_every_branch_need_one(launch, case, replay):
    done = launch(f"verify {PAIR}", case("half_leader"))
    assert (done.returncode, done.report["exact"]) == (1, False)
    assert done.report["verdict_probability"] == {"elected": 0.5, "no-leader": 0.5}
    assert replay(done.report["counterexample"])["reason"] == done.report["failure"]["reason"]
    source = HEAD + "p.done(leader=True) if len(p.in_ports) == 2 else p.done()"
    rows = launch("verify --all-graphs 3", source).report["rows"]
    assert [list(row["verdict_probability"]) for row in rows] == [
        ["no-leader"],
        ["elected"],
        ["split"],
    ]


@pytest.mark.parametrize("how", ["--runs 40 --seed 1", "--exact"])
def test_a_leader_in_one_row_makes_every_run_need_one(launch, case, replay, how):
    half, never = launch(f"sweep path:2 {how} --vary 'inputs=1,0;0,0'", case("half_leader")).report[
        "rows"
    ]
    assert half["verdicts"].keys() == {"elected", "no-leader"}
    assert half["success_rate"] == pytest.approx(0.5, abs=0.2)
    assert (list(never["verdicts"]), never["success_rate"]) == (["no-leader"], 0)
    for row in (half, never):
        assert replay(row["replay"])["verdict"] == "violated"


def test_a_leader_of_another_program_asks_nothing_of_this_one(launch, case, folder):
    (folder / "leads.py").write_text(HEAD + "p.done(leader=p.input)")
    programs = f"program={sys.executable} mine.py,{sys.executable} leads.py"
    rows = launch(f"sweep {PAIR} --runs 2 --vary '{programs}'", case("nothing")).report["rows"]
    assert [row["verdicts"] for row in rows] == [{"completed": 2}, {"elected": 2}]


@pytest.mark.parametrize("command", ["run", "verify", "sweep --runs 2"])
@pytest.mark.parametrize(
    ("checker", "cause"),
    [("{}['output']", "KeyError"), ("print('checking'); 1 / 0", "ZeroDivision"), ("if", "Syntax")],
)
def test_a_bug_in_a_checker_is_an_error(launch, case, folder, command, checker, cause):
    (folder / "check.py").write_text(checker)
    done = launch(f"{command} path:1 --check '{sys.executable} check.py'", case("nothing"))
    assert done.returncode == 3 and cause in done.stderr and "line 1" in done.stderr
    assert "violated" not in done.stdout


@pytest.mark.parametrize(
    "checker",
    [
        "raise ExceptionGroup('some', [KeyError(1)])",
        "raise ValueError('line\\n' * 100)",
        "import threading; threading.Thread(target=lambda: {}[0]).start()",
    ],
)
def test_any_form_of_traceback_is_found(launch, case, folder, checker):
    (folder / "check.py").write_text(checker)
    done = launch(f"verify path:1 --check '{sys.executable} check.py'", case("nothing"))
    assert done.returncode == 3 and "it raised" in done.stderr


@pytest.mark.parametrize("checker", ["assert False, 'too few'", "raise SystemExit('too few')"])
def test_a_failed_assertion_in_a_checker_is_a_verdict(launch, case, folder, checker):
    (folder / "check.py").write_text(checker)
    report = launch(f"run path:1 --check '{sys.executable} check.py'", case("nothing")).report
    assert report["verdict"] == "violated" and report["reason"].endswith("too few")


@pytest.mark.parametrize("how", ["--seed 1", "--exact"])
def test_a_sweep_stops_at_an_exception(launch, case, replay, how):
    done = launch(f"sweep {PAIR} --vary erase.p=0,0.1,0.3 {how}", case("typo_on_loss"))
    assert (done.returncode, done.report["complete"], len(done.report["rows"])) == (3, False, 1)
    assert "Traceback" in done.stderr and "NameError: name 'retrys'" in done.stderr
    assert "NameError" in replay(done.stderr.partition("replay: ")[2])["reason"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("p.done()\nif rare: raise KeyError('late')", "KeyError: 'late'"),
        ("p.done()\nif rare: raise SystemExit(4)", "exit status: 4"),
        ("if not rare: p.done()", "without party.done()"),
        ("if rare: print('line\\n' * 5000); [][0]\np.done()", "IndexError"),
    ],
)
def test_a_sweep_stops_at_any_other_bug_of_a_forked_copy(launch, body, cause):
    done = launch("sweep path:1 --seed 1 --runs 400", f"{HEAD}rare = p.chance(0.02)\n{body}")
    assert done.returncode == 3 and cause in done.stderr and "replay: qle run" in done.stderr


def test_a_bug_is_verifys_example_however_rare(launch):
    source = HEAD + "p.abort('gave up') if p.coin() else p.done(output=1 / p.chance(0.999))"
    failure = launch("verify path:1", source).report["failure"]
    assert "ZeroDivisionError" in failure["reason"] and failure["probability"] == 0.0005


def test_abort_fails_on_purpose(launch):
    source = HEAD + "if p.input and p.chance(0.25): p.abort('no key')\np.exchange({})\np.done()"
    findings = launch(f"verify {PAIR}", source).report
    assert findings["verdict_probability"] == {"completed": 0.75, "aborted": 0.25}
    done = launch(f"sweep {PAIR} --runs 20 --seed 1", source)
    assert done.returncode == 0 and done.report["rows"][0]["verdicts"]["aborted"] > 0
    for mode in ("", "--in-process"):
        done = launch(f"run {PAIR} --outcomes prefer-one {mode}", source)
        assert (done.returncode, done.stderr) == (1, "")
        assert done.report["reason"] == "before round 1, party 0 aborted: no key"


def test_suspended_time_does_not_count(binary, folder):
    source = "import os, time\nopen('started', 'w').close()\n"
    source += "while not os.path.exists('resumed'): time.sleep(0.01)\np.done()"
    (folder / "mine.py").write_text(HEAD + source)
    words = [binary, "sweep", "path:1", "--runs=1", "--timeout=3", "--json"]
    words += ["--program", f"{sys.executable} mine.py"]
    with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE) as sweep:
        while not (folder / "started").exists():
            assert sweep.poll() is None
            time.sleep(0.01)
        sweep.send_signal(signal.SIGSTOP)
        time.sleep(4)
        sweep.send_signal(signal.SIGCONT)
        time.sleep(0.3)
        (folder / "resumed").touch()
        assert json.load(sweep.stdout)["rows"][0]["verdicts"] == {"completed": 1}
