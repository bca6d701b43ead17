"""Parties and runs share nothing, although their functions run in one process."""

import collections
import dataclasses
import decimal
import enum
import fractions
import functools
import importlib
import itertools
import json
import math
import os
import random
import sys
import threading
import typing

import numpy as np
import pytest

COUNT, LOG, ARRAY, TICKET = 0, [], np.zeros(1), itertools.count(1)


class Tally:
    total = 0


@dataclasses.dataclass
class Box:
    items: typing.ClassVar[list] = []
    size: int = 0


class Side(enum.Enum):
    LEFT = 1


@functools.cache
def remembered():
    return []


def grow(items):
    items.append(0)
    return len(items)


def bump(owner, name="count"):
    setattr(owner, name, getattr(owner, name, 0) + 1)
    return getattr(owner, name)


def global_number(party):
    global COUNT
    COUNT += 1
    return COUNT


def class_attribute(party):
    Tally.total += 1
    return Tally.total


def array(party):
    ARRAY[0] += 1
    return int(ARRAY[0])


def module_attribute(party):
    math.count = getattr(math, "count", 0) + 1
    return math.count


def module_dict(party):
    names = vars(json)
    names["count"] = names.get("count", 0) + 1
    return names["count"]


def gate(party):
    import qle

    qle.X[0][0] += 1
    return qle.X[0][0]


def message_class(party):
    from qle import Message

    return bump(Message)


def precision(party):
    decimal.getcontext().prec += 1
    return decimal.getcontext().prec - 28


def closure():
    items = []
    return lambda party: grow(items)


# Each adds 1 to something that starts at 0, and returns it.
COUNTERS = {
    "a global": global_number,
    "a global list": lambda party: grow(LOG),
    "a closure": closure(),
    "a default": lambda party, items=[]: grow(items),
    "a class": class_attribute,
    "a dataclass": lambda party: grow(Box().items),
    "an enum's member": lambda party: bump(Side.LEFT),
    "a function's attribute": lambda party: bump(grow),
    "a cache": lambda party: grow(remembered()),
    "an iterator": lambda party: next(TICKET),
    "an array": array,
    "a library": module_attribute,
    "a library's dict": module_dict,
    "sys": lambda party: bump(sys),
    "a library's submodule": lambda party: bump(json.decoder),
    "a library's class": lambda party: bump(collections.Counter),
    "a library's function": lambda party: bump(json.dumps),
    "the class of a value": lambda party: bump(type(fractions.Fraction(1))),
    "the party's class": lambda party: bump(type(party)),
    "the class of messages": message_class,
    "a gate": gate,
    "the decimal context": precision,
    "the input": lambda party: grow(party.input),
}


def counting(counter):
    """A program that counts three times, while the other parties do the same in between."""

    def program(party):
        counts = []
        for _ in range(3):
            counts.append(counter(party))
            party.exchange({})
        party.done(output=counts)

    return program


@pytest.fixture
def shares(qle, capsys):
    """The different lists of outputs in a sweep of a program that must share its process."""

    def sweep(program, is_hosted=True, **keys):
        [row] = qle.sweep("ring:3", program=program, runs=5, threads=1, **keys)["rows"]
        assert ("separate processes" not in capsys.readouterr().err) == is_hosted
        return [share["outputs"] for share in row["outputs"]]

    return sweep


@pytest.mark.parametrize("name", COUNTERS)
def test_each_party_of_each_run_counts_alone(shares, name):
    assert shares(counting(COUNTERS[name]), inputs=[[], [], []]) == [[[1, 2, 3]] * 3]
    assert (COUNT, LOG, Tally.total, Box.items, ARRAY[0]) == (0, [], 0, [], 0)


def sets_a_global(party):
    global COUNT
    COUNT += 1
    party.done(output=COUNT)


def sets_a_nonlocal(count=0):
    def program(party):
        nonlocal count
        count += 1
        party.done(output=count)

    return program


