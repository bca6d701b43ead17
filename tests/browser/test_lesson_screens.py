"""No screen of the lesson misleads, on a projector or on a phone."""

import csv
import json
import os
import re
from collections import Counter
from pathlib import Path

import pytest
from classroom import Classroom
from harness import qle, step_rounds
from playwright.sync_api import expect
from test_lesson import CLIPPED, TEXT, arrive, turn, turn_to
from test_page import altered, boxes, overlaps

SIZES = [(1280, 720), (1920, 1080), (390, 844)]
at_every_size = pytest.mark.parametrize("size", SIZES, ids=lambda size: str(size[0]))

# What the lesson's panel shows in each frame.
WATCH = """() => {
  window.seen = [];
  const text = (selector) => [...document.querySelectorAll(selector)]
    .filter(node => node.checkVisibility({visibilityProperty: true}))
    .map(node => node.textContent).join(" ");
  const look = () => {
    const bar = document.querySelector("#lesson-progress:not([hidden]) progress[value]");
    seen.push({
      text: text("#lesson-text p"), recap: text("#recap"), bar: bar && [bar.value, bar.max],
      crowns: document.querySelectorAll('.party[data-status="leader"]').length,
    });
    requestAnimationFrame(look);
  };
  look();
}"""


@pytest.fixture(scope="module")
def homework(tmp_path_factory):
    path = tmp_path_factory.mktemp("lesson") / "lesson.html"
    qle("class", "--out", path)
    return path


@pytest.fixture
def page(homework, visit, size):
    opened = visit(homework.as_uri(), width=size[0], height=size[1], reduced_motion="reduce")
    arrive(opened)
    return opened


@pytest.fixture
def room(browser):
    with Classroom(browser) as classroom:
        yield classroom
    assert classroom.errors == []


def picture(page, name):
    """With QLE_SCREENSHOTS set, saves the screen in that folder."""
    if folder := os.environ.get("QLE_SCREENSHOTS"):
        path = Path(folder) / f"{name}-{page.viewport_size['width']}.png"
        page.screenshot(path=path, animations="disabled", full_page=True)


def assert_nothing_is_cut_off(page):
    assert page.evaluate(CLIPPED) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def shaded(page):
    return sorted(cloud.get_attribute("data-seats") for cloud in page.locator(".cloud").all())


@at_every_size
def test_the_coins_show_every_outcome_on_one_scale(page):
    turn_to(page, 1, "Now give them coins")
    picture(page, "coins")
    outcomes = page.locator(".outcome .cells").all_text_contents()
    assert sorted(outcomes) == [f"{value:04b}" for value in range(16)]
    assert_nothing_is_cut_off(page)
    heading = "coin of party all 16 outcomes 0 1 2 3 probability"
    assert "".join(page.inner_text(".headings").split()) == heading.replace(" ", "")
    [tie] = boxes(page, ".agreement .bar i")
    widths = [box["width"] for box in boxes(page, ".outcome .bar i")]
    assert widths == pytest.approx([tie["width"] / 2] * 16, abs=0.1)


def test_outcomes_that_do_not_fit_are_counted_in_a_last_row(dashboard, visit):
    page = visit(dashboard("--topology", "ring:6", "--algorithm", "coin-flip").url)
    page.click("#step-moment")
    expect(page.locator(".headings")).to_contain_text("16 of 64 outcomes")
    expect(page.locator(".rest")).to_have_text("48 others75%")


@at_every_size
def test_the_view_explains_its_notation(page):
    turn_to(page, 1, "what party 0 knows")
    picture(page, "view")
    expect(page.locator(".folded .distance")).to_have_text(
        ["itself", "1 link away", "2 links away"]
    )
    expect(page.locator(".view-key b").filter(visible=True)).to_have_text(["Folded:", "ℓ=0", "1:2"])
    assert overlaps(boxes(page, ".folded text")) == []
    assert_nothing_is_cut_off(page)


