"""The instructions that a distributed circuit adds to Qiskit's, and the marks it carries."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from qiskit.circuit import Clbit, IfElseOp, Instruction, QuantumCircuit, Qubit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.transpiler.passes import BasisTranslator

BELL = "bell"
PROTOCOL_REGISTER = "dqc_protocol"

# Marks are labels, as those survive every transpiler stage and QPY. Each carries its version.
ZERO_MARK = "zero v1"  # on a reset at the start: the circuit relies on this qubit being |0>
_BOUND_MARK = re.compile(r"bell v1 min=(\d+)")  # on one `bell`: the lower bound on their number

# Qiskit's passes take milliseconds for each `if_else`, so corrections pass through them as these
# opaque instructions, on one qubit and the bit that decides.
CORRECTIONS = {"x": "dqc_if_x", "z": "dqc_if_z"}


class Bell(Instruction):
    """Put two communication qubits into (|00> + |11>)/sqrt(2), whatever they held.

    It is no gate, so optimisers leave it alone. Its definition lets simulators run it.
    """

    def __init__(self, label: str | None = None) -> None:
        super().__init__(BELL, 2, 0, [], label=label)

    def _define(self) -> None:
        circuit = QuantumCircuit(2)
        circuit.reset([0, 1])
        circuit.h(0)
        circuit.cx(0, 1)
        self.definition = circuit


def bound_mark(bound: int) -> str:
    """Return the label that carries a lower bound."""
    return f"bell v1 min={bound}"


def read_bound(label: str | None) -> int:
    """Return the lower bound in a label, or 0."""
    match = _BOUND_MARK.fullmatch(label or "")
    return int(match[1]) if match else 0


def placeholder(pauli: str) -> Instruction:
    """Return the opaque form of a correction."""
    return Instruction(CORRECTIONS[pauli], 1, 1, [])


def correction(pauli: str, bit: Clbit, basis: Sequence[str]) -> IfElseOp:
    """Return the native form of a correction."""
    body = QuantumCircuit([Qubit(), bit])
    for operation in _native(pauli, tuple(basis)):
        body.append(operation, body.qubits, copy=False)
    return IfElseOp((bit, True), body)


@lru_cache(maxsize=64)
def _native(pauli: str, basis: tuple[str, ...]) -> list[Instruction]:
    circuit = QuantumCircuit(1)
    getattr(circuit, pauli)(0)
    return [item.operation for item in BasisTranslator(SessionEquivalenceLibrary, basis)(circuit)]
