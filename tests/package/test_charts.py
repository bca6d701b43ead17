"""The story and the chart of a function."""

import json
from xml.etree import ElementTree

import pytest


def greet(party):
    print("hello", party.input)
    party.send(1, f"<{party.input}>")
    party.done(output=party.receive().text)


@pytest.mark.parametrize("in_process", [False, True])
def test_a_function_has_source_lines_and_a_chart(qle, tmp_path, in_process):
    keys = {"inputs": [0, 1], "in_process": in_process, "trace": tmp_path / "t.jsonl"}
    report = qle.run("path:2", program=greet, replay=True, **keys)
    lines = map(json.loads, keys["trace"].read_text().splitlines())
    calls = [line for line in lines if line["type"] == "call" and line["seat"] == 1]
    assert [(call["op"], call["text"], call.get("code")) for call in calls] == [
        ("start", "1", None),
        ("print", "hello 1", 'print("hello", party.input)'),
        ("send", "<1>", 'party.send(1, f"<{party.input}>")'),
        ("receive", "<0>", "party.done(output=party.receive().text)"),
        ("done", '"<0>"', None),
    ]
    assert {"hello 0", "<0>", "<1>"} <= set(ElementTree.fromstring(report._repr_svg_()).itertext())


def test_a_breakpoint_in_a_function_says_what_to_do_instead(qle):
    report = qle.run("path:2", program=lambda party: breakpoint(), in_process=True)  # noqa: T100
    assert "breakpoint() has no terminal" in report["reason"]
