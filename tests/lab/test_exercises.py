"""Each built-in exercise accepts right solutions, and names the mistake of wrong ones."""

import json

import pytest

# For each exercise: edits of the reference solution, and words that the feedback must then have.
MISTAKES = {
    "flood-max": [
        (["party.bound - 1", "1"], "has not reached that party"),
        (["max([largest, *heard])", "max([largest, *heard], key=str)"], "compared as strings"),
        ([" if is_new}", "}"], "too many classical messages were sent: 18, and the budget is 10"),
    ],
    "coin-election": [
        (["ceil(party.bound / party.input)", "2"], "succeeds with probability 1/2, and needs 0.7"),
        (["party.bound - 1", "1"], "too often for a success rate of 0.95; in one run, parties"),
        (
            ["ceil(party.bound / party.input)", "ceil(2 / party.input)"],
            "more names when there are more parties",
        ),
        (["ceil(party.bound / party.input)", "10**9"], "too many for a proof"),
        (["party.randrange", "__import__('random').randrange"], "party.randrange(n)"),
    ],
    "consensus": [
        ([" + 1):", " or 1):"], "no agreement"),
        (["str(smallest)", 'str(party.input["value"])'], "no agreement"),
        (["output=smallest", "output=0"], "no validity"),
    ],
    "reliable-delivery": [
        (["if int(label) > number:", "if True:"], "is delivered more than once"),
        (["50 if pending else None", "None"], "is not delivered within 1,000 ms"),
        (
            [
                "if int(label) > number:",
                "if word != number:",
                "number = int(label)",
                "number = word",
            ],
            "is no duplicate",
        ),
        (["party.send(LINK, label)", "pass"], "too many classical messages"),
    ],
    "heartbeats": [
        (["50, 120", "50, 60"], "although that party is alive"),
        (["50, 120", "50, 300"], "although it is silent from 501 ms"),
        (["party.record(port=message.port, suspected=False)", "pass"], "does not trust party"),
        (
            ["suspected=False)", "suspected=False)\n            SILENCE_MS = 9999"],
            "which is silent from 901 ms",
        ),
        (["50, 120", "5, 120"], "too many classical messages"),
    ],
    "raft-election": [
        (["[term, has_voted]", "[term, False]"], "it forgets its vote in a restart"),
        (
            [
                "party.save([term, has_voted])",
                "party.save([term, has_voted and role == 'follower'])",
            ],
            "votes for itself, restarts",
        ),
        (
            [
                'kind == "vote":\n            votes += 1',
                'kind == "vote":\n            pass',
                "if int(number) < term:",
                "votes += kind == 'vote'\n        if int(number) < term and kind != 'vote':",
            ],
            "leads with a vote of term 6",
        ),
        (["int(number) < term:", "int(number) < term and kind != 'ask':"], "answers `ask 3`"),
        (
            [
                'role == "candidate" and votes',
                'role != "leader" and votes',
                '"follower", int(number), False',
                '"follower", int(number), False\n            votes = 0',
            ],
            "after a late vote",
        ),
        (["votes >= 2", "votes >= 1"], "without a majority"),
        ([" + party.randrange(151)", ""], "no party records that it leads"),
        (['role, alarm = "follower", timer()', 'role = "follower"'], "its heartbeats do not hold"),
    ],
    "superdense-coding": [
        (["party.measure(hers, half)", "party.measure(half, hers)"], "in the wrong order"),
        (["party.apply(Z, half)", "pass"], "the first bit is wrong"),
        (["send(2, qubits", "send(2, str(party.input), qubits"], "too many classical messages"),
    ],
    "teleportation": [
        (["z, x = party.receive", "x, z = party.receive"], "are the two corrections swapped?"),
        (["party.apply(Z, half)", "pass"], "the sign of |1⟩ is wrong"),
        (
            ["party.apply(H, unknown)", "pass", "party.apply(Z, half)", "pass"],
            "reveals the unknown qubit",
        ),
        (
            ['f"{z}{x}")', 'f"{z}{x}", [party.qubit()])'],
            "too many qubits were sent: 5, and the budget is 4",
        ),
    ],
    "cat-state": [
        (["offered[:1]", "offered"], "a spare copy was measured or left behind"),
        (["party.apply(CNOT, qubit, new)", "party.apply(H, new)"], "no copies of the root's"),
    ],
    "purification": [
        (["if is_good:", "if True:"], "has a mean fidelity of 0.8, and needs 0.94"),
        (["party.apply(H, kept)", "", "party.apply(H, spent)", ""], "has a mean fidelity of 0.68"),
        (["if is_good:", "if is_good or is_alice:"], "only Alice keeps the pair"),
        (
            ["halves[0])\nparty.done", "halves[0], target=[1, 0, 0, 0])\nparty.done"],
            "no target of your own",
        ),
    ],
    "two-party": [
        (["apply(U, coin)", "apply(H, coin)"], "it fails with probability 1/2"),
        (["party.measure(theirs) == [0]", "party.measure(theirs) == 0"], "measure gives a list"),
        (["party.measure(coin) == [1]", "True"], "parties 0, 1 all claim to lead"),
    ],
    "ring-of-three": [
        (
            [
                "own not in (left, right) and (left == right or own > max(left, right))",
                "own >= max(left, right)",
            ],
            "all claim to lead",
        ),
        (
            ["party.apply(V3, coin, second)", "pass"],
            "no party claims to lead after round 2 (it fails with probability 1/4)",
        ),
    ],
}

