"""`Operations`: a circuit on physical qubits, as the timing model sees it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc.jit import Array

ONE_QUBIT, TWO_QUBIT, MEASURE, RESET, CONDITIONAL, BELL, STORED, OTHER = range(8)


class Operations(NamedTuple):
    """Operations in an order that respects every wire.

    A wire is a physical qubit or, from the network's number of qubits on, a classical bit.
    """

    kind: Array  # [operation]; STORED is a `bell` from stock
    duration: Array  # [operation], in seconds; the network decides that of a BELL
    start: Array  # [operation + 1]: its part of `wire`, qubits first
    wire: Array
    gates: Array  # [operation]: how many native gates it stands for

    def qubit_pairs(self, operations: Array) -> Array:
        """Return the first two wires of some operations."""
        return self.wire[self.start[operations][:, None] + np.arange(2)]
