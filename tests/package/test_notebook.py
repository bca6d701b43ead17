"""The example notebook and those of the exercises, in a real kernel."""

import html
import re
from pathlib import Path

import nbclient
import nbformat
import pytest

SOLUTIONS = sorted((Path(__file__).parents[1] / "lab/solutions").glob("*.py"))


def test_the_notebook_goes_from_coins_to_noise(qle, root, tmp_path):
    notebook = nbformat.read(root / "examples/election.ipynb", as_version=4)
    nbformat.validate(notebook)
    resources = {"metadata": {"path": tmp_path}}
    nbclient.NotebookClient(notebook, timeout=300, resources=resources).execute()
    outputs = {cell.id: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}

    def shown(cell, kind="text/plain"):
        return outputs[cell][-1]["data"][kind]

    assert shown("coins-verify") == "{'elected': 0.5, 'no-leader': 0.5}"
    assert shown("exact-verify") == "(True, [0.5, 0.5])"
    assert shown("noise-verify") == "0.91"
    assert shown("graph") == "('elected', 10)"
    [page] = re.findall('srcdoc="([^"]*)"', shown("replay", "text/html"))
    assert '"verdict":"elected"' in html.unescape(page)
    assert "<svg" in shown("sweep", "image/svg+xml")
    assert "phase-flip.p" in shown("table", "text/html")


@pytest.mark.parametrize("solution", SOLUTIONS, ids=lambda path: path.stem)
def test_an_exercises_notebook_shows_a_failure_and_then_full_marks(
    qle, fresh, tmp_path, monkeypatch, solution
):
    name = solution.stem.replace("_", "-")
    fresh.call([fresh.qle, "lab", "start", name, "handout"], tmp_path)
    notebook = nbformat.read(tmp_path / f"handout/{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    cells = {cell.id: cell for cell in notebook.cells}
    first_line = cells["solution"].source.splitlines()[0]
    solved = [f"{first_line}\n{solution.read_text()}", cells["check"].source]
    notebook.cells += map(nbformat.v4.new_code_cell, solved)
    # The notebook is alone in its folder, and neither qle nor Python is on PATH.
    monkeypatch.setenv("PATH", fresh.variables["PATH"])
    resources = {"metadata": {"path": tmp_path}}
    nbclient.NotebookClient(notebook, timeout=300, resources=resources).execute()

    failure = cells["check"].outputs[-1]["data"]["text/html"]
    assert "score 0:" in failure
    [page] = re.findall('srcdoc="([^"]*)"', failure)
    assert '"verdict":' in html.unescape(page)
    [success] = notebook.cells[-1].outputs
    assert "score 1:" in success["data"]["text/plain"]
    assert "<iframe" not in success["data"]["text/html"]
