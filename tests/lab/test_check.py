"""`qle lab start` and `qle lab check`, on built-in exercises and on a teacher's own."""

import json
import os

import manual
import pytest

ECHO = "from qle import Party\nparty = Party()\nparty.done(output=party.input)\n"

COIN = "from qle import Party\nparty = Party()\nparty.done(leader=party.coin())\n"


@pytest.fixture
def own(put):
    """Writes the exercise ./own, whose one check has these further keys."""

    def write(keys, checker=None):
        put("own/task.md", "# Mine\n")
        put("own/protocol.py", ECHO)
        put(
            "own/checks.yaml",
            f"checks:\n  - name: a\n    expect: it works\n    {keys}\n".replace("; ", "\n    "),
        )
        if checker:
            put("own/check.py", checker)

    return write


def test_the_manual_works_as_written(root, binary, tmp_path):
    env = {**os.environ, "PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}"}
    assert manual.follow(root / "docs/lab.md", tmp_path, env) == [0, 1, 0, 0]


def test_start_replaces_no_file(shell, put, tmp_path):
    shell("qle lab start two-party")
    names = {"protocol.py", "qle.py", "two-party.md", "two-party-hints.md", "two-party.ipynb"}
    assert set(os.listdir(tmp_path)) == names
    assert shell("qle lab start two-party").stderr == ""
    for name in names:
        put(name, "mine")
    assert "protocol.py exists" in shell("qle lab start two-party").stderr
    assert {(tmp_path / name).read_text() for name in names} == {"mine"}


def test_a_pass_is_one_line_that_says_whether_it_is_a_proof(shell, put, solution):
    put("protocol.py", solution("reliable-delivery"))
    lines = shell("qle lab check reliable-delivery protocol.py").stdout.splitlines()
    assert [" ".join(line.split()) for line in lines] == [
        "pass no-loss proved for 1 case, over 1 branch",
        "pass two-losses proved for 1 case with up to 2 faults, over 31 branches",
        "pass bad-link sampled 60 runs with fixed seeds, which is no proof",
        "",
        "score 1: passed 3 of 3 checks",
    ]


def test_many_duplicates_are_shrunk_to_one(check, shell, solution, tmp_path):
    source = solution("reliable-delivery", "if int(label) > number:", "if True:")
    result = check("reliable-delivery", source, code=1)["checks"][2]
    assert result["mistake"]["happened"].endswith("the application gets 2 words")
    # Only together do these make the round trip longer than the sender's timeout of 50 ms.
    assert result["mistake"]["story"] == [
        "delay:link=sender-receiver,ms=10 applies",
        "at 0 ms the message from 1 to 2 is 32.843 ms late",
    ]
    command = result["replay"].removesuffix(" --dashboard")
    shell(command, code=1)
    file = tmp_path / command.split()[2]
    *head, first, second = file.read_text().splitlines(keepends=True)
    for kept in (first, second):
        file.write_text("".join([*head, kept]))
        shell(command, code=0)


def test_a_sampled_failure_is_shrunk_and_the_same_each_time(check, solution):
    source = solution("reliable-delivery", "50 if pending else None", "None")
    first, second = (check("reliable-delivery", source, code=1)["checks"][2] for _ in range(2))
    assert first == second
    [loss] = [line for line in first["mistake"]["story"] if not line.startswith("delay:")]
    assert loss.endswith("the message from 1 to 2 is lost")


def test_shrinking_keeps_the_faults_that_the_checker_relies_on(check, solution):
    source = solution("heartbeats", "party.record(port=port, suspected=True)", "pass")
    mistake = check("heartbeats", source, code=1)["checks"][0]["mistake"]
    assert "does not suspect party 2" in mistake["happened"]
    assert "at 501 ms party 2 crashes" in mistake["story"]


def test_a_crash_in_rounds_is_told_by_its_round(check, solution):
    source = solution("consensus", " + 1):", " or 1):")
    [crash] = check("consensus", source, code=1)["checks"][1]["mistake"]["story"]
    assert crash.startswith("in round 1 party 0 crashes, but its last messages reach ")


