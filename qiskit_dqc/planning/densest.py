"""The densest subgraph when vertices have costs (DQC-QR, section 7.1).

The density of a set of vertices is their weights, plus those of the edges among them, over the
sum of their costs.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from qiskit_dqc.jit import Array, kernel


class Graph(NamedTuple):
    """Weights and positive costs by vertex, and edges as (vertex, vertex, weight)."""

    weights: tuple[int, ...]
    costs: tuple[int, ...]
    edges: tuple[tuple[int, int, int], ...]


Subgraph = tuple[float, tuple[int, ...]]


def densest_greedy(graph: Graph) -> Subgraph:
    """Return a density of at least half the highest, and its vertices (DSVC-Greedy)."""
    return _best_prefix(graph, _peeled(graph)[0][::-1].tolist())


def densest_lp(graph: Graph) -> Subgraph:
    """Return the highest density and its vertices, by linear programming (DSVC-LP).

    Each vertex of a densest subgraph adds at least that density for its cost. So the LP needs only
    the vertices that are left once peeling has come to the greedy density.
    """
    removed, ratios = _peeled(graph)
    greedy = _best_prefix(graph, removed[::-1].tolist())
    if ratios.max() <= greedy[0] * (1 + 1e-12):
        return greedy
    core = sorted(removed[(ratios >= greedy[0] * (1 - 1e-12)).argmax() :].tolist())
    index = {vertex: i for i, vertex in enumerate(core)}
    weights, costs = (tuple(values[vertex] for vertex in core) for values in graph[:2])
    edges = tuple((index[a], index[b], n) for a, b, n in graph.edges if a in index and b in index)
    density, chosen = _solve(Graph(weights, costs, edges))
    return density, tuple(core[i] for i in chosen)


def _peeled(graph: Graph) -> tuple[Array, Array]:
    edges = np.array(graph.edges, np.int64).reshape(-1, 3)
    return _peel(np.array(graph.weights, float), np.array(graph.costs, float), edges)


@kernel
def _peel(gain: Array, costs: Array, edges: Array) -> tuple[Array, Array]:
    """Remove the vertex that adds least for its cost, until none is left; return those ratios."""
    first, following = np.full(len(gain), -1), np.zeros(2 * len(edges), np.int64)
    for end in range(2 * len(edges)):
        vertex = edges[end // 2, end % 2]
        gain[vertex] += edges[end // 2, 2]
        following[end], first[vertex] = first[vertex], end
    removed, ratios = np.zeros(len(gain), np.int64), np.full(len(gain), np.inf)
    for step in range(len(gain)):
        for vertex in range(len(gain)):
            if gain[vertex] / costs[vertex] < ratios[step]:
                removed[step], ratios[step] = vertex, gain[vertex] / costs[vertex]
        gain[removed[step]], end = np.inf, first[removed[step]]
        while end >= 0:
            gain[edges[end // 2, 1 - end % 2]] -= edges[end // 2, 2]
            end = following[end]
    return removed, ratios


@functools.lru_cache(maxsize=4096)
def _solve(graph: Graph) -> Subgraph:
    from scipy.optimize import linprog  # slow to import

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
