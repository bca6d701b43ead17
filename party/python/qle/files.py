"""Files that stand in for Python's objects on a command line."""

from __future__ import annotations

import hashlib
import os
import tempfile

# By process id, because a forked process must not share its parent's folder.
_folders: dict[int, tempfile.TemporaryDirectory[str]] = {}


def _folder(process: int) -> tempfile.TemporaryDirectory[str]:
    # Of two threads that come here first, both must get the folder that is kept.
    known = _folders.get(process)
    return known or _folders.setdefault(process, tempfile.TemporaryDirectory(prefix="qle-"))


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
