"""Builds the Python package for pip. maturin packs the binary, and this adds the extension.

maturin builds either a binary or an extension, and a wheel needs both. As a script, this only puts
the extension in place, for a `maturin build` that follows. It takes maturin's --profile and --target.
"""

from __future__ import annotations

import argparse
import importlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
EXTENSION = ROOT / "party/python/qle" / ("_native.pyd" if os.name == "nt" else "_native.abi3.so")


def _maturin() -> Any:
    """maturin is imported late, because the script does not need it."""
    return importlib.import_module("maturin")


def build_extension(maturin_words: Sequence[str]) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--profile", default="release")
    parser.add_argument("--target")
    options, _ = parser.parse_known_args(maturin_words)
    command = ["cargo", "rustc", "--lib", "--crate-type=cdylib", "--features=extension", "--locked"]
    command += [f"--profile={options.profile}", "--message-format=json-render-diagnostics"]
    command += [f"--target={options.target}"] if options.target else []
    command += ["--", "-Cstrip=symbols"]
    if sys.platform == "darwin":
        # Python's own symbols are found when the extension is loaded.
        command += ["-Clink-arg=-undefined", "-Clink-arg=dynamic_lookup"]
    variables = {**os.environ, "PYO3_PYTHON": sys.executable}
    lines = subprocess.check_output(command, cwd=ROOT, env=variables).splitlines()
    files = (file for line in lines for file in json.loads(line).get("filenames", ()))
    library = [file for file in files if file.endswith((".so", ".dylib", ".dll"))][-1]
    # A process may have loaded the old file.
    EXTENSION.unlink(missing_ok=True)
    shutil.copy(library, EXTENSION)


def build_wheel(
    wheel_directory: str,
    config_settings: Mapping[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    build_extension(_maturin().get_maturin_pep517_args(config_settings))
    try:
        return str(_maturin().build_wheel(wheel_directory, config_settings, metadata_directory))
    finally:
        # A later `maturin build` must not pack an extension that is out of date.
        EXTENSION.unlink()


def build_editable(
    wheel_directory: str,
    config_settings: Mapping[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    build_extension(_maturin().get_maturin_pep517_args(config_settings))
    return str(_maturin().build_editable(wheel_directory, config_settings, metadata_directory))


def __getattr__(hook: str) -> Any:
    """Every other hook is maturin's own."""
    return getattr(_maturin(), hook)


if __name__ == "__main__":
    build_extension(sys.argv[1:])
