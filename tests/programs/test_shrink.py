"""`qle shrink` on programs."""

import json
import shlex
import signal
import subprocess
import time

import pytest

# Party 1 counts the messages that arrive in time. The checker has two ways to fail.
COUNTS = """
from qle import Party
party = Party()
count = 0
if party.input:
    for _ in range(12):
        party.send(1, "tick")
        party.wait(10)
else:
    while party.now < 130:
        count += party.receive(timeout=130 - party.now) is not None
party.done(output=count)
"""
CHECK = """
import json, sys
count = json.load(sys.stdin)["outputs"][1]
if count < 12:
    sys.exit(f"only {count} arrive" if count < 10 else "a few are missing")
"""


@pytest.fixture
def command(binary, folder):
    (folder / "counts.py").write_text(COUNTS)
    (folder / "check.py").write_text(CHECK)
    (folder / "s.yaml").write_text(
        "topology: path:2\ninputs: [1, 0]\nprogram: python3 counts.py\ncheck: python3 check.py\n"
    )

    def command(*words):
        options = {"capture_output": True, "text": True, "timeout": 120, "cwd": folder}
        return subprocess.run([binary, *words], check=False, **options)

    return command


@pytest.mark.parametrize(
    "fault",
    [
        "omit:p=0.5",
        "delay:samples=0+1+500",
        "drop:p=0.7",
        "omit:p=1,side=any,time=0..1,every=10",
        "crash:party=1,time=0..30,every=30,restart=40",
    ],
)
def test_a_shrunk_program_fails_for_the_same_reason_and_needs_each_fault(command, folder, fault):
    def reason(*words):
        report = json.loads(
            command("run", *words, "--allow-program", "--in-process", "--json").stdout
        )
        return "".join(filter(str.isalpha, report.get("reason", "")))

    given = ["s.yaml", "--fault", fault, "--seed", "1"]
    wanted = reason(*given)
    (folder / "out").mkdir()
    done = command("shrink", *given, "--allow-program", "--out", "out/bug.yaml")
    assert done.returncode == 0 and "seed decides" not in done.stdout, done.stdout + done.stderr
    assert wanted and reason("out/bug.yaml") == wanted
    lines = (folder / "out/bug.yaml").read_text().splitlines()
    for entry in (line for line in lines if line.startswith("  - ")):
        (folder / "out/less.yaml").write_text("\n".join(line for line in lines if line != entry))
        assert reason("out/less.yaml") != wanted


def test_a_seed_that_does_not_fail_and_a_file_of_the_users_are_refused(command, folder):
    line = ["shrink", "s.yaml", "--allow-program", "--out"]
    for words, cause in [
        (["bug.yaml", "--seed", "1"], "does not fail"),
        (["bug.yaml"], "needs the seed"),
        (["s.yaml", "--seed", "1"], "would overwrite the input"),
        (["qle.py", "--seed", "1"], "qle did not write it"),
    ]:
        done = command(*line, *words)
        assert done.returncode == 2 and cause in done.stderr
    assert not (folder / "bug.yaml").exists()


def test_ctrl_c_keeps_the_smallest_scenario_so_far(command, binary, folder):
    # The checker blocks once few enough messages are lost, so the work cannot finish.
    block = "if count > 8:\n    open('blocked', 'w')\n    __import__('time').sleep(100)\n"
    (folder / "check.py").write_text(CHECK.replace("if count < 12:", block + "if count < 12:"))
    words = ["shrink", "s.yaml", "--allow-program", "--seed", "1", "--fault", "omit:p=0.9"]
    process = subprocess.Popen(
        [binary, *words, "--out", "bug.yaml", "--json"], cwd=folder, stdout=subprocess.PIPE
    )
    try:
        deadline = time.monotonic() + 60
        while not (folder / "blocked").exists():
            assert time.monotonic() < deadline and process.poll() is None
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        shrunk = json.loads(process.communicate(timeout=60)[0])
    finally:
        process.kill()
    assert (process.returncode, shrunk["minimal"]) == (130, False)
    assert all(fault.startswith("omit:p=1,") for fault in shrunk["faults"])
    assert "only" in command("run", "bug.yaml", "--allow-program").stdout


def test_programs_keep_their_folder_in_a_shrunk_file_and_in_a_replay(command, folder):
    for name in ("my project", "out"):
        (folder / name).mkdir()
    for name in ("qle.py", "counts.py", "check.py"):
        (folder / "my project" / name).write_text((folder / name).read_text())
    (folder / "my project/silent.py").write_text("from qle import Party\nParty().done()")
    (folder / "my project/s.yaml").write_text(
        (folder / "s.yaml")
        .read_text()
        .replace("counts.py", "-m counts")
        .replace("[1, 0]", "'[1,0]'")
        + "traitors: {0: python3 -m silent}\n"
    )
    (folder / "counts.py").unlink()
    given = ["my project/s.yaml", "--allow-program", "--seed", "1", "--json"]
    [row] = json.loads(command("sweep", *given, "--runs", "1").stdout)["rows"]
    assert row["shrink"].endswith("--out bug-1.yaml")
    for out in ([], ["--out", "out/bug.yaml"]):
        replay = json.loads(command("shrink", *given, *out).stdout)["replay"]
        report = json.loads(command(*shlex.split(replay)[1:], "--json").stdout)
        assert report["reason"] == "only 0 arrive"
    text = (folder / "out/bug.yaml").read_text()
    assert "cd '../my project' && python3 -m counts" in text and "[1,0]" in text


def test_a_mistyped_program_is_an_error_and_writes_nothing(command, folder):
    words = ["ring:3", "--seed", "1", "--fault", "drop:p=0.1", "--out", "bug.yaml"]
    done = command("shrink", *words, "--program", "python3 nope.py")
    assert done.returncode == 3 and "nope.py" in done.stderr
    assert not (folder / "bug.yaml").exists()


@pytest.mark.parametrize(
    ("words", "story"),
    [
        ("omit:p=1,side=any,round=2 --seed 1", "in round 2 all messages between party 0 and the"),
        ("cut:link=0-1,round=2 --seed 1", "from round 2 on all messages between 0 and 1 are held"),
        ("crash:party=leader,partial=on --on-crash reelect --seed 2", "last messages reach 2, 0"),
    ],
)
def test_the_story_names_what_matters(command, words, story):
    assert story in command("shrink", "ring:3", "--fault", *words.split()).stdout