# Examples of the repository that solve an exercise in another way than its reference solution.
EXAMPLES = [
    ("two-party", "two_party.py", []),
    ("two-party", "algorithm_1.py", []),
    (
        "raft-election",
        "raft.py",
        [("else 2000", "else 3000"), ('f"{role} in term {term}"', "role")],
    ),
]


def test_the_list_has_every_exercise_in_the_order_of_the_course(shell):
    exercises = json.loads(shell("qle lab list --json").stdout)["exercises"]
    assert [exercise["name"] for exercise in exercises] == list(MISTAKES)
    assert all(20 <= exercise["minutes"] <= 60 for exercise in exercises)


@pytest.mark.parametrize("exercise", MISTAKES)
def test_the_reference_solution_gets_full_marks(check, solution, exercise):
    feedback = check(exercise, solution(exercise), code=0)
    assert (feedback["passed"], feedback["score"]) == (True, 1)


@pytest.mark.parametrize(("exercise", "example", "edits"), EXAMPLES)
def test_another_right_solution_gets_full_marks(check, root, exercise, example, edits):
    source = (root / "examples/programs" / example).read_text()
    for old, new in edits:
        source = source.replace(old, new)
    assert check(exercise, source, code=0)["score"] == 1


@pytest.mark.parametrize("exercise", MISTAKES)
def test_an_empty_program_gets_nothing(check, exercise):
    feedback = check(exercise, "", code=1)
    assert feedback["score"] == 0
    assert "ended before it sent `done`" in feedback["text"]


@pytest.mark.parametrize("exercise", MISTAKES)
def test_the_skeleton_runs_and_gets_nothing(shell, exercise):
    shell(f"qle lab start {exercise}")
    feedback = json.loads(shell(f"qle lab check {exercise} --json", code=1).stdout)
    assert {each["status"] for each in feedback["checks"]} == {"failed"}
    assert not any(each["mistake"]["is_bug"] for each in feedback["checks"])


@pytest.mark.parametrize(
    ("exercise", "edits", "words"),
    [(exercise, *mistake) for exercise, mistakes in MISTAKES.items() for mistake in mistakes],
)
def test_a_mistake_is_named_and_its_command_repeats_it(
    check, shell, solution, exercise, edits, words
):
    feedback = check(exercise, solution(exercise, *edits), code=1)
    assert words in feedback["text"]
    assert feedback["score"] < 1
    failure = next(each for each in feedback["checks"] if each["status"] != "passed")
    happened = failure["mistake"]["happened"]
    command = failure["replay"].replace("--dashboard", "--in-process --json")
    if "mean fidelity" in happened:
        assert json.loads(shell(command).stdout)["probes"]["pair"]["fidelity"] == 0
    # No single run repeats the draws of `random`, or shows that a proof is too large.
    elif "neither follow nor repeat" not in happened and "too many for a proof" not in happened:
        reason = json.loads(shell(command, code=1).stdout)["reason"]
        assert reason in happened or failure["mistake"]["is_bug"]


def test_the_binary_holds_no_solution(binary, root):
    contents = binary.read_bytes()
    assert (root / "coordinator/lab/exercises/11-two-party/hints.md").read_bytes() in contents
    for path in (root / "tests/lab/solutions").glob("*.py"):
        assert path.read_bytes() not in contents
