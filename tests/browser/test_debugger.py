"""Finding a program's bug with the page alone: the chart, the inspector and the address."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from harness import QLE, play_to_the_end, qle, step_rounds, wait_at
from playwright.sync_api import expect

SIZES = [(1280, 720), (390, 844)]

TELEPORT = """
from qle import H, Party, X, Z, ry
party = Party()
if party.input:
    state = party.qubit()
    party.apply(ry(1.0), state)
    half = party.send_pair(1)
    party.flip(half, [state])
    party.apply(H, state)
    phase, bit = party.measure(state, half)
    print("phase", phase, "bit", bit)
    party.send(1, f"{phase}{bit}")
else:
    half = party.receive_pair(1)
    phase, bit = party.receive(1).text
    if phase == "1":
        party.apply(X, half)
    if bit == "1":
        party.apply(Z, half)
    party.probe("state", half, target=[0.8775826, 0.4794255])
party.done()
"""

MARKUP = '<img src=x onerror="alert(1)"></text>&amp;'


@pytest.fixture
def record(tmp_path, helper, root):
    """Records a run, and returns the address of its replay. `source` becomes `p.py`."""
    shutil.copytree(root / "examples/programs", tmp_path, dirs_exist_ok=True)
    shutil.copy(helper, tmp_path)

    def record(line, source=""):
        (tmp_path / "p.py").write_text(source)
        words = [QLE, "run", *shlex.split(line), "--trace", "t.jsonl"]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, timeout=120, check=False)
        assert done.returncode in (0, 1), done.stderr
        outputs = ["--out", tmp_path / "t.html", "--chart", tmp_path / "t.svg"]
        qle("replay", tmp_path / "t.jsonl", *outputs)
        return (tmp_path / "t.html").as_uri()

    return record


def sized(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
    return page


def label(page, style, text):
    return page.locator(f"#chart text.{style}", has_text=text)


def now(page):
    return page.locator(".calls [data-tense=now]")


@pytest.mark.parametrize("size", SIZES)
def test_swapped_corrections_show_in_the_circuit_with_their_line(record, visit, size):
    url = record("path:2 --inputs 1,0 --program 'python3 p.py' --seed 5", TELEPORT)
    page = sized(visit(url), size)
    label(page, "print", "phase 1 bit 0").click()
    expect(now(page)).to_contain_text('p.py:11 print("phase", phase, "bit", bit)')
    expect(page.locator(".circuit text")).to_contain_text(["q1 |0⟩", "Ry(1)", "H", "M = 1"])
    label(page, "classical", "10").click()
    expect(now(page)).to_contain_text("sends “10” on port 1")
    expect(page.locator("#story")).to_contain_text("The probe “state” has fidelity 0.")

    page.click("#chart [data-lane='1']")
    page.click(".circuit [data-op=not]")
    expect(now(page)).to_contain_text("p.py:17 party.apply(X, half)")
    page.wait_for_url(re.compile("party=1&call="))
    expect(now(visit(page.url))).to_contain_text("p.py:17")


@pytest.mark.parametrize("size", SIZES)
def test_floodset_with_one_round_shows_who_has_missed_the_value(record, visit, size):
    flags = (
        "--inputs 0,1,1 --on-crash continue --check agree --fault crash:party=0,round=1,reaches=1"
    )
    page = sized(visit(record(f"complete:3 --program 'python3 floodset.py 1' {flags}")), size)
    expect(label(page, "failure", "crashes")).to_be_visible()
    label(page, "end", "done 1").click()
    expect(page.locator("#party-name")).to_contain_text("party 2")
    expect(page.locator(".calls [data-op=miss]")).to_contain_text("its sender has crashed")
    label(page, "end", "done 0").click()
    expect(page.locator(".calls [data-op=receive]", has_text="“0”")).to_be_visible()


@pytest.mark.parametrize("size", SIZES)
def test_raft_shows_the_vote_that_a_restart_has_lost(record, visit, tmp_path, size):
    words = ["shrink", "raft.yaml", "--allow-program", "--seed", "45", "--out", "bug.yaml"]
    subprocess.run([QLE, *words], cwd=tmp_path, capture_output=True, timeout=300, check=True)
    page = sized(visit(record("bug.yaml --allow-program")), size)
    label(page, "failure", "crashes").last.click()
    for _ in range(5):
        page.click("#chart-in")
    expect(label(page, "record", '"term":2')).to_have_count(2)
    expect(label(page, "classical", "vote 2")).to_have_count(2)
    page.locator(".calls [data-op=restart]").click()
    expect(now(page)).to_contain_text("restarts with the saved [2,false]")
    expect(page.locator(".calls [data-op=send]", has_text="vote 2")).to_have_count(2)


def drawn(svg):
    """The texts of a figure with their styles, and the number of arrows of each style."""
    nodes = [(node.tag.partition("}")[2], node) for node in ElementTree.fromstring(svg).iter()]
    kinds = [(tag, node.get("class", "").removesuffix(" mark"), node.text) for tag, node in nodes]
    return sorted(each for each in kinds if each[0] == "text" or each[1].startswith("flight"))


def test_the_page_and_the_command_draw_one_chart_and_keep_text_as_text(record, visit, tmp_path):
    source = f"""
