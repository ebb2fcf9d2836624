"""Placement by simulated annealing (the pre-distribution paper, Algorithm 6)."""

from __future__ import annotations

from qiskit_dqc.jit import Array, accepts, below, kernel, random_state
from qiskit_dqc.placement.assignment import Problem, swap_rise
from qiskit_dqc.placement.greedy import place_greedy

# The paper gives no values.
_STAGES, _COOLING = 90, 0.93
_WORK = 60_000  # about how many gates' costs a stage looks at


def place_annealing(problem: Problem, seed: int = 0) -> Array:
    """Anneal from the greedy placement, and return the best one met."""
    place = place_greedy(problem)
    return _anneal(problem, place, _WORK // max(len(problem.gates), 24), random_state(seed))


@kernel
def _anneal(problem: Problem, place: Array, moves: int, rng: Array) -> Array:
    qubits, best = len(problem.gates), place.copy()
    temperature, total, least = 1e-300, 0.0, 0.0
    for _ in range(100):  # start at a third of a typical change
        rise = swap_rise(problem, place, below(rng, qubits), below(rng, len(place)))
        temperature += abs(rise) / 300
    for _ in range(_STAGES):
        for _ in range(moves):
            qubit, other = below(rng, qubits), below(rng, len(place))
            rise = swap_rise(problem, place, qubit, other)
            if accepts(rng, rise, temperature):
                place[qubit], place[other], total = place[other], place[qubit], total + rise
                if total < least - 1e-9 * temperature:
                    least, best = total, place.copy()
        temperature *= _COOLING
    return best