def sets_its_attribute(party):
    sets_its_attribute.count = getattr(sets_its_attribute, "count", 0) + 1
    party.done(output=sets_its_attribute.count)


def grows_its_default(party, *, items=([],)):
    items[0].append(0)
    party.done(output=len(items[0]))


@pytest.mark.parametrize(
    "program", [sets_a_global, sets_a_nonlocal(), sets_its_attribute, grows_its_default]
)
def test_a_function_that_calls_no_other_counts_alone(shares, program):
    assert shares(program) == [[1, 1, 1]]


def test_the_branches_of_a_search_count_alone(qle):
    def program(party):
        party.coin()
        party.done(output=[class_attribute(party), module_attribute(party)])

    [share] = qle.verify("ring:3", program=program)["outputs"]
    assert (share["outputs"], share["probability"]) == ([[1, 1]] * 3, 1)


def test_a_checker_starts_afresh_for_each_outcome(qle, capsys):
    def check(outputs):
        return [class_attribute(None), module_attribute(None), grow(LOG)] == [1, 1, 1]

    findings = qle.verify("ring:3", program=lambda p: p.done(output=p.coin()), check=check)
    assert findings["exact"] and not capsys.readouterr().err


@pytest.fixture
def own_package(tmp_path, monkeypatch):
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit/__init__.py").write_text("from . import state\nfrom .state import count\n")
    (tmp_path / "kit/state.py").write_text(
        "SEEN = []\ndef count():\n    from kit import state\n"
        "    state.SEEN.append(0)\n    return len(SEEN)\n"
    )
    (tmp_path / "kit/late.py").write_text("import os\ndef count():\n    return len(os.sep)\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("kit")
    for name in ("kit", "kit.state"):
        del sys.modules[name]


def test_each_party_imports_the_users_modules_anew(shares, own_package):
    def imports(party):
        import kit

        return kit.count()

    count = own_package.count
    for counter in (lambda party: own_package.state.count(), lambda party: count(), imports):
        assert shares(counting(counter)) == [[[1, 2, 3]] * 3]
    assert own_package.state.SEEN == []


@pytest.mark.parametrize("has_inits", [True, False])
@pytest.mark.parametrize(
    "line", ["from .state import SEEN", "from . import state", "import outer.inner.state"]
)
def test_a_function_in_a_package_imports_its_neighbours_anew(fresh, tmp_path, has_inits, line):
    (tmp_path / "outer/inner").mkdir(parents=True)
    for folder in ["outer", "outer/inner"] * has_inits:
        (tmp_path / folder / "__init__.py").touch()
    seen = {"from .s": "SEEN", "from . ": "state.SEEN", "import ": "outer.inner.state.SEEN"}[
        line[:7]
    ]
    (tmp_path / "outer/inner/state.py").write_text(
        "SEEN = []\nif __name__ == '__main__':\n    import time\n"
    )
    (tmp_path / "outer/inner/protocol.py").write_text(
        f"def program(party):\n    {line}\n    {seen}.append(0)\n"
        f"    party.exchange({{}})\n    party.done(output=len({seen}))\n"
    )
    source = (
        "import sys, qle, outer.inner.state, outer.inner.protocol as own\nsys.stderr = sys.stdout\n"
        "print(qle.sweep('ring:3', program=own.program, runs=5, threads=1)['rows'][0]['mean_output'])"
    )
    assert fresh.evaluate(source, tmp_path) == "1.0"


def test_a_module_that_is_imported_by_a_hidden_way_is_not_shared(qle, own_package):
    def imports(party):
        load = json.__dict__["__builtins__"]["__import__"]
        return load("kit").count()

    report = qle.run("ring:3", program=counting(imports), in_process=True)
    assert [seat["output"] for seat in report["outputs"]] == [[1, 2, 3]] * 3


def test_a_module_that_has_not_been_read_needs_separate_processes(shares, own_package):
    def imports(party):
        from kit import late

        return late.count()

    assert shares(counting(imports), is_hosted=False) == [[[1, 1, 1]] * 3]


def environment(party):
    os.environ["COUNT"] = os.environ.get("COUNT", "") + "x"
    return len(os.environ["COUNT"])


def builtin(party):
    import builtins

    return bump(builtins)


def print_options(party):
    np.set_printoptions(precision=np.get_printoptions()["precision"] + 1)
    return np.get_printoptions()["precision"] - 8


def default_context(party):
    decimal.DefaultContext.prec += 1
    return decimal.DefaultContext.prec - 28


UNSAFE = {
    "the environment": environment,
    "the built-ins": builtin,
    "numpy's options": print_options,
    "a library's object": default_context,
    "a module by its name": lambda party: bump(sys.modules["string"]),
    "a thread": lambda party: bump(threading.current_thread()),
    "a library's library": lambda party: bump(random._os),
    "a computed import": lambda party: bump(__import__("string")),
    "eval": lambda party: bump(eval("__import__('string')")),
    "a frame's globals": lambda party: bump(json.dumps.__globals__["codecs"]),
}


@pytest.mark.parametrize("name", UNSAFE)
def test_what_cannot_be_kept_apart_gets_separate_processes(shares, name):
    assert shares(counting(UNSAFE[name]), is_hosted=False) == [[[1, 2, 3]] * 3]


GENERATORS = {
    "random": (random.seed, random.random),
    "random's spare normal": (random.seed, lambda: random.gauss(0, 1)),
    "numpy": (np.random.seed, np.random.rand),
    "numpy's spare normal": (lambda seed: np.random.seed(seed), lambda: np.random.randn()),
}


@pytest.mark.parametrize("name", GENERATORS)
def test_each_party_has_its_own_generator(qle, capsys, name):
    seed, draw = GENERATORS[name]

    def program(party):
        if party.input:
            seed(party.input)
        counting(lambda party: draw())(party)

    def expected(number):
        seed(number)
        return [draw() for _ in range(3)]

    def outputs(inputs):
        report = qle.run("ring:3", program=program, inputs=inputs, in_process=True)
        return [seat["output"] for seat in report["outputs"]], capsys.readouterr().err

    assert outputs([5, 6, 5]) == ([expected(5), expected(6), expected(5)], "")
    (seeded, one, other), warning = outputs([5, 0, 0])
    assert seeded == expected(5) and len({*seeded, *one, *other}) == 9
    assert "the seed will not repeat the run" in warning and "separate" not in warning
    with pytest.raises(qle.Error, match="random"):
        qle.verify("ring:3", program=program, inputs=[5, 0, 5])


def test_a_generator_of_the_partys_own_is_watched(qle, capsys):
    def program(party):
        party.done(output=int(np.random.default_rng(party.input or None).integers(9)))

    assert qle.verify("path:2", program=program, inputs=[5, 6])["complete"]
    with pytest.raises(qle.Error, match="numpy.random"):
        qle.verify("path:2", program=program, inputs=[5, 0])
    assert "separate" not in capsys.readouterr().err


def test_a_party_that_sets_attributes_leaves_the_others_watched(qle):
    def program(party):
        Tally().total = 1
        party.exchange({})
        party.done(output=party.input and random.Random().random() < 0.001)

    with pytest.raises(qle.Error, match="depends on the module `random`"):
        qle.verify("path:2", program=program, inputs=[0, 1])


def test_a_party_that_changes_a_gate_changes_no_measurement(qle):
    def program(party):
        import qle

        qubit = party.qubit()
        party.apply(qle.ry(math.pi / 2), qubit)
        if party.input:
            qle.H[:] = qle.X
        party.exchange({})
        party.done(output=party.measure(np.int64(qubit), basis="X"))

    [share] = qle.verify("path:2", program=program, inputs=[1, 0])["outputs"]
    assert share["outputs"] == [[0], [0]]