def test_the_smallest_failing_case_is_shown(check, own):
    own(
        "check: agree; cases: [{topology: 'ring:3', inputs: [1, 2, 3]}, {topology: 'path:2', inputs: [4, 5]}]"
    )
    [result] = check("./own", ECHO, code=1)["checks"]
    assert result["mistake"]["run"] == "path:2, with the inputs 4, 5"


def test_a_typo_is_shown_once_for_all_checks(check):
    text = check("flood-max", ECHO.replace("party.input", "party.inptu"), code=1)["text"]
    assert (text.count("FAIL"), text.count("Traceback")) == (3, 1)


def test_the_command_works_for_a_program_with_an_odd_path(shell, put):
    put("it's mine/-a b.py", COIN)
    feedback = json.loads(
        shell("""qle lab check two-party "it's mine/-a b.py" --json""", code=1).stdout
    )
    command = feedback["checks"][1]["replay"].replace("--dashboard", "--json")
    assert json.loads(shell(command, code=1).stdout)["verdict"] in ("split", "no-leader")


def test_a_copy_of_a_built_in_exercise_gives_the_same_results(check, shell, solution):
    shell("qle lab copy teleportation mine")
    source = solution("teleportation", "party.apply(Z, half)", "pass")
    built_in, copied = (check(name, source, code=1) for name in ("teleportation", "./mine"))
    assert copied["text"].replace("/mine/", "/teleportation/") == built_in["text"]


@pytest.mark.parametrize(("goal", "code"), [(0.5, 0), (0.501, 1)])
def test_a_success_rate_is_compared_exactly(check, own, goal, code):
    own(f"topology: path:2; check: leader; min-success: {goal}")
    assert "1/2" in check("./own", COIN, code)["text"]


@pytest.mark.parametrize(("goal", "code"), [(0.5, 0), (0.8, 1)])
def test_a_sample_fails_only_a_rate_that_is_clearly_too_low(check, own, goal, code):
    own(f"topology: path:2; check: leader; runs: 100; min-success: {goal}")
    assert check("./own", COIN, code)["score"] == 1 - code


def test_a_proof_that_is_too_large_is_no_pass(check, own):
    own("topology: path:2; check: agree; max-branches: 10")
    source = ECHO.replace("party.input", "0 * party.randrange(64)")
    assert "too many for a proof" in check("./own", source, code=1)["text"]


def test_a_check_ends_at_its_time_limit(check, own):
    own("topology: path:2; check: agree; seconds: 1")
    assert (
        "has not ended within 1 s" in check("./own", "import time\ntime.sleep(99)", code=1)["text"]
    )


def test_a_bug_in_the_checker_is_an_error_and_not_the_students_failure(check, own):
    own("topology: path:2; check: check.py", checker="1 / 0")
    [result] = check("./own", ECHO, code=1)["checks"]
    assert result["status"] == "error"
    assert "ZeroDivisionError" in result["mistake"]["happened"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("topology: path:2", "line 2: this check has no checker"),
        ("check: agree; wieght: 2", "line 5: unknown key `wieght` (did you mean `weight`?)"),
        ("check: agree; weight: 0", "a weight cannot be `0`"),
        ("check: missing.py", "line 4: the checker `missing.py` does not exist"),
        ("check: agree; program: mine.py", "it runs the student's program"),
        ("check: agree; faults: ['drop:p=0.1']", "try: `runs: 100`"),
        ("check: agree; runs: 5; max-faults: 1", "exclude each other"),
        ("check: agree; min-fidelity: 0.9", "needs both"),
        ("check: agree; traitors: {0: missing.py}", "`missing.py` does not exist"),
        ("check: agree\n  - {name: a, expect: b, check: agree}", "is named `a`"),
    ],
)
def test_a_mistake_in_an_exercise_is_refused_with_its_line(shell, own, keys, words):
    own(keys)
    error = shell("qle lab check ./own own/protocol.py", code=2).stderr
    assert "own/checks.yaml, line " in error
    assert words in error


def test_wrong_arguments_are_refused(shell):
    assert "did you mean `two-party`" in shell("qle lab start two_party", code=2).stderr
    assert (
        "protocol.py: cannot read it" in shell("qle lab check two-party protocol.py", code=2).stderr
    )
    assert "need Python" in shell("qle lab check two-party", code=2, PATH="/nowhere").stderr
