"""A function as `program=`."""

import enum
import json
import threading
import types

import pytest

SCRIPT = """
import functools, json, math as m, xml.dom.minidom
from collections import namedtuple
from dataclasses import asdict, dataclass, field
from random import random
import qle
from neighbour import triple
from qle import Message

print("only once")
SCALE, calls, unused = 1, 0, open(__file__)
Pair = namedtuple("Pair", "a b")

class Base:
    def size(self): return 1

@dataclass
class Box(Base):
    items: list = field(default_factory=list)
    def size(self): return super().size() + len(self.items)
    @property
    def first(self): return self.items[0]

BOX = Box([5])

@functools.cache
def fibonacci(n): return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

def count():
    global calls
    calls += 1

def make(offset):
    def protocol(party, *, word="hi"):
        count(), count()
        party.done(output=[random(), {
            "heard": party.exchange({1: Message(word)})[1].text,
            "numbers": [triple(m.floor(x * SCALE)) + offset for x in (1.5, 2)],
            "helpers": [calls, fibonacci(10), Pair(1, 2).b],
            "box": [BOX.size(), BOX.first, asdict(BOX), isinstance(BOX, Box)],
            "tag": xml.dom.minidom.parseString("<a/>").firstChild.tagName,
        }])
    return protocol

SCALE = 10
report = qle.run(topology="path:2", program=functools.partial(make(100), word="ho"))
print(json.dumps(report))
"""


def test_a_scripts_function_brings_all_that_it_uses(fresh, tmp_path):
    (tmp_path / "neighbour.py").write_text("def triple(x): return 3 * x")
    once, printed = fresh.evaluate(SCRIPT, tmp_path).splitlines()
    report = json.loads(printed)
    assert (once, report["verdict"]) == ("only once", "completed"), report
    draws, outputs = zip(*(seat["output"] for seat in report["outputs"]))
    expected = {
        "heard": "ho",
        "numbers": [145, 160],
        "helpers": [2, 55, 2],
        "box": [2, 5, {"items": [5]}, True],
        "tag": "a",
    }
    assert outputs == (expected, expected)
    assert draws[0] != draws[1]


def test_a_mistake_is_shown_at_its_own_line(qle, capsys):
    def divide(party):
        party.done(output=1 / (party.bound - 1))

    report = qle.run(topology="ring:1", program=divide)
    assert report["verdict"] == "aborted" and "ZeroDivisionError" in report["reason"]
    assert "party.done(output=1 / (party.bound - 1))" in capsys.readouterr().err


LOCK, MADE_UP = threading.Lock(), types.ModuleType("made_up")
MADE_UP.x = 5
FILE = open(__file__)  # noqa: SIM115
FILE.close()


class Role(enum.Enum):
    SENDER = 1


def helper():
    return LOCK


def generator(party):
    yield party


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        (lambda party: helper(), "uses `helper` uses `LOCK`, which cannot be sent"),
        (lambda party: FILE.read(), "uses `FILE`, which cannot be sent.*an open file"),
        (helper, "must take one argument"),
        (generator, "async or yields"),
    ],
)
def test_a_function_that_cannot_run_is_refused_with_the_cause(qle, program, cause):
    with pytest.raises(qle.InputError, match=cause):
        qle.run(program=program)


def test_an_enum_and_a_module_without_a_file_are_copied(qle):
    report = qle.run(topology="ring:1", program=lambda p: p.done(output=[Role(1).name, MADE_UP.x]))
    assert report["outputs"][0]["output"] == ["SENDER", 5]


def echo(party):
    party.exchange({})
    party.done(output=party.input)


ECHO = {"topology": "path:3", "program": echo, "inputs": [5, 2**70, 7], "on_crash": "continue"}


def test_a_function_checks_the_outcome(qle):
    def asserts(outcome):
        print("a remark")
        assert outcome["outputs"] == outcome["inputs"], f"lacks {outcome['crashed']}"

    def named(inputs, outputs, crashed):
        return all(outputs[seat] == inputs[seat] for seat in range(3) if seat not in crashed)

    def reason(check, **keys):
        return qle.run(**ECHO, check=check, **keys).get("reason")

    crash = {"kind": "crash", "party": 1, "reaches": [0, 2]}
    assert reason(asserts) is None
    assert reason(asserts, faults=crash).startswith("lacks [1]")
    assert reason(named, faults=crash) is None
    assert reason(lambda crashed: not crashed, faults=crash).endswith("<lambda> returned False")
    assert reason(lambda outputs: f"too large:\n{outputs[1]}") == f"too large: {2**70}"
    assert reason("agree").startswith("the parties do not agree")
    findings = qle.verify(**ECHO, faults="crash:party=any", check=lambda crashed: crashed != [2])
    assert findings["verdict_probability"]["violated"] == pytest.approx(1 / 3)


def test_a_checkers_own_mistake_is_no_violation(qle):
    with pytest.raises(qle.Error, match="gave no answer.*KeyError: 'output'"):
        qle.run(**ECHO, check=lambda outcome: outcome["output"])
    with pytest.raises(qle.Error, match="must return True, False, None or an explanation"):
        qle.run(**ECHO, check=lambda outputs: len(outputs))
    with pytest.raises(qle.InputError, match="must take one argument, the outcome"):
        qle.run(**ECHO, check=lambda a, b: True)
