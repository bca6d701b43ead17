"""The lesson, live and offline. With QLE_SCREENSHOTS set, each page is saved in that folder."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from harness import DEADLINE_S, QLE, click_link, qle, seats, wait_at
from playwright.sync_api import expect

TEXT = (Path(__file__).parents[2] / "docs/class.md").read_text()
TITLES = re.findall(r"^## \d+\. (.*)", TEXT, re.MULTILINE)
PANELS = "#stage, aside > section, #lobby"
MAX_WORDS = 100
FIGURE = r"\d+(?:[.,]\d+)*%?"
# The parts of the side panel that hide some of their content.
CLIPPED = """[...document.querySelectorAll("aside :is(.scroll, .wide, #figure-panel)")]
  .filter(node => node.scrollHeight > node.clientHeight + 1 || node.scrollWidth > node.clientWidth + 1)
  .map(node => node.id || node.className)"""


@pytest.fixture
def teacher(visit):
    """The teacher's page of a `qle class`."""
    command = [QLE, "class", "--listen", "127.0.0.1:0", "--no-open"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            line = process.stderr.readline()
            assert line.startswith("dashboard: "), line
            page = visit(line.removeprefix("dashboard: ").strip())
            yield page
            page.close()
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=DEADLINE_S)
        finally:
            process.kill()


@pytest.fixture(scope="module")
def homework(tmp_path_factory):
    path = tmp_path_factory.mktemp("lesson") / "lesson.html"
    qle("class", "--out", path)
    return path


def arrive(page):
    page.wait_for_selector("#lesson[data-ready=true]")
    page.wait_for_selector("body[data-settled=true]")


def turn(page, key="PageDown"):
    page.keyboard.press(key)
    arrive(page)


def add_stand_ins(page, count):
    add = "async () => { await (await import('/api.js')).request('class/stand-in', {}); }"
    for _ in range(count):
        page.evaluate(add)


def words(text):
    return " ".join(text.lower().split())


def check_page(page, name):
    """What is in bold is on the screen, word for word, and no figure is outside it."""
    if folder := os.environ.get("QLE_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", animations="disabled")
    expect(page.locator("#lesson-trouble")).to_be_hidden()
    text = page.locator("#lesson-text")
    assert text.evaluate("node => node.scrollHeight <= node.clientHeight"), name
    quotes = text.locator("b").all_inner_texts()
    assert re.findall(FIGURE, text.inner_text()) == re.findall(FIGURE, " ".join(quotes)), name
    parts = page.locator("body > header, body > main, #lobby").filter(visible=True)
    screen = words(" ".join(parts.all_inner_texts()))
    assert page.locator(PANELS).filter(visible=True).count() == 1, name
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight"), name
    assert page.evaluate(CLIPPED) == [], name
    choices = " ".join(page.locator("#lesson-choices").filter(visible=True).all_inner_texts())
    everything = f"{text.inner_text()} {choices} {screen}"
    assert len(re.findall(r"[^\W\d]{2,}", everything)) <= MAX_WORDS, name
    for quote in quotes:
        whole = rf"(?<!\d)(?<!\d[.,]){re.escape(words(quote))}(?![.,]?\d)"
        assert re.search(whole, screen), f"{name}: {quote!r} is not in {screen!r}"


def turn_to(page, chapter, text):
    """Goes to the first page of a chapter that has this text."""
    page.get_by_label(f"Chapter {chapter}").click()
    arrive(page)
    while text not in page.text_content("#lesson-text"):
        assert page.is_enabled("#lesson-next")
        turn(page)


def give_lesson(page, mode):
    """Clicks through from the first page, and returns the text of all."""
    titles, ended, voted, said, asked = [], set(), set(), [], None
    while True:
        title = page.inner_text("#lesson-title")
        if title not in titles:
            titles.append(title)
        check_page(page, f"{mode}-{len(said):0>2}")
        if page.text_content("#play-word") == "Replay":
            ended.add(title)

        question = page.locator("#lesson [data-kind=question]").all_inner_texts()
        if page.locator("#lesson [data-kind=answer]").count():
            assert question == asked
            asked = None
        elif question:
            assert asked is None and page.locator("#lesson-choices .votes > *").count() >= 2
            asked = question
            voted.add(title)
        said.append(page.text_content("#lesson-text"))
        if page.is_disabled("#lesson-next"):
            break
        turn(page)
    assert titles == TITLES and ended == voted == set(TITLES)
    assert sum("Answer" in text for text in said) == TEXT.count("**Answer.**")
    return " ".join(said)


def test_every_chapter_plays_live_with_a_clicker_alone(teacher):
    add_stand_ins(teacher, 3)
    expect(teacher.locator("#lesson")).to_be_hidden()
    turn(teacher)
    expect(teacher.locator("#class-qr")).to_be_visible()
    assert "Scan the code" in give_lesson(teacher, "live")
    teacher.keyboard.press("a")
    expect(teacher.locator('.party[data-status="leader"]')).to_have_count(1)
    assert (len(seats(teacher, "crashed")), len(seats(teacher, "follower"))) == (1, 1)

    add_stand_ins(teacher, 1)
    teacher.get_by_label("Chapter 6").click()
    expect(teacher.locator("#network .party")).to_have_count(4)


def test_every_chapter_plays_offline(homework, visit):
    urls = []
    page = visit(
        homework.as_uri(),
        lambda new: new.on("request", lambda request: urls.append(request.url)),
        offline=True,
        color_scheme="dark",
    )
    arrive(page)
    assert "phone" not in give_lesson(page, "offline")
    assert [url for url in urls if not url.startswith("data:")] == [homework.as_uri()]

    last = page.inner_text("#lesson")
    page.reload()
    arrive(page)
    assert page.inner_text("#lesson") == last


