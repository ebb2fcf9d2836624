"""Writes operations on physical qubits, and holds one-qubit gates back to merge them."""

from __future__ import annotations

import math
from cmath import phase
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit.library import UGate

from qiskit_dqc.jit import Array
from qiskit_dqc.transpiler.tape import Writer

Matrix = tuple[complex, complex, complex, complex]
_EIGHTH = math.pi / 4


def matrices(array: Array) -> list[Matrix | None]:
    """Convert one-qubit gates for `Emitter.rotate`; the identity becomes None."""
    flat = array.reshape(-1, 4)
    result: list[Any] = [None] * len(flat)
    needed = np.flatnonzero(np.abs(flat - (1, 0, 0, 1)).max(axis=1) > 1e-15)
    for i, entries in zip(needed.tolist(), flat[needed].tolist()):
        result[i] = entries
    return result


class Emitter:
    """Feeds a `Writer`, with at most one `u` gate between two other operations on a qubit."""

    def __init__(self, num_qubits: int) -> None:
        self.writer = Writer()
        self.pending: list[Matrix | None] = [None] * num_qubits
        self._gates: dict[tuple[float, float, float], UGate] = {}

    def rotate(self, qubit: int, matrix: Matrix | None) -> None:
        """Apply a one-qubit gate."""
        if matrix is not None:
            if (earlier := self.pending[qubit]) is not None:
                (a, b, c, d), (e, f, g, h) = matrix, earlier
                matrix = (a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h)
            self.pending[qubit] = matrix

    def add(self, operation: Any, qubits: Sequence[int], clbits: Sequence[Any] = ()) -> None:
        """Apply any other operation."""
        for qubit in qubits:
            if self.pending[qubit] is not None:
                self.flush(qubit)
        self.writer.add(operation, qubits, clbits)

    def flush(self, qubit: int) -> None:
        """Write out what was held back on a qubit."""
        matrix, self.pending[qubit] = self.pending[qubit], None
        if matrix is not None:
            angles, global_phase = euler(matrix)
            self.writer.body.phase += global_phase
            if any(angles):
                if (gate := self._gates.get(angles)) is None:
                    gate = self._gates[angles] = UGate(*angles)
                self.writer.add(gate, (qubit,))


def euler(matrix: Matrix) -> tuple[tuple[float, float, float], float]:
    """Return the angles of a `u` gate, and the phase by which a matrix differs from it."""
    a, b, c, d = matrix
    cos, sin = abs(a), abs(c)
    if sin < 1e-12:
        return (0.0, 0.0, snap(phase(d / a))), phase(a)
    if cos < 1e-12:
        return (math.pi, 0.0, snap(phase(-b / c))), phase(c)
    lam = phase(d / c if cos > sin else -b / a)
    return (snap(2 * math.atan2(sin, cos)), snap(phase(c / a)), snap(lam)), phase(a)


def snap(angle: float) -> float:
    """Remove rounding errors from multiples of pi/4, so that Clifford gates stay Clifford."""
    nearest = round(angle / _EIGHTH) * _EIGHTH
    return nearest if abs(angle - nearest) < 1e-12 else angle