@at_every_size
def test_the_gate_names_its_limit_and_stays_on_screen_for_the_vote(page):
    turn_to(page, 2, "both apply the same gate")
    expect(page.locator("#lesson-text")).to_contain_text("only if k is even")
    expect(page.locator(".caveat")).to_contain_text(re.compile("odd k.* V"))
    picture(page, "gate")
    turn(page)
    expect(page.locator("#lesson-choices button")).to_have_count(3)
    expect(page.locator(".gate")).to_be_visible()
    picture(page, "gate-vote")
    assert_nothing_is_cut_off(page)
    turn_to(page, 3, "Drag")
    page.fill("#angle", "330")
    expect(page.locator(".angle-control b")).to_have_text("330° = 11π/6")
    picture(page, "slider")
    assert_nothing_is_cut_off(page)


@at_every_size
def test_every_entangled_group_of_the_ring_is_shaded(page):
    turn_to(page, 4, "qubits cross each link")
    picture(page, "shading")
    assert shaded(page) == ["0 1 2", "0 1 3", "0 2 3", "1 2 3"]


@pytest.mark.parametrize("shape", ["ring:16", "star:5", "grid:3x2"])
def test_the_shading_leaves_no_party_out_and_takes_no_other_in(dashboard, visit, shape):
    page = visit(dashboard("--topology", shape, "--algorithm", "quantum-2").url)
    step_rounds(page, 1, 1)
    picture(page, f"shading-{shape.replace(':', '')}")
    seats = {seat for group in shaded(page) for seat in group.split()}
    assert len(seats) == page.locator(".party").count()
    covered = """cloud => [...document.querySelectorAll(".party")].filter(party => {
      const {e: x, f: y} = party.transform.baseVal[0].matrix;
      return cloud.matches(".band") ? cloud.isPointInStroke({x, y}) : cloud.isPointInFill({x, y});
    }).map(party => party.dataset.seat).join(" ")"""
    for cloud in page.locator(".cloud").all():
        assert cloud.evaluate(covered) == cloud.get_attribute("data-seats")


@pytest.mark.parametrize(
    ("parties", "name"),
    [(2, "W" * 40), (7, "Ada"), (40, "Maximiliane von Hohenberg-Sigmaringen"), (64, "W" * 40)],
)
def test_the_winners_name_is_whole_and_no_other_is_at_the_crown(dashboard, visit, parties, name):
    run = dashboard("--topology", f"ring:{parties}", "--algorithm", "random-id", "--seed", 1)
    names = [f"{seat:02}{name[2:]}" for seat in range(parties)]
    page = visit(run.url, altered(f"batch.status.attendance.names = {json.dumps(names)};"))
    run.post("speed", speed=1000)
    run.post("play")
    leader = page.locator('.party[data-status="leader"]')
    expect(leader).to_have_count(1)
    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("new Promise(done => setTimeout(() => requestAnimationFrame(done), 100))")
        picture(page, f"winner-of-{parties}")
        expect(page.locator(".winner text")).to_have_text(
            names[int(leader.get_attribute("data-seat"))]
        )
        [text], [plate] = boxes(page, ".winner text"), boxes(page, ".winner rect")
        [canvas], [crown] = boxes(page, "#canvas"), boxes(page, '[data-status="leader"] .crown')
        assert canvas["left"] - 2 <= plate["left"] < text["left"]
        assert text["right"] < plate["right"] <= canvas["right"] + 2
        above = {**crown, "top": crown["top"] - 15}
        for other in boxes(page, ".party .name"):
            assert overlaps([other, above]) == overlaps([other, plate]) == []
        assert not any(overlaps([body, plate]) for body in boxes(page, ".party .body"))


