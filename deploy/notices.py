"""Writes THIRD-PARTY-NOTICES.txt from the licence files of the crates in the qle binary.

With --check it writes nothing, and fails if the file is out of date.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOTICES = ROOT / "THIRD-PARTY-NOTICES.txt"

# The release workflow builds for these systems.
TARGETS = [
    f"{processor}-{system}"
    for processor in ("x86_64", "aarch64")
    for system in ("unknown-linux-gnu", "apple-darwin", "pc-windows-msvc")
]

NOTICE_FILE = re.compile(r"((un)?licen[cs]e|copying|copyright|notice)(?!.*\.rs$)", re.IGNORECASE)

INTRODUCTION = """\
Third-party notices for qle

The qle binary and its Python extension contain the Rust crates below. Some are only there for one
operating system. Each licence text stands once, after the names of the crates that ship it.

The binary also contains the Rust standard library, under MIT OR Apache-2.0:
https://github.com/rust-lang/rust/blob/HEAD/COPYRIGHT

In a container image, it is also linked statically with the C library of the system that built it.
That is usually the GNU C Library, under LGPL-2.1-or-later: https://www.gnu.org/software/libc/
To link it with another build of that library, run deploy/image.sh in qle's source.
"""


@dataclass(frozen=True)
class Crate:
    """A crate from the registry, as its manifest describes it."""

    name: str
    version: str
    licence: str
    authors: list[str]
    repository: str
    folder: Path


def cargo(*words: str) -> str:
    """Runs cargo on the locked workspace, and returns what it prints."""
    command = ["cargo", *words, "--locked", "--quiet"]
    return subprocess.check_output(command, cwd=ROOT, encoding="utf-8", timeout=900)


def linked_crates() -> list[Crate]:
    """Returns the crates that are linked into the binary or the extension on any of the targets."""
    targets = [f"--target={target}" for target in TARGETS]
    tree = cargo(
        "tree",
        "--package=qle",
        "--all-features",
        "--edges=normal,no-proc-macro",
        "--prefix=none",
        *targets,
    )
    linked = set(re.findall(r"^(\S+) v(\S+)", tree, re.MULTILINE))
    crates = [
        Crate(
            package["name"],
            package["version"],
            package["license"],
            package["authors"],
            package["repository"] or package["homepage"] or "",
            Path(package["manifest_path"]).parent,
        )
        for package in json.loads(cargo("metadata", "--format-version=1", "--all-features"))[
            "packages"
        ]
        if package["source"] and (package["name"], package["version"]) in linked
    ]
    return sorted(crates, key=lambda crate: (crate.name, crate.version))


def texts_of(crate: Crate) -> list[str]:
    """Returns the crate's own licence files, or the standard text of its licence if it has none."""
    files = [path for path in crate.folder.rglob("*") if NOTICE_FILE.match(path.name)]
    texts = [path.read_text("utf-8") for path in sorted(files, key=str) if path.is_file()]
    if texts:
        return texts
    choices = crate.licence.split(" OR ")
    if "Apache-2.0" in choices:
        return [(ROOT / "LICENSE-APACHE").read_text("utf-8")]
    if "MIT" in choices and crate.authors:
        own = (ROOT / "LICENSE-MIT").read_text("utf-8")
        return [f"Copyright (c) {', '.join(crate.authors)}\n\n{own[own.index('Permission') :]}"]
    sys.exit(f"error: {crate.name} ships no text for its licence, {crate.licence}")


def notices(crates: list[Crate]) -> str:
    """Lists the crates, and then each distinct text. Texts that differ only in spacing are one."""
    listing = [
        f"{crate.name} {crate.version}: {crate.licence}  {crate.repository}".rstrip()
        for crate in crates
    ]
    groups: dict[str, tuple[str, list[str]]] = {}
    for crate in crates:
        for text in texts_of(crate):
            _, names = groups.setdefault(" ".join(text.split()), (text, []))
            if crate.name not in names:
                names.append(crate.name)
    sections = [INTRODUCTION, "\n".join(listing) + "\n"]
    for text, names in groups.values():
        lines = [line.rstrip() for line in text.strip("\n").splitlines()]
        sections.append("\n".join(["=" * 100, *names, "-" * 100, *lines]) + "\n")
    return "\n".join(sections)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only compare with the file")
    is_check = parser.parse_args().check
    current = notices(linked_crates()).encode()
    if not is_check:
        NOTICES.write_bytes(current)
    elif not NOTICES.exists() or NOTICES.read_bytes() != current:
        sys.exit(f"error: {NOTICES.name} is out of date\n  try: python3 deploy/notices.py")


if __name__ == "__main__":
    main()
