"""Greedy placement with 2-opt (the pre-distribution paper, Algorithm 4)."""

from __future__ import annotations

import numpy as np

from qiskit_dqc.jit import Array
from qiskit_dqc.placement.assignment import Problem, costs_given, polished


def place_greedy(problem: Problem, _seed: int = 0) -> Array:
    """Place the busiest qubit where most is in stock, and each next one where it adds least."""
    order = np.argsort(-problem.gates.sum(axis=1), kind="stable")
    place, taken = np.zeros(len(problem.latency), np.int64), np.zeros(len(problem.latency), bool)
    for i, qubit in enumerate(order):
        if i == 0:
            costs = -(problem.stock / (1 + problem.latency)).sum(axis=1)
        else:
            costs = costs_given(problem, place, qubit, order[:i])
        place[qubit] = np.where(taken, np.inf, costs).argmin()
        taken[place[qubit]] = True
    return polished(problem, place[: len(order)])
