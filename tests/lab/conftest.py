"""Fixtures: `qle lab` in an empty folder, and the reference solutions."""

import csv
import json
import os
import shlex
import subprocess
import sys

import pytest


@pytest.fixture
def shell(binary, tmp_path):
    """Runs a command line that begins with `qle`, and requires its exit status."""

    def run(line, code=0, **variables):
        path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
        done = subprocess.run(
            [binary, *shlex.split(line)[1:]],
            cwd=tmp_path,
            env={**os.environ, "PATH": path, **variables},
            capture_output=True,
            text=True,
            timeout=600,
            check=False,
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done

    return run


@pytest.fixture
def put(tmp_path):
    """Writes a file below the folder."""

    def write(name, contents):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return write


@pytest.fixture
def solution(root):
    """The source of an exercise's reference solution, after each pair of `edits` is applied."""

    def source(exercise, *edits):
        text = (root / f"tests/lab/solutions/{exercise.replace('-', '_')}.py").read_text()
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return text

    return source


@pytest.fixture
def check(shell, put):
    """Checks a source, and returns the JSON."""

    def run(exercise, source, code):
        put("protocol.py", source)
        return json.loads(shell(f"qle lab check {exercise} protocol.py --json", code).stdout)

    return run


@pytest.fixture
def marks(tmp_path):
    """The rows of marks.csv, by submission."""

    def read():
        with open(tmp_path / "marks.csv", newline="", encoding="utf-8") as file:
            return {row.pop("submission"): row for row in csv.DictReader(file)}

    return read
