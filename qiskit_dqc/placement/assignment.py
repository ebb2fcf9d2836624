"""The objective that the placements of the pre-distribution paper share, and its local search.

The paper is Yang, Sundaram and Gupta, "Distributing Quantum Circuits Using Pre-Distributed
Entanglement Pairs over Quantum Networks", sections VII and VIII. A placement is a permutation of
the memories, whose first entries are those of the qubits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc.jit import Array, helper, kernel


class Problem(NamedTuple):
    """Symmetric matrices with no diagonal."""

    gates: Array  # A: [qubit, qubit]
    latency: Array  # B: [memory, memory]
    stock: Array  # C: [memory, memory]
    penalty: Array  # the weighted price of a stored pair: [memory, memory]

    def total(self, place: Array) -> float:
        """Return J plus the weighted charge."""
        at = np.ix_(place[: len(self.gates)], place[: len(self.gates)])
        missing = (self.gates - self.stock[at]).clip(0)
        return float((missing * self.latency[at]).sum()) + self.charge(place, self.penalty)

    def charge(self, place: Array, prices: Array) -> float:
        """Return the price of the stored pairs that a placement uses."""
        at = np.ix_(place[: len(self.gates)], place[: len(self.gates)])
        return float((np.minimum(self.gates, self.stock[at]) * prices[at]).sum() / 2)


@helper
def edge_cost(problem: Problem, gates: float, u: int, v: int) -> float:
    """Return what the gates between two qubits cost on two memories."""
    stored = min(gates, problem.stock[u, v])
    return 2 * (gates - stored) * problem.latency[u, v] + stored * problem.penalty[u, v]


@helper
def swap_rise(problem: Problem, place: Array, qubit: int, other: int) -> float:
    """Return the change if a qubit trades memories with another qubit or with an empty memory."""
    rise, u, v = 0.0, place[qubit], place[other]
    for third in range(len(problem.gates)):
        if third != qubit and third != other:
            w, own = place[third], problem.gates[qubit, third]
            if own:
                rise += edge_cost(problem, own, v, w) - edge_cost(problem, own, u, w)
            theirs = problem.gates[other, third] if other < len(problem.gates) else 0.0
            if theirs:
                rise += edge_cost(problem, theirs, u, w) - edge_cost(problem, theirs, v, w)
    return rise


@kernel
def two_opt(problem: Problem, place: Array, least: float) -> None:
    """Take each swap that gains more than `least`, in place, until there is none."""
    improved = True
    while improved:
        improved = False
        for qubit in range(len(problem.gates)):
            for other in range(qubit + 1, len(place)):
                if swap_rise(problem, place, qubit, other) < -least:
                    place[qubit], place[other], improved = place[other], place[qubit], True


@kernel
def costs_given(problem: Problem, place: Array, qubit: int, known: Array) -> Array:
    """Return what a qubit's gates with the `known` qubits would cost on each memory."""
    costs = np.zeros(len(place))
    for other in known:
        if problem.gates[qubit, other]:
            for memory in range(len(place)):
                costs[memory] += edge_cost(
                    problem, problem.gates[qubit, other], place[other], memory
                )
    return costs


def polished(problem: Problem, chosen: Array) -> Array:
    """Complete the memories of the qubits to a permutation, and run 2-opt on it."""
    place = np.append(chosen, np.setdiff1d(np.arange(len(problem.latency)), chosen))
    two_opt(problem, place, 1e-12 * problem.latency.max() * problem.gates.sum())
    return place
