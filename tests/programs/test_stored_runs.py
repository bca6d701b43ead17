"""`--results` reuses a program's runs only if they would come out the same now."""

import contextlib
import hashlib
import json
import shutil
import sqlite3
import subprocess

import pytest

SWEEP = "sweep path:1 --runs 60 --seed 1 --results runs"

# Only a few runs show the value, so that repeating some stored seeds does not find a change.
RARELY = """
from qle import Party
party = Party()
def value():
    {body}
party.done(output=value() if party.chance(0.03) else None)
"""


def blocks(folder):
    return {path: path.read_bytes() for path in folder.glob("runs/*/*.json")}


@pytest.fixture
def mean(launch, folder, monkeypatch):
    """Sweeps twice, checks that the second sweep has stored nothing, and returns the mean."""
    # Python itself would miss an edit that leaves a module's size and second the same.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def mean(source):
        first, stored = launch(SWEEP, source), blocks(folder)
        assert (first.returncode, first.stderr) == (0, "")
        assert launch(SWEEP, source).report == first.report and blocks(folder) == stored
        return first.report["rows"][0]["mean_output"]

    return mean


def write(name, text="{}"):
    def change(folder, monkeypatch, value):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text.format(value))

    return change


def set_variable(folder, monkeypatch, value):
    monkeypatch.setenv("VALUE", str(value))


def retarget(folder, monkeypatch, value):
    write(f"v{value}/values.py", "VALUE = {}")(folder, monkeypatch, value)
    (folder / "link").unlink(missing_ok=True)
    (folder / "link").symlink_to(f"v{value}")


def replace_search_path(folder, monkeypatch, value):
    write(f"v{value}/values.py", "VALUE = {}")(folder, monkeypatch, value)
    monkeypatch.setenv("PYTHONPATH", str(folder / f"v{value}"))


def update_database(folder, monkeypatch, value):
    # A new file has the same bytes for the same value.
    (folder / "d.db").unlink(missing_ok=True)
    with contextlib.closing(sqlite3.connect(folder / "d.db")) as database:
        database.execute(f"create table t as select {value}")


def add_file(folder, monkeypatch, value):
    for name in ("1", "2"):
        (folder / "data" / name).unlink(missing_ok=True)
    for name in range(1, value + 1):
        write(f"data/{name}")(folder, monkeypatch, value)


IMPORT = "import sys; sys.path.append('{}'); import values; return values.VALUE"
CHANGES = {
    "a data file": ("return int(open('value.txt').read())", write("value.txt")),
    "a file that could be written": ("return int(open('v', 'r+').read())", write("v")),
    "a database": (
        "import sqlite3; return sqlite3.connect('d.db').execute('select * from t').fetchone()[0]",
        update_database,
    ),
    "a variable": ("import os; return int(os.environ['VALUE'])", set_variable),
    "a module": (IMPORT.format("."), write("values.py", "VALUE = {}")),
    "a module on another path": (IMPORT.format("lib"), write("lib/values.py", "VALUE = {}")),
    "a library": (IMPORT.format("site-packages"), write("site-packages/values.py", "VALUE = {}")),
    "a symbolic link": (IMPORT.format("link"), retarget),
    "the search path": ("import values; return values.VALUE", replace_search_path),
    "a listing": ("import glob; return len(glob.glob('data/*'))", add_file),
    "a new file": ("import pathlib; return 1 + pathlib.Path('data/2').exists()", add_file),
}


@pytest.mark.parametrize(("body", "change"), CHANGES.values(), ids=CHANGES)
def test_a_change_that_only_rare_runs_show_is_noticed(mean, folder, monkeypatch, body, change):
    stored = []
    for value in (1, 2, 1):
        change(folder, monkeypatch, value)
        assert mean(RARELY.format(body=body)) == value
        stored.append(blocks(folder))
    assert stored[0].items() < stored[1].items() and stored[1] == stored[2]


def test_a_read_before_the_import_and_an_edit_of_the_script_are_noticed(mean, folder):
    head = "VALUE = int(open('value.txt').read())"
    for value in (1, 2):
        (folder / "value.txt").write_text(str(value))
        assert mean(head + RARELY.format(body="return VALUE")) == value
    assert mean(head + RARELY.format(body="return -VALUE")) == -2


def test_a_checkers_reads_count_too(launch, folder):
    check = "import json, sys\nif json.load(sys.stdin)['outputs'][0]: exit(int(open('v').read()))"
    (folder / "check.py").write_text(check)
    for status, passes in ((0, True), (1, False)):
        (folder / "v").write_text(str(status))
        done = launch(f"{SWEEP} --check 'python3 check.py'", RARELY.format(body="return 1"))
        assert (done.report["rows"][0]["success_rate"] == 1) == passes


