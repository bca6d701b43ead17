"""What the page shows of messages, faults, results and names, and how it fits a screen."""

import itertools
import json
import re

import pytest
from harness import play_to_the_end, seats, step_rounds, wait_at
from playwright.sync_api import expect

RING = ("--topology", "ring:4", "--seed", "7")
ROLL = (
    "Ada <b>Bo</b> Charlotte Dmitri Eve Fatima Gus Hiroshi Ines Jamal Kai Leonardo Mei Noor Olga "
    "Priya Quinn Rosa Sven Tomasz Uma Victor Wen Ximena Yusuf Zoe Amir Bea Carlos Dara Emil Femi"
)
NAMES = ROLL.split()


def altered(statement):
    """Runs JavaScript on each `batch` of events before the page sees it."""
    script = f"""{{
      const read = Response.prototype.json;
      Response.prototype.json = async function () {{
        const batch = await read.call(this);
        if (batch.lines) {{ {statement} }}
        return batch;
      }};
    }}"""
    return lambda page: page.add_init_script(script)


def boxes(page, selector):
    read = "nodes => nodes.map(node => node.getBoundingClientRect().toJSON())"
    return page.eval_on_selector_all(selector, read)


def overlaps(found, slack=1):
    return [
        (a, b)
        for a, b in itertools.combinations(found, 2)
        if min(a["right"], b["right"]) - max(a["left"], b["left"]) > slack
        and min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) > slack
    ]


def cost(page, key):
    return page.locator(f'[data-cost="{key}"] b')


def report_of(run):
    return run.lines("verdict")[0]["report"]


def test_the_largest_label_spreads_a_hop_in_each_round(dashboard, visit):
    run = dashboard(*RING)
    page = visit(run.url)
    step_rounds(page, 1, 7)
    read = [line for line in run.lines("measurement") if len(line["bits"]) == 2]
    labels = {line["seat"]: "".join(map(str, line["bits"])) for line in read}
    largest = max(labels.values())
    for seat, label in labels.items():
        expect(page.locator(f'.tag[data-way^="{seat}-"]')).to_have_text([label, label])
    expect(page.locator(".tag.largest")).to_have_text([largest] * 2)
    expect(page.locator(".informed")).to_have_count(3)
    expect(page.locator("#story")).to_contain_text(f"label, {largest}. It has reached 3 of 4")
    step_rounds(page, 8, 8)
    expect(page.locator(".tag.largest")).to_have_count(6)
    expect(page.locator(".informed")).to_have_count(4)


def test_bytes_drops_and_resends_are_the_reports(dashboard, visit):
    run = dashboard(*RING, "--fault", "drop:p=0.3")
    page = visit(run.url)
    step_rounds(page, 1, 2)
    expect(cost(page, "drops")).not_to_have_text("0")
    play_to_the_end(page)
    report = report_of(run)
    expect(cost(page, "classical_bytes")).to_have_text(str(report["classical_bytes"]))
    expect(cost(page, "drops")).to_have_text(str(report["runtime"]["faults"]["drop"]))
    expect(cost(page, "resends")).to_have_text(str(report["runtime"]["resends"]))
    page.keyboard.press("Home")
    expect(cost(page, "resends")).to_have_text("–")


def test_noise_is_marked_and_narrated(dashboard, visit):
    run = dashboard("--topology", "ring:4", "--seed", "6", "--fault", "depolarize:p=0.02")
    page = visit(run.url)
    step_rounds(page, 1, 6)
    expect(page.locator('#network > :last-child .fault-mark[data-way="2-1"]')).to_be_visible()
    expect(page.locator("#story")).to_contain_text("Noise disturbs a qubit from party 2 to party 1")
    play_to_the_end(page)
    expect(page.locator("#story")).to_contain_text("Noise disturbed 4 qubits")


def test_the_census_shows_its_tree_names_and_map(dashboard, visit):
    run = dashboard("--topology", "ring:5", "--seed", "7", "--census", "--inputs", "0,1,1,0,1")
    page = visit(run.url)
    play_to_the_end(page)
    names = [str(output["name"]) for output in report_of(run)["outputs"]]
    expect(page.locator(".outputs td:nth-of-type(1)")).to_have_text(names)
    expect(page.locator(".outputs td:nth-of-type(3)")).to_have_text(list("01101"))
    # Party 4 leads, so the tree lacks the link opposite it.
    expect(page.locator(".link:not(.tree)")).to_have_attribute("data-link", "1-2")
    expect(page.locator(".map path")).to_have_count(5)
    expect(page.locator("#story")).to_contain_text("3 inputs are 1")


def test_a_programs_outputs_are_shown(dashboard, visit, root):
    program = f"python3 {root}/examples/programs/chsh.py"
    run = dashboard("--topology", "path:2", "--inputs", "1,0", "--program", program)
    page = visit(run.url)
    play_to_the_end(page)
    shown = [json.loads(text) for text in page.locator(".outputs td").all_inner_texts()]
    assert shown == [output["output"] for output in report_of(run)["outputs"]]


def test_no_labels_of_a_folded_view_overlap(dashboard, visit):
    page = visit(dashboard(*RING, "--algorithm", "quantum-2").url)
    step_rounds(page, 1, 5)
    page.click('[data-seat="2"] .face')
    expect(page.locator(".folded g text").first).to_have_text(re.compile("^ℓ="))
    assert len(boxes(page, ".folded .port")) > 4
    assert overlaps(boxes(page, ".folded text")) == []


