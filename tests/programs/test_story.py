"""What a trace says of a program's calls."""

import json
import subprocess

import pytest

PAIR = """
from qle import CZ, S, Party, rx
party = Party()
print("one", end=" ")
print("two")
a, b = party.qubit(), party.qubit()
party.apply(rx(0.5), a); party.apply(S, b); party.apply(CZ, a, b)
party.flip(b, zeros=[a])
party.send(1, "é" * 300, [b])
party.wait(5)
got = party.receive()
party.measure(a, *got.qubits)
party.done(output=party.receive(timeout=1))
"""


@pytest.fixture
def traced(binary, folder):
    """Runs a program on two parties. Returns the process, and the calls of seat 0."""

    def run(source, *words, program="python3 p.py"):
        (folder / "p.py").write_text(source)
        line = [binary, "run", "path:2", "--seed", "1", "--program", program, *words]
        options = {"capture_output": True, "text": True, "timeout": 120, "cwd": folder}
        done = subprocess.run([*line, "--trace", "t.jsonl"], check=False, **options)
        lines = map(json.loads, (folder / "t.jsonl").read_text().splitlines())
        return done, [each for each in lines if each["type"] == "call" and each["seat"] == 0]

    return run


def test_each_call_has_its_line_and_its_time_over_tcp_and_in_one_process(traced):
    done, calls = traced(PAIR)
    assert calls == traced(PAIR, "--in-process")[1]
    assert [(call["op"], call.get("line"), call.get("text", "")[:7]) for call in calls] == [
        ("start", None, "null"),
        ("print", 5, "one two"),
        *[("allocate", 6, "")] * 2,
        *[("gate", 7, name) for name in ("Rx(0.5)", "S", "CZ")],
        ("not", 8, ""),
        ("send", 9, "é" * 7),
        ("wait", 10, "5"),
        ("receive", 11, "é" * 7),
        ("measure", 12, ""),
        ("timeout", 13, ""),
        ("done", 13, ""),
    ]
    assert [call["emulated_s"] for call in calls[9:]] == [0, 0.005, 0.005, 0.006, 0.006]
    assert (calls[7]["qubits"], calls[7]["bits"], len(calls[8]["text"])) == ([2, 1], "0", 201)
    assert calls[7]["code"] == "party.flip(b, zeros=[a])"
    assert done.stderr.count("party 0: one two") == 1


def test_a_flood_of_calls_is_cut_and_the_end_is_kept(traced):
    source = "from qle import Party\np = Party()\nfor _ in range(9000):\n    p.save(1)\np.done()"
    ops = [call["op"] for call in traced(source)[1]]
    assert ops == ["start", *["save"] * 2000, "omit", "done"]


def test_a_traceback_is_in_the_story_and_the_reason_is_that_of_an_untraced_run(traced, launch):
    source = "from qle import Party\nparty = Party()\nprint('so far')\n1 / 0"
    done, calls = traced(source, "--in-process", "--json")
    assert calls[1]["text"] == "so far" and "ZeroDivisionError" in calls[-1]["text"]
    assert [call.get("file") for call in calls[1:]] == ["p.py"] + [None] * (len(calls) - 2)
    plain = launch("run --in-process --topology path:2", source).report["reason"]
    assert json.loads(done.stdout)["reason"].endswith(plain[-40:])


def test_the_standard_error_of_a_program_without_the_helper_is_kept(traced):
    calls = traced("", program="sh -c 'read start; echo oops >&2; exit 1'")[1]
    assert [call["text"] for call in calls if call["op"] == "print"] == ["oops"]


@pytest.mark.parametrize("lines", ["Party()\nbreakpoint()", "pass\nbreakpoint()\nParty()"])
def test_a_breakpoint_says_what_to_do_instead(traced, lines):
    done, _ = traced(f"from qle import Party\n{lines}")
    assert "p.py, line 3: breakpoint() has no terminal" in done.stderr
    assert "qle run --dashboard" in done.stderr


def test_logging_draws_and_an_unfinished_line_have_the_programs_own_lines(traced):
    source = """import logging
from qle import Party
logging.basicConfig(format="%(message)s")
party = Party()
logging.warning("logged")
print(party.choice(["a", "b", "c"]), end="")
party.done()
"""
    done, calls = traced(source)
    shown = [(call["op"], call.get("line"), call.get("text")) for call in calls[1:4]]
    letter = shown[2][2]
    assert shown == [("print", 5, "logged"), ("draw", 6, f"'{letter}'"), ("print", 7, letter)]
    assert done.stderr.count("party 0: logged") == 1