from qle import Party
party = Party()
if party.input:
    party.send(1, "<b>1")
    party.wait(10)
    party.send(1, "lost")
    party.wait(10)
    party.send(1, "held", [party.qubit()])
else:
    print({MARKUP!r})
    while party.receive(timeout=30):
        party.record(at=party.now)
party.done()
"""
    faults = "--fault delay:ms=4 --fault omit:p=1,time=10..11 --fault cut:side=0,time=18..28"
    page = visit(record(f"path:2 --inputs 1,0 --program 'python3 p.py' {faults}", source))
    page.set_viewport_size({"width": 1000, "height": 1400})
    for style, text in [("classical", "<b>1"), ("lost", "lost (lost)"), ("held", "◆1 held (held)")]:
        expect(label(page, style, text)).to_be_visible()
    label(page, "print", "<img").click()
    expect(now(page)).to_contain_text(f"prints “{MARKUP}”")
    expect(now(page).locator("code")).to_contain_text(MARKUP)
    with page.expect_download() as saving:
        page.click("#chart-save")
    saved, written = drawn(saving.value.path().read_text()), drawn((tmp_path / "t.svg").read_text())
    assert ("text", "failure", "cut off") in written and ("text", "time", "62 ms") in written
    # The scale decides which times get a label, and the width how much of a print is shown.
    saved_marks, written_marks = (
        [each for each in marks if each[1] not in ("print", "time")] for marks in (saved, written)
    )
    assert saved_marks == written_marks
    assert any(style == "print" and MARKUP.startswith(text[:-1]) for _, style, text in written)


def test_a_long_run_draws_few_nodes_and_zooms_down_to_single_messages(record, visit):
    source = """
from qle import Party
party = Party()
for number in range(2500):
    party.send(1, str(number))
    party.receive(1)
party.done()
"""
    page = visit(record("path:2 --program 'python3 p.py' --in-process --fault delay:ms=1", source))
    expect(page.locator("#chart .flight").first).to_be_attached()
    assert page.locator("#chart *").count() < 3000
    page.click("#live")
    for _ in range(13):
        page.click("#chart-in")
    expect(label(page, "classical", "2499").first).to_be_visible()


def test_a_live_run_tells_its_story_as_it_goes(dashboard, visit, helper, tmp_path):
    shutil.copy(helper, tmp_path)
    (tmp_path / "p.py").write_text(TELEPORT)
    program = shlex.join([sys.executable, str(tmp_path / "p.py")])
    run = dashboard("path:2", "--inputs", "1,0", "--program", program, "--seed", "5")
    page = visit(run.url)
    wait_at(page, 0)
    step_rounds(page, 1, 1)
    page.click("#step-moment")
    expect(page.locator("#story")).to_contain_text("flips q2 where q1 is 1; applies H to q1")
    page.keyboard.press("c")
    play_to_the_end(page)
    label(page, "classical", "10").click()
    page.wait_for_url(re.compile("call="))
    shared = visit(f"{run.watch_url}#{page.url.partition('#')[2]}")
    expect(now(shared)).to_contain_text("sends “10”")


def test_a_trace_without_calls_shows_its_messages_as_text(record, visit, tmp_path):
    record("path:2 --inputs 1,0 --program 'python3 p.py' --seed 5", TELEPORT)
    lines = map(json.loads, (tmp_path / "t.jsonl").read_text().splitlines())
    kept = [line for line in lines if line["type"] != "call"]
    for line in kept:
        line.pop("arrival_s", None)
    (tmp_path / "old.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in kept))
    qle("replay", tmp_path / "old.jsonl", "--out", tmp_path / "old.html")
    page = visit(f"{(tmp_path / 'old.html').as_uri()}#view=chart")
    label(page, "classical", "10").click()
    expect(page.locator(".messages")).to_contain_text("✉ 10")
