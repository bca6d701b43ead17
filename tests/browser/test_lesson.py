"""The lesson, live and offline. With QLE_SCREENSHOTS set, each page is saved in that folder."""

import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from harness import PATIENCE_S, QLE, click_link, qle, seats, wait_at
from playwright.sync_api import expect

TEXT = (Path(__file__).parents[2] / "docs/classroom.md").read_text()
TITLES = re.findall(r"^## \d+\. (.*)", TEXT, re.MULTILINE)
FIGURE = r"\d+(?:[.,]\d+)*%?"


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
            process.communicate(timeout=PATIENCE_S)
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
    screen = words(" ".join(page.locator("body > header, body > main").all_inner_texts()))
    for quote in quotes:
        whole = rf"(?<!\d)(?<!\d[.,]){re.escape(words(quote))}(?![.,]?\d)"
        assert re.search(whole, screen), f"{name}: {quote!r} is not in {screen!r}"


def give_lesson(page, mode):
    """Clicks through from the first page, and returns the text of all."""
    titles, ended, said, asked = [], set(), [], None
    while True:
        title = page.inner_text("#lesson-title")
        if title not in titles:
            titles.append(title)
        place = page.inner_text("#lesson-place").split()[0]
        if mode == "live" and title == TITLES[-1] and place == "2":
            expect(page.locator("#play")).to_have_text("Replay")
        check_page(page, f"{mode}-{len(titles)}-{place:0>2}")
        if page.text_content("#play-word") == "Replay":
            ended.add(title)

        question = page.locator("#lesson [data-kind=question]").all_inner_texts()
        answered = page.locator("#lesson [data-kind=answer]").count() == 1
        assert answered == bool(asked) and (not answered or question == asked)
        asked = None if answered else question
        said.append(page.text_content("#lesson-text"))
        if page.is_disabled("#lesson-next"):
            break
        turn(page)
    assert titles == TITLES and ended == set(TITLES)
    assert sum("Answer" in text for text in said) == TEXT.count("**Answer.**") == len(TITLES)
    return " ".join(said)


def test_every_chapter_plays_live_with_a_clicker_alone(teacher):
    add_stand_ins(teacher, 2)
    teacher.evaluate(
        "document.addEventListener('qle-lobby', e => (window.asked ||= []).push(e.detail))"
    )
    expect(teacher.locator("#lesson")).to_be_hidden()
    turn(teacher)
    said = give_lesson(teacher, "live")
    assert "Scan the code" in said and "In a replay" not in said
    assert teacher.evaluate("[asked.filter(Boolean).length, asked.at(-1)]") == [1, False]
    assert (len(seats(teacher, "leader")), len(seats(teacher, "follower"))) == (1, 1)

    add_stand_ins(teacher, 1)
    teacher.get_by_label("Chapter 6").click()
    arrive(teacher)
    turn(teacher)
    expect(teacher.locator("#network .party")).to_have_count(3)


def test_every_chapter_plays_offline(homework, visit):
    urls = []
    page = visit(
        homework.as_uri(),
        lambda new: new.on("request", lambda request: urls.append(request.url)),
        offline=True,
        color_scheme="dark",
    )
    arrive(page)
    said = give_lesson(page, "offline")
    assert "In a replay" in said and "Scan the code" not in said
    assert [url for url in urls if not url.startswith("data:")] == [homework.as_uri()]

    last = page.inner_text("#lesson")
    page.reload()
    arrive(page)
    assert page.inner_text("#lesson") == last


def test_the_offline_page_is_the_same_each_time(homework, tmp_path):
    qle("class", "--out", tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == homework.read_bytes()


def test_the_run_follows_back_quick_clicks_and_the_ordinary_keys(teacher):
    turn(teacher)
    turn(teacher)
    knowledge = teacher.inner_text("#knowledge")
    turn(teacher)
    assert teacher.inner_text("#knowledge") == knowledge

    for _ in range(8):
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
    teacher.get_by_label("Chapter 5").click()
    arrive(teacher)
    click_link(teacher, "2-3")
    teacher.click("#cut")
    expect(teacher.locator("#heal")).to_be_enabled()
    teacher.keyboard.press("PageDown")
    expect(teacher.locator("#step-name")).to_have_text("Held up")
    click_link(teacher, "2-3")
    teacher.click("#heal")
    arrive(teacher)
    assert seats(teacher, "leader") == [0]


def test_a_stray_click_does_not_end_the_election_of_the_class(teacher):
    add_stand_ins(teacher, 5)
    turn(teacher)
    teacher.get_by_label("Chapter 6").click()
    turn(teacher)
    teacher.keyboard.press("PageUp")
    teacher.keyboard.press("PageUp")
    expect(teacher.locator("#lesson-trouble")).to_contain_text("still on")
    expect(teacher.locator("#network .party")).to_have_count(5)
    teacher.click("#lesson-insist")
    arrive(teacher)
    assert seats(teacher, "leader") == [0, 1]


def test_a_plain_dashboard_offers_no_lesson(dashboard, visit):
    page = visit(dashboard("--topology", "ring:3").url)
    page.keyboard.press("PageDown")
    page.keyboard.press("r")
    wait_at(page, 1)
    expect(page.get_by_role("button", name="Lesson")).to_have_count(0)
    expect(page.locator("#lesson")).to_have_count(0)
