"""The mean time to make a Bell pair, and what purification adds.

The model is that of Ghaderibaneh, Zhan, Gupta and Ramakrishnan, "Efficient Quantum Network
Communication using Optimized Entanglement Swapping Trees", as DQC-QR uses it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from qiskit_dqc.jit import Array
from qiskit_dqc.network.schema import Link, Photonics, Swapping

DEFAULT_PAIR_TIME = 1e-3
WAIT_FOR_BOTH = 1.5  # the mean of the larger of two equal exponential times
_MOST_ROUNDS = 30


def link_time(link: Link, photonics: Photonics) -> float:
    """Return the seconds that one channel of a link takes for a pair."""
    if link.length_km is None:
        return link.pair_time or DEFAULT_PAIR_TIME
    success = photonics.emission_success**2 * photonics.optical_success
    loss = math.exp(min(link.length_km / photonics.attenuation_km, 500))
    return photonics.attempt_time * loss / success


def swapping_trees(links: Array, swapping: Swapping) -> tuple[Array, Array]:
    """Return the latency of the best swapping tree between each two QPUs, and its last swap.

    Args:
        links: The pair time of each link, and infinity where there is none.
        swapping: The success rate and duration of one swap.
    """
    overhead = swapping.time + swapping.classical_delay

    def swap(row: Array) -> Array:
        return (WAIT_FOR_BOTH * np.maximum.outer(row, row) + overhead) / swapping.success

    return best_trees(links, swap)


def best_trees(links: Array, swap: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Return the least cost of a pair between each two QPUs, and the QPU of its last swap or -1.

    Args:
        links: The cost of a pair on each link, and infinity where there is none.
        swap: From the costs of the pairs at one QPU, those of the pairs that a swap there yields.
    """
    costs, middles = links.copy(), np.full(links.shape, -1)
    changed = True
    while changed:
        changed = False
        for middle in range(len(costs)):
            through = swap(costs[middle])
            better = through < costs
            np.fill_diagonal(better, False)
            if better.any():
                costs[better], middles[better], changed = through[better], middle, True
    return costs, middles


def purify(fidelity: float, wanted: float) -> tuple[float, list[float]] | None:
    """Return the fidelity reached, and the success rate of each round; None if it is out of reach.

    Each round of the protocol of Bennett et al. turns two Werner pairs into one better one.
    """
    rounds: list[float] = []
    while fidelity < wanted:
        if fidelity <= 0.5 or len(rounds) == _MOST_ROUNDS:
            return None
        error = (1 - fidelity) / 3
        rounds.append(fidelity**2 + 2 * fidelity * error + 5 * error**2)
        fidelity = (fidelity**2 + error**2) / rounds[-1]
    return fidelity, rounds
