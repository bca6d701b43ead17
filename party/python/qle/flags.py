"""A scenario's keys as the command's flags. Only the command knows which keys there are."""

from __future__ import annotations

import functools
import json
import os
import re
import shlex
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from .errors import refusal
from .integers import any_size
from .network import is_graph, listing
from .process import binary, call

# A command line on Windows holds 32,767 characters in all.
_MAX_INLINE_LENGTH = 4000


def flags(command: str, scenario: str | os.PathLike[str] | None, keys: dict[str, Any]) -> list[str]:
    given = {spelling(key): _plain(value) for key, value in keys.items() if value is not None}
    if len(given) < sum(value is not None for value in keys.values()):
        raise refusal("a key is given twice, in two spellings", "one of them")
    _check_direction(given)
    words = []
    for key, value in given.items():
        if key in ("fault", "faults"):
            words += [f"--fault={_fault(fault)}" for fault in _several(value) or ["none"]]
        elif key in ("traitor", "traitors"):
            words += [f"--traitor={line}" for line in text("traitors", value).split("\n")]
        elif key == "vary":
            words += (f"--vary={axis}" for axis in _axes(value))
        elif key == "format" and value == 1:
            pass  # This key gives a scenario file's format, so it has no flag.
        elif isinstance(value, bool) and _is_switch(command, key):
            words += [f"--{key}"] if value else []
        else:
            words.append(f"--{key}={text(key, value)}")
    if scenario is not None and not isinstance(scenario, (str, os.PathLike)):
        raise refusal("the first argument is a shape or the path of a file", "topology=…, by name")
    return words if scenario is None else [*words, "--", os.fspath(scenario)]


def spelling(key: str) -> str:
    return key.strip().lower().replace("_", "-")


def text(key: str, value: Any) -> str:
    """Formats one value as its flag expects it."""
    value = _plain(value)
    if key == "program":
        return _program(value)
    if key == "check":
        return value if value in ("agree", "leader") else _program(value, "checker")
    if key == "traitors":
        return "\n".join(_traitors(value))
    if key.rpartition(".")[2] == "kraus" and not isinstance(value, (str, os.PathLike)):
        return _json("the operators", value)
    if key in ("side", "reaches") and isinstance(value, (list, tuple)):
        return "+".join(map(str, value))
    if key == "topology" and not isinstance(value, (str, os.PathLike)):
        return _topology(listing(value) if is_graph(value) else value)
    if key == "columns" and isinstance(value, (list, tuple)):
        return ",".join(map(str, value))
    if key in ("separator", "no-link") and isinstance(value, (list, tuple)):
        return "\n".join(map(str, value))
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        # pandas turns a column of seeds into floats once one of them is missing.
        return str(int(value))
    return str(value) if isinstance(value, (str, int, float)) else _json(key, value)


def _plain(value: Any) -> Any:
    """Converts a numpy or pandas value to a plain Python value."""
    return value.tolist() if hasattr(value, "tolist") else value


def _json(key: str, value: object) -> str:
    def convert(item: Any) -> object:
        if isinstance(item, range):
            return list(item)
        if isinstance(item, complex) and key == "the operators":
            return [item.real, item.imag]
        if hasattr(item, "tolist"):
            return item.tolist()
        raise TypeError(f"it has a value of type {type(item).__name__}")

    try:
        with any_size():
            written = json.dumps(
                value, separators=(",", ":"), ensure_ascii=False, allow_nan=False, default=convert
            )
    except (TypeError, ValueError) as error:
        raise refusal(f"JSON cannot hold {key}: {error}", "numbers, text, lists or dicts") from None
    # These occur only in strings. YAML would change them, or --vary would split at them.
    special = "[;\x7f-\xa0\u2028\u2029\ufeff\ufffe\uffff]"
    return re.sub(special, lambda found: f"\\u{ord(found[0]):04x}", written)


def _is_switch(command: str, key: str) -> bool:
    # The most common one is not worth a start of the binary.
    return key == "in-process" or key in _switches(binary(), command)


@functools.cache
def _switches(_binary: str, command: str) -> list[str]:
    """The flags that take no `on` or `off`, such as --tls."""
    return re.findall(r"(?m)^ {2,6}--([\w-]+)(?:  | \[<|\r?$)", call([command, "--help"]))


