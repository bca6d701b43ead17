"""What users stored with a release opens whole."""

import csv
import hashlib
import json
import math
import re
import shutil
import subprocess
from pathlib import Path

import networkx as nx
import pytest
from harness import DEADLINE_S, play_to_the_end, seats
from playwright.sync_api import expect

HERE = Path(__file__).resolve().parent

# The arguments with which each release wrote its `sweep.json` and `sweep.csv`.
SWEEPS = {
    "1aaa9e1": ["physical.yaml", "--runs=50", "--vary=decay.t2=10,400"],
    "e020ee8": ["noisy.yaml", "--runs=300", "--seed=2"],
}


def each(pattern):
    """Runs a test for every such `file` of every release."""
    files = sorted(HERE.glob(f"*/{pattern}"))
    assert files, f"no release has {pattern}"
    return pytest.mark.parametrize("file", files, ids=lambda file: str(file.relative_to(HERE)))


def load(file):
    return json.loads(file.read_text(encoding="utf-8"))


@pytest.fixture
def call(binary):
    """Runs `qle` in a folder, and returns what it prints."""

    def call(folder, *words):
        options = {"capture_output": True, "text": True, "timeout": DEADLINE_S}
        done = subprocess.run([binary, *words], cwd=folder, check=False, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return call


def differences(old, new, path=""):
    """What `new` has lost or changed of `old`. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        lost = [f"{path}.{key} is lost" for key in old if key not in new]
        inner = [differences(old[key], new[key], f"{path}.{key}") for key in old if key in new]
        return lost + [line for lines in inner for line in lines]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return differences(dict(enumerate(old)), dict(enumerate(new)), path)
    # `qle replay` parses each number and prints it again, which can move a float's last digit.
    if isinstance(old, float) and isinstance(new, float) and math.isclose(old, new, rel_tol=1e-14):
        return []
    return [] if (type(old), old) == (type(new), new) else [f"{path} was {old!r}, and is {new!r}"]


def test_a_comparison_allows_only_new_keys():
    old = {"a": [1, {"b": 0.5}], "c": None}
    assert differences(old, {"a": [1, {"b": 0.5, "new": 1}], "c": None}) == []
    assert differences(old, {"a": [True, {"b": 0.6}]}) == [
        ".c is lost",
        ".a.0 was 1, and is True",
        ".a.1.b was 0.5, and is 0.6",
    ]
    assert differences([1], [1, 2]) == [" was [1], and is [1, 2]"]


@each("*.report.json")
def test_a_scenario_gives_its_stored_report(call, file):
    stored = load(file)
    # A seed does not fix these values, some of which are real times.
    del stored["runtime"]
    printed = call(file.parent, "run", file.name.replace(".report.json", ".yaml"), "--json")
    assert differences(stored, json.loads(printed)) == []


def assert_stored_rows(call, folder, flags, out):
    """The intervals of means are left out, because they are estimates and not results of runs."""
    printed = call(folder, "sweep", *SWEEPS[folder.name], *flags, "--json", f"--csv={out}")
    stored, present = load(folder / "sweep.json"), json.loads(printed)
    for old, new in zip(stored["rows"], present["rows"], strict=True):
        old.pop("intervals", None)
        # The command may be worded differently, but must still name the failing run.
        assert f"--seed {old['failing_seed']}" in new["replay"]
        del old["replay"]
    assert differences(stored, present) == []

    old, new = (
        [*csv.DictReader(path.read_text().splitlines())] for path in (folder / "sweep.csv", out)
    )
    # A script may read a column by its number, so new columns come last.
    assert [*new[0]][: len(old[0])] == [*old[0]]
    kept = [name for name in old[0] if not re.fullmatch("mean_.*_(low|high)", name)]
    assert differences([{name: row[name] for name in kept} for row in old], new) == []


@each("sweep.json")
def test_a_sweep_gives_its_stored_rows_and_columns(call, file, tmp_path):
    assert_stored_rows(call, file.parent, [], tmp_path / "out.csv")


@each("runs")
def test_stored_runs_are_reused_and_give_the_stored_rows(call, file, tmp_path):
    folder = shutil.copytree(file.parent, tmp_path / file.parent.name)

    def blocks():
        paths = folder.glob("runs/*/*.json")
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}

    before = blocks()
    assert_stored_rows(call, folder, ["--results=runs"], tmp_path / "out.csv")
    # A run that was computed again would have been stored.
    assert before and blocks() == before


@each("*.graphml")
def test_a_network_keeps_its_seats_labels_places_and_ports_in_every_format(call, file, tmp_path):
    stored = nx.node_link_data(nx.read_graphml(file))
    for twin in file.parent.glob(f"{file.stem}.*"):
        out = tmp_path / f"{twin.name}.graphml"
        call(file.parent, "topology", twin.name, f"--out={out}")
        assert differences(stored, nx.node_link_data(nx.read_graphml(out))) == [], twin.name


@each("identity.json")
def test_an_identity_file_keeps_its_token_and_pin(binary, file, tmp_path):
    stored, copy = load(file), Path(shutil.copy(file, tmp_path))
    copy.chmod(0o600)
    pin = hashlib.sha256(bytes.fromhex(stored["tls"].split(".")[0])).hexdigest()
    flags = ["--topology=path:1", "--with-oracle", "--tls", "--listen=127.0.0.1:0", "--wait=30"]
    words = [binary, "coordinator", *flags, f"--identity={copy}", "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        join = next(line for line in run.stderr if "qle party" in line).split()
        address = join[join.index("--coordinator") + 1]
        secrets = [f"--token={stored['token']}", f"--pin={pin}"]
        party = [binary, "party", f"--coordinator={address}", "--listen=127.0.0.1:0", *secrets]
        subprocess.run(party, timeout=DEADLINE_S, check=True)
        assert json.load(run.stdout)["verdict"] == "elected"
    assert copy.read_bytes() == file.read_bytes()


@each("*.jsonl")
def test_a_trace_replays_with_every_line_and_shows_its_verdict(call, file, tmp_path, visit):
    out = tmp_path / "run.html"
    call(file.parent, "replay", file.name, f"--out={out}")
    lines = [json.loads(line) for line in file.read_text(encoding="utf-8").splitlines()]
    [embedded] = re.findall('id="trace">(.*?)</script>', out.read_text(encoding="utf-8"))
    assert differences({"lines": lines, "notice": None}, json.loads(embedded)) == []

    # `visit` fails the test on any script error.
    page = visit(out.as_uri(), offline=True)
    play_to_the_end(page)
    report = lines[-1]["report"]
    expect(page.locator("#notice")).to_be_hidden()
    story = {"elected": "is the leader", "completed": "has finished"}[report["verdict"]]
    expect(page.locator("#story")).to_contain_text(story)
    assert seats(page, "leader") == report["leaders"]
