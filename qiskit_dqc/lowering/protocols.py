"""The circuits that make, move and release linked copies, and the qubits they run on.

Each QPU is treated as fully coupled. A content is a circuit qubit's number plus `FIRST`, or one
of the two halves of a pair.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc.jit import Array, helper
from qiskit_dqc.lowering import emitter as em
from qiskit_dqc.lowering.emitter import Pen, flush, forget, rotate, write

FOREIGN, FREE = -2, -1  # a foreign qubit belongs to another circuit
_OUT, _IN, FIRST = 0, 1, 2  # _OUT leaves a QPU, and _IN enters one
QPU, HELD, SINCE = range(3)  # the columns of `Desk.qubits`
HADAMARD = np.array([[1, 1], [1, -1]], complex) * np.sqrt(0.5)


class Desk(NamedTuple):
    """Which physical qubit holds what."""

    qubits: Array  # [physical qubit, 3]: its QPU, its content, and since when it is free
    bounds: Array  # [QPU, 3]: its first qubit, its first communication qubit, and their end
    holder: Array  # [content, QPU + 1]: the physical qubit; in the last column, the home QPU
    messages: Array  # [QPU, QPU]: how many have been sent
    later: Array  # [correction, 2]: the kind and the bit of those that wait for the far end
    in_turn: bool  # a path is corrected hop by hop, so that no swapped pair ages unused


@helper
def home(desk: Desk, content: int) -> int:
    """Return the physical qubit that is a circuit qubit's home."""
    return desk.holder[content, desk.holder[content, -1]]


@helper
def hold(desk: Desk, content: int, physical: int) -> None:
    """Record what a physical qubit holds."""
    desk.qubits[physical, HELD] = content
    desk.holder[content, desk.qubits[physical, QPU]] = physical


@helper
def _free(pen: Pen, desk: Desk, physical: int) -> None:
    pen.counters[em.CLOCK] += 1
    desk.qubits[physical, HELD], desk.qubits[physical, SINCE] = FREE, pen.counters[em.CLOCK]
    forget(pen.pending, physical)


@helper
def _longest_free(desk: Desk, qpu: int, comm: int) -> int:
    """Return a free qubit, or -1. The longest free one can get its pair furthest ahead of time."""
    best = -1
    for physical in range(desk.bounds[qpu, comm], desk.bounds[qpu, comm + 1]):
        older = best < 0 or desk.qubits[physical, SINCE] < desk.qubits[best, SINCE]
        if desk.qubits[physical, HELD] == FREE and older:
            best = physical
    return best


@helper
def _vacate(pen: Pen, desk: Desk, comm: int) -> None:
    data = _longest_free(desk, desk.qubits[comm, QPU], 0)
    if data < 0:
        raise AssertionError("the plan overfills a QPU")
    write(pen, em.SWAP, comm, data, 0)
    rotate(pen.pending, data, pen.pending[comm])
    hold(desk, desk.qubits[comm, HELD], data)
    _free(pen, desk, comm)


@helper
def tidy(pen: Pen, desk: Desk, qpu: int) -> None:
    """Move the qubits whose home is a communication qubit to free data qubits."""
    for comm in range(desk.bounds[qpu, 1], desk.bounds[qpu, 2]):
        content = desk.qubits[comm, HELD]
        if content >= FIRST and desk.holder[content, -1] == qpu:
            if _longest_free(desk, qpu, 0) < 0:
                return
            _vacate(pen, desk, comm)


@helper
def _receive(pen: Pen, desk: Desk, qpu: int, half: int) -> int:
    """Return a communication qubit for the half of a pair."""
    comm = _longest_free(desk, qpu, 1)
    if comm < 0:
        comm = desk.bounds[qpu, 1]
        for other in range(comm, desk.bounds[qpu, 2]):
            comm = other if desk.qubits[other, HELD] > desk.qubits[comm, HELD] else comm
        _vacate(pen, desk, comm)
    hold(desk, half, comm)
    return comm


