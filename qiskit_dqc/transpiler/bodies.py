"""Bodies of control flow, over the bits and registers of the circuit around them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit, Qubit


def empty_body(
    qubits: Sequence[Qubit], clbits: Sequence[Clbit], registers: Iterable[ClassicalRegister]
) -> QuantumCircuit:
    """Return a body with each of the registers that lies within its bits.

    A condition inside it then names the outer register. Otherwise Qiskit makes up another, which
    its own exporters do not know.
    """
    inside = set(clbits).issuperset
    return QuantumCircuit(list(qubits), list(clbits), *filter(inside, registers))


def over_outer_bits(
    body: QuantumCircuit, clbits: Sequence[Clbit], registers: Iterable[ClassicalRegister]
) -> QuantumCircuit:
    """Rewrite a body so that its bits are the outer ones that they stand for."""
    if list(body.clbits) == list(clbits):
        return body
    return empty_body(body.qubits, clbits, registers).compose(body)
