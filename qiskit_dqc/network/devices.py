"""The description of a QPU, read from an existing Qiskit backend."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from qiskit_dqc.errors import NetworkError

_NOT_GATES = ("measure", "reset", "delay", "barrier", "id")


def describe_device(name: str, backend: Any, comm_qubits: int | Sequence[int]) -> dict[str, Any]:
    """Describe a backend as one QPU, renumbered so that its communication qubits come last."""
    target = getattr(backend, "target", None)
    if target is None:
        raise NetworkError(f"{name!r} is a {type(backend).__name__}; pass a Qiskit BackendV2")
    size = target.num_qubits
    comm = _communication_qubits(name, comm_qubits, size)
    index = {old: new for new, old in enumerate([q for q in range(size) if q not in comm] + comm)}
    gates = sorted(key for key in target.operation_names if _is_gate(target, key))
    calibrations: list[dict[str, Any]] = [
        {
            "gate": gate,
            "qubits": [index[q] for q in qubits],
            "duration": getattr(properties, "duration", None),
            "error": getattr(properties, "error", None),
        }
        for gate in (*gates, "measure", "reset")
        for qubits, properties in target.get(gate, {}).items()
        if qubits is not None
    ]
    pairs = {tuple(sorted(c["qubits"])) for c in calibrations if len(c["qubits"]) == 2}
    return {
        "data_qubits": size - len(comm),
        "comm_qubits": len(comm),
        "coupling": sorted(pairs) or "full",
        "basis_gates": gates,
        "calibrations": calibrations,
    }


def _is_gate(target: Any, name: str) -> bool:
    operation = target.operation_from_name(name)
    if name in _NOT_GATES or isinstance(operation, type) or operation.name != name:
        return False
    return operation.num_qubits in (1, 2) and hasattr(operation, "__array__")


def _communication_qubits(name: str, wanted: Any, size: int) -> list[int]:
    comm = list(range(size - int(wanted), size) if isinstance(wanted, Integral) else wanted)
    if len(set(comm)) != len(comm) or not all(0 <= q < size for q in comm):
        raise NetworkError(
            f"comm_qubits: {wanted!r} does not fit {name!r}, which has {size} qubits; give a "
            f"count up to {size}, or different indices from 0 to {size - 1}"
        )
    return comm
