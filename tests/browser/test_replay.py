"""Replays, and text from files."""

import json

import pytest
from harness import click_link, play_to_the_end, qle, seats, step_rounds, unwatched_report, wait_at
from playwright.sync_api import expect

RING = ("--topology", "ring:4", "--seed", "7")
NAMES = ["</script><b id=planted>", "<img id=planted src=x>", "<!--<script>&amp;"]


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def replay(trace, visit):
    def open_replay(prepare=lambda page: None):
        out = trace.with_suffix(".html")
        qle("replay", trace, "--out", out)
        return visit(out.as_uri(), prepare, offline=True)

    return open_replay


def test_a_replay_opens_from_disk_with_no_network(trace, replay):
    report = unwatched_report(*RING, "--trace", trace)
    urls = []
    page = replay(lambda new: new.on("request", lambda request: urls.append(request.url)))
    expect(page.locator("#mode")).to_have_text("replay")
    expect(page.locator("#again")).to_be_hidden()
    expect(page.locator("#notice")).to_be_hidden()
    step_rounds(page, 1, 2)
    assert seats(page, "leader") == []

    page.click("#tab-spacetime")
    lines = page.locator('#spacetime [data-round="2"] .qubit-lines').get_attribute("d")
    assert lines.count("M") == 2 * report["links"]
    page.click("#tab-network")
    play_to_the_end(page)
    assert seats(page, "leader") == report["leaders"]
    assert [url for url in urls if not url.startswith(("data:", "blob:"))] == [page.url]


def test_a_trace_that_was_cut_short_says_so(trace, replay):
    report = unwatched_report(*RING, "--trace", trace)
    whole = trace.read_bytes()
    trace.write_bytes(whole[: len(whole) // 2])
    page = replay()
    expect(page.locator("#notice")).to_contain_text("cut short")
    play_to_the_end(page)
    assert 0 < int(page.inner_text("#round")) < report["rounds"]
    assert seats(page, "leader") == []


def test_a_replay_shows_a_fault_that_was_clicked(trace, replay, dashboard, visit):
    run = dashboard(*RING, "--trace", trace)
    live = visit(run.url)
    step_rounds(live, 1, 2)
    click_link(live, "1-2")
    live.get_by_role("button", name="Loss").click()
    step_rounds(live, 3, 5)
    live.click("#heal")
    play_to_the_end(live)
    live.close()
    run.stop()

    page = replay()
    for round_ in range(1, 7):
        step_rounds(page, round_, round_)
        faults = ["drop:p=0.3,link=1-2"] if 3 <= round_ <= 5 else []
        expect(page.locator("#faults li")).to_have_text(faults)


def test_names_with_markup_stay_text(tmp_path, trace, replay, dashboard, visit):
    scenario = tmp_path / "names.yaml"
    links = [NAMES[:2], NAMES[1:]]
    scenario.write_text(json.dumps({"topology": {"parties": NAMES, "links": links}, "seed": 1}))
    (leader,) = unwatched_report(scenario, "--trace", trace)["leaders"]

    for page in (visit(dashboard(scenario).url), replay()):
        wait_at(page, 0)
        play_to_the_end(page)
        expect(page.locator("#story")).to_contain_text(f"{NAMES[leader]} is the leader")
        for seat, name in enumerate(NAMES):
            page.click(f'[data-seat="{seat}"] .face')
            expect(page.locator("#party-name")).to_have_text(f"What {name} knows")
        click_link(page, "0-1")
        expect(page.locator("#link-name")).to_contain_text(NAMES[0])
        page.click("#tab-spacetime")
        expect(page.locator("#spacetime")).to_contain_text("</script>")
        expect(page.locator("#planted")).to_have_count(0)


def test_coordinates_lay_the_network_out_although_one_is_missing(trace, replay, tmp_path):
    network = tmp_path / "map.dot"
    network.write_text('graph { 0 [pos="0,0"]; 1 [pos="90,0"]; 2 [pos="0,50"]; 0--1--2--3; 0--2 }')
    unwatched_report(network, "--trace", trace)
    page = replay()
    origin, east, north, unplaced = (
        page.locator(f'#network .party[data-seat="{seat}"]').first.bounding_box()
        for seat in range(4)
    )
    assert east["x"] > origin["x"] + 200 and abs(east["y"] - origin["y"]) < 40
    assert north["y"] < origin["y"] - 100
    assert unplaced["y"] < origin["y"] - 100


def test_a_large_integer_is_shown_with_all_its_digits(trace, replay):
    number = 2**64 + 1
    program = f"""sh -c 'read start; echo "{{\\"op\\":\\"done\\",\\"output\\":[{number}]}}"'"""
    qle("run", "--topology", "path:2", "--program", program, "--trace", trace)
    page = replay()
    expect(page.locator("table.outputs")).to_contain_text(f"[{number}]")
