"""Which qubits of one QPU can share a gate."""

from __future__ import annotations

import itertools
import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from qiskit_dqc.network.schema import QPU


def shape_edges(shape: str, size: int, columns: int | None = None) -> list[tuple[int, int]]:
    """Return the edges of a named graph. A grid fills rows of a near square from left to right."""
    if shape == "full":
        return list(itertools.combinations(range(size), 2))
    if shape == "star":
        return [(0, i) for i in range(1, size)]
    if shape == "grid":
        width = columns or math.isqrt(max(size - 1, 0)) + 1
        across = [(i, i + 1) for i in range(size - 1) if (i + 1) % width]
        return sorted(across + [(i, i + width) for i in range(size - width)])
    chain = [(i, i + 1) for i in range(size - 1)]
    return [*chain, (0, size - 1)] if shape == "ring" and size > 2 else chain


def edges(qpu: QPU) -> list[tuple[int, int]]:
    """Return each coupled pair once, over the QPU's own indices."""
    if isinstance(qpu.coupling, str):
        return shape_edges(qpu.coupling, qpu.size)
    return sorted({(min(edge), max(edge)) for edge in qpu.coupling})


@lru_cache(maxsize=256)
def distances(qpu: QPU) -> NDArray[np.int64]:
    """Return the number of edges between each two qubits of a QPU, or -1 if no path joins them."""
    adjacent = np.zeros((qpu.size, qpu.size))
    for a, b in edges(qpu):
        adjacent[a, b] = 1
    hops = shortest_path(adjacent, directed=False, unweighted=True)
    return np.ascontiguousarray(np.where(np.isfinite(hops), hops, -1), dtype=np.int64)


def is_full(qpu: QPU) -> bool:
    """Whether every two qubits of the QPU are coupled."""
    return qpu.coupling == "full" or distances(qpu).max() <= 1
