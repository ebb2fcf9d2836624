"""The greedy partitioning algorithm of Crampton et al. (section 2.3)."""

from __future__ import annotations

import numpy as np

from qiskit_dqc.jit import Array, kernel
from qiskit_dqc.placement.kernighan_lin import take_largest


@kernel
def greedy_partition(weights: Array, capacity: Array) -> Array:
    """Fill one QPU after the other: from the heaviest edge left, by the heaviest edge to it."""
    qubits = len(weights)
    homes, tied = np.full(qubits, -1), np.zeros(qubits, np.int64)
    used, left = np.zeros(len(capacity), np.bool_), qubits
    while left:
        qpu, heaviest, vertex = take_largest(capacity, used), -1, 0
        for a in range(qubits):
            tied[a] = 0
            for b in range(a, qubits if homes[a] < 0 else 0):
                if homes[b] < 0 and weights[a, b] > heaviest:
                    heaviest, vertex = weights[a, b], a
        for _ in range(min(capacity[qpu], left)):
            homes[vertex], left, joined, heaviest = qpu, left - 1, vertex, -1
            for other in range(qubits):
                tied[other] += weights[joined, other]
                if homes[other] < 0 and tied[other] > heaviest:
                    heaviest, vertex = tied[other], other
    return homes
