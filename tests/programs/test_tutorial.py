"""Does what the tutorials in docs/ tell a reader to do."""

import os
import shutil

import manual
import pytest


@pytest.fixture
def follow(root, binary, tmp_path):
    env = {**os.environ, "PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}"}
    return lambda page: manual.follow(root / "docs" / page, tmp_path, env)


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
