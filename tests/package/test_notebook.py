"""The example notebook, in a real kernel."""

import html
import re

import nbclient
import nbformat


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
