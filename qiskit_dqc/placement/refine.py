"""Local search for a quadratic assignment in which a place can take several items."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from qiskit_dqc.jit import Array, accepts, below, helper, kernel


class Graph(NamedTuple):
    """A symmetric weighted graph: vertex v has the edges ``start[v]:start[v + 1]``."""

    start: Array
    other: Array
    weight: Array

    @classmethod
    def of(cls, matrix: csr_array) -> Graph:
        """Convert a sparse matrix."""
        matrix = matrix.sorted_indices()
        indices = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
        return cls(*indices, matrix.data.astype(float))


@helper
def _shift(graph: Graph, cost: Array, place: Array, item: int, target: int) -> float:
    """Move an item, and return by how much the total rises."""
    rise, source = 0.0, place[item]
    for edge in range(graph.start[item], graph.start[item + 1]):
        there = place[graph.other[edge]]
        rise += graph.weight[edge] * (cost[target, there] - cost[source, there])
    place[item] = target
    return rise


@kernel
def refine(
    graph: Graph,
    cost: Array,
    bias: Array,
    capacity: Array,
    start: Array,
    moves: int,
    heat: float,
    rng: Array,
) -> tuple[Array, float]:
    """Anneal by moves and swaps; return the best placement met, and its total.

    The total is the sum of ``weight * cost[place, place]`` over edges, and of
    ``bias[item, place]`` over items. The temperature falls from `heat` to zero.
    """
    items, places = len(start), len(capacity)
    place, count = start.copy(), np.zeros(places, np.int64)
    seats, seat = np.zeros((places, capacity.max()), np.int64), np.zeros(items, np.int64)
    total = 0.0
    for item in range(items):
        seat[item] = count[place[item]]
        seats[place[item], seat[item]] = item
        count[place[item]] += 1
        total += bias[item, place[item]]
        for edge in range(graph.start[item], graph.start[item + 1]):
            total += graph.weight[edge] * cost[place[item], place[graph.other[edge]]] / 2
    best, least = place.copy(), total
    for move in range(moves):
        item = below(rng, items)
        source, target = place[item], below(rng, places)
        degree = graph.start[item + 1] - graph.start[item]
        if degree and move & 1 and seats.shape[1] > 1:
            target = place[graph.other[graph.start[item] + below(rng, degree)]]
        if target == source or capacity[target] == 0:
            continue
        spare = count[target] < capacity[target] and (count[target] == 0 or move & 2)
        partner = -1 if spare else seats[target, below(rng, count[target])]
        rise = _shift(graph, cost, place, item, target) + bias[item, target] - bias[item, source]
        if partner >= 0:
            rise += _shift(graph, cost, place, partner, source)
            rise += bias[partner, source] - bias[partner, target]
        if not accepts(rng, rise, heat * (moves - move) / moves):
            place[item] = source
            if partner >= 0:
                place[partner] = target
            continue
        if partner < 0:
            count[source] -= 1
            partner, new_seat = seats[source, count[source]], count[target]
            count[target] += 1
        else:
            new_seat = seat[partner]
        seats[source, seat[item]], seat[partner] = partner, seat[item]
        seats[target, new_seat], seat[item] = item, new_seat
        total += rise
        if total < least - 1e-9:
            least = total
            for i in range(items):
                best[i] = place[i]
    return best, least
