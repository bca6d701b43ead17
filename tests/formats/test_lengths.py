"""Lengths that real writers save are read, and so are those of a NetworkX graph in Python."""

import importlib
import json
import math
import subprocess

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from writers import WRITERS

# The writers that save an edge's attributes under their names.
NAMES = ["nx-multiline.adjlist", "nx.edgelist", "nx-comma.csv", "nx-tab.tsv", "nx.gexf"]
NAMES += ["nx-1.3.gexf", "nx.gml", "nx.graphml", "nx.dot", "nx-node-link.json", "nx.cyjs"]
NAMES += ["nx-adjacency.json", "nx-dicts.json", "nx-edges.json", "pd.csv", "pd.tsv", "pd.md"]
NAMES += ["pd-european.csv", "pd-no-index.csv", "pd-no-label.csv", "pd-sites.csv", "pd-string.txt"]
NAMES += ["pd-records.json"]

LENGTHS = {("Bonn", "Köln"): 24.5, ("Köln", "Ulm"): 1200.0, ("Ulm", "Jena"): 0.125}


def network(name="km"):
    graph = nx.Graph([(*ends, {name: km}) for ends, km in LENGTHS.items()])
    graph.add_edge("Jena", "Bonn")
    return graph


@pytest.fixture
def read(binary, tmp_path):
    """Returns the lengths that qle reads from a file, as NetworkX reads them from `--out`."""

    def read(path):
        out = path.with_name(f"{path.name}.out.graphml")
        subprocess.run([binary, "topology", path, "--out", out], timeout=60, check=True)
        graph = nx.read_graphml(out)
        graph = nx.relabel_nodes(graph, dict(graph.nodes(data="label")))
        return {frozenset(ends): km for ends, km in nx.get_edge_attributes(graph, "km").items()}

    return read


@pytest.fixture
def listing(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "party/python")
    return importlib.import_module("qle.network").listing


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_length_is_read(read, tmp_path, name):
    [writer] = [writer for writer in WRITERS if writer.name == name]
    writer.save(network(), tmp_path / name)
    assert read(tmp_path / name) == {frozenset(ends): km for ends, km in LENGTHS.items()}


@pytest.mark.filterwarnings("ignore:the edge attribute")
@pytest.mark.parametrize(
    ("name", "km"),
    [
        *((name, 1) for name in ["km", "KM", "Distance (km)", "fibreLengthInKm", "km_length"]),
        *((name, 0.001) for name in ["length_m", "metres"]),
        ("dist_mi", 1.609344),
        *((name, None) for name in ["m", "weight", "distance", "dist_min", "dB/km", "start_km"]),
    ],
)
def test_a_graph_in_python_has_the_lengths_of_its_file(read, listing, tmp_path, name, km):
    expected = {frozenset(ends): value * km for ends, value in LENGTHS.items() if km}
    (tmp_path / "n.json").write_text(json.dumps(nx.node_link_data(network(name))))
    (tmp_path / "n.yaml").write_text(f"topology: {json.dumps(listing(network(name)))}")
    assert read(tmp_path / "n.json") == pytest.approx(expected)
    assert read(tmp_path / "n.yaml") == pytest.approx(expected)


def test_a_graph_in_python_may_have_defaults_and_the_values_of_numpy_and_pandas(listing):
    values = [np.float32(2.5), np.int64(3), '"4"', None, math.nan, pd.NA]
    graph = nx.Graph([(0, seat, {"km": value}) for seat, value in enumerate(values, 1)])
    graph.add_edge(0, 7)
    graph.graph["edge_default"] = {"km": 9}
    lengths = [link["km"] if isinstance(link, dict) else None for link in listing(graph)["links"]]
    assert lengths == [2.5, 3, 4, None, None, None, 9]


def test_a_bad_length_in_python_is_refused_and_an_unclear_name_gets_a_warning(listing):
    for bad in [-1, "far", "1,5", math.inf, True, [1]]:
        with pytest.raises(ValueError, match="the `km` of the edge between 'a' and 'b' cannot be"):
            listing(nx.Graph([("a", "b", {"km": bad})]))
    with pytest.raises(ValueError, match="has different lengths"):
        listing(nx.Graph([("a", "b", {"km": 1, "length_km": 2})]))
    with pytest.warns(UserWarning, match="`distance` is not read"):
        listing(network("distance"))
