"""`Plan`: what every planning method returns, and all that lowering needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qiskit_dqc.jit import Array
from qiskit_dqc.network.fabric import Fabric, pair_counts
from qiskit_dqc.program.blocks import Program

# A step is (kind, subject, source, target). The subject is a qubit, or a block for EXECUTE. The
# source and the target are QPUs. A teleport is COPY, REHOME, then RELEASE of the old home.
COPY = 0  # make a linked copy on the target, with a pair on each link of the route
SEND = 1  # the same in a classical run, with no pair
RELEASE = 2  # measure away the copy on the target
REHOME = 3  # the copy on the target becomes the qubit's home, and the source holds a copy
ADVANCE = 4  # start the qubit's next run; it must have no copy
EXECUTE = 5  # run the block on the target, which holds all its qubits; -1: each at its home


@dataclass(frozen=True)
class Plan:
    """Where each qubit starts, and the steps that execute a program.

    After each step, a QPU holds no more qubits and copies than its size. It is home to no more
    qubits than its capacity, except for one between the two teleports of an exchange.
    """

    program: Program
    fabric: Fabric
    homes: Array  # [qubit]: its QPU at the start
    steps: Array  # [step, 4]

    @property
    def cost(self) -> int:
        """The summed cost of the routes of all copies."""
        return self._total(self.fabric.cost)

    @property
    def bell_pairs(self) -> int:
        """The number of `bell` instructions that lowering emits."""
        return self._total(pair_counts(self.fabric))

    def _total(self, table: Array) -> int:
        copies = self.steps[self.steps[:, 0] == COPY]
        return int(np.sum(table[copies[:, 2], copies[:, 3]]))
