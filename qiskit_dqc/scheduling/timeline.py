"""When each operation starts, if each starts as soon as its wires and its link allow."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from qiskit_dqc.jit import Array, kernel
from qiskit_dqc.program.gates import neighbours, owners


class Operations(NamedTuple):
    """Operations in an order that respects every wire."""

    duration: Array  # [operation], in seconds
    link: Array  # [operation]: the link that it occupies a channel of, or -1
    start: Array  # [operation + 1]: its part of `wire`
    wire: Array


def start_times(operations: Operations, channels: Array) -> Array:
    """Return the start of each operation. A link serves the pair that has waited longest."""
    previous, following = neighbours(operations.wire)
    owner = owners(operations.start)
    waiting = np.bincount(owner[previous >= 0], minlength=len(operations.duration))
    successor = np.where(following < 0, -1, owner[following])
    busy = np.bincount(operations.link[operations.link >= 0], minlength=len(channels))
    return _run(operations, successor, waiting, np.append(0, np.minimum(channels, busy).cumsum()))


@kernel
def _run(operations: Operations, successor: Array, waiting: Array, channel_start: Array) -> Array:
    starts, free = np.zeros(len(waiting)), np.zeros(channel_start[-1])
    queue = [(0.0, i) for i in range(len(waiting)) if waiting[i] == 0]
    while queue:
        _, i = heapq.heappop(queue)
        link = operations.link[i]
        if link >= 0:
            channel = channel_start[link]
            for other in range(channel, channel_start[link + 1]):
                channel = other if free[other] < free[channel] else channel
            starts[i] = max(starts[i], free[channel])
            free[channel] = starts[i] + operations.duration[i]
        for j in successor[operations.start[i] : operations.start[i + 1]]:
            if j >= 0:
                starts[j] = max(starts[j], starts[i] + operations.duration[i])
                waiting[j] -= 1
                if waiting[j] == 0:
                    heapq.heappush(queue, (starts[j], j))
    return starts
