"""The panel of the state, and the keys of the trace that it reads."""

import cmath
import json
import math
import re

import pytest
from harness import qle, step_rounds, wait_at
from playwright.sync_api import expect

UNLUCKY = ("--outcomes", "prefer-zero")


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def states(trace):
    def run(*args):
        qle("run", *args, "--trace", trace)
        lines = map(json.loads, trace.read_text().splitlines())
        return [line for line in lines if line["type"] == "state"]

    return run


@pytest.fixture
def show(trace, visit):
    def open_at(round_, stop):
        out = trace.with_suffix(".html")
        qle("replay", trace, "--out", out)
        page = visit(out.as_uri(), offline=True)
        step_rounds(page, 1, round_)
        for each in range(1, stop + 1):
            page.click("#step-moment")
            wait_at(page, round_, each)
        return page

    return open_at


def value(term):
    return complex(term["re"], term["im"])


def with_paths(states):
    groups = (group for state in states for group in state["groups"])
    return [group for group in groups if any(term["paths"] for term in group["agreeing"])]


@pytest.mark.parametrize(("parties", "bound"), [(2, 2), (4, 4), (6, 8)])
def test_the_paths_are_those_of_the_papers_gate(states, parties, bound):
    run = states("--topology", f"ring:{parties}", "--bound", bound, *UNLUCKY)
    zeros, _ = with_paths(run)[0]["agreeing"]
    size = 0.5 ** ((parties + 1) / 2)
    paths = {path["bits"]: value(path) for path in zeros["paths"]}
    turned = cmath.rect(size, -math.pi * parties / bound)
    assert paths == pytest.approx({"0" * parties: size, "1" * parties: turned})


@pytest.mark.parametrize("algorithm", ["quantum-1", "quantum-2"])
@pytest.mark.parametrize("parties", [3, 4, 5])
def test_paths_add_up_to_their_amplitude(states, algorithm, parties):
    groups = with_paths(states("--topology", f"ring:{parties}", "--algorithm", algorithm, *UNLUCKY))
    assert groups
    for term in (term for group in groups for term in group["agreeing"]):
        assert sum(map(value, term["paths"])) == pytest.approx(value(term), abs=1e-12)


def test_seats_beyond_the_groups_shown_are_entangled(states):
    first = states("--topology", "ring:16", "--algorithm", "quantum-2", "--seed", 1)[0]
    shown = {holder["seat"] for group in first["groups"] for holder in group["holders"]}
    assert len(shown) < 16
    assert first["entangled"] == list(range(16))


def test_coins_have_probabilities_and_no_quantum_words(states, show):
    run = states("--topology", "ring:4", "--algorithm", "coin-flip", "--seed", 1)
    assert [state["entangled"] for state in run if state["entangled"]] == []
    page = show(0, 1)
    expect(page.locator(".outcome .size")).to_have_text(["6.3%"] * 16)
    expect(page.locator(".outcome.agreeing .cells")).to_have_text(["0000", "1111"])
    expect(page.locator(".agreement b")).to_have_text("12.5%")
    for cursor in ((0, 2), (1, 0), (2, 0)):
        text = page.inner_text("#state-panel")
        assert not re.search(
            "qubit|quantum|entangle|superposition|amplitude|⟩", text, re.IGNORECASE
        )
        page.click("#step-moment")
        wait_at(page, *cursor)


def test_two_parties_see_headings_arrows_and_their_labels(states, show):
    states("--topology", "ring:2", *UNLUCKY)
    page = show(2, 1)
    expect(page.locator(".headings .parties .share")).to_have_text(["0", "1"])
    expect(page.locator(".headings .names .share span")).to_have_text(["R₀", "S", "R₀", "S"])
    page = show(2, 3)
    expect(page.locator(".paths figcaption")).to_contain_text("|00⟩ add to nothing")
    expect(page.locator(".paths div b")).to_have_text(["0.354", "0.354", "0"])
    arrows = [each.get_attribute("aria-label") for each in page.locator(".paths svg").all()]
    assert arrows == ["an arrow at 0°", "an arrow at 180°", "no arrow"]
    page.click("#step-moment")
    expect(page.locator(".tally li").first).to_contain_text("10is label 2")
    expect(page.locator(".label-key")).to_contain_text("The second stays 0")


def test_the_terms_that_fail_to_cancel_are_listed(states, show):
    states("--topology", "ring:6", "--bound", 8, *UNLUCKY)
    page = show(14, 3)
    expect(page.locator(".amplitude.agreeing .ket")).to_have_text(["|000000⟩", "|111111⟩"])
    expect(page.locator(".amplitude.agreeing .size")).to_have_text(["0.068"] * 2)
    expect(page.locator(".paths figcaption")).to_contain_text("do not cancel")
    first = page.locator(".amplitude:not(.agreeing) .ket").all_text_contents()[:4]
    assert all({ket[column] for ket in first} == {"0", "1"} for column in range(1, 7))


def test_a_choice_of_equal_terms_makes_no_qubit_look_definite(states):
    groups = [group for state in states("--topology", "ring:6") for group in state["groups"]]
    group = next(group for group in groups if group["terms"] == 64)
    for column in zip(*(term["bits"] for term in group["amplitudes"]), strict=True):
        assert set(column) == {"0", "1"}


def test_an_older_trace_claims_no_more_than_it_holds(states, trace, show):
    states("--topology", "ring:6", "--bound", 8, *UNLUCKY)
    lines = [json.loads(line) for line in trace.read_text().splitlines()]
    for line in (line for line in lines if line["type"] == "state"):
        del line["entangled"]
        for group in line["groups"]:
            del group["agreeing"]
    trace.write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    page = show(14, 3)
    expect(page.locator(".agreeing")).to_contain_text(["not in this trace"] * 2)
    expect(page.locator(".paths, .cancelled")).to_have_count(0)


def test_a_stabilizer_group_is_summarised(states, show, root):
    program = f"env PYTHONPATH={root}/party/python python3 {root}/tests/programs/states"
    run = states("--topology", "star:14", "--in-process", "--program", f"{program}/ghz_then_h.py")
    group = next(each for state in run for each in state["groups"] if each["stabilizer_dimension"])
    assert (group["size"], group["terms"], group["stabilizer_dimension"]) == (14, 2**13, 13)
    assert [abs(value(term)) for term in group["amplitudes"]] == pytest.approx([2**-6.5] * 32)
    assert group["agreement"] == pytest.approx(2 / 2**13)

    page = show(2, 0)
    expect(page.locator(".group h3")).to_have_text(
        "Stabilizer state 14 qubits across all 14 parties"
    )
    expect(page.locator(".group .summary").first).to_contain_text("of 8,192 terms, all of one size")


def test_qubits_have_the_names_that_the_algorithm_gave_them_or_none(states, trace, show):
    states("--topology", "ring:2", *UNLUCKY)
    names = show(1, 0).locator(".group").first.locator(".headings .names .share")
    expect(names).to_have_text(["R₀X⁰X¹", "X⁰X¹"])
    lines = [json.loads(line) for line in trace.read_text().splitlines()]
    read = [line["names"] for line in lines if line["type"] == "measurement"]
    assert read == [["S"], ["S"], ["R₀", "R₁"], ["R₀", "R₁"]]

    for line in lines:
        for named in (line, *line.get("groups", [])):
            named.pop("names", None)
    trace.write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    page = show(1, 0)
    expect(page.locator(".headings .names .share")).to_have_text([""] * 4)
    assert "R₀" not in page.inner_text("#state-panel")
