"""The page, against a live run."""

import cmath
import math
import re

import pytest
from harness import (
    click_link,
    play_to_the_end,
    seats,
    step_rounds,
    unwatched_report,
    wait_at,
)
from playwright.sync_api import expect

RING = ("--topology", "ring:4", "--seed", "7")
CAT = (*RING, "--outcomes", "prefer-zero")


def shown_amplitudes(page):
    shown = {}
    for row in page.locator(".amplitude").all():
        bits = re.sub("[^01]", "", row.locator(".ket").inner_text())
        angle = math.radians(int(row.locator(".angle").inner_text().removesuffix("°")))
        shown[bits] = cmath.rect(float(row.locator(".size").inner_text()), angle)
    return shown


def test_a_step_advances_exactly_one_round(dashboard, visit):
    run = dashboard(*RING)
    page = visit(run.url)
    # Round 7 follows measurements, which a step by round passes over.
    for round_ in range(1, 9):
        step_rounds(page, round_, round_)
        expect(page.locator("#round")).to_have_text(str(round_))
        assert run.get("status")["round"] == round_
        assert max(frame["round"] for frame in run.lines("frame")) == round_


def test_keys_step_by_subroutine_and_phase_and_look_back(dashboard, visit):
    run = dashboard(*RING)
    page = visit(run.url)
    page.keyboard.press("s")
    wait_at(page, 3)
    page.keyboard.press("p")
    wait_at(page, 9)
    expect(page.locator("#step-name")).to_have_text("Subroutine C: the end of phase 1")
    expect(page.locator("#eligible")).to_have_text("1")
    page.keyboard.press("ArrowLeft")
    wait_at(page, 8)
    expect(page.locator("#eligible")).to_have_text("4")
    expect(page.locator("#mode")).to_have_text("looking back")
    page.locator("#scrub").fill("1")
    wait_at(page, 1)
    page.keyboard.press("s")
    wait_at(page, 3)
    page.keyboard.press("p")
    expect(page.locator("#mode")).to_have_text("live")
    wait_at(page, 9)
    assert run.get("status")["round"] == 9


def test_the_costs_show_the_emulated_time(dashboard, visit):
    page = visit(dashboard("--topology", "ring:5", "--link-km", 1000).url)
    play_to_the_end(page)
    assert page.inner_text('[data-cost="emulated_s"] b') == "0.24 s"


def test_the_leader_and_the_costs_are_the_reports(dashboard, visit):
    run = dashboard(*RING)
    page = visit(run.url)
    assert seats(page, "leader") == []
    play_to_the_end(page)
    leaders, story = seats(page, "leader"), page.inner_text("#story")
    keys = ("rounds", "quantum_rounds", "qubits_sent", "classical_messages")
    costs = {key: int(page.inner_text(f'[data-cost="{key}"] b')) for key in keys}
    page.close()
    report = run.report()
    assert leaders == report["leaders"]
    assert story.startswith(f"Party {leaders[0]} is the leader")
    assert costs == {key: report[key] for key in keys}


def test_the_amplitudes_are_the_oracles(dashboard, visit):
    run = dashboard(*CAT)
    page = visit(run.url)
    step_rounds(page, 1, 6)
    states = [line for line in run.lines("state") if line["round"] == 7 and line["measures"]]
    shown = []
    for stop, state in enumerate(states[:3], start=1):
        page.click("#step-moment")
        wait_at(page, 6, stop)
        (group,) = state["groups"]
        oracle = {term["bits"]: complex(term["re"], term["im"]) for term in group["amplitudes"]}
        shown.append(shown_amplitudes(page))
        assert shown[-1] == pytest.approx(oracle, abs=0.005)

    _, cat, turned = shown
    assert cat == pytest.approx({"0000": 0.5**0.5, "1111": 0.5**0.5}, abs=0.001)
    assert sum(abs(amplitude) ** 2 for amplitude in turned.values()) == pytest.approx(1, abs=0.01)
    assert not {"0000", "1111"} & set(turned)
    expect(page.locator(".cancelled .ket")).to_have_text(["|0000⟩", "|1111⟩"])
    expect(page.locator("#step-name")).to_have_text("Subroutine B: U₄")


def test_a_large_state_says_that_it_is_summarised(dashboard, visit):
    page = visit(dashboard("--topology", "ring:7").url)
    step_rounds(page, 1, 3)
    expect(page.locator("#groups")).to_contain_text("of 128 terms, all of one size")


def test_parties_look_alike_until_their_measurements_differ(dashboard, visit):
    page = visit(dashboard(*CAT).url)

    def knowledge():
        texts = set()
        for seat in range(4):
            page.click(f'[data-seat="{seat}"] .face')
            expect(page.locator("#party-name")).to_have_text(f"What party {seat} knows")
            texts.add(page.inner_text("#knowledge"))
        return texts

    step_rounds(page, 1, 6)
    (alike,) = knowledge()
    assert "2 qubits" in alike
    step_rounds(page, 7, 7)
    assert len(knowledge()) > 1


