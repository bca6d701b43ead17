"""`qle class`: the teacher's lobby and the students' phones."""

import io
import json
import re
import signal
from collections import Counter

import pytest
import zxingcpp
from classroom import Classroom, enter, start, winner
from harness import seats
from PIL import Image
from playwright.sync_api import expect

NAMES = "#class-people bdi"
PHONE_KEYS = """key version nickname wins stage party parties exact directed in_ports out_ports
round step rounds sent received port qubits bytes payload measurements bits eligible may_measure
status crown question algorithm election since names label value phase dropped_in alarmed"""


@pytest.fixture
def room(browser):
    with Classroom(browser) as classroom:
        yield classroom
    assert classroom.errors == []


def crowned(phones, wins):
    """Waits until each phone shows the end and its own wins. Returns who shows the crown."""
    for name, phone in phones.items():
        expect(phone.locator("#eligible")).to_have_text(re.compile("Leader|Follower"))
        expect(phone.locator("#wins")).to_have_text(
            re.compile(f"^{wins[name]} win" if wins[name] else "^$")
        )
    return [name for name, phone in phones.items() if phone.is_visible("#crown")]


def start_paused(room, **more):
    room.command("class/start", shape="ring", algorithm="quantum-1", **more)


def finish(room):
    room.command("speed", speed=1000)
    room.command("play")


def test_thirty_phones_and_two_laptops_hold_three_elections(room):
    projector = room.projector()
    laptops = ["laptop-1", "laptop-2"]
    for name in laptops:
        room.laptop(projector.inner_text("#class-laptop"), name)
    phones = {f"student {number}": room.phone(f"student {number}") for number in range(30)}
    expect(projector.locator(NAMES)).to_have_count(32)
    ids = {name: person["id"] for name, person in room.people().items()}
    assert set(projector.locator(NAMES).all_inner_texts()) == {*phones, *laptops}
    overflow = "node => node.scrollHeight - node.clientHeight"
    for part in ("html", "#class-people"):
        assert projector.eval_on_selector(part, overflow) == 0

    wins, seatings = Counter(), set()
    # Thirty pages that draw every round starve the parties, so most wait for each verdict offline.
    resting = [phone.context for phone in list(phones.values())[2:]]
    for election in (1, 2, 3):
        for context in resting:
            context.set_offline(True)
        if election == 1:
            start(projector, 32, "quantum-2", shape="star")
        else:
            projector.click("#class-next")
        name = winner(projector, election)
        for context in resting:
            context.set_offline(False)
        wins[name] += 1
        status = room.get("status")
        seated = status["attendance"]["names"]
        assert (status["run"], sorted(seated)) == (election, sorted(ids))
        assert [seated[seat] for seat in seats(projector, "leader")] == [name]
        # A laptop has no page, so its win leaves every phone without a crown.
        assert crowned(phones, wins) == ([] if name in laptops else [name])
        seatings.add(tuple(seated))
    assert len(seatings) == 3
    assert {name: person["id"] for name, person in room.people().items()} == ids
    assert [laptop.poll() for laptop in room.laptops] == [None, None]
    projector.click("#lobby-toggle")
    expect(projector.locator("#class-tally bdi")).to_have_count(len(wins))
    tally = [projector.locator(f"#class-tally {part}").all_inner_texts() for part in ("bdi", "b")]
    assert dict(zip(tally[0], map(int, tally[1]), strict=True)) == wins


def test_a_student_copies_the_line_for_a_laptop_from_the_page(room):
    page = room.blank_phone()
    page.goto(room.origin)
    page.fill("#code", "wrong")
    page.click("#laptop")
    expect(page.locator("#refusal")).to_have_text("The join code is wrong")
    page.fill("#code", room.code.lower())
    page.click("#laptop")
    expect(page.locator("#laptop-line")).to_contain_text("--pin")
    room.laptop(page.inner_text("#laptop-line"), "ada")
    expect(room.projector().locator(NAMES)).to_have_text(["ada"])

    windows = room.blank_phone(user_agent="Mozilla/5.0 (Windows NT 10.0; Win64; x64)")
    windows.goto(room.join_url)
    windows.click("#laptop")
    expect(windows.locator("#laptop-line")).to_contain_text(f"$env:QLE_TOKEN='{room.code}'; qle")


def test_a_laptop_that_sleeps_at_the_start_gets_a_stand_in(room):
    projector = room.projector()
    room.laptop(projector.inner_text("#class-laptop"), "ada")
    room.phone("grace")
    room.phone("emmy")
    expect(projector.locator(NAMES)).to_have_count(3)
    room.laptops[0].send_signal(signal.SIGSTOP)
    try:
        start(projector, 3)
        assert winner(projector, 1) in ("ada", "grace", "emmy")
    finally:
        room.laptops[0].send_signal(signal.SIGCONT)


