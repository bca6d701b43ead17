"""The whole room takes part in the lesson: it votes, and is the network of the duel."""

import os
import re
from collections import Counter
from pathlib import Path

import pytest
from classroom import Classroom
from playwright.sync_api import expect
from test_lesson import arrive, turn, turn_to
from test_page import boxes, overlaps

PHONES = 40


@pytest.fixture
def room(browser):
    with Classroom(browser) as classroom:
        yield classroom
    assert classroom.errors == []


def picture(name, projector, *phones):
    """With QLE_SCREENSHOTS set, saves the screens in that folder."""
    if folder := os.environ.get("QLE_SCREENSHOTS"):
        for number, page in enumerate((projector, *phones)):
            page.screenshot(path=Path(folder) / f"room-{name}-{number}.png", animations="disabled")


def test_forty_phones_vote_fight_the_duel_and_elect_again(room):
    projector = room.projector()
    turn(projector)
    phones = [room.phone(f"student {number}") for number in range(PHONES)]
    picture("lobby", projector, phones[0])

    turn_to(projector, 1, "Question")
    for number, phone in enumerate(phones):
        phone.locator("#choices button").nth(min(number % 4, 2)).click()
    expect(projector.locator("#turnout")).to_contain_text("40 votes, 40 phones")
    assert "student" not in projector.inner_text("main")
    picture("vote", projector, phones[0])
    while "Answer" not in projector.text_content("#lesson-text"):
        turn(projector)
    expect(projector.locator("#lesson-result .votes b")).to_have_text(["10", "10", "20"])
    expect(projector.locator("#lesson-result .right")).to_have_text("✓ No, never20")
    expect(phones[0].locator("#question-note")).to_have_text("The answer is “No, never”.")
    expect(phones[2].locator("#question-note")).to_contain_text("You were right")
    picture("answer", projector, phones[0])

    def next_page(standings):
        """Turns the page, checks the `standings`, and returns the phones by their standing."""
        # Forty pages that draw every round starve the parties, so most wait offline.
        for phone in phones[2:]:
            phone.context.set_offline(True)
        projector.keyboard.press("PageDown")
        projector.wait_for_selector("#lesson[data-ready=true]", timeout=240_000)
        for phone in phones[2:]:
            phone.context.set_offline(False)
        found = {}
        for phone in phones:
            expect(phone.locator("#round")).to_have_text(projector.text_content("#round"))
            expect(phone.locator("#party")).to_be_visible()
            expect(phone.locator("#eligible")).to_have_text(re.compile("|".join(standings)))
            found.setdefault(phone.text_content("#eligible"), []).append(phone)
        assert Counter({key: len(each) for key, each in found.items()}) == Counter(standings)
        crowned = [phone for phone in phones if phone.is_visible("#crown")]
        assert crowned == found.get("Leader", [])
        return found

    turn_to(projector, 6, "Question")
    for phase in (1, 2, 3):
        next_page({"Still eligible": PHONES})
        expect(projector.locator("#step-name")).to_contain_text(f"the end of phase {phase}")
        expect(phones[0].locator("#own-label")).to_contain_text(f"toss in phase {phase} was 0")
    picture("phase", projector, phones[0])
    next_page({"Leader": PHONES})
    expect(projector.locator("#story")).to_have_text("40 of 40 parties claim to lead.")
    assert overlaps(boxes(projector, ".party .name")) == []
    picture("coins", projector, phones[0])

    turn(projector)
    found = next_page({"Leader": 1, "Follower": PHONES - 1})
    [first], follower = found["Leader"], found["Follower"][0]
    expect(follower.locator("#own-label")).to_contain_text("You dropped out in phase 1")
    expect(projector.locator(".winner text")).to_have_text(first.inner_text("#nickname"))
    picture("qubits", projector, first, follower)
    turn(projector)
    turn(projector)
    expect(projector.locator("#recap .stays bdi")).to_have_text(first.inner_text("#nickname"))
    picture("recap", projector)

    turn(projector)
    expect(projector.locator("#lesson-next")).to_have_text("Crash")
    # Only the two neighbours know of the crash yet.
    found = next_page({"Crashed": 1, "Alarm": 2, "Follower": PHONES - 3})
    assert found["Crashed"] == [first]
    picture("alarm", projector, first, found["Alarm"][0])
    found = next_page({"Crashed": 1, "Leader": 1, "Follower": PHONES - 2})
    winners = {phone.inner_text("#nickname") for phone in (first, *found["Leader"])}
    assert {name: each["wins"] for name, each in room.people().items() if each["wins"]} == (
        dict.fromkeys(winners, 1)
    )
    turn(projector)
    expect(projector.locator("#recap-name")).to_have_text("How election 2 went")
    picture("end", projector, found["Follower"][0])


def test_a_phone_that_reloads_in_mid_vote_keeps_its_one_vote(room):
    projector = room.projector()
    ada, grace = room.phone("ada"), room.phone("grace")
    turn(projector)
    turn_to(projector, 2, "Question")
    ada.get_by_role("button", name="One half").click()
    expect(ada.locator("#question-note")).to_have_text("Your vote is in.")
    for phone in (ada, grace):
        phone.reload()
    expect(ada.locator("#choices [aria-pressed=true]:disabled")).to_have_text("One half")
    key = ada.evaluate("Object.values(localStorage)[0]")
    choices = ada.locator("#choices button").all_inner_texts()
    other = {"question": "2.1", "choice": choices.index("Zero")}
    assert room.ask("phone/vote", other, key)[0] == 409
    assert room.ask("phone/state", None, key)[1]["question"]["right"] is None
    grace.get_by_role("button", name="Zero").click()
    expect(projector.locator("#turnout")).to_contain_text("2 votes")
    assert room.get("status")["class"]["question"] == {
        "id": "2.1",
        "votes": [int(choice in ("One half", "Zero")) for choice in choices],
        "settled": False,
    }


def test_the_teacher_skips_a_question_or_leaves_the_lesson(room):
    projector = room.projector()
    ada = room.phone("ada")
    turn(projector)
    turn_to(projector, 2, "Where did the symmetry break")
    ada.get_by_role("button", name="In the gate").click()
    expect(projector.locator("#turnout")).to_contain_text("1 vote,")
    projector.click("#lesson-skip")
    arrive(projector)
    expect(projector.locator("#lesson [data-kind=answer]")).to_be_visible()
    expect(projector.locator("#lesson-result")).to_be_hidden()
    expect(ada.locator("#waiting")).to_be_visible()
    turn(projector, "PageUp")
    expect(ada.locator("#question")).to_be_visible()
    projector.click("#lesson-toggle")
    expect(ada.locator("#waiting")).to_be_visible()
