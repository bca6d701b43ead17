import json
import os
import shlex
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def binary():
    return Path(os.environ.get("QLE", ROOT / "target/debug/qle")).resolve()


@pytest.fixture
def qle(binary):
    """Runs a command line, perhaps with one of the example programs, and returns its JSON."""

    def run(line, example=None, code=0):
        program = ["--program", f"python3 examples/programs/{example}.py"] if example else []
        words = [binary, *shlex.split(line), *program, "--json"]
        done = subprocess.run(
            words, cwd=ROOT, capture_output=True, text=True, timeout=300, check=False
        )
        assert done.returncode == code, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run
