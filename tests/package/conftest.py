"""Fixtures: the wheel that QLE_WHEEL names, installed in a fresh environment."""

import importlib
import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


class Environment:
    """Has nothing but the wheel and its dependencies. Neither its commands nor Rust's are on PATH."""

    def __init__(self, folder, wheel):
        venv.create(folder, symlinks=os.name == "posix")
        scripts = folder / ("Scripts" if os.name == "nt" else "bin")
        self.python, self.qle = scripts / "python", scripts / "qle"
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "QLE"))}
        self.variables = {**kept, "PATH": str(folder / "nothing")}
        python = self.python.with_suffix(".exe") if os.name == "nt" else self.python
        pip = [sys.executable, "-m", "pip", "--python", python, "install", wheel]
        subprocess.run(pip, check=True, timeout=300)
        self.site = self.evaluate("import sysconfig; print(sysconfig.get_path('platlib'))", folder)

    def call(self, words, folder):
        options = {"capture_output": True, "encoding": "utf-8", "timeout": 120}
        done = subprocess.run(words, cwd=folder, env=self.variables, check=False, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def evaluate(self, source, folder):
        (folder / "script.py").write_text(source, encoding="utf-8")
        return self.call([self.python, "script.py"], folder)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def wheel():
    """QLE_WHEEL is the file, or a folder that has only one."""
    path = Path(os.environ.get("QLE_WHEEL", ROOT / "target/wheel")).resolve()
    found = [path] if path.is_file() else list(path.glob("qle-*.whl"))
    assert len(found) == 1, f"try: pip wheel . --no-deps --wheel-dir {path}, with no other wheel"
    return found[0]


@pytest.fixture(scope="session")
def fresh(wheel, tmp_path_factory):
    return Environment(tmp_path_factory.mktemp("with a space"), wheel)


@pytest.fixture(scope="session")
def qle(fresh):
    """The installed package, in this process, where NetworkX and pandas are too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(fresh.site)
        patch.setenv("PYTHONPATH", fresh.site)
        patch.delenv("QLE_BINARY", raising=False)
        package = importlib.import_module("qle")
        assert Path(package.__file__).is_relative_to(fresh.site)
        yield package