def test_a_program_in_another_language_is_checked_by_running_it(binary, folder):
    script = """echo >> starts; printf '{"op":"done","output":%s}\\n' "$(cat value.txt)" """
    (folder / "p.sh").write_text(script)
    words = [binary, *SWEEP.split(), "--json", "--program", "sh p.sh"]
    for value, max_starts in ((1, 60), (1, 8), (2, 61), (1, 16)):
        (folder / "value.txt").write_text(str(value))
        (folder / "starts").write_text("")
        report = json.loads(subprocess.check_output(words, cwd=folder, timeout=60))
        assert report["rows"][0]["mean_output"] == value
        assert len((folder / "starts").read_text()) <= max_starts


def test_an_edit_in_mid_sweep_ends_it_and_spoils_no_stored_run(launch, mean, folder):
    source = """from qle import Party
import subprocess, values
party = Party()
if party.chance(0.03): subprocess.run(["sh", "edit.sh"])
party.done(output=values.VALUE)"""
    (folder / "values.py").write_text("VALUE = 1")
    (folder / "edit.sh").write_text("echo 'VALUE = 22' > new; mv new values.py")
    done = launch(SWEEP, source)
    assert done.returncode == 3 and "values.py has changed during the sweep" in done.stderr
    (folder / "values.py").write_text("VALUE = 1")
    (folder / "edit.sh").write_text("")
    assert mean(source) == 1


def test_what_a_program_writes_itself_is_no_change(mean):
    source = """import os, tempfile
from qle import Party
party = Party()
os.makedirs("logs", exist_ok=True)
with open("logs/log", "a") as log:
    log.write("header" if os.listdir("logs") == [] else "line")
with tempfile.TemporaryDirectory() as scratch:
    open(f"{scratch}/a", "w").write("3")
    party.done(output=int(open(f"{scratch}/a").read()))"""
    assert mean(source) == 3


def test_a_database_or_a_subprocess_may_create_what_a_program_has_looked_for(launch):
    source = """import os, sqlite3, subprocess
from qle import Party
party = Party()
if not os.path.exists("log.db"): sqlite3.connect("log.db").execute("create table t (x)")
if not os.path.exists("made"): subprocess.run(["touch", "made"])
party.done()"""
    assert launch(f"{SWEEP} --threads 1", source).returncode == 0


@pytest.mark.parametrize("search", ["glob.glob('*.txt')", "list(pathlib.Path().glob('*.txt'))"])
def test_only_a_new_file_that_a_pattern_could_match_is_a_change(mean, folder, search):
    source = RARELY.format(body=f"import glob, pathlib; return len({search})")
    assert mean(source) == 0
    stored = blocks(folder)
    (folder / "slurm-2.out").touch()
    assert mean(source) == 0 and blocks(folder) == stored
    (folder / "a.txt").touch()
    assert mean(source) == 1


def test_a_project_that_has_moved_keeps_its_runs_and_a_copy_has_its_own_files(binary, folder):
    home = folder / "a"
    home.mkdir()
    shutil.copy(folder / "qle.py", home)
    (home / "mine.py").write_text(RARELY.format(body="return int(open('value.txt').read())"))
    (home / "value.txt").write_text("1")

    def mean(place):
        words = [binary, *SWEEP.split(), "--json", "--program", "python3 mine.py"]
        report = json.loads(subprocess.check_output(words, cwd=place, timeout=60))
        return report["rows"][0]["mean_output"], len(blocks(place))

    first = mean(home)
    copy = shutil.copytree(home, folder / "b")
    assert mean(copy) == first
    (copy / "value.txt").write_text("2")
    assert mean(copy)[0] == 2


def test_no_value_of_a_variable_is_stored(mean, folder, monkeypatch):
    monkeypatch.setenv("SECRET", "hunter2")
    assert mean(RARELY.format(body="import os; return len(os.environ['SECRET'])")) == 7
    assert not any(b"hunter2" in block for block in blocks(folder).values())


def test_a_killed_program_and_a_bug_are_never_stored(launch, mean, folder):
    body = "import os, subprocess; subprocess.run(['sh', 'fate.sh', str(os.getpid())], check=True); return 1"
    for fate in ("kill -9 $1", "exit 1"):
        (folder / "fate.sh").write_text(fate)
        assert launch(SWEEP, RARELY.format(body=body)).returncode == 3
        assert not any(b"aborted" in block for block in blocks(folder).values())
    (folder / "fate.sh").write_text("")
    assert mean(RARELY.format(body=body)) == 1


def test_blocks_that_do_not_say_what_was_read_are_kept_and_not_used(mean, folder):
    source = RARELY.format(body="return 1")
    mean(source)
    for path, content in blocks(folder).items():
        block = json.loads(content)["block"]
        del block["origin"]
        text = json.dumps(block).replace('"[1]"', '"[5]"')
        digest = hashlib.sha256(text.encode()).hexdigest()
        path.write_text(f'{{"format":1,"sha256":"{digest}","block":{text}}}')
    old = blocks(folder)
    assert mean(source) == 1 and old.items() < blocks(folder).items()
