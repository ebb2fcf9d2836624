"""The densest subgraph when vertices have costs (DQC-QR, section 7.1).

The density of a set of vertices is their weights, plus those of the edges among them, over the
sum of their costs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array


class Graph(NamedTuple):
    """Weights and positive costs by vertex, and edges as (vertex, vertex, weight)."""

    weights: tuple[int, ...]
    costs: tuple[int, ...]
    edges: tuple[tuple[int, int, int], ...]


Subgraph = tuple[float, tuple[int, ...]]


def densest_greedy(graph: Graph) -> Subgraph:
    """Return a density of at least half the highest, and its vertices (DSVC-Greedy)."""
    gain, costs = np.array(graph.weights, float), np.array(graph.costs, float)
    incident: list[list[tuple[int, int]]] = [[] for _ in costs]
    for a, b, weight in graph.edges:
        for vertex, other in ((a, b), (b, a)):
            gain[vertex] += weight
            incident[vertex].append((other, weight))
    removed = []
    for _ in costs:
        vertex = int(np.argmin(gain / costs))
        removed.append(vertex)
        gain[vertex] = np.inf
        for other, weight in incident[vertex]:
            gain[other] -= weight
    return _best_prefix(graph, removed[::-1])


def densest_lp(graph: Graph) -> Subgraph:
    """Return the highest density and its vertices, by linear programming (DSVC-LP)."""
    if len(graph.costs) <= 2:
        orders = [[0]] if len(graph.costs) == 1 else [[0, 1], [1, 0]]
        return max(_best_prefix(graph, order) for order in orders)
    vertices, edges = len(graph.costs), np.array(graph.edges, int).reshape(-1, 3)
    # The variables are y for each vertex, then x for each edge. Rows: x - y <= 0 at both ends of
    # each edge, then the budget. Costs are scaled to 1 or more, so that y <= 1 cuts nothing off.
    ends = np.arange(2 * len(edges))
    rows = np.concatenate([ends, ends, np.full(vertices, len(ends))])
    columns = np.concatenate([vertices + ends // 2, edges[:, :2].ravel(), np.arange(vertices)])
    costs = np.array(graph.costs) / min(graph.costs)
    values = np.concatenate([np.ones(len(ends)), -np.ones(len(ends)), costs])
    solution = linprog(
        -np.concatenate([graph.weights, edges[:, 2]]),
        A_ub=coo_array((values, (rows, columns))),
        b_ub=np.append(np.zeros(len(ends)), 1.0),
        bounds=(0, 1),
        method="highs-ds",
    )
    return _best_prefix(graph, np.argsort(-solution.x[:vertices].round(12), kind="stable").tolist())


def _best_prefix(graph: Graph, order: list[int]) -> Subgraph:
    rank = {vertex: i for i, vertex in enumerate(order)}
    gains = [graph.weights[vertex] for vertex in order]
    for a, b, weight in graph.edges:
        gains[max(rank[a], rank[b])] += weight
    densities = np.cumsum(gains) / np.cumsum([graph.costs[vertex] for vertex in order])
    best = int(np.argmax(densities))
    return float(densities[best]), tuple(order[: best + 1])
