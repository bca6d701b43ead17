"""Fails if a Markdown file links to a file or a heading that does not exist, or if the index of the
manual leaves out a page."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
INDEX = ROOT / "docs/README.md"


def prose(page: Path) -> str:
    """Returns a page's text without its blocks of code."""
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page: Path) -> set[str]:
    """Returns the names that GitHub gives to a page's headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page: Path) -> Iterator[tuple[Path, str]]:
    """Yields the file and the anchor of each link that stays in the repository."""
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def problems() -> Iterator[str]:
    """Yields a line for each broken link, and for each page that the index lacks."""
    manual = sorted(INDEX.parent.glob("*.md"))
    for page in [*sorted(ROOT.glob("*.md")), *manual]:
        for target, anchor in links(page):
            if not target.exists():
                yield f"{page.relative_to(ROOT)}: there is no file {target}"
            elif anchor and anchor not in anchors(target):
                yield f"{page.relative_to(ROOT)}: {target.name} has no heading #{anchor}"
    listed = {INDEX, *(target for target, _ in links(INDEX))}
    yield from (
        f"docs/README.md does not list {page.name}" for page in manual if page not in listed
    )


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or None)
