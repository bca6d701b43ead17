"""What users stored with a release opens whole."""

import csv
import json
import math
import re
from functools import partial

from harness import play_to_the_end, seats
from pin import finish, network, outcome
from playwright.sync_api import expect
from promises import FIRST, differences, each, load, report_differences

# `qle replay` parses each number and prints it again, which can move a float's last digit.
ROUNDING = {r".*\.(re|im|probability|agreement|\w+_s)": partial(math.isclose, rel_tol=1e-14)}


@each("stored/*.report.json")
def test_a_scenario_gives_its_stored_report(binary, file):
    scenario = file.name.replace(".report.json", ".yaml")
    present = outcome(binary, file.parent, f"run {scenario}")
    assert report_differences(load(file), present["report"]) == []


@each("sweep.json", missing_in=FIRST)
def test_a_sweep_gives_its_stored_rows_and_columns(binary, file, tmp_path):
    stored, out = file.parent / "stored", tmp_path / "sweep.csv"
    present = outcome(binary, stored, f"{load(file)['command']} --csv {out}")
    assert report_differences(load(stored / "sweep.json"), present["report"]) == []
    old, new = (
        list(csv.reader(path.read_text().splitlines())) for path in (stored / out.name, out)
    )
    # A script may read a column by its number, so new columns come last.
    assert [row[: len(old[0])] for row in new] == old


@each("networks.json")
def test_networks_keep_their_seats_labels_positions_and_ports(binary, file):
    released = load(file)
    present = {name: network(binary, file.parent / "stored" / name) for name in released}
    assert released
    assert differences(released, present) == []


@each("stored/*.jsonl")
def test_a_trace_replays_with_every_line_and_shows_its_verdict(binary, file, tmp_path, visit):
    out = tmp_path / "run.html"
    done = finish([binary, "replay", file, "--out", out])
    assert (done.returncode, done.stderr) == (0, "")
    lines = [json.loads(line) for line in file.read_text(encoding="utf-8").splitlines()]
    [embedded] = re.findall('id="trace">(.*?)</script>', out.read_text(encoding="utf-8"))
    assert differences({"lines": lines, "notice": None}, json.loads(embedded), ROUNDING) == []

    # `visit` fails the test on any script error.
    page = visit(out.as_uri(), offline=True)
    play_to_the_end(page)
    report = lines[-1]["report"]
    expect(page.locator("#notice")).to_be_hidden()
    expect(page.locator("#story")).to_contain_text("is the leader")
    assert (report["verdict"], seats(page, "leader")) == ("elected", report["leaders"])