def test_a_party_of_algorithm_two_shows_its_folded_view(dashboard, visit):
    run = dashboard(*RING, "--algorithm", "quantum-2")
    page = visit(run.url)
    step_rounds(page, 1, 5)
    page.click('[data-seat="2"] .face')
    view = [line for line in run.lines("view") if line["seat"] == 2 and line["round"] <= 5][-1]
    expect(page.locator(".folded rect")).to_have_count(view["size"])


def test_a_cut_holds_the_run_up_and_healing_lets_the_same_leader_win(dashboard, visit):
    run = dashboard(*RING)
    page = visit(run.url)
    step_rounds(page, 1, 2)
    click_link(page, "1-2")
    page.click("#cut")
    expect(page.locator('[data-link="1-2"] .note')).to_have_text("✕ cut")
    page.click("#play")
    expect(page.locator("#step-name")).to_have_text("Held up")
    expect(page.locator("#story")).to_contain_text("waits until it is healed, with no timeout")
    status = run.get("status")
    assert (status["round"], status["playing"], status["settled"]) == (3, True, False)

    page.click("#play")
    page.click("#heal")
    wait_at(page, 3)
    play_to_the_end(page)
    assert seats(page, "leader") == unwatched_report(*RING)["leaders"]


def test_a_click_crashes_a_party(dashboard, visit):
    page = visit(dashboard(*RING).url)
    step_rounds(page, 1, 1)
    page.click('[data-seat="2"] .face')
    page.click("#crash")
    expect(page.locator("#faults")).to_contain_text("crash:party=2")
    page.keyboard.press("Escape")
    # The crash ends the run by itself, so a click on Play could start a replay.
    expect(page.locator("#step-name")).to_have_text("Verdict: crashed")
    assert seats(page, "crashed") == [2]


def test_viewers_change_nothing_in_the_report(dashboard, visit):
    run = dashboard(*RING)
    page = visit(run.url)
    second = visit(run.watch_url)
    slow = visit(run.watch_url)
    stalled = []
    slow.route("**/api/events*", lambda route: stalled.append(route))

    step_rounds(page, 1, 3)
    page.click("#play")
    expect(page.locator("#round")).not_to_have_text("3")
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Play")
    paused_at = run.get("status")["round"]
    page.reload()
    expect(page.locator("#round")).to_have_text(str(paused_at))
    play_to_the_end(page)
    expect(second.locator("#step-name")).to_have_text("Elected")

    assert seats(slow, "leader") == []
    (request,) = stalled
    request.continue_()
    slow.unroute("**/api/events*")
    expect(slow.locator("#step-name")).to_have_text("Elected")
    expected = unwatched_report(*RING)
    for viewer in (page, second, slow):
        assert seats(viewer, "leader") == expected["leaders"]
        viewer.close()
    assert run.report() == expected


def test_the_watch_only_link_cannot_act(dashboard, visit):
    run = dashboard(*RING)
    step_rounds(visit(run.url), 1, 2)
    methods = set()
    page = visit(run.watch_url, lambda new: new.on("request", lambda r: methods.add(r.method)))
    wait_at(page, 2)
    click_link(page, "1-2")
    expect(page.locator("#link-name")).to_be_visible()
    for control in ("#cut", "#heal", "#again"):
        expect(page.locator(control)).to_be_hidden()
    for control in ("#play", "#step-round"):
        expect(page.locator(control)).to_be_disabled()
    for key in ("Space", "ArrowRight", "r", "s", "p", "+", "n", "ArrowLeft"):
        page.keyboard.press(key)
    wait_at(page, 1)
    assert methods == {"GET"}
    status = run.get("status")
    assert (status["round"], status["playing"]) == (2, False)


def test_run_again_refuses_a_bad_network_and_starts_a_good_one(dashboard, visit, console_errors):
    page = visit(dashboard(*RING).url)
    step_rounds(page, 1, 1)
    page.click("#again")
    page.fill("#new-topology", "rnig:6")
    page.click("#again-form .primary")
    expect(page.locator("#again-error")).to_contain_text("rnig")
    # Chromium itself logs every refused request.
    assert "status of 4" in console_errors.pop()

    page.fill("#new-topology", "grid:3x2")
    page.select_option("#new-algorithm", "quantum-2")
    page.click("#again-form .primary")
    expect(page.locator(".party")).to_have_count(6)
    wait_at(page, 0)
    play_to_the_end(page)
    again = ("--topology", "grid:3x2", "--algorithm", "quantum-2", "--seed", "7")
    assert seats(page, "leader") == unwatched_report(*again)["leaders"]


def test_the_page_fits_a_projector_and_a_phone(dashboard, visit):
    run = dashboard(*CAT)
    projector = visit(run.url)
    step_rounds(projector, 1, 3)
    size = "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
    assert projector.evaluate(size) == [1280, 720]
    assert visit(run.url, width=360, height=740).evaluate(size)[0] == 360
