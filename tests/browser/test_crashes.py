"""Crashes, the alarm, the next election and lost frames, in the page."""

from harness import click_link, play_to_the_end, qle, seats, step_rounds, unwatched_report, wait_at
from playwright.sync_api import expect

RING = ("--topology", "ring:6", "--seed", "7")
SMALL = ("--topology", "ring:3", "--seed", "7")
REELECT = ("--on-crash", "reelect")


def assert_shows_the_recovery(page):
    """Party 0 of a ring of six has crashed after round 2."""
    step_rounds(page, 3, 3)
    assert (seats(page, "crashed"), seats(page, "alarmed")) == ([0], [1, 5])
    expect(page.locator("#story")).to_contain_text("Party 0 has crashed. Its neighbours find it")
    expect(page.locator(".link.dead")).to_have_count(2)
    step_rounds(page, 4, 4)
    assert seats(page, "alarmed") == [1, 2, 4, 5]
    expect(page.locator("#story")).to_contain_text("The alarm has reached 4 of 5 survivors")
    assert page.locator("#traffic .alarm").get_attribute("d")
    step_rounds(page, 5, 8)
    expect(page.locator("#step-name")).to_have_text("Election 2")
    assert seats(page, "eligible") == [1, 2, 3, 4, 5]
    play_to_the_end(page)
    expect(page.locator("#story")).to_contain_text("It took 2 elections.")
    assert (seats(page, "crashed"), len(seats(page, "leader"))) == ([0], 1)


def test_a_click_crashes_a_party_and_the_replay_shows_the_same(dashboard, visit, tmp_path):
    run = dashboard(*RING, *REELECT, "--trace", tmp_path / "t")
    page = visit(run.url)
    step_rounds(page, 1, 2)
    page.click('.party[data-seat="0"]')
    page.click("#crash")
    expect(page.locator("#crash")).to_be_hidden()
    page.click("#party-close")
    expect(page.locator('.party[data-status="crashed"]')).to_have_count(1)
    assert_shows_the_recovery(page)
    leaders = seats(page, "leader")
    page.close()
    report = run.report()
    assert (report["leaders"], report["crashed_parties"]) == (leaders, [0])

    qle("replay", tmp_path / "t", "--out", tmp_path / "t.html")
    page = visit((tmp_path / "t.html").as_uri(), offline=True)
    expect(page.locator("#crash-leader")).to_be_hidden()
    step_rounds(page, 1, 2)
    assert_shows_the_recovery(page)
    assert seats(page, "leader") == leaders


def test_clicks_and_their_replay_mean_seats_where_names_are_numbers(dashboard, visit, tmp_path):
    links = [[seat, (seat + 1) % 6] for seat in range(6)]
    network = f"{{links: {links}, labels: ['1', '0', leader, d, e, f]}}"
    flags = ("--seed", 7, "--fault", "duplicate:p=1,link=name:0-name:leader")
    run = dashboard("--topology", network, *flags, *REELECT, "--trace", tmp_path / "t")
    page = visit(run.url)
    step_rounds(page, 1, 2)
    click_link(page, "0-1")
    page.click("#cut")
    expect(page.locator("#faults")).to_contain_text("cut:link=seat:0-seat:1")
    page.click("#heal")
    expect(page.locator("#faults")).not_to_contain_text("cut")
    page.click('.party[data-seat="0"]')
    page.click("#crash")
    expect(page.locator("#faults")).to_contain_text("crash:party=seat:0")
    page.click("#party-close")
    page.click("#crash-leader")
    expect(page.locator("#faults")).to_contain_text("crash:party=keyword:leader")
    play_to_the_end(page)
    page.close()
    assert run.report()["crashed_parties"] == [0]

    qle("replay", tmp_path / "t", "--out", tmp_path / "t.html")
    page = visit((tmp_path / "t.html").as_uri(), offline=True)
    step_rounds(page, 1, 1)
    expect(page.locator(".link.faulty")).to_have_attribute("data-link", "1-2")
    step_rounds(page, 2, 2)
    assert seats(page, "crashed") == [0]


def test_the_button_crashes_the_winner_of_the_election_under_way(dashboard, visit):
    [first] = unwatched_report(*SMALL)["leaders"]
    run = dashboard(*SMALL, *REELECT)
    page = visit(run.url)
    step_rounds(page, 1, 2)
    page.click("#crash-leader")
    expect(page.locator("#faults")).to_contain_text("crash:party=leader")
    expect(page.locator(".link.faulty")).to_have_count(0)
    step_rounds(page, 3, 12)
    assert (seats(page, "leader"), seats(page, "crashed")) == ([first], [])
    step_rounds(page, 13, 13)
    assert (seats(page, "leader"), seats(page, "crashed")) == ([], [first])

    # The second winner is crashed at the last moment, when it already wears its crown.
    step_rounds(page, 14, 27)
    [second] = seats(page, "leader")
    page.click("#crash-leader")
    expect(page.locator("#faults")).to_contain_text("election=2")
    play_to_the_end(page)
    page.close()
    report = run.report()
    assert (report["elections"], report["crashed_parties"]) == (3, sorted([first, second]))


def test_after_the_verdict_the_button_plays_the_run_again_with_the_crash(dashboard, visit):
    run = dashboard(*SMALL)
    page = visit(run.url)
    play_to_the_end(page)
    first = seats(page, "leader")
    page.click("#crash-leader")
    expect(page.locator("#scenario")).to_contain_text("on crash: reelect")
    wait_at(page, 0)
    page.click("#play")
    expect(page.locator("#story")).to_contain_text("It took 2 elections.")
    assert seats(page, "crashed") == first
    expect(visit(run.watch_url).locator("#crash-leader")).to_be_hidden()


def test_a_lost_frame_is_marked_and_only_its_receiver_knows(dashboard, visit):
    program = ("--program", "python3 examples/programs/floodset.py 3", "--inputs", "0,1,1")
    page = visit(dashboard(*SMALL, *program, "--fault", "omit:p=1,from=0,to=1,round=1").url)
    expect(page.locator("#crash-leader")).to_be_hidden()
    step_rounds(page, 1, 1)
    expect(page.locator(".fault-mark.omitted")).to_have_attribute("data-way", "0-1")
    expect(page.locator("#story")).to_contain_text("loses a message from party 0 to party 1")
    assert page.locator("#traffic .lost").get_attribute("d")
    page.click('.party[data-seat="1"]')
    expect(page.locator(".messages .failure")).to_have_text("✕ lost")
    page.click('.party[data-seat="0"]')
    expect(page.locator(".messages .failure, .fault-mark")).to_have_count(0)
    page.click("#tab-spacetime")
    expect(page.locator("#spacetime .crosses")).to_have_count(1)


def test_a_partition_marks_its_links_for_its_span_of_time(dashboard, visit):
    fault = "duplicate:p=1,side=0+1+2,time=10..20"
    page = visit(dashboard(*RING, "--link-km", 2000, "--fault", fault).url)
    for round_, links in [(1, 0), (2, 2), (3, 0)]:
        step_rounds(page, round_, round_)
        expect(page.locator(".link.faulty")).to_have_count(links)