def test_the_text_of_the_duel_follows_the_run(room):
    people = 13
    for _ in range(people):
        room.command("class/stand-in")
    projector = room.projector()
    turn(projector)
    turn_to(projector, 6, "The run stops")
    projector.evaluate(WATCH)

    def go_on(press):
        """Delays a step, and clicks Next in vain. The bar must end where the run does."""
        projector.evaluate("seen.length = 0")
        held = []
        projector.route("**/api/step", lambda route: held.append(route), times=1)
        with projector.expect_request("**/api/step"):
            press()
        expect(projector.locator("#lesson-progress progress[value]")).to_be_visible()
        expect(projector.locator("#stage")).to_be_visible()
        expect(projector.locator("#lesson-next")).to_be_disabled()
        picture(projector, "progress")
        address = projector.url
        projector.keyboard.press("PageDown")
        assert projector.url == address
        held.pop().continue_()
        arrive(projector)
        seen = projector.evaluate("seen")
        bars = [frame["bar"] for frame in seen if frame["bar"]]
        assert bars == sorted(bars) and bars[-1][1] == int(projector.inner_text("#round"))
        assert not any("no phase" in frame["recap"] for frame in seen)
        return seen

    def press_next():
        projector.keyboard.press("PageDown")

    go_on(press_next)
    seen = go_on(lambda: projector.click("#lesson-skip"))
    expect(projector.get_by_text("Hold up your phones!")).to_be_visible()
    assert all(frame["crowns"] == people for frame in seen if "Hold up" in frame["text"])
    assert overlaps(boxes(projector, ".party .name")) == []
    turn(projector)
    go_on(press_next)
    while projector.inner_text("#lesson-next") != "Crash":
        turn(projector)
    go_on(press_next)
    go_on(press_next)


def test_votes_are_hidden_until_they_close_and_only_the_teacher_downloads_them(
    room, homework, visit
):
    projector, offline = room.projector(), visit(homework.as_uri())
    ada, grace = room.phone("ada"), room.phone("grace")
    expect(projector.locator("#class-votes")).to_be_hidden()
    turn(projector)
    for each in (projector, offline):
        turn_to(each, 2, "Both apply this gate")
    order = offline.locator("#lesson-choices button").all_inner_texts()
    assert order[-1] != "Zero"
    expect(ada.locator("#choices button")).to_have_text(order)
    for phone in (ada, grace):
        phone.get_by_role("button", name="One half").click()
    expect(projector.locator("#turnout")).to_contain_text("2 votes")
    expect(projector.locator("#lesson .votes li")).to_have_text(order)
    expect(projector.locator("#lesson .bar")).to_have_count(0)
    expect(projector.locator(".gate")).to_be_visible()
    picture(projector, "vote")
    turn(projector)
    turn(projector)
    counts = [str(2 * (choice == "One half")) for choice in order]
    expect(projector.locator("#lesson-result .votes b")).to_have_text(counts)
    picture(projector, "votes-closed")

    turn_to(projector, 6, "Coins can only")
    expect(projector.locator("#recap")).to_contain_text("Only one party was left")
    picture(projector, "last")
    with projector.expect_download() as saving:
        projector.click("#lesson-votes")
    assert saving.value.suggested_filename == "votes.csv"
    text = Path(saving.value.path()).read_text()
    rows = list(csv.DictReader(text.splitlines()))
    assert Counter(row["right"] for row in rows)["yes"] == TEXT.count("- [x]")
    assert len(rows) == TEXT.count("\n- [")
    [voted] = [row for row in rows if row["votes"] != "0"]
    assert voted == {
        "chapter": "2",
        "question": "Both apply this gate, and then measure. What is the chance that they read the same?",
        "choice": "One half",
        "right": "no",
        "votes": "2",
    }
    projector.click("#lesson-toggle")
    projector.click("#lobby-toggle")
    picture(projector, "lobby")
    with projector.expect_download() as saving:
        projector.click("#class-votes")
    assert Path(saving.value.path()).read_text() == text

    key = ada.evaluate("Object.values(localStorage)[0]")
    watcher = room.watch_url.split("token=")[1]
    assert [room.ask("class/votes", None, each)[0] for each in (None, key, watcher)] == [
        401,
        401,
        403,
    ]


@pytest.mark.parametrize("size", SIZES[:1])
def test_the_fibre_is_labelled_in_the_words_of_its_question(page):
    turn_to(page, 5, "a photon is lost")
    expect(page.locator('[data-link="0-1"] .note')).to_have_text("photon loss")
