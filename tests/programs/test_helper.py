"""The Python helper, in real runs."""

import ast
import subprocess
import sys

import pytest

HEAD = "import sys\nfrom qle import *\np = Party(); q = p.qubit()\n"
NUMPY = "import numpy as np, scipy.linalg as sl\n"
ONE = "--topology path:1"


@pytest.fixture
def run(launch):
    def run(body, flags="--topology path:2", command="run", head=HEAD):
        return launch(f"{command} {flags}", head + body).report

    return run


@pytest.fixture
def certain(run):
    """The outputs, which must be the same on every branch."""

    def outputs(body, flags=ONE):
        [share] = run(body, flags, "verify")["outputs"]
        assert share["probability"] == pytest.approx(1)
        return share["outputs"]

    return outputs


def python(folder, code):
    """Runs `code` in a Python that sees no installed packages."""
    words = [sys.executable, "-S", "-E", "-c", code]
    pipes = {"input": "", "capture_output": True, "text": True}
    return subprocess.run(words, cwd=folder, timeout=60, check=False, **pipes)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ("p.measure(q); p.apply(H, q)", "qubit 1 is not held"),
        ("p.exchange({1: Message(qubits=[q])}); p.measure(q)", "qubit 1 is not held"),
        ("p.exchange({1: Message(1)})", "a text is a str"),
        ("p.exchange({1: 'hello'})", "expected a Message"),
        ("p.exchange({1: Message(q)})", "qubits=[q]"),
        ("p.exchange({1: Message(qubits=q)})", "qubits=[q]"),
        ("p.flip(p.qubit(), q)", "ones=[q]"),
        ("p.apply(CNOT, q, q)", "given twice"),
        ("p.exchange({0: Message('x')})", "no out-port 0"),
        ("p.measure([q, p.qubit()])", "a * before the list"),
        ("p.measure(q, basis='W')", "the basis is"),
        ("p.measure(q); sys.exit(0)", "without party.done()"),
        ("p.exchange({}); 1 / 0", "ZeroDivisionError"),
        ("p.done(leader=p.measure(q))", "True or False, not [0]"),
        ("p.done(output=float('nan'))", "JSON cannot hold"),
        ("p.apply(H, q, p.qubit())", "acts on 1 qubit(s), but was given 2"),
        ("p.apply([[1, 1], [1, -1]], q)", "0.293 off the nearest unitary"),
        ("p.apply([[1.00011, 0], [0, 1]], q)", "0.00011 off"),
        ("p.apply([[1, 0], [0, 0]], q)", "singular"),
        ("p.apply([[1, 0], [0, float('nan')]], q)", "NaN"),
        ("p.apply(TOFFOLI[::-1], q, p.qubit(), p.qubit())", "only gate on three"),
        ("p.send(1, 'hi'); p.exchange({})", "port 1 is unread"),
        ("p.send(1, 'hi'); p.receive_pair(1)", "not half of a Bell pair"),
        ("Party()", "already made"),
        ("p.chance(1.5)", "from 0 to 1, not 1.5"),
        ("p.chance(float('nan'))", "from 0 to 1, not nan"),
        ("p.chance('0.5')", "is a number"),
        ("p.randrange(0)", "no number from 0"),
        ("p.randrange(2.5)", "whole number"),
        ("p.choice([])", "no item"),
        ("p.choice({1, 2})", "sorted(items)"),
    ],
)
def test_a_mistake_is_named_with_its_line(run, mistake, words):
    report = run(mistake + "\np.done()")
    assert report["verdict"] == "aborted"
    assert "mine.py, line 4: " in report["reason"]
    assert words in report["reason"]


def test_a_print_before_the_party_does_no_harm(run):
    assert run("p.done()", head="print('starting')\n" + HEAD)["verdict"] == "completed"


def test_a_bit_still_names_the_leader(run):
    assert run("p.done(leader=p.input)", "--topology path:2 --inputs 1,0")["verdict"] == "elected"


def test_numpys_gates_and_values_are_taken(certain):
    body = """
flip = sl.expm(-0.5j * np.pi * np.array(X))
bits = []
for gate in [np.array(X), np.matrix(X), flip, flip.astype(np.complex64)]:
    q = p.qubit(); p.apply(gate, np.int64(q)); bits += p.measure(q)
for h in [0.7071, 0.70710678]:
    q = p.qubit(); p.apply([[h, h], [h, -h]], q); bits += p.measure(q, basis="X")
bits = np.array(bits)
p.done(leader=bits[0] == 1, output={bits[0]: bits, "sum": bits.sum()})"""
    assert certain(NUMPY + body) == [{"1": [1, 1, 1, 1, 0, 0], "sum": 4}]


def test_matrices_agree_with_scipy(certain):
    body = """
from qle import _nearest_unitary
random, errors = np.random.default_rng(1), []
for n in [2, 4] * 20:
    near = sl.polar(random.normal(size=(n, n)) + 1j * random.normal(size=(n, n)))[0]
    near += random.uniform(-3e-5, 3e-5, (n, n))
    errors.append(_nearest_unitary(tuple(map(tuple, near.tolist()))) - sl.polar(near)[0])
for turn, pauli in [(rx, X), (ry, Y), (rz, Z)]:
    errors.append(turn(0.6) - sl.expm(-0.3j * np.array(pauli)))
errors += [np.dot(T, T) - S, np.dot(S, S) - Z, np.dot(X, Y) - 1j * np.array(Z)]
errors += [CNOT - sl.block_diag(np.eye(2), X), CZ - sl.block_diag(np.eye(2), Z)]
p.done(output=max(abs(error).max() for error in errors))"""
    assert certain(NUMPY + body)[0] < 1e-13


