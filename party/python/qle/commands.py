"""`qle run`, `qle verify`, `qle sweep`, `qle shrink` and `qle lab check` as functions.

A stand-alone `qle.py` loads this module too. So this module, and the modules that it uses, must
import the rest of the package by relative imports only.
"""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from .errors import Error, InputError, refusal
from .flags import flags, grid
from .integers import any_size
from .process import call, call_with_own_python

__all__ = ["Error", "InputError", "Report", "check_exercise", "run", "shrink", "sweep", "verify"]


class Report(dict[str, Any]):
    """What the command prints with `--json`. A notebook shows its replay or its plot."""

    html: str | None = None
    """The replay of a run with `replay=True`, as a page that needs no server."""

    svg: str | None = None
    """The plot of a sweep, or the sequence chart of a run with `replay=True`."""

    def _repr_html_(self) -> str | None:
        if self.html is None:
            return None
        from html import escape

        return (
            '<iframe title="Replay" sandbox="allow-scripts allow-downloads" width="100%" '
            f'height="720" style="border:0" srcdoc="{escape(self.html)}"></iframe>'
        )

    def _repr_svg_(self) -> str | None:
        return self.svg


class Feedback(Report):
    """The results of an exercise's checks. A notebook shows them, and the first failing run."""

    def __str__(self) -> str:
        return str(self["text"])

    def _repr_html_(self) -> str:
        from html import escape

        text = f'<pre style="white-space:pre-wrap">{escape(str(self))}</pre>'
        return text + (super()._repr_html_() or "")

    def _repr_svg_(self) -> None:
        return None

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        printer.text(str(self))


def run(
    scenario: str | os.PathLike[str] | None = None, *, replay: bool = False, **keys: Any
) -> Report:
    """Runs a scenario once, as in `run("ring:6", seed=7)`.

    `keys` are the flags of `qle run`, with `_` for `-`, and override those of a `scenario` file.
    In place of that file, `scenario` may be a shape.
    `topology` may be a NetworkX graph, and `program` a path or a function of a `Party`.
    `check` may be a function of the outcome, which returns False or an explanation if the
    outcome is wrong.
    With `replay`, the run is recorded, and a notebook shows it.
    """
    if not replay:
        return _report("run", scenario, keys)
    from tempfile import TemporaryDirectory

    with TemporaryDirectory(prefix="qle-") as folder:
        trace = os.fspath(keys.get("trace") or os.path.join(folder, "trace.jsonl"))
        report = _report("run", scenario, {**keys, "trace": trace})
        _add_replay(report, trace, folder)
    return report


def _add_replay(report: Report, trace: str, folder: str) -> None:
    page, chart = os.path.join(folder, "replay.html"), os.path.join(folder, "chart.svg")
    call(["replay", f"--out={page}", f"--chart={chart}", "--", trace])
    report.html, report.svg = _read(page), _read(chart)


def verify(scenario: str | os.PathLike[str] | None = None, **keys: Any) -> Report:
    """Follows every measurement branch, and gives exact probabilities. Keys are as in `run`."""
    try:
        return _report("verify", scenario, keys)
    except Error as error:
        # With `max_faults`, the caller has asked for bounds, so they are not an error.
        report = error.report or {}
        if report and report.get("rows", [report])[-1].get("limit") in ("max-faults", None):
            return Report(report)
        raise


def sweep(
    scenario: str | os.PathLike[str] | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | Iterable[str] | None = None,
    executor: Any = None,
    **keys: Any,
) -> Report:
    """Repeats a scenario over seeds and values, as in `sweep(vary={"drop.p": [0, 0.1]}, runs=50)`.

    Keys are as in `run`. `pandas.DataFrame(report["rows"])` has a column for each varied key.
    With an `executor` of `concurrent.futures`, or a Dask client, its workers compute the runs.
    """
    from tempfile import TemporaryDirectory

    axes = grid(vary) if isinstance(vary, Mapping) else {}
    with TemporaryDirectory(prefix="qle-") as folder:
        plot = keys.get("plot") or os.path.join(folder, "plot.svg")
        keys = {**keys, "vary": axes or vary, "plot": plot}
        if executor is not None:
            if keys.get("exact") or keys.get("shard"):
                raise refusal("an executor takes neither `exact` nor `shard`", "one of them alone")
            keys["results"] = keys.get("results") or os.path.join(folder, "results")
            keys["batch"] = os.urandom(8).hex()
        words = flags("sweep", scenario, keys)
        if executor is not None:
            from .tasks import compute

            compute(executor, words, os.fspath(keys["results"]), keys["batch"])
        report = _parse(call(["sweep", "--json", *words]))
        report.svg = _read(plot) if report["rows"] else None
    for index, row in enumerate(report["rows"]):
        columns = _cell(axes, index) or {key: _number(text) for key, text in row["values"].items()}
        low, high = row["interval"]
        report["rows"][index] = {**columns, **row, "interval_low": low, "interval_high": high}
    return report


def shrink(scenario: str | os.PathLike[str] | None = None, **keys: Any) -> Report:
    """Reduces the failing run of `seed` to the faults that matter. Keys are as in `run`.

    `run` repeats the failure with the report's `faults`, or with the scenario that `out` names.
    """
    return _report("shrink", scenario, keys)


def check_exercise(
    exercise: str | os.PathLike[str], program: str | os.PathLike[str] = "protocol.py"
) -> Feedback:
    """Checks the solution in the file `program`, as `qle lab check` does.

    `exercise` is a name from `qle lab list`, or a folder.
    """
    from tempfile import TemporaryDirectory

    paths = [os.fspath(exercise), os.fspath(program)]
    feedback = Feedback(_parse(call_with_own_python(["lab", "check", "--json", "--", *paths])))
    saved = (check for check in feedback["checks"] if check["scenario_file"])
    scenario = next((check["scenario_file"] for check in saved if check["mistake"]["ends"]), None)
    if scenario:
        with TemporaryDirectory(prefix="qle-") as folder:
            trace = os.path.join(folder, "trace.jsonl")
            words = ["run", "--in-process", "--allow-program", f"--trace={trace}"]
            call_with_own_python([*words, f"--program={shlex.quote(paths[1])}", "--", scenario])
            _add_replay(feedback, trace, folder)
    return feedback


def _report(command: str, scenario: str | os.PathLike[str] | None, keys: dict[str, Any]) -> Report:
    return _parse(call([command, "--json", *flags(command, scenario, keys)]))


def _parse(text: str) -> Report:
    with any_size():
        return Report(json.loads(text))


def _read(path: str | os.PathLike[str]) -> str:
    with open(path, encoding="utf-8") as file:
        return file.read()


def _cell(axes: dict[str, list[Any]], index: int) -> dict[str, Any]:
    """The values of a row as they were given. The last key changes fastest."""
    cell = {}
    for key in reversed(axes):
        index, place = divmod(index, len(axes[key]))
        cell[key] = _label(axes[key][place])
    return {key: cell[key] for key in axes}


def _label(value: Any) -> Any:
    """Replaces a function or a graph by its name, so that a report is still JSON."""
    if isinstance(value, (str, int, float, list, tuple, dict)):
        return value
    return getattr(value, "__name__", None) or str(value)


def _number(text: str) -> float | str:
    try:
        value = json.loads(text)
    except ValueError:
        return text
    return value if isinstance(value, (int, float)) else text
