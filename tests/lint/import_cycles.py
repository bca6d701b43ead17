"""Fails if two sibling modules of a Rust crate import each other, directly or through others.

A module counts together with its submodules. It may use its own ancestors, because a `mod.rs` or
a `lib.rs` often defines the type that its submodules extend. Test modules do not count.
"""

from __future__ import annotations

import graphlib
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

# The path of a module or an item from its crate's root.
Name = tuple[str, ...]

USE = re.compile(r"^\s*(pub(?:\([^)]*\))? )?use ([^;]*);", re.MULTILINE)
INLINE_PATH = re.compile(r"\b(?:crate|super)(?:::\w+)+")
INNERMOST_GROUP = re.compile(r"([\w:]*)\{([^{}]*)\}")


def paths_in(tree: str) -> list[list[str]]:
    """Expands a `use` tree such as `a::{b, c::{d, e}}` into its paths."""
    text = re.sub(r"\s+as\s+\w+|\s", "", tree)
    while group := INNERMOST_GROUP.search(text):
        flat = ",".join(group[1] + item for item in group[2].split(",") if item)
        text = text[: group.start()] + flat + text[group.end() :]
    return [path.split("::") for path in text.split(",")]


def absolute(path: list[str], module: Name, modules: set[Name]) -> Name | None:
    """Resolves a path that `module` uses. Returns None if it leads into another crate."""
    if path[0] == "crate":
        return tuple(path[1:])
    if path[0] == "self":
        return (*module, *path[1:])
    if levels := path.count("super"):
        return (*module[:-levels], *path[levels:])
    return (*module, *path) if (*module, path[0]) in modules else None


def sibling_imports(sources: dict[Name, str]) -> dict[Name, set[Name]]:
    """Maps each module of one crate to the siblings that it or its submodules use."""
    modules = set(sources)
    aliases: dict[Name, Name] = {}
    uses: list[tuple[Name, Name]] = []
    for module, source in sources.items():
        code = re.sub(r"//.*", "", source.split("#[cfg(test)]\nmod tests {")[0])
        paths = [path for use in USE.finditer(code) for path in paths_in(use[2])]
        imported = [name for path in paths if (name := absolute(path, module, modules))]
        aliases |= {(*module, name[-1]): name for name in imported}
        inline = [path.split("::") for path in INLINE_PATH.findall(USE.sub("", code))]
        imported += [name for path in inline if (name := absolute(path, module, modules))]
        uses += [(module, name) for name in imported]

    graph: dict[Name, set[Name]] = defaultdict(set)
    for module, name in uses:
        while name not in modules and aliases.get(name, name) != name:
            name = aliases[name]
        while name not in modules:
            name = name[:-1]
        for depth, (own, other) in enumerate(zip(module, name), start=1):
            if own != other:
                graph[module[:depth]].add(name[:depth])
                break
    return graph


def main() -> int:
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.rs"]
    crates: dict[str, dict[Name, str]] = defaultdict(dict)
    for file in subprocess.check_output(listing, text=True).splitlines():
        crate, separator, inner = f"./{file}".rpartition("/src/")
        if separator and "tests" not in inner and Path(file).exists():
            parts = tuple(inner.removesuffix(".rs").split("/"))
            module = parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts
            crates[crate][module] = Path(file).read_text(encoding="utf-8")

    status = 0
    for crate, sources in crates.items():
        try:
            graphlib.TopologicalSorter(sibling_imports(sources)).prepare()
        except graphlib.CycleError as error:
            cycle = " -> ".join("::".join(module) for module in reversed(error.args[1]))
            print(f"error: the crate in {crate} has an import cycle: {cycle}", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
