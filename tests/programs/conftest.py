"""Fixtures: a folder with the helper, and commands that run a program in it."""

import json
import os
import shlex
import shutil
import subprocess
import sys

import pytest


@pytest.fixture
def folder(helper, tmp_path):
    shutil.copy(helper, tmp_path)
    return tmp_path


@pytest.fixture
def launch(binary, folder):
    """Runs a command line with a program's source. The result also has the JSON, as `report`."""

    def launch(line, source):
        (folder / "mine.py").write_text(source + "\n")
        program = shlex.join([sys.executable, "mine.py"])
        words = [binary, *shlex.split(line), "--program", program, "--json"]
        env = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
        done = subprocess.run(
            words, cwd=folder, env=env, capture_output=True, text=True, timeout=120, check=False
        )
        done.report = json.loads(done.stdout or "null")
        return done

    return launch


@pytest.fixture
def case(root):
    """The source of a program in `cases`."""
    return lambda name: (root / f"tests/programs/cases/{name}.py").read_text()