def test_the_qr_code_on_the_screen_joins(room):
    projector = room.projector(color_scheme="dark")
    (code,) = zxingcpp.read_barcodes(Image.open(io.BytesIO(projector.screenshot())))
    assert code.text == room.join_url == "http://" + projector.text_content("#class-url")
    room.phone("ada", code.text)
    expect(projector.locator(NAMES)).to_have_text(["ada"])


def keys_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


def test_a_phone_learns_only_what_its_party_knows_and_cannot_steer(room):
    seed = "8675309123"
    phone, answered = room.blank_phone(), []
    phone.on("requestfinished", lambda request: answered.append(request))
    room.phone("ada", page=phone)
    others = [room.phone(name) for name in ("grace", "emmy")]
    start_paused(room, seed=seed)
    room.command("step", by="subroutine")
    round_ = room.get("status")["round"]
    # Until they measure, the parties of a ring are alike, so any difference would reveal a seat.
    for each in (phone, *others):
        expect(each.locator("#round")).to_have_text(str(round_))
        expect(each.locator("#ports .came")).to_have_count(2)
    assert len({each.inner_html("#party") for each in (phone, *others)}) == 1

    key = phone.evaluate("Object.values(localStorage)[0]")
    actions = ["play", "pause", "step", "speed", "fault", "heal", "run"]
    actions += [
        f"class/{name}"
        for name in [
            "start",
            "remove",
            "door",
            "stand-in",
            "address",
            "measure",
            "scene",
            "question",
        ]
    ]
    for secret in (key, room.code, None):
        assert {room.ask(path, {}, secret)[0] for path in actions} == {401}
        assert {room.ask(path, None, secret)[0] for path in ("status", "events")} == {401}
    room.ask("phone/measure", {}, key)
    status = room.get("status")
    assert (status["run"], status["round"], status["stop"]) == (1, round_, 0)
    assert not status["playing"]

    finish(room)
    expect(phone.locator("body")).to_have_attribute("data-stage", "over")
    bodies = {request: request.response().text() for request in list(answered)}
    for secret in (seed, "grace", "emmy", room.token):
        assert not any(secret in text for text in (*bodies.values(), phone.content()))
    views = [json.loads(text) for request, text in bodies.items() if "/api/" in request.url]
    assert keys_in(views) == set(PHONE_KEYS.split())
    seat = status["attendance"]["names"].index("ada")
    own = ["".join(map(str, m["bits"])) for m in room.lines("measurement") if m["seat"] == seat]
    assert phone.locator("#readings > span").all_text_contents() == own[::-1][:8]


def test_a_latecomer_types_the_code_from_the_corner_and_is_in_the_next_election(room):
    projector = room.projector()
    phones = {name: room.phone(name) for name in ("ada", "grace")}
    start_paused(room)
    expect(projector.locator("#class-corner")).to_contain_text(
        room.join_url.removeprefix("http://")
    )
    late = room.blank_phone()
    late.goto(room.origin)
    late.fill("#code", projector.inner_text("#class-corner b").lower())
    enter(late, "emmy")
    expect(late.locator("#waiting-title")).to_have_text("You are in the next election")
    expect(projector.locator("#class-news")).to_have_text("1 more in the next election")
    late.reload()
    expect(late.locator("#nickname")).to_have_text("emmy")
    finish(room)
    first = winner(projector)
    assert crowned(phones, Counter([first])) == [first]
    projector.click("#class-next")
    second = winner(projector, 2)
    assert crowned({**phones, "emmy": late}, Counter([first, second])) == [second]


def test_a_phone_gets_its_seat_back_and_says_when_the_class_is_gone(room):
    projector = room.projector()
    phones = {name: room.phone(name) for name in ("ada", "grace", "emmy")}
    ada, grace, emmy = phones.values()
    start_paused(room)
    room.command("step")
    expect(ada.locator("#ports .came")).to_have_count(2)
    before = ada.inner_html("#party")
    ada.reload()
    expect(ada.locator("#party")).to_be_visible()
    assert ada.inner_html("#party") == before

    grace.context.set_offline(True)
    emmy.goto("about:blank")
    finish(room)
    name = winner(projector)
    expect(grace.locator("#notice")).not_to_be_empty()
    grace.context.set_offline(False)
    emmy.goto(room.join_url)
    assert crowned(phones, Counter([name])) == [name]
    expect(grace.locator("#notice")).to_be_hidden()
    assert list(room.people()) == list(phones)
    room.stop()
    expect(ada.locator("#notice")).to_contain_text("It may be over")