def test_an_offline_reader_clicks_a_choice_and_one_key_brings_the_panels_back(homework, visit):
    page = visit(homework.as_uri())
    turn_to(page, 4, "Question")
    page.get_by_role("button", name="In every round").click()
    turn_to(page, 4, "Answer")
    expect(page.locator("#lesson-result")).to_have_text("✗ You chose “In every round”.")
    expect(page.locator("#stage")).to_be_hidden()
    page.keyboard.press("a")
    for panel in ("#stage", "#narration", "#cost-panel", "#recap-panel", "#timeline"):
        expect(page.locator(panel)).to_be_visible()


# The hub of a star shares a cat state, and everyone applies the paper's U with this angle.
TIE = """
import cmath, math, sys
from qle import H, Message, Party

party = Party()
if party.input:
    own, copies = party.qubit(), {port: party.qubit() for port in party.out_ports}
    party.apply(H, own)
    for copy in copies.values():
        party.flip(copy, [own])
    party.exchange({port: Message(qubits=[copy]) for port, copy in copies.items()})
else:
    [own] = party.exchange({})[1].qubits
turn, size = cmath.exp(1j * math.radians(int(sys.argv[1]))), 0.5**0.5
party.apply([[size, size / turn], [-size * turn, size]], own)
party.done(output=party.measure(own))
"""


@pytest.mark.parametrize(("chapter", "k", "angles"), [(2, 2, (0, 35, 90, 155)), (3, 6, (10, 150))])
def test_the_slider_has_the_chance_of_a_tie_that_verify_finds(
    homework, visit, helper, tmp_path, chapter, k, angles
):
    page = visit(homework.as_uri(), offline=True)
    turn_to(page, chapter, "Drag")
    expect(page.locator("#found")).to_have_text("Angles without a tie: none found yet")
    ties, arrows = {}, set()
    for angle in range(0, 361, 5):
        assert page.input_value("#angle") == str(angle)
        ties[angle] = float(page.get_attribute("#tie", "data-probability"))
        assert (page.inner_text("#tie b") == "0%") == (ties[angle] == 0)
        arrows.add(page.locator("#figure-panel .path svg").nth(1).get_attribute("aria-label"))
        page.press("#angle", "ArrowRight")
    zeros = [angle for angle, tie in ties.items() if tie == 0]
    assert zeros == list(range(180 // k, 360, 360 // k))
    assert not {0, 180, 360} & set(zeros), "neither an end nor the middle is an answer"
    found = ", ".join(f"{angle}°" for angle in zeros)
    expect(page.locator("#found")).to_contain_text(f"tie: {found}. That is all")
    assert len(arrows) == 360 // (5 * k)

    (tmp_path / "tie.py").write_text(TIE)
    (tmp_path / "qle.py").write_bytes(helper.read_bytes())
    for angle in angles:
        program = shlex.join([sys.executable, str(tmp_path / "tie.py"), str(angle)])
        flags = [f"--topology=star:{k}", f"--inputs=1{',0' * (k - 1)}", "--check=agree", "--json"]
        command = [QLE, "verify", *flags, "--program", program]
        done = subprocess.run(command, capture_output=True, timeout=DEADLINE_S, check=False)
        tie = json.loads(done.stdout)["success_probability"]
        assert ties[angle] == pytest.approx(tie, abs=1e-11)


def test_the_offline_page_is_the_same_each_time(homework, tmp_path):
    qle("class", "--out", tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == homework.read_bytes()


def test_the_run_follows_back_quick_clicks_and_the_ordinary_keys(teacher):
    turn(teacher)
    turn_to(teacher, 1, "what party 0 knows")
    knowledge = teacher.text_content("#knowledge")
    turn(teacher)
    assert teacher.text_content("#knowledge") == knowledge

    for _ in range(7):
        teacher.keyboard.press("PageDown")
    arrive(teacher)
    wait_at(teacher, 2, 2)
    teacher.keyboard.press("ArrowRight")
    wait_at(teacher, 2, 3)
    turn(teacher, "PageUp")
    wait_at(teacher, 2, 1)
    turn(teacher, "PageUp")
    turn(teacher, "PageUp")
    expect(teacher.locator("#lesson-title")).to_have_text(TITLES[0])
    expect(teacher.locator("#story")).to_contain_text("all claim to lead")


def test_next_waits_for_a_cut_link_to_be_healed(teacher):
    turn(teacher)
    turn_to(teacher, 5, "Try it")
    click_link(teacher, "2-3")
    teacher.click("#cut")
    expect(teacher.locator("#heal")).to_be_enabled()
    teacher.keyboard.press("PageDown")
    expect(teacher.locator("#step-name")).to_have_text("Held up")
    expect(teacher.locator("#lesson [data-kind=answer]")).to_be_hidden()
    click_link(teacher, "2-3")
    teacher.click("#heal")
    arrive(teacher)
    assert seats(teacher, "leader") == [1]


def test_a_stray_click_does_not_end_the_election_of_the_class(teacher):
    add_stand_ins(teacher, 5)
    turn(teacher)
    turn_to(teacher, 6, "The run stops")
    teacher.get_by_label("Chapter 3").click()
    expect(teacher.locator("#lesson-trouble")).to_contain_text("still on")
    expect(teacher.locator("#network .party")).to_have_count(5)
    teacher.click("#lesson-insist")
    expect(teacher.locator("#network .party")).to_have_count(6)


def test_a_plain_dashboard_offers_no_lesson(dashboard, visit):
    page = visit(dashboard("--topology", "ring:3").url)
    page.keyboard.press("PageDown")
    page.keyboard.press("r")
    wait_at(page, 1)
    expect(page.get_by_role("button", name="Lesson")).to_have_count(0)
    expect(page.locator("#lesson")).to_have_count(0)
