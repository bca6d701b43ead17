"""What real writers save is read as the same graph, or refused. It is never another graph.

`QLE_GRAPHS` is the number of graphs of each kind of name, for each writer.
"""

import os
import random
import subprocess
import warnings

import igraph
import networkx as nx
import pytest
from writers import WRITERS

GRAPHS = int(os.environ.get("QLE_GRAPHS", "1"))

PLAIN = ["Bonn", "Köln", "東京", "r1", "r2", "x", "y", "10.0.0.1", "a-b", "n#1", "n#2", "7", "007"]
PLAIN += ["1.5", "-3", "e", "p", "graph", "node", "null", "O'Hare", "R&D", "a:b", "a/b", "a\\b"]
AWKWARD = ["New York", "San Jose", "Room 1", "Room 2", "Paris, TX", "a,b", "c;d", "e|f", "#5", "%x"]
AWKWARD += ['the "hub"', "(old)", "<b>", "[x]", "{y}", "*", "source", "target", "pp", "a b c"]
NAMES = {
    "from 0": lambda rng, n: range(n),
    "numbers": lambda rng, n: rng.choice([range(1, n + 1), rng.sample(range(3 * n), n)]),
    "plain": lambda rng, n: rng.sample(PLAIN, n),
    "awkward": lambda rng, n: rng.sample(AWKWARD + PLAIN[:10], n),
    "tuples": lambda rng, n: [divmod(node, 3) for node in range(n)],
}


# The causes for which even a file that must be read is ambiguous: the name `null`, the names `7` and
# `007`, a matrix of weights with every link, and a first link that equals the counts of the rest.
AMBIGUOUS = ["may stand for no party", "look alike", "matrix of weights", "may count the parties"]


def random_graph(rng, names):
    n = rng.randint(3, 12)
    shapes = [nx.cycle_graph(n), nx.path_graph(n), nx.star_graph(n - 1), nx.complete_graph(n)]
    graph = rng.choice([*shapes, *[nx.random_labeled_tree(n, seed=rng)] * 6])
    if graph not in shapes:
        graph.add_edges_from(nx.gnm_random_graph(n, rng.randint(0, n), seed=rng).edges)
    if rng.random() < 0.3:
        graph = nx.DiGraph([edge[:: rng.choice([1, -1])] for edge in graph.edges])
    if rng.random() < 0.1:
        graph.add_node(n)
    weight = rng.choice([None, None, lambda: rng.randint(1, 9), lambda: rng.uniform(0.1, 99)])
    if weight:
        nx.set_edge_attributes(graph, {edge: weight() for edge in graph.edges}, "weight")
    return nx.relabel_nodes(graph, dict(zip(graph, NAMES[names](rng, len(graph)))))


def read(binary, path):
    """The network that qle reads, or its message if it refuses the file."""
    out = path.with_name("read.graphml")
    done = subprocess.run(
        [binary, "topology", path, "--out", out], capture_output=True, timeout=60, check=False
    )
    message = done.stderr.decode()
    assert done.returncode in (0, 2), message
    return message if done.returncode else nx.read_graphml(out)


def letters(name):
    return "".join(filter(str.isalnum, str(name)))


def is_same(saved, found, holds):
    # A matrix of links that all run both ways is that of a two-way network.
    if "d" not in holds:
        saved, found = saved.to_undirected(), found.to_undirected()
    saved, found = saved.to_directed(), found.to_directed()
    if "l" not in holds:
        saved.remove_nodes_from(list(nx.isolates(saved)))
    if "n" not in holds:
        return igraph.Graph.from_networkx(saved).isomorphic(igraph.Graph.from_networkx(found))

    def outline(graph, name):
        links = sorted((letters(name(a)), letters(name(b))) for a, b in graph.edges)
        return sorted(letters(name(node)) for node in graph), links

    return outline(saved, str) == outline(found, lambda seat: found.nodes[seat].get("label", seat))


def save(writer, graph, path):
    """False if the writer itself refuses the graph."""
    try:
        with warnings.catch_warnings(action="ignore"):
            writer.save(graph.copy(), path)
    except (nx.NetworkXException, igraph.InternalError, TypeError, ValueError):
        assert writer.must != "all"
        return False
    return True


@pytest.mark.parametrize("writer", WRITERS, ids=lambda writer: writer.name)
def test_a_saved_graph_is_read_right_or_refused(binary, tmp_path, writer):
    faults = []
    for names in NAMES:
        for seed in range(GRAPHS):
            graph = random_graph(random.Random(f"{writer.name} {names} {seed}"), names)
            path, bare = tmp_path / writer.name, tmp_path / "network"
            if not save(writer, graph, path):
                continue
            content = path.read_bytes()
            bare.write_bytes(content)
            must = writer.must == "all" or (writer.must == "plain" and names != "awkward")
            for file in (path, bare):
                found = read(binary, file)
                if isinstance(found, str):
                    is_ambiguous = any(cause in found.splitlines()[0] for cause in AMBIGUOUS)
                    if must and file == path and not is_ambiguous:
                        faults.append(f"refused: {found}")
                elif not is_same(graph, found, writer.holds):
                    faults.append(f"misread as {file.name}:\n{content.decode()[:400]}")
    shortest = "\n".join(sorted(faults, key=len)[:4])
    assert len(faults) == 0, shortest