def test_the_teacher_removes_someone_and_closes_the_door(room):
    projector = room.projector()
    ada, grace = room.phone("ada"), room.phone("grace")
    projector.get_by_label("Remove grace").click()
    expect(grace.locator("#refusal")).to_contain_text("removed you")
    expect(projector.locator(NAMES)).to_have_text(["ada"])
    projector.click("#class-door")
    expect(projector.locator("#class-join h2")).to_have_text("The door is closed")
    enter(grace, "grace")
    expect(grace.locator("#refusal")).to_contain_text("door is closed")
    ada.reload()
    expect(ada.locator("#nickname")).to_have_text("ada")
    projector.click("#class-door")
    expect(projector.locator("#class-door")).to_be_checked()
    enter(grace, "ada")
    expect(grace.locator("#refusal")).to_contain_text("has that nickname")
    enter(grace, "grace")
    expect(projector.locator(NAMES)).to_have_text(["ada", "grace"])


def test_stand_ins_fill_a_star_and_the_lobby_keeps_its_keys(room):
    projector = room.projector()
    phone = room.phone("ada")
    expect(projector.locator("#class-go")).to_be_disabled()
    for _ in range(3):
        projector.click("#class-stand-in")
    expect(projector.locator('#class-people [data-kind="stand-in"]')).to_have_count(3)
    projector.fill("#class-seed", "x")
    projector.click("#class-go")
    expect(projector.locator("#toast")).to_contain_text("seed")
    projector.fill("#class-seed", "7")
    start(projector, 4, speed="1", shape="star")
    expect(projector.locator("#scenario")).to_contain_text("star:4")
    expect(phone.locator("#told")).to_contain_text("4 parties")
    expect(projector.locator("#play")).to_have_text("Pause")
    expect(projector.locator("#speed")).to_have_text("1/s")

    sent = []
    projector.on("request", lambda request: request.method == "POST" and sent.append(request.url))
    projector.click("#lobby-toggle")
    expect(projector.locator("#lobby")).to_be_visible()
    projector.keyboard.press("r")
    projector.fill("#class-seed", "")
    projector.locator("#class-seed").press_sequentially("rsp +tn")
    expect(projector.locator("#class-seed")).to_have_value("rsp +tn")
    # Commands keep their order, so this one comes after any that a key has sent.
    projector.press("#class-door", "Space")
    expect(projector.locator("#class-door")).not_to_be_checked()
    assert sent == [f"{room.origin}/api/class/door"]
    projector.evaluate('document.dispatchEvent(new CustomEvent("qle-lobby", {detail: false}))')
    expect(projector.locator("#stage")).to_be_visible()


def test_students_press_measure_and_a_slow_one_is_passed_over(room):
    projector = room.projector()
    quick, slow = room.phone("ada"), room.phone("grace")
    projector.click("#lobby-measure")
    start(projector, 2)
    expect(projector.locator("#class-awaited")).to_contain_text("2 to press Measure")
    expect(quick.locator("#readings")).to_have_text("Nothing yet.")
    quick.click("#measure")
    expect(quick.locator("#latest")).to_have_text(re.compile("^[01]$"))
    expect(projector.locator("#class-awaited")).to_have_text("1 to press Measure: grace")
    expect(slow.locator("#measure")).to_be_visible()
    expect(slow.locator("#readings")).to_have_text("Nothing yet.")
    # S says whether the bits agree, so both read the same.
    reading = quick.text_content("#latest")
    expect(quick.locator("#party")).to_contain_text(f"You read S = {reading}")
    expect(slow.locator("#readings > span").last).to_have_text(reading)
    projector.click("#class-measure")
    expect(projector.locator("#class-measure")).not_to_be_checked()
    name = winner(projector)
    assert crowned({"ada": quick, "grace": slow}, Counter([name])) == [name]


def test_a_nickname_with_markup_stays_text(room):
    projector = room.projector()
    names = ["<img src=x onerror=alert(1)>", "\"'><marquee>&amp;</marquee>"]
    phones = {name: room.phone(name) for name in names}
    expect(projector.locator(NAMES)).to_have_text(names)
    start(projector, 2)
    name = winner(projector)
    assert crowned(phones, Counter([name])) == [name]
    projector.click("#lobby-toggle")
    expect(projector.locator("#class-tally bdi")).to_have_text([name])
    for page in (projector, *phones.values()):
        expect(page.locator("img, marquee")).to_have_count(0)