def test_named_gates_and_bases_give_known_bits(certain):
    body = """
a, b, c, d = (p.qubit() for _ in range(4))
p.apply(X, q); p.apply(CNOT, q, a); p.apply(TOFFOLI, q, a, b); p.apply(TOFFOLI, q, c, d)
p.apply(SWAP, q, c)
bits = p.measure(q, a, b, c, d)
for gates, basis in [([H], "X"), ([H, Z], "X"), ([H, S], "Y"), ([H, S, Z], "Y")]:
    q = p.qubit()
    for gate in gates: p.apply(gate, q)
    bits += p.measure(q, basis=basis)
p.done(output=bits)"""
    assert certain(body) == [[0, 1, 1, 1, 0, 0, 1, 0, 1]]


def test_two_parties_teleport_to_each_other_at_once(certain):
    body = """
p.apply(H, q); p.apply(phase(p.input), q); p.teleport(q, 1)
p.done(output=p.measure(p.receive_teleported(1), basis="Y"))"""
    flags = "--topology path:2 --inputs [1.5707963267948966,-1.5707963267948966]"
    assert certain(body, flags) == [[1], [0]]


def test_a_neighbour_that_has_ended_says_so(certain, run):
    flags = "--topology path:2 --inputs 1,0"
    body = "p.done(output=[p.exchange({})[1].ended for _ in range(1 + 2 * p.input)])"
    assert certain(body, flags) == [[False, True, True], [False]]
    assert "port 1 has ended" in run("p.input and p.receive(1); p.done()", flags)["reason"]


def test_work_after_done_is_kept(run, folder):
    run("import time; p.done(); time.sleep(0.6); open('saved', 'w').write('1')", ONE)
    assert (folder / "saved").read_text() == "1"


def test_a_program_started_alone_says_how_to_start_it(folder):
    done = python(folder, "import qle; qle.Party()")
    assert done.returncode == 1
    assert "try: qle run --topology" in done.stderr


def test_a_message_behaves_as_a_dataclass(folder):
    code = """
import sys; from qle import Message
assert not {"dataclasses", "typing", "numpy"} & set(sys.modules)
import dataclasses
m = Message(text="a", qubits=[1])
print(m, m == Message("a", [1]), m == Message("a"), dataclasses.replace(m, text="b").text)"""
    assert python(folder, code).stdout == "Message(text='a', qubits=[1]) True False b\n"


def test_the_lone_file_stands_in_for_the_package(folder):
    assert "pip install" in python(folder, "from qle import run").stderr
    files = {
        "site/qle/commands.py": "from . import more\nfrom .program import Party as run\n"
        "__all__ = ['run']",
        "site/qle/more.py": "",
        "generated/qle/v1/stub.py": "",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    code = """
import sys; from qle import Party
sys.path += ["site", "generated"]
import qle.v1.stub
print(qle.run is Party, hasattr(qle, "other"))"""
    assert python(folder, code).stdout == "True False\n"


TOSSES = """
open("starts", "a").write(".")
odd = 0
for toss in range(6):
    odd ^= p.coin()
    p.exchange({})
    CHECKPOINT
p.done(output=odd)
"""


def test_verify_starts_a_program_for_each_history_and_a_checkpoint_merges_them(run, folder):
    def verify(checkpoint, tosses):
        body = TOSSES.replace("CHECKPOINT", checkpoint).replace("6", str(tosses))
        findings, starts = run(body, command="verify"), folder / "starts"
        assert [share["probability"] for share in findings["outputs"]] == [0.25] * 4
        assert findings["branches"] == 4**tosses
        count = len(starts.read_text())
        starts.unlink()
        return count, findings["states"]

    # Three more starts check that it is deterministic.
    assert verify("", 3) == (2**3 + 3, 4**3)
    starts, states = verify("p.checkpoint([toss, odd])", 6)
    assert starts <= 4 * 6 + 3
    assert states == 4 + 5 * 4 * 3


def test_a_checkpoint_keeps_unread_messages_and_every_digit(run):
    late = 'p.send(1, str(p.coin())); p.checkpoint(0); p.send(1, "-")\n'
    late += "p.done(output=p.receive(1).text)"
    large = "n = 2**80 + p.coin(); p.checkpoint(n); p.exchange({}); p.done(output=n % 2)"
    for body in (late, large):
        assert len(run(body, command="verify")["outputs"]) == 4


@pytest.mark.parametrize("call", ["p.coin()", "p.send(1, 'x')"])
def test_each_draw_and_each_message_renews_the_timeout(run, call):
    body = f"import time\nfor _ in range(20): time.sleep(0.2); {call}\np.done()"
    assert run(body, "--topology path:2 --in-process --timeout 3")["verdict"] == "completed"


def test_draws_do_not_depend_on_how_many_numbers_come_at_once(run):
    body = "import time\np.done(output=[time.sleep({}) or p.randrange(9) for _ in range(6)])"
    slow, quick = (run(body.format(s), f"{ONE} --seed 1 --timeout 3")["outputs"] for s in (0.1, 0))
    assert slow == quick and len(set(quick[0]["output"])) > 1


def test_the_modules_of_the_single_file_define_no_name_twice(helper):
    names = []
    for node in ast.parse(helper.read_text()).body:
        if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
            names.append(node.name)
        elif isinstance(node, ast.Assign):
            names += [target.id for target in node.targets if isinstance(target, ast.Name)]
    assert {name for name in names if names.count(name) > 1} == {"TYPE_CHECKING"}
