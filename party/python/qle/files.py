"""Files that stand in for Python's objects on a command line."""

from __future__ import annotations

import functools
import hashlib
import os
import tempfile


@functools.cache
def _folder(_process: int) -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="qle-")


def unused_path() -> str:
    """Returns a new path in a private folder that lasts until Python exits."""
    return os.path.join(_folder(os.getpid()).name, os.urandom(8).hex())


def keep(name: str, content: bytes) -> str:
    """Writes `content` to a file, and returns its path.

    The file lasts until Python exits, so that the commands in a report can be run.
    """
    folder = os.path.join(_folder(os.getpid()).name, hashlib.sha256(content).hexdigest()[:16])
    path = os.path.join(folder, name)
    if not os.path.exists(path):
        os.makedirs(folder, mode=0o700, exist_ok=True)
        # Another thread must not find it half written.
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
            draft.write(content)
        os.replace(draft.name, path)
    return path
