"""A NetworkX graph as a scenario's list of links."""

from __future__ import annotations

import warnings
from collections import Counter
from typing import Any

from .errors import refusal
from .lengths import edge_km, length_names, unclear_name


def is_graph(value: object) -> bool:
    return all(hasattr(value, name) for name in ("nodes", "edges", "is_directed"))


def listing(graph: Any) -> dict[str, object]:
    """Converts a graph to a list of links.

    Links name seats, not nodes, so that `1` and `"1"` stay two parties.
    """
    seats = {node: seat for seat, node in enumerate(graph.nodes)}
    if not seats:
        raise refusal("the graph has no nodes", "a connected graph")
    directed = bool(graph.is_directed())
    # NetworkX keeps the defaults of a GraphML or GEXF file here.
    defaults = getattr(graph, "graph", {}).get("edge_default", {})
    edges = [(one, other, {**defaults, **own}) for one, other, own in graph.edges(data=True)]
    names = dict.fromkeys(name for *_, attributes in edges for name in attributes)
    groups = length_names(names)
    if not any(group for group, _ in groups) and (name := unclear_name(names)):
        advice = "name it `km` if it holds the links' lengths in km"
        warnings.warn(f"the edge attribute `{name}` is not read: {advice}", stacklevel=2)
    links: dict[tuple[int, ...], object] = {}
    for one, other, attributes in edges:
        ends = [seats[one], seats[other]]
        key = tuple(ends if directed else sorted(ends))
        if ends[0] == ends[1]:
            raise refusal(
                f"the graph has a self-loop at {one!r}",
                "graph.remove_edges_from(list(networkx.selfloop_edges(graph)))",
            )
        if key in links:
            raise refusal(
                f"the graph has parallel edges between {one!r} and {other!r}",
                f"networkx.{'DiGraph' if directed else 'Graph'}(graph), which merges them",
            )
        km = edge_km(f"the edge between {one!r} and {other!r}", attributes, groups)
        links[key] = ends if km is None else {"from": ends[0], "to": ends[1], "km": km}
    network = {"parties": len(seats), "directed": directed, "links": list(links.values())}
    uses = Counter(map(str, seats))
    labels = [str(node) if uses[str(node)] == 1 else repr(node) for node in seats]
    unnamed = labels == [str(seat) for seat in seats.values()]
    return network if unnamed else {**network, "labels": labels}
