"""The mean time to make a Bell pair.

The model is that of Ghaderibaneh, Zhan, Gupta and Ramakrishnan, "Efficient Quantum Network
Communication using Optimized Entanglement Swapping Trees", as DQC-QR uses it.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qiskit_dqc.network.schema import Link, Photonics, Swapping

DEFAULT_PAIR_TIME = 1e-3


def link_time(link: Link, photonics: Photonics) -> float:
    """Return the seconds that one channel of a link takes for a pair."""
    if link.length_km is None:
        return link.pair_time or DEFAULT_PAIR_TIME
    success = photonics.emission_success**2 * photonics.optical_success
    loss = math.exp(min(link.length_km / photonics.attenuation_km, 500))
    return photonics.attempt_time * loss / success


def swapping_tree_times(links: NDArray[np.float64], swapping: Swapping) -> NDArray[np.float64]:
    """Return the latency of the best swapping tree between each two QPUs.

    Args:
        links: The pair time of each link, and infinity where there is none.
        swapping: The success rate and duration of one swap.
    """
    times, overhead = links.copy(), swapping.time + swapping.classical_delay
    while True:
        before = times.copy()
        for middle in range(len(times)):
            slower = np.maximum.outer(times[:, middle], times[middle])
            np.minimum(times, (1.5 * slower + overhead) / swapping.success, out=times)
        np.fill_diagonal(times, np.inf)
        if np.array_equal(times, before):
            return times