def _several(value: Any) -> list[Any]:
    one = isinstance(value, (str, Mapping)) or not isinstance(value, Iterable)
    return [value] if one else list(value)


def _fault(fault: Any) -> str:
    """Formats a fault for `--fault`.

    Accepts a scenario file's forms: text, `{"kind": "drop", "p": 0.1}` and `{"drop": {"p": 0.1}}`.
    """
    if isinstance(fault, str):
        return fault
    if isinstance(fault, Mapping) and "kind" in fault:
        kind, values = fault["kind"], {k: v for k, v in fault.items() if k != "kind"}
    elif isinstance(fault, Mapping) and len(fault) == 1:
        [(kind, values)] = fault.items()
    else:
        raise refusal(f"{fault!r} is no fault", '"drop:p=0.1", or {"kind": "drop", "p": 0.1}')
    if not isinstance(values, Mapping):
        return f"{kind}:{'' if values is None else values}"
    pairs = [f"{key}={text(key, value)}" for key, value in values.items() if value is not None]
    for pair in pairs:
        if "," in pair and not pair.startswith("kraus="):
            raise refusal(f"the fault {kind} has {pair}", 'one value, as in "link": "1-2"')
    return f"{kind}:{','.join(pairs)}"


def _traitors(traitors: Any) -> list[str]:
    """Formats `{seat: program}`, or a list of such dicts or of the flag's texts."""
    if isinstance(traitors, Mapping):
        return [f"{seat}={_program(program)}" for seat, program in traitors.items()]
    if isinstance(traitors, (list, tuple)):
        return [line for each in traitors for line in _traitors(each)]
    if not isinstance(traitors, str):
        raise refusal(
            f"{traitors!r} gives no seat to a traitor",
            "traitors={2: f}, or [{'any': f}, {'any': g}]",
        )
    return [traitors]


def grid(vary: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each key's values, read once, as they may come from a generator."""
    for key, values in vary.items():
        if isinstance(values, str) or is_graph(values):
            raise refusal(f"vary needs a list of values for {key}", f"{{{key!r}: [one, another]}}")
    return {key: [_plain(value) for value in _several(values)] for key, values in vary.items()}


def _axes(vary: Any) -> list[str]:
    if not isinstance(vary, Mapping):
        return [str(axis) for axis in _several(vary)]
    axes = []
    for key, values in grid(vary).items():
        texts = ["" if value is None else text(spelling(key), value) for value in values]
        for value, written in zip(values, texts):
            if ";" in written or not written.strip():
                raise refusal(f"{key} cannot be varied to {value!r}", "a sweep of its own for it")
        # With a semicolon after each, even a lone value keeps its commas.
        axes.append(f"{key}={''.join(f'{written};' for written in texts)}")
    return axes


def _check_direction(given: dict[str, Any]) -> None:
    """Refuses a `directed` that contradicts a graph.

    The command would ignore `directed`, because a graph states its own direction.
    """
    varied = given["vary"] if isinstance(given.get("vary"), Mapping) else {}
    topologies, wishes = (varied.get(key, [given.get(key)]) for key in ("topology", "directed"))
    for graph in filter(is_graph, topologies):
        for wish in wishes:
            if wish not in (None, graph.is_directed()):
                raise refusal(
                    f"directed={wish!r} does not fit a graph, which has its own direction",
                    "leaving it out, with graph.to_directed() or graph.to_undirected() if need be",
                )


def _topology(links: object) -> str:
    written = _json("the topology", links)
    if len(written) <= _MAX_INLINE_LENGTH:
        return written
    from .files import keep

    return keep("network.yaml", f"topology: {written}\n".encode())


def _program(program: Any, role: str = "program") -> str:
    if callable(program):
        from .function import command

        return shlex.join(command(program, role))
    if not isinstance(program, (str, os.PathLike)):
        raise refusal(f"{program!r} is no {role}", "a function, a path or a command")
    path = os.fsdecode(program)
    is_python = path.lower().endswith(".py")
    if os.path.isfile(path):
        return shlex.join([sys.executable] * is_python + [os.path.abspath(path)])
    if isinstance(program, os.PathLike) or (is_python and len(path.split()) == 1):
        raise refusal(f"there is no {role} {path}", f"a path from {os.getcwd()}")
    return path
