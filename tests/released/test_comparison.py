"""The comparisons can fail, and allow no more than the promises do."""

import json

import pytest
from pin import flags_in, keys_of
from promises import command_differences, interface_differences, report_differences

REPORT = json.dumps(
    {
        "exact": True,
        "rounds": 1,
        "leaders": [0, 2],
        "reason": "two lead",
        "outputs": [{"status": "done", "output": {"reason": "mine", "runtime": {"s": 3}}}],
        "runtime": {"run_s": 0.5, "faults": {"drop": 4}},
        "rows": [
            {
                "counterexample": "qle run --topology ring:3 --branch 01",
                "failure": {"verdict": "split", "probability": 0.25, "branch": "01"},
            },
            {"counterexample": None},
        ],
    }
)
HELP = """Usage: qle party [OPTIONS] --coordinator <ADDR> [FILE]

Arguments:
  [FILE]  A file

Options:
      --coordinator <ADDR>  Where it is, as with
                            --listen [env: QLE_COORDINATOR=]
      --census[=<on|off>]   Count
      --dashboard [<ADDR>]  Show
      --json                Print
  -h, --help                Help
"""


def edited(text, old, new):
    assert old in text
    return text.replace(old, new)


def after_edit(old, new):
    return report_differences(json.loads(REPORT), json.loads(edited(REPORT, old, new)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"rounds"', '"more": 1, "rounds"'),
        ('"status"', '"more": 1, "status"'),
        ("0.5", "0.75"),
        ('"drop": 4', ""),
        ("two lead", "parties 0 and 2 lead"),
        ('01"', '110"'),
        ("split", "no-leader"),
    ],
)
def test_a_report_may_change_as_promised(old, new):
    assert after_edit(old, new) == []


@pytest.mark.parametrize(
    ("old", "new", "path"),
    [
        ('"rounds": 1, ', "", ".rounds"),
        ('"rounds": 1', '"rounds": 2', ".rounds"),
        ('"rounds": 1', '"rounds": 1.0', ".rounds"),
        ("true", "1", ".exact"),
        ("[0, 2]", "[0]", ".leaders"),
        ("[0, 2]", "[0, 2, 3]", ".leaders"),
        ("[0, 2]", "[0, 1]", ".leaders[1]"),
        ('"status"', '"state"', ".outputs[0].status"),
        ('"two lead"', "null", ".reason"),
        ("two lead", "", ".reason"),
        ("mine", "ours", ".outputs[0].output.reason"),
        ('"s": 3', '"s": 4', ".outputs[0].output.runtime.s"),
        ("run_s", "seconds", ".runtime.run_s"),
        ("0.25", "0.125", ".rows[0].failure.probability"),
        (', "branch": "01"', "", ".rows[0].failure.branch"),
        ("ring:3", "ring:4", ".rows[0].counterexample"),
        ("null", '"qle run"', ".rows[1].counterexample"),
    ],
)
def test_any_other_change_of_a_report_is_named(old, new, path):
    assert [line.split()[0] for line in after_edit(old, new)] == [path]


def test_help_is_read_with_arities_and_variables():
    assert flags_in(HELP) == {
        "flags": {
            "--coordinator": {"values": "one", "variable": "QLE_COORDINATOR"},
            "--census": {"values": "optional, after ="},
            "--dashboard": {"values": "optional"},
            "--json": {"values": "none"},
            "-h": {"values": "none"},
            "--help": {"values": "none"},
        },
        "required": ["--coordinator"],
        "arguments": ["optional"],
    }


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ("Print\n", "Print\n      --more <N>  New\n", False),
        ("[OPTIONS] --coordinator <ADDR>", "[OPTIONS]", False),
        ("--json", "--yaml", True),
        ("--json", "--json <STYLE>", True),
        ("QLE_COORDINATOR", "QLE_HOST", True),
        ("[OPTIONS]", "[OPTIONS] --more <N>", True),
        ("[FILE]", "<FILE>", True),
        ("  [FILE]  A file\n", "", True),
    ],
)
def test_a_command_may_only_gain(old, new, breaks):
    assert bool(command_differences(flags_in(HELP), flags_in(edited(HELP, old, new)))) == breaks


def test_keys_are_told_apart_by_path_type_and_kind_of_line():
    assert keys_of({"error": None, "lines": [{"type": "frame", "to": 1}, {"type": "round"}]}) == {
        ".error: null",
        ".lines: list",
        ".lines[](frame).type: str",
        ".lines[](frame).to: int",
        ".lines[](round).type: str",
    }


def signature(text):
    """Takes `a b=1` for the parameters `a` and `b`, where `b` has the default 1."""
    words = (word.partition("=") for word in text.split())
    kind = "POSITIONAL_OR_KEYWORD"
    parameters = [
        {"name": name, "kind": kind, "default": value or None} for name, _, value in words
    ]
    return {"send": {"parameters": parameters}}


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ("a b=1", False),
        ("a b=1 c=2", False),
        ("a c=2 b=1", True),
        ("a b=1 c", True),
        ("a b=2", True),
        ("a c=1", True),
        ("a", True),
    ],
)
def test_a_python_function_may_only_gain_optional_parameters(new, breaks):
    assert bool(interface_differences(signature("a b=1"), signature(new))) == breaks
