"""Ours: improve a stream by annealing the order of its circuits and the qubits that each gets.

A stream decides as it goes, and may leave a long circuit for last. Here the whole is seen at once:
each circuit may take any share that a stream gave to one of its width, and starts when the
circuits before it in the order have left that share.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from qiskit_dqc.errors import DQCError
from qiskit_dqc.jit import Array, accepts, below, helper, kernel, random_state
from qiskit_dqc.workloads.stream import Planner, Tenancy

_ROUNDS, _STEPS, _HEAT = 3, 40_000, 0.03


class Repacker:
    """Knows the shares of some streams, and how long each circuit is expected to take on each.

    Args:
        streams: Each places every circuit.
        widths: The qubits of each circuit.
        sizes: Its two-qubit gates.
        plan: Plans a circuit on a share.
    """

    def __init__(
        self,
        streams: Sequence[Sequence[Tenancy]],
        widths: Sequence[int],
        sizes: Sequence[int],
        plan: Planner,
    ) -> None:
        stays = [stay for stream in streams for stay in stream]
        self.plan, self.shares = plan, list(dict.fromkeys(stay.share for stay in stays))
        sets = [None if share is None else set(share) for share in self.shares]
        self.clash = np.array([[a is None or b is None or bool(a & b) for a in sets] for b in sets])
        self.known = np.full((len(widths), len(sets)), np.nan)  # infinite where it cannot run
        for stay in stays:
            self.known[stay.circuit, self.shares.index(stay.share)] = stay.alone
        self.allowed = np.equal.outer(widths, widths) @ np.isfinite(self.known)
        self.weights = np.add(sizes, 1)

    def improve(self, stream: Sequence[Tenancy]) -> Iterator[list[Tenancy]]:
        """Yield a schedule for each round. Its true times correct the guesses for the next."""
        stream = sorted(stream, key=lambda stay: (stay.start, stay.end))
        first = np.array([(stay.circuit, self.shares.index(stay.share)) for stay in stream])
        for number in range(_ROUNDS):
            order = _anneal(first, self._seconds(), self.clash, random_state(number))
            stays = list(filter(None, itertools.starmap(self._stay, order.tolist())))
            if len(stays) == len(order):
                times = zip(*_times(order, self._seconds(), self.clash).tolist())
                yield [stay._replace(start=a, end=b) for stay, (a, b) in zip(stays, times)]

    def _seconds(self) -> Array:
        """Where a time is not known, guess it from the share's time for a gate."""
        seen = np.isfinite(self.known)
        pace = np.where(seen, self.known, 0).sum(axis=0) / (self.weights @ seen)
        guessed = np.where(self.allowed, np.outer(self.weights, pace), np.inf)
        return np.where(np.isnan(self.known), guessed, self.known)

    def _stay(self, circuit: int, share: int) -> Tenancy | None:
        try:
            timed, memories = self.plan(circuit, self.shares[share])
        except DQCError:
            self.known[circuit, share] = np.inf
            return None
        self.known[circuit, share] = timed.length
        return Tenancy(
            circuit, self.shares[share], memories, 0.0, 0.0, timed.length, timed.operations
        )


@helper
def _cost(order: Array, seconds: Array, clash: Array, times: Array) -> float:
    """Write the starts and ends; return the last end, and a little of the others."""
    last, total, ends = 0.0, 0.0, times[1]
    for i in range(len(order)):
        start = 0.0
        for earlier in range(i):
            if clash[order[i, 1], order[earlier, 1]]:
                start = max(start, ends[earlier])
        times[0, i], ends[i] = start, start + seconds[order[i, 0], order[i, 1]]
        last, total = max(last, ends[i]), total + ends[i]
    return last + 0.05 * total / len(order)


@kernel
def _times(order: Array, seconds: Array, clash: Array) -> Array:
    times = np.zeros((2, len(order)))
    _cost(order, seconds, clash, times)
    return times


@kernel
def _anneal(order: Array, seconds: Array, clash: Array, rng: Array) -> Array:
    """Return the best order found. Each row is a circuit and its share."""
    count, times, best = len(order), np.zeros((2, len(order))), order
    cost = least = _cost(order, seconds, clash, times)
    for step in range(_STEPS):
        trial, move = order.copy(), below(rng, 5)
        a, b, share = below(rng, count), below(rng, count), below(rng, len(clash))
        if move == 0:
            trial[a, 0], trial[b, 0] = order[b, 0], order[a, 0]
        elif move == 1:
            for i in range(count):
                trial[i, 1] = share if order[i, 1] == order[a, 1] else order[i, 1]
        else:  # one circuit goes elsewhere in the order, with its share, another's or any
            way = 1 if b > a else -1
            for i in range(a, b, way):
                trial[i, 0], trial[i, 1] = order[i + way, 0], order[i + way, 1]
            others = order[below(rng, count), 1] if move == 3 else share
            trial[b, 0], trial[b, 1] = order[a, 0], order[a, 1] if move == 2 else others
        own, heat = _cost(trial, seconds, clash, times), _HEAT * least * (1 - step / _STEPS)
        if accepts(rng, own - cost, heat):
            order, cost = trial, own
            if cost < least:
                best, least = order, cost
    return best
