"""Every text format in which NetworkX, igraph, pandas, NumPy and SciPy save a graph."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse


@dataclass(frozen=True)
class Writer:
    # The extension is the file's.
    name: str
    save: Callable
    # What the file holds: `d`irection, `l`one nodes, `n`ames.
    holds: str = ""
    # Which graphs must be read: `all`, those with `plain` names that need no quotes, or `none`.
    must: str = "none"


def text(make):
    return lambda graph, path: path.write_text(make(graph), encoding="utf-8")


def as_json(make):
    return text(lambda graph: json.dumps(make(graph)))


def with_options(write, **options):
    return lambda graph, path: write(graph, path, **options)


def by_igraph(method, **options):
    def save(graph, path):
        seats = {node: seat for seat, node in enumerate(graph)}
        copy = igraph.Graph(
            len(graph), [(seats[a], seats[b]) for a, b in graph.edges], graph.is_directed()
        )
        copy.vs["name"] = copy.vs["id"] = [str(node) for node in graph]
        if nx.is_weighted(graph):
            copy.es["weight"] = [weight for *_, weight in graph.edges(data="weight")]
        if method != "write_pajek":
            del copy.vs["id"]
        if method == "summary":
            path.write_text(str(copy), encoding="utf-8")
        elif method == "get_edgelist":
            path.write_text(json.dumps(copy.get_edgelist()))
        elif method == "get_edge_dataframe":
            copy.get_edge_dataframe().to_csv(path)
        else:
            getattr(copy, method)(str(path), **options)

    return save


def links(graph):
    return nx.to_pandas_edgelist(graph)


def named(*columns):
    return lambda graph: links(graph).rename(columns=dict(zip(["source", "target"], columns)))


def unnamed(graph):
    return pd.DataFrame(list(graph.edges))


def square(graph):
    names = [str(node) for node in graph]
    return pd.DataFrame(nx.to_numpy_array(graph), index=names, columns=names)


def frame(make, method, **options):
    return text(lambda graph: getattr(make(graph), method)(**options))


def pairs(graph):
    return np.array(nx.convert_node_labels_to_integers(graph).edges)


def savetxt(make, **options):
    return lambda graph, path: np.savetxt(path, make(graph), **options)


def mmwrite(make, **options):
    def save(graph, path):
        with path.open("wb") as file:
            scipy.io.mmwrite(file, make(graph), **options)

    return save


def sparse(graph):
    return nx.to_scipy_sparse_array(graph, dtype=float)


def bits(graph):
    return nx.to_numpy_array(graph, weight=None, dtype=int)


def incidence(graph):
    return nx.incidence_matrix(graph).toarray()


def dict_of_lists(graph):
    return {str(node): [str(other) for other in graph[node]] for node in graph}


NETWORKX = [
    Writer("nx.adjlist", nx.write_adjlist, "ln", "plain"),
    Writer("nx-comma.adjlist", with_options(nx.write_adjlist, delimiter=","), "ln", "plain"),
    Writer("nx-bare.adjlist", text(lambda g: "\n".join(nx.generate_adjlist(g))), "ln", "plain"),
    Writer("nx-multiline.adjlist", nx.write_multiline_adjlist, "ln", "plain"),
    Writer("nx.edgelist", nx.write_edgelist, "n", "plain"),
    Writer("nx-bare.edgelist", with_options(nx.write_edgelist, data=False), "n", "plain"),
    Writer("nx-weighted.edgelist", nx.write_weighted_edgelist, "n", "plain"),
    Writer("nx-comma.csv", with_options(nx.write_edgelist, delimiter=","), "n", "plain"),
    Writer("nx-bare.csv", with_options(nx.write_edgelist, delimiter=",", data=False), "n", "plain"),
    Writer("nx-weighted.csv", with_options(nx.write_weighted_edgelist, delimiter=","), "n"),
    Writer("nx-tab.tsv", with_options(nx.write_edgelist, delimiter="\t"), "n", "plain"),
    Writer("nx.gexf", nx.write_gexf, "dln", "all"),
    Writer("nx-1.3.gexf", with_options(nx.write_gexf, version="1.3"), "dln", "all"),
    Writer("nx.gml", with_options(nx.write_gml, stringizer=str), "dln", "all"),
    Writer("nx.graphml", nx.write_graphml, "dln", "all"),
    Writer("nx.net", nx.write_pajek, "dln", "all"),
    Writer("nx.dot", nx.nx_pydot.write_dot, "dl"),
    Writer("nx.g6", nx.write_graph6),
    Writer("nx-bare.g6", with_options(nx.write_graph6, header=False)),
    Writer("nx.s6", nx.write_sparse6),
    Writer("nx.tex", nx.write_latex),
    Writer("nx-drawn.txt", text(lambda g: "\n".join(nx.generate_network_text(g)))),
    Writer("nx-ascii.txt", text(lambda g: "\n".join(nx.generate_network_text(g, ascii_only=True)))),
    Writer("nx-node-link.json", as_json(nx.node_link_data), "dln", "all"),
    Writer("nx-adjacency.json", as_json(nx.adjacency_data), "dln", "all"),
    Writer("nx-tree.json", as_json(lambda g: nx.tree_data(g, next(iter(g))))),
    Writer("nx.cyjs", as_json(nx.cytoscape_data), "dln", "all"),
    Writer("nx-lists.json", as_json(dict_of_lists), "ln", "all"),
    Writer("nx-dicts.json", as_json(lambda g: nx.to_dict_of_dicts(nx.relabel_nodes(g, str))), "ln"),
    Writer("nx-edges.json", as_json(lambda g: list(g.edges(data=True))), "n", "all"),
]

IGRAPH = [
    Writer("ig-adjacency.txt", by_igraph("write_adjacency"), "dl", "all"),
    Writer("ig.dimacs", by_igraph("write_dimacs", source=0, target=1, capacity=None)),
    Writer("ig.dot", by_igraph("write_dot"), "dl", "all"),
    Writer("ig.edgelist", by_igraph("write_edgelist"), "", "all"),
    Writer("ig.gml", by_igraph("write_gml"), "dl", "all"),
    Writer("ig.graphml", by_igraph("write_graphml"), "dln", "all"),
    Writer("ig.gw", by_igraph("write_leda")),
    Writer("ig.lgl", by_igraph("write_lgl")),
    Writer("ig.ncol", by_igraph("write_ncol"), "n", "plain"),
    Writer("ig.net", by_igraph("write_pajek"), "dln", "all"),
    Writer("ig.svg", by_igraph("write_svg", layout="circle")),
    Writer("ig-summary.txt", by_igraph("summary")),
    Writer("ig-edges.json", by_igraph("get_edgelist"), "", "all"),
    Writer("ig-frame.csv", by_igraph("get_edge_dataframe"), "", "all"),
]

ORIENTS = ["columns", "index", "records", "split", "table", "values"]
PANDAS = [
    Writer("pd.csv", frame(links, "to_csv"), "n", "all"),
    Writer("pd.tsv", frame(links, "to_csv", sep="\t"), "n", "all"),
    Writer("pd-spaces.txt", frame(links, "to_csv", sep=" "), "n"),
    Writer("pd-european.csv", frame(links, "to_csv", sep=";", decimal=","), "n", "all"),
    Writer("pd-no-index.csv", frame(links, "to_csv", index=False), "n", "plain"),
    Writer("pd-no-label.csv", frame(links, "to_csv", index_label=False), "n"),
    Writer("pd-no-header.csv", frame(links, "to_csv", header=False), "n"),
    Writer("pd-bare.csv", frame(links, "to_csv", header=False, index=False), "n"),
    Writer("pd-sites.csv", frame(named("Site A", "Site B"), "to_csv", index=False), "n", "plain"),
    Writer("pd-own.csv", frame(named("here", "there"), "to_csv"), "n", "plain"),
    Writer("pd-own-no-index.csv", frame(named("here", "there"), "to_csv", index=False), "n"),
    Writer("pd-unnamed.csv", frame(unnamed, "to_csv"), "n", "plain"),
    Writer("pd-string.txt", frame(links, "to_string"), "n"),
    Writer("pd-string-no-index.txt", frame(links, "to_string", index=False), "n"),
    Writer("pd.html", frame(links, "to_html")),
    Writer("pd.md", frame(links, "to_markdown"), "n"),
    Writer("pd.tex", frame(links, "to_latex")),
    Writer("pd.xml", frame(links, "to_xml", parser="etree")),
    Writer("pd.jsonl", frame(links, "to_json", orient="records", lines=True), "n"),
    Writer("pd-lists.json", as_json(lambda g: links(g).to_dict("list")), "n"),
    *(Writer(f"pd-{way}.json", frame(links, "to_json", orient=way), "n") for way in ORIENTS),
    Writer("pd-square.csv", frame(square, "to_csv"), "dln", "all"),
    Writer("pd-square-no-index.csv", frame(square, "to_csv", index=False), "dln"),
    Writer("pd-square-no-header.csv", frame(square, "to_csv", header=False), "dln"),
    Writer("pd-square.txt", frame(square, "to_string"), "dln"),
    Writer("pd-square.md", frame(square, "to_markdown"), "dln"),
    Writer("pd-square-lists.json", as_json(lambda g: square(g).to_dict("list"))),
    *(Writer(f"pd-square-{w}.json", frame(square, "to_json", orient=w), "dl") for w in ORIENTS),
]

NUMPY_AND_SCIPY = [
    Writer("np.txt", savetxt(nx.to_numpy_array), "dl", "all"),
    Writer("np.csv", savetxt(bits, fmt="%d", delimiter=","), "dl", "all"),
    Writer("np-header.txt", savetxt(bits, fmt="%d", header="adjacency"), "dl", "all"),
    Writer("np-pairs.txt", savetxt(pairs), "", "all"),
    Writer("np-pairs.csv", savetxt(pairs, fmt="%d", delimiter=","), "", "all"),
    Writer("np-incidence.txt", savetxt(incidence, fmt="%d")),
    Writer("np-flat.txt", lambda graph, path: bits(graph).tofile(path, sep=" ")),
    Writer("np-flat-pairs.csv", lambda graph, path: pairs(graph).tofile(path, sep=",")),
    Writer("np-str.txt", text(lambda graph: str(bits(graph)))),
    Writer("np-repr.txt", text(lambda graph: repr(bits(graph)))),
    Writer("np-repr-pairs.txt", text(lambda graph: repr(pairs(graph)))),
    Writer("sp.mtx", mmwrite(sparse), "dl", "all"),
    Writer("sp-general.mtx", mmwrite(sparse, symmetry="general"), "dl", "all"),
    Writer("sp-pattern.mtx", mmwrite(sparse, field="pattern"), "dl", "all"),
    Writer("sp-array.mtx", mmwrite(nx.to_numpy_array), "dl", "all"),
    Writer("sp.hb", lambda graph, path: scipy.io.hb_write(path, sparse(graph))),
    Writer("sp-str.txt", text(lambda graph: str(sparse(graph)))),
]

WRITERS = NETWORKX + IGRAPH + PANDAS + NUMPY_AND_SCIPY
