"""What a newcomer gets wrong first, and what qle then says."""

import json
import os
import shutil
import subprocess
import sys

import pytest

PARTY = "from qle import Party\nparty = Party()\n"


@pytest.mark.parametrize("mode", ["", "--in-process"])
@pytest.mark.parametrize(
    ("source", "error"),
    [
        (PARTY + "party.coni()", "AttributeError"),
        (PARTY + "x = (", "SyntaxError"),
        (PARTY + "try:\n    {}[0]\nexcept KeyError:\n    1 / 0", "KeyError"),
    ],
)
def test_one_typo_gives_one_traceback(launch, mode, source, error):
    lines = launch(f"run ring:8 {mode}", source).stderr.splitlines()
    assert sum(line.startswith(f"party 0: {error}") for line in lines) == 1
    assert all(line.startswith("party 0:") for line in lines[:-1])
    assert lines[-1] == "note: all 8 parties had this traceback"


def test_other_tracebacks_and_other_messages_are_not_lost(launch):
    source = PARTY + "print('hi')\nif party.input:\n    {}[party.input]\n1 / 0"
    text = launch("run ring:4 --in-process --inputs [0,7,7,8]", source).stderr
    assert (text.count(": hi\n"), text.count("Traceback")) == (4, 2)
    assert "party 1: KeyError: 7" in text
    assert "party 3: KeyError: 8" in text
    assert "note: 3 parties of 4 had this traceback: 1, 2, 3" in text


def test_a_handled_traceback_keeps_its_place(launch):
    source = (
        PARTY
        + """
import traceback
try:
    1 / 0
except ZeroDivisionError:
    traceback.print_exc()
for number in range(5):
    party.exchange({})
print("last")
party.done()
"""
    )
    done = launch("run ring:3 --in-process", source)
    assert done.report["verdict"] == "completed"
    assert done.stderr.count("ZeroDivisionError") == 1
    assert sorted(done.stderr.splitlines()[-3:]) == [f"party {seat}: last" for seat in range(3)]


@pytest.mark.parametrize("command", ["run", "verify", "sweep --runs 20"])
@pytest.mark.parametrize(
    ("name", "mode"), [("mine.py", 0o644), ("./mine.py", 0o644), ("./mine.py", 0o755)]
)
def test_a_python_file_runs_with_python(binary, folder, command, name, mode):
    (folder / "mine.py").write_text("import sys\n" + PARTY + "party.done(output=sys.argv[1])")
    (folder / "mine.py").chmod(mode)
    (folder / "check.py").write_text("import sys\nassert 'hello' in input()")
    words = [
        binary,
        *command.split(),
        "path:2",
        "--program",
        f"{name} hello",
        "--check",
        "check.py",
    ]
    done = subprocess.run(
        words, cwd=folder, capture_output=True, text=True, timeout=60, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "hello" in done.stdout


def test_an_executable_script_keeps_its_own_interpreter(binary, folder):
    (folder / "mine.py").write_text("""#!/bin/sh\necho '{"op":"done","output":"sh"}'\n""")
    os.chmod(folder / "mine.py", 0o755)
    words = [binary, "run", "path:2", "--program", "./mine.py", "--json"]
    report = json.loads(subprocess.check_output(words, cwd=folder, timeout=60))
    assert report["outputs"][0]["output"] == "sh"


@pytest.mark.parametrize(
    "test", ["bits == 1", "0 != bits", "bits in (0, 1)", "bits == '0'", "bits == (0,)", "not bits"]
)
def test_a_list_of_bits_is_not_taken_for_a_bit(launch, test):
    done = launch(
        "run path:2 --in-process",
        PARTY + f"bits = party.measure(party.qubit())\n{test}\nparty.done()",
    )
    assert "mine.py, line 4: measure gives a list" in done.report["reason"]
    assert "try: [bit] = party.measure(q)" in done.report["reason"]


def test_the_bits_are_otherwise_a_list(launch):
    source = (
        PARTY
        + """
import copy, json
bits = party.measure(party.qubit())
assert bits == [0] == copy.deepcopy(bits) and bits != [1] and not bits != [0]
assert bits != None and bits != "lost" and bits != -1
assert (str(bits), json.dumps(bits), bits + [1], any(bits)) == ("[0]", "[0]", [0, 1], False)
party.done(output=bits)
"""
    )
    assert launch("run path:2 --in-process", source).report["outputs"][0]["output"] == [0]


def test_a_typo_is_not_hidden_by_the_fault_that_it_keeps_from_acting(launch):
    findings = launch("verify path:2 --fault phase-flip:p=0.1", PARTY + "party.coni()").report
    assert "AttributeError" in findings["failure"]["reason"]


def test_a_copy_of_the_examples_says_that_it_has_no_helper(root, tmp_path):
    shutil.copytree(root / "examples/programs", tmp_path / "copy")
    # These flags hide any package that is installed.
    command = [sys.executable, "-E", "-S", tmp_path / "copy/two_party.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    [line] = done.stderr.splitlines()
    assert done.returncode == 1
    assert line.endswith("deleting it, and running qle new-program")
