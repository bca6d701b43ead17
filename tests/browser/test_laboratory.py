"""Breaking a run by hand, editing its network, and saving it as a scenario."""

import json
import re
import shlex
import subprocess
import sys
import time
import urllib.error

import pytest
from harness import DEADLINE_S, QLE, play_to_the_end, qle, step_rounds, wait_at, without_runtime
from playwright.sync_api import expect

DELAY = ["--fault", "delay:ms=10,jitter=5"]


def raft(root):
    program = shlex.join([sys.executable, str(root / "examples/programs/raft.py"), "900"])
    return ["complete:3", "--program", program, *DELAY]


def repeated(text, folder):
    (folder / "saved.yaml").write_text(text)
    words = [QLE, "run", folder / "saved.yaml", "--allow-program", "--in-process", "--json"]
    done = subprocess.run(words, capture_output=True, text=True, timeout=DEADLINE_S, check=False)
    assert done.stdout, done.stderr
    return without_runtime(done.stdout)


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_partition_a_restart_and_a_form_are_repeated_by_the_saved_file(
    dashboard, visit, root, tmp_path
):
    run = dashboard(*raft(root), "--seed", "3")
    page = visit(run.url)
    wait_at(page, 0)
    step_rounds(page, 1, 8)
    x, y = centre(page.locator(".party[data-seat='0'] .body"))
    drag(page, (x - 150, y + 70), (x + 150, y + 70))
    expect(page.locator("#faults")).to_contain_text("cut:side=0")
    step_rounds(page, 9, 20)
    page.get_by_label("Remove cut:side=0").click()
    page.click(".party[data-seat='1']")
    page.click("#restart")
    expect(page.locator("#faults")).to_contain_text("restart=0")

    page.click("#add-fault")
    page.select_option("#fault-kind", "omit")
    page.fill("#fault-keys [name=p]", "0.3")
    page.click("#fault-keys summary")
    page.fill("#fault-keys [name=link]", "1-2")
    page.click("#fault-form .primary")
    expect(page.locator("#faults")).to_contain_text("omit:p=0.3,link=1-2")
    play_to_the_end(page)
    page.click("#tab-chart")
    expect(page.locator("#chart text.failure")).to_contain_text(["cut off", "crashes"])
    with page.expect_download() as saving:
        page.click("#save-scenario")
    text = saving.value.path().read_text()
    page.close()
    assert repeated(text, tmp_path) == run.report()


@pytest.mark.parametrize("heals", [False, True])
@pytest.mark.parametrize(
    ("is_program", "fault"),
    [
        (False, "depolarize:p=0.2"),
        (False, "gate-noise:p=0.05"),
        (False, "readout:p=0.3"),
        (False, "tamper:p=0.3"),
        (False, "crash:party=1"),
        (True, "crash:party=1"),
        (True, "crash:party=0"),
        (True, "omit:p=0.5"),
        (True, "delay:ms=60,jitter=50"),
        (True, "cut:link=0-1"),
    ],
)
def test_a_saved_scenario_repeats_a_fault_from_when_it_was_added(
    dashboard, root, tmp_path, is_program, fault, heals
):
    # A run that a crash stops has no exact counts.
    policy = "continue" if is_program else "reelect"
    survive = ["--on-crash", policy] if fault.startswith("crash") else []
    run = dashboard(*(raft(root) if is_program else ["ring:4"]), *survive, "--seed", "5")

    def go_to(round_):
        deadline = time.monotonic() + DEADLINE_S
        while not (status := run.get("status"))["over"]:
            if status["round"] >= round_ and status["settled"]:
                break
            assert time.monotonic() < deadline
            run.post("step")
        return not status["over"]

    go_to(3)
    run.post("fault", fault=fault)
    if heals and go_to(16):
        run.post("heal", id=int(is_program))
    go_to(10**9)
    assert repeated(run.get("scenario")["yaml"], tmp_path) == run.report()