def test_the_network_zooms_and_pans_by_keys_mouse_and_touch(dashboard, visit):
    page = visit(dashboard(*RING).url, has_touch=True)

    def place():
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        _, right, _, left = boxes(page, ".party .body")
        return pytest.approx((left["x"], right["x"] - left["x"]), abs=1)

    whole = place()
    span = whole.expected[1]
    page.keyboard.press("z")
    left, wider = place().expected
    assert wider == pytest.approx(1.5 * span, abs=1)
    page.keyboard.press("Shift+ArrowRight")
    assert place().expected[0] < left - 100
    page.keyboard.press("0")
    assert place().expected == whole

    page.mouse.move(400, 280)
    page.mouse.wheel(0, -240)
    expect(page.locator("#zoom-fit")).to_be_enabled()
    left, wider = place().expected
    page.mouse.down()
    page.mouse.move(460, 280, steps=3)
    page.mouse.up()
    assert (left + 60, wider) == place()
    page.click("#zoom-fit")

    touch = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 40), ("touchMove", 60), ("touchMove", 80)):
        fingers = [{"x": 400 + side * apart, "y": 280} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert place().expected[1] == pytest.approx(2 * span, abs=1)
    page.keyboard.press("0")
    page.click('[data-seat="1"] .face')
    expect(page.locator("#party-name")).to_have_text("What party 1 knows")


@pytest.mark.parametrize(("entangled", "marked"), [("[1, 3]", 2), ("undefined", 4)])
def test_the_state_says_who_is_entangled(dashboard, visit, entangled, marked):
    change = altered(f"for (const line of batch.lines) line.entangled = {entangled};")
    page = visit(dashboard(*RING).url, change)
    step_rounds(page, 1, 3)
    expect(page.locator(".party.entangled")).to_have_count(marked)


def test_coins_are_not_narrated_as_qubits(dashboard, visit):
    page = visit(dashboard(*RING, "--algorithm", "coin-flip", "--outcomes", "prefer-zero").url)
    for stop in (1, 2):
        page.click("#step-moment")
        wait_at(page, 0, stop)
        words = page.inner_text("#stage") + page.inner_text("#narration")
        assert not re.search("qubit|entangled|measur|gate", words)
    expect(page.locator("#story")).to_contain_text("4 parties tossed, and all coins fell alike")


def test_a_page_whose_server_is_gone_is_not_live(dashboard, visit, console_errors):
    run = dashboard(*RING)
    page = visit(run.url)
    step_rounds(page, 1, 2)
    run.stop()
    expect(page.locator("#mode")).to_have_text("offline")
    expect(page.locator("#again")).to_be_hidden()
    page.keyboard.press("Home")
    wait_at(page, 0)
    page.close()
    # Chromium itself logs every failed request.
    console_errors[:] = [error for error in console_errors if "net::ERR_" not in error]


def test_there_are_never_more_quantum_rounds_than_rounds(dashboard, visit):
    change = altered("for (const line of batch.lines) if (line.costs) line.costs.quantum_rounds++;")
    page = visit(dashboard(*RING).url, change)
    step_rounds(page, 1, 3)
    expect(cost(page, "quantum_rounds")).to_have_text("3")


@pytest.mark.parametrize("width", [1280, 960])
def test_thirty_two_students_find_their_names(dashboard, visit, width):
    change = altered(f"batch.status.attendance.names = {json.dumps(NAMES)};")
    run = dashboard("--topology", "directed-ring:32", "--algorithm", "itai-rodeh", "--seed", "1")
    page = visit(run.url, change, width=width)
    expect(page.locator(".party .name")).to_have_text(NAMES)
    found = boxes(page, ".party .name")
    assert overlaps(found) == [] and min(box["height"] for box in found) >= 16
    page.click('[data-seat="1"] .face')
    expect(page.locator("#party-name")).to_have_text("What <b>Bo</b> knows")
    page.keyboard.press("Escape")
    play_to_the_end(page)
    (leader,) = seats(page, "leader")
    expect(page.locator("#story")).to_contain_text(f"{NAMES[leader]} is the leader")


def test_a_hidden_seed_is_shown_with_the_verdict(dashboard, visit):
    change = altered("if (!batch.status.over) batch.header.seed = null;")
    page = visit(dashboard(*RING).url, change)
    expect(page.locator("#scenario")).to_contain_text("seed hidden")
    page.click("#again")
    expect(page.locator("#new-seed")).to_have_value("")
    page.click("#again-cancel")
    play_to_the_end(page)
    expect(page.locator("#scenario")).to_contain_text("seed 7")


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (960, 720), (960, 540), (640, 360)])
def test_the_narration_stays_on_the_screen(dashboard, visit, width, height):
    page = visit(dashboard(*RING).url, width=width, height=height)
    step_rounds(page, 1, 1)
    for top in (0, 200):
        page.evaluate(f"scrollTo(0, {top})")
        story, box, footer = (boxes(page, each)[0] for each in ("#story", "#narration", "footer"))
        assert 0 <= story["top"] and story["bottom"] <= box["bottom"] <= footer["top"] < height
    assert page.evaluate("document.documentElement.scrollWidth") == width
