"""The state of some wires, as a function of the values of some circuit qubits."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from qiskit_dqc.jit import Array

TOLERANCE = 1e-4  # on an amplitude; Qiskit's synthesis of two-qubit gates errs by nearly as much
CLEAR = 100 * TOLERANCE  # what is left below this may be the sum of the errors that were allowed


@dataclass(frozen=True, eq=False, slots=True)
class Factor:
    """For each value of the qubits, a unit vector over the wires."""

    qubits: tuple[int, ...]  # in rising order
    wires: tuple[int, ...]
    tensor: Array  # an axis for each qubit, then for each wire
    since: int  # the earliest instruction that went into it and has not cancelled

    @property
    def size(self) -> int:
        """The number of axes."""
        return self.tensor.ndim

    def rows(self) -> Array:
        """Return a matrix with a row for each value of the qubits."""
        return self.tensor.reshape(1 << len(self.qubits), -1)


def spread(
    tensor: Array, own: Sequence[int], among: Sequence[int], before: int = 0, after: int = 0
) -> Array:
    """Give a tensor, whose first axes are `own`, axes of length 1 for more qubits and wires."""
    shape = [1 + (qubit in own) for qubit in among] + [1] * before
    return tensor.reshape(shape + [2] * (tensor.ndim - len(own)) + [1] * after)


def product(factors: Sequence[Factor], extra: Sequence[int] = ()) -> Factor:
    """Join factors, which may share qubits, and add `extra` qubits that they do not depend on."""
    if len(factors) == 1 and not extra:
        return factors[0]
    qubits = tuple(sorted({qubit for own in factors for qubit in own.qubits}.union(extra)))
    wires = tuple(wire for own in factors for wire in own.wires)
    tensor, before = np.ones((2,) * len(qubits) + (1,) * len(wires)), 0
    for own in factors:
        after = len(wires) - before - len(own.wires)
        tensor = tensor * spread(own.tensor, own.qubits, qubits, before, after)
        before += len(own.wires)
    return Factor(qubits, wires, tensor, min(own.since for own in factors))


def with_last(factor: Factor, wires: Sequence[int]) -> Factor:
    """Move some wires to the end, in their order."""
    order = (*(wire for wire in factor.wires if wire not in wires), *wires)
    if order == factor.wires:
        return factor
    first = len(factor.qubits)
    axes = [*range(first), *(first + factor.wires.index(wire) for wire in order)]
    return Factor(factor.qubits, order, factor.tensor.transpose(axes), factor.since)


def apply(factor: Factor, matrix: Array, wires: Sequence[int], since: int) -> Factor:
    """Apply a gate whose low bit is the first wire."""
    factor = with_last(factor, wires[::-1])
    tensor = (factor.tensor.reshape(-1, len(matrix)) @ matrix.T).reshape(factor.tensor.shape)
    return Factor(factor.qubits, factor.wires, tensor, min(factor.since, since))


def split(factor: Factor, wires: Sequence[int], tolerance: float) -> tuple[Factor, Factor] | None:
    """Part some wires from the others, if they are not entangled for any value of the qubits."""
    factor, count = with_last(factor, wires), 1 << len(factor.qubits)
    table = factor.tensor.reshape(count, -1, 1 << len(wires))
    density = table.transpose(0, 2, 1) @ table.conj()
    if (np.abs(density) ** 2).sum(axis=(1, 2)).min() < 1 - 2 * tolerance**2:
        return None
    # The first component that is not small is made real and positive.
    weights = np.einsum("xii->xi", density).real
    pivot, each = (weights > 0.73 / len(weights[0])).argmax(axis=1), np.arange(count)
    own = density[each, :, pivot]
    own = own / np.linalg.norm(own, axis=1, keepdims=True)
    rest = (table @ own.conj()[:, :, None])[:, :, 0]
    rest = rest / np.linalg.norm(rest, axis=1, keepdims=True)
    shape, others = (2,) * len(factor.qubits), factor.wires[: -len(wires)]
    return (
        Factor(factor.qubits, tuple(wires), own.reshape(shape + (2,) * len(wires)), factor.since),
        Factor(factor.qubits, others, rest.reshape(shape + (2,) * len(others)), factor.since),
    )


def prune(factor: Factor, tolerance: float) -> tuple[Factor, Array | None]:
    """Take out the qubits that change only the phase; return that phase over all the qubits."""
    table, phases, kept = factor.rows().reshape((2,) * len(factor.qubits) + (-1,)), None, []
    for axis, qubit in enumerate(factor.qubits):
        lead = (slice(None),) * axis
        low, high = table[(*lead, slice(0, 1))], table[(*lead, slice(1, 2))]
        overlap = (low.conj() * high).sum(axis=-1)
        if np.abs(overlap).min() < 1 - 2 * tolerance**2:
            kept.append(qubit)
        else:
            step = np.concatenate([np.ones_like(overlap), overlap], axis)
            table, phases = low, step if phases is None else phases * step
    if phases is None:
        return factor, None
    tensor = table.reshape((2,) * (len(kept) + len(factor.wires)))
    return Factor(tuple(kept), factor.wires, tensor, factor.since), phases


def reveals(factor: Factor, wires: Collection[int]) -> bool:
    """Whether the state of some wires, taken alone, clearly depends on the qubits' values."""
    own = [wire for wire in factor.wires if wire in wires][:6]
    table = with_last(factor, own).tensor.reshape(1 << len(factor.qubits), -1, 1 << len(own))
    density = table.transpose(0, 2, 1) @ table.conj()
    return bool(np.abs(density - density[0]).max() > CLEAR)


def straying(factor: Factor, wire: int, qubit: int | None, flips: bool) -> float:
    """Return the largest amplitude with which a wire is not a qubit's value, or not 0 for None.

    With `flips`, the opposite value will do too.
    """
    if qubit is not None and qubit not in factor.qubits:
        return 1.0
    table = with_last(factor, [wire]).tensor.reshape((2,) * len(factor.qubits) + (-1, 2))
    ones = (np.abs(table[..., 1]) ** 2).sum(axis=-1)
    wrong = np.abs(ones - (0 if qubit is None else spread(np.arange(2), [qubit], factor.qubits)))
    return float(np.sqrt(abs(min(wrong.max(), 1 - flips * wrong.min()))))