@helper
def cx(pen: Pen, control: int, target: int) -> None:
    """Apply a CX."""
    flush(pen, control)
    flush(pen, target)
    write(pen, em.CX, control, target, 0)


@helper
def _measure(pen: Pen, desk: Desk, physical: int, reader: int) -> int:
    """Measure a qubit for another QPU, and return the bit.

    Bits are reused in turn, with enough of them that no message waits for an earlier one.
    """
    qpu, qpus = desk.qubits[physical, QPU], len(desk.bounds)
    turn = desk.messages[qpu, reader] % (2 * (desk.bounds[qpu, 2] - desk.bounds[qpu, 1]))
    desk.messages[qpu, reader] += 1
    bit = (turn * qpus + qpu) * qpus + reader
    flush(pen, physical)
    write(pen, em.MEASURE, physical, bit, 0)
    return bit


@helper
def copy(pen: Pen, desk: Desk, content: int, legs: Array) -> None:
    """Make a linked copy at the end of a route, by entanglement swapping on the way.

    All corrections go to the far end, so the swaps of a route do not wait for each other.
    """
    far, waiting = legs[-1, 1], 0
    for leg in range(len(legs)):
        at, to = legs[leg, 0], legs[leg, 1]
        half, arrival = _receive(pen, desk, at, _OUT), _receive(pen, desk, to, _IN)
        write(pen, em.BELL, half, arrival, legs[leg, 2])
        near, reader = desk.holder[_IN if leg else content, at], to if desk.in_turn else far
        cx(pen, near, half)
        for pauli in range(2 if leg else 1):
            measured = near if pauli else half
            if pauli:
                rotate(pen.pending, near, HADAMARD)
            desk.later[waiting, 0] = em.IF_X + pauli
            desk.later[waiting, 1] = _measure(pen, desk, measured, reader)
            _free(pen, desk, measured)
            waiting += 1
        if reader == to:
            for i in range(waiting):
                write(pen, desk.later[i, 0], arrival, desk.later[i, 1], 0)
            waiting = 0
    hold(desk, content, desk.holder[_IN, far])


@helper
def send(pen: Pen, desk: Desk, content: int, source: int, target: int) -> None:
    """Copy a qubit that may be measured: prepare its outcome on another QPU."""
    blank = _longest_free(desk, target, 0)
    blank = _longest_free(desk, target, 1) if blank < 0 else blank
    if blank < 0:
        raise AssertionError("the plan overfills a QPU")
    write(pen, em.RESET, blank, -1, 0)
    write(pen, em.IF_X, blank, _measure(pen, desk, desk.holder[content, source], target), 0)
    hold(desk, content, blank)


@helper
def release(pen: Pen, desk: Desk, content: int, qpu: int, classical: bool) -> None:
    """Remove a copy. A linked one is measured along X; a classical one is just dropped."""
    physical = desk.holder[content, qpu]
    if not classical:
        rotate(pen.pending, physical, HADAMARD)
        bit = _measure(pen, desk, physical, desk.holder[content, -1])
        flush(pen, home(desk, content))
        write(pen, em.IF_Z, home(desk, content), bit, 0)
    _free(pen, desk, physical)
    tidy(pen, desk, qpu)


@helper
def swap(pen: Pen, desk: Desk, first: int, second: int, legs: Array) -> None:
    """Exchange two qubits by three remote CX gates; `legs` holds their three routes."""
    hops, there = len(legs) // 3, desk.holder[second, -1]
    for i in range(3):
        copy(pen, desk, first, legs[i * hops : (i + 1) * hops])
        cx(pen, desk.holder[first, there], home(desk, second))
        release(pen, desk, first, there, False)
        if i < 2:  # the middle gate points the other way
            rotate(pen.pending, home(desk, first), HADAMARD)
            rotate(pen.pending, home(desk, second), HADAMARD)
    a, b = home(desk, first), home(desk, second)
    desk.holder[first, -1], desk.holder[second, -1] = there, desk.holder[first, -1]
    hold(desk, first, b)
    hold(desk, second, a)