def test_the_form_has_every_key_that_qle_faults_lists(dashboard, visit):
    page = visit(dashboard("ring:3").url)
    page.click("#add-fault")
    listed = re.findall(r"^([a-z-]+): .*\n((?:  .*\n)+)", qle("faults").stdout, re.MULTILINE)
    assert page.locator("#fault-kind option").all_inner_texts() == [kind for kind, _ in listed]
    for kind, keys in listed:
        page.select_option("#fault-kind", kind)
        shown = page.locator("#fault-keys input").evaluate_all("all => all.map(each => each.name)")
        assert set(shown) > set(re.findall(r"^  ([\w-]+)=", keys, re.MULTILINE))


def test_the_network_is_edited_by_typing_and_by_dragging(dashboard, visit, tmp_path):
    run = dashboard("ring:3", "--seed", "1")
    page = visit(run.url)
    wait_at(page, 0)
    page.click("#again")
    page.click("#edit-network summary")
    page.fill("#new-links", "0-1\nAnn-Bob")
    expect(page.locator("#again-error")).to_contain_text("Line 2")
    for join in ["-", "->", ">", " → ", "\N{EN DASH}"]:
        page.fill("#new-links", join.join("01"))
        expect(page.locator("#again-error")).to_be_empty()
        page.fill("#new-links", join.join("0120"))
        expect(page.locator("#again-error")).to_contain_text("Line 1")
    page.fill("#new-links", "0-1, 1 2\n2->3\n\n0-2")
    node = [centre(page.locator(f"[data-node='{seat}'] circle")) for seat in range(4)]
    drag(page, node[2], node[0])
    drag(page, node[3], (node[3][0] - 30, node[3][1] - 60))
    expect(page.locator("#new-links")).to_have_value("0-1, 1-2, 2-3, 3-4")
    page.click("#again-form .primary")
    expect(page.locator(".party")).to_have_count(5)
    wait_at(page, 0)
    play_to_the_end(page)
    report = repeated(run.get("scenario")["yaml"], tmp_path)
    assert (report["parties"], report["links"]) == (5, 4)
    assert report["leaders"] == run.lines("verdict")[0]["report"]["leaders"]


def test_only_the_controlling_link_gets_the_scenario(dashboard):
    run = dashboard("ring:3")
    run.url = run.watch_url
    with pytest.raises(urllib.error.HTTPError) as refusal:
        run.get("scenario")
    assert json.load(refusal.value) == {"error": "this link only watches"}


@pytest.mark.parametrize("size", [(1280, 720), (390, 844)])
def test_the_labels_of_faults_cover_no_drawing(dashboard, visit, size):
    page = visit(dashboard("ring:4", *DELAY, "--fault", "drop:p=0.1").url)
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.click("#tab-spacetime")
    expect(page.locator("#faults li")).to_have_count(2)
    canvas, faults = (page.locator(name).bounding_box() for name in ("#canvas", "#faults"))
    assert canvas["y"] + canvas["height"] <= faults["y"] + 0.5


def test_a_crash_in_the_past_is_refused_and_an_inexact_fault_is_marked(dashboard, root):
    run = dashboard(*raft(root), "--seed", "3")
    for _ in range(8):
        run.post("step")
    with pytest.raises(urllib.error.HTTPError) as refusal:
        run.post("fault", fault="crash:party=0,time=50,restart=20")
    assert "has passed" in json.load(refusal.value)["error"]
    assert len(run.post("fault", fault="cut:link=0-1,ms=300")["faults"]) == 2
    assert "may differ" not in run.get("scenario")["yaml"]
    run.post("heal", id=1)
    assert "may differ" in run.get("scenario")["yaml"]


def test_an_edited_network_keeps_the_lengths_and_the_inputs(dashboard, visit):
    links = "[{from: 0, to: 1, km: 100}, {from: 1, to: 2, km: 200}, {from: 2, to: 0, km: 300}]"
    run = dashboard("--topology", links, "--census", "--inputs", "1,0,1")
    page = visit(run.url)
    run.post("run", network={"parties": 3, "links": [[1, 0], [1, 2]]})
    expect(page.locator(".link")).to_have_count(2)
    text = run.get("scenario")["yaml"]
    assert re.findall(r"km: (\d+)", text) == ["100", "200"] and 'inputs: "1,0,1"' in text