def test_wrong_codes_are_slowed_down_and_those_inside_stay(room):
    ada, phone = room.phone("ada"), room.blank_phone()
    wrong = "".join("B" if letter == "A" else "A" for letter in room.code)
    phone.goto(f"{room.origin}/{wrong}")
    enter(phone, "grace")
    expect(phone.locator("#refusal")).to_contain_text("code")
    expect(phone.locator("#code")).to_be_visible()
    guess = {"code": wrong, "nickname": "grace"}
    answers = Counter(room.ask("phone/join", guess)[0] for _ in range(100))
    assert set(answers) == {403, 429}
    assert answers[429] > answers[403]
    ada.reload()
    expect(ada.locator("#nickname")).to_have_text("ada")
    assert list(room.people()) == ["ada"]


def test_seats_are_capped_at_the_stated_number(room):
    projector = room.projector()
    expect(projector.locator("#class-count")).to_have_text("0 here · 64 seats")
    for number in range(64):
        assert room.ask("phone/join", {"code": room.code, "nickname": f"s{number}"})[0] == 200
    phone = room.blank_phone()
    phone.goto(room.join_url)
    enter(phone, "ada")
    expect(phone.locator("#refusal")).to_have_text("The class is full: it has 64 seats")
    expect(projector.locator(NAMES)).to_have_count(64)
    expect(projector.locator("#class-stand-in")).to_be_disabled()


def test_the_lobby_offers_each_address_and_advice_when_no_one_comes(room):
    """Loopback has one address, and a minute is long, so the status is amended on its way."""

    def amend(route):
        batch = route.fetch().json()
        batch["status"]["class"].update(lonely=True, addresses=["127.0.0.1", "127.0.0.2"])
        route.fulfill(json=batch)

    projector = room.projector()
    expect(projector.locator("#class-address")).to_be_hidden()
    expect(projector.locator("#class-hint")).not_to_contain_text("firewall")
    projector.route("**/api/events*", amend)
    projector.reload()
    expect(projector.locator("#class-hint")).to_contain_text(re.compile("firewall.*hotspot"))
    with projector.expect_request("**/api/class/address") as sent:
        projector.select_option("#class-address", "127.0.0.2")
    assert sent.value.post_data_json == {"address": "127.0.0.2"}
    # The server knows that this address is not its own.
    expect(projector.locator("#toast")).not_to_be_empty()
    expect(projector.locator("#class-address")).to_have_value("127.0.0.1")
    projector.unroute_all(behavior="ignoreErrors")


def test_the_teacher_crashes_the_winner_of_any_election(room):
    projector = room.projector()
    phones = {name: room.phone(name) for name in ("ada", "grace", "emmy")}
    start(projector, 3)
    first = winner(projector)
    projector.click("#crash-leader")
    expect(projector.locator("#scenario")).to_contain_text("reelect")
    finish(room)
    second = winner(projector, 2)
    expect(phones.pop(first).locator("#eligible")).to_have_text("Crashed")
    assert crowned(phones, Counter([second])) == [second]
    assert room.people()[first]["wins"] == 1


def test_a_phone_says_what_algorithm_2_means_and_shows_no_clean_up(room):
    projector = room.projector()
    phones = {name: room.phone(name) for name in ("ada", "grace", "emmy", "sophie")}
    room.command("class/start", shape="ring", algorithm="quantum-2", outcomes="prefer-zero")
    ada = phones["ada"]
    room.command("step")
    expect(ada.locator("#meanings")).to_contain_text("Sent: 2 qubits entangled with your own")
    while room.command("step")["round"] < 13:
        pass
    expect(ada.locator("#meanings")).to_contain_text("Received: the labels, up to 2 links from")
    expect(ada.locator("#own-label")).to_have_text(re.compile("Your label is [02]"))
    assert not re.search(r"\d+ bytes|\b[01]{2,}\b", ada.inner_text("#party"))
    ada.click("#details summary")
    expect(ada.locator("#messages")).to_contain_text("bytes")

    finish(room)
    name = winner(projector)
    assert [line for line in room.lines("measurement") if line["names"] == ["unused"]]
    for each, phone in phones.items():
        label = (
            "was 2, the rarest" if each == name else "phase 1: your label, 0, was not the rarest"
        )
        expect(phone.locator("#own-label")).to_contain_text(label)
        expect(phone.locator("#latest")).to_have_text("10" if each == name else "00")
    expect(projector.locator("#recap .stays")).to_have_text(f"Stayed, label 2, the rarest: {name}")
    expect(projector.locator("#recap .drops bdi")).to_have_count(3)
    expect(projector.locator("#state-panel")).to_be_hidden()
    projector.click("#back")
    expect(projector.locator("#step-name")).to_have_text("Tidying up")
    expect(projector.locator(".tally, .party.measured")).to_have_count(0)
