"""Packs a wheel's binary and licence notices into an archive, for users who have no Python.

A wheel for Windows gives NAME.zip, and any other gives NAME.tar.gz.
"""

from __future__ import annotations

import argparse
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

README = Path(__file__).resolve().parents[1] / "README.md"


def pack(wheel: Path, name: str, out: Path) -> str:
    """Writes the archive into the folder `out`, and returns its path."""
    with tempfile.TemporaryDirectory() as staging, zipfile.ZipFile(wheel) as contents:
        folder = Path(staging, name)
        folder.mkdir()
        for member in map(PurePosixPath, contents.namelist()):
            is_binary = member.match("*.data/scripts/qle") or member.match("*.data/scripts/qle.exe")
            if is_binary or member.match("*.dist-info/licenses/*"):
                (folder / member.name).write_bytes(contents.read(str(member)))
                (folder / member.name).chmod(0o755 if is_binary else 0o644)
        if not any(folder.glob("qle*")):
            sys.exit(f"error: {wheel} holds no qle binary")
        shutil.copy(README, folder)
        form = "zip" if (folder / "qle.exe").exists() else "gztar"
        return shutil.make_archive(str(out.resolve() / name), form, staging, name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    parser.add_argument("name", help="the name of the archive, and of the one folder in it")
    parser.add_argument("out", type=Path, help="the folder for the archive")
    arguments = parser.parse_args()
    print(pack(arguments.wheel, arguments.name, arguments.out))


if __name__ == "__main__":
    main()
