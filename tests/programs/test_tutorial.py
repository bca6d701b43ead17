"""Does what the tutorials in docs/ tell a reader to do."""

import os
import re
import shutil
import subprocess

import pytest


@pytest.fixture
def follow(root, binary, tmp_path):
    """Saves a page's Python blocks, runs its console blocks, and returns each exit status.

    Every line that the page shows below a command must be in that command's output.
    """

    def run(command):
        path = f"{binary.parent}{os.pathsep}{os.environ['PATH']}"
        options = {"capture_output": True, "text": True, "timeout": 120, "cwd": tmp_path}
        env = {**os.environ, "PATH": path}
        return subprocess.run(command, shell=True, env=env, check=False, **options)

    def follow(page):
        text = (root / "docs" / page).read_text()
        statuses = []
        for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
            if language == "python":
                (tmp_path / block.splitlines()[0].removeprefix("# ")).write_text(block)
            elif language == "console":
                for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                    command, *shown = step.splitlines()
                    done = run(command)
                    assert done.returncode in (0, 1), done.stderr
                    printed = " ".join((done.stdout + done.stderr).split())
                    for line in shown:
                        assert line == "…" or " ".join(line.split()) in printed
                    statuses.append(done.returncode)
        return statuses

    return follow


def test_the_tutorial_on_programs_works_as_written(follow):
    assert len(follow("programs.md")) >= 5


def test_the_tutorial_on_time_works_as_written(follow, root, tmp_path):
    for name in ["raft.py", "one_leader_per_term.py"]:
        shutil.copy(root / "examples/programs" / name, tmp_path)
    assert follow("time.md") == [0, 1, 1, 0, 0]


def test_getting_started_works_as_written(follow, root, tmp_path):
    # Only the last two commands show a failure.
    assert follow("getting-started.md") == [0, 0, 0, 0, 0, 0, 1, 1]
    shown = root / "docs/images/getting-started.svg"
    assert (tmp_path / "noise.svg").read_text() == shown.read_text()
