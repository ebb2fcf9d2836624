"""`Listing`: a plan spelled out on physical qubits. Both compiling and estimating read it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc.jit import Array, kernel
from qiskit_dqc.lowering import emitter as em
from qiskit_dqc.lowering import protocols
from qiskit_dqc.lowering.emitter import Pen, flush, rotate, write
from qiskit_dqc.lowering.protocols import FIRST, Desk, home
from qiskit_dqc.network.network import Network
from qiskit_dqc.planning.plan import ADVANCE, COPY, EXECUTE, REHOME, RELEASE, SEND, Plan
from qiskit_dqc.program.blocks import Program
from qiskit_dqc.program.gates import SETTLED


class Listing(NamedTuple):
    """Operations on physical qubits, with each QPU taken as fully coupled."""

    rows: Array  # see `emitter`
    angles: Array  # [row, 3]
    at: Array  # [pin of `Gates`]: its physical qubit, or -1 for classical data
    ends: Array  # [qubit]: the physical qubit on which it ends
    zeros: Array  # [qubit]: how many messages copied it on the grounds that it starts in |0>
    bits: int  # how many protocol bits there are
    phase: float


def spell_out(plan: Plan, network: Network, memories: Array) -> Listing:
    """Write the operations of a plan whose qubits start on the given physical qubits."""
    program, qpus, width = plan.program, len(network.qpus), network.num_qubits
    most = 16 * len(plan.legs) + 8 * len(plan.steps) + 2 * len(program.gates.wire) + width + 1
    pen = Pen(
        np.empty((most, 4), np.int64),
        np.empty((most, 3)),
        np.zeros(3, np.int64),
        np.tile(np.eye(2, dtype=complex), (width, 1, 1)),
        np.zeros(1),
    )
    qubits = np.zeros((width, 3), np.int64)
    qubits[:, protocols.QPU], qubits[:, protocols.HELD] = network._owners, protocols.FREE
    qubits[~plan.fabric.usable, protocols.HELD] = protocols.FOREIGN
    qubits[memories, protocols.HELD] = contents = np.arange(len(memories)) + FIRST
    holder = np.zeros((len(memories) + FIRST, qpus + 1), np.int64)
    holder[contents, plan.homes], holder[contents, -1] = memories, plan.homes
    comm = [network.comm_qubits(qpu) for qpu in range(qpus)]
    bounds = [(first, own.start, own.stop) for first, own in zip(network._offsets, comm)]
    desk = Desk(
        qubits,
        np.array(bounds, np.int64),
        holder,
        np.zeros((qpus, qpus), np.int64),
        np.zeros((2 * qpus, 2), np.int64),
        network._file.cutoff is not None,
    )
    at, zeros = np.full(len(program.gates.wire), -1), np.zeros(len(memories), np.int64)
    _spell_out(pen, desk, program, plan.steps, plan.leg_start, plan.legs, at, zeros)
    rows = pen.rows[: pen.counters[em.ROWS]]
    classical = (rows[:, 0] >= em.MEASURE) & (rows[:, 0] <= em.IF_Z)
    used, rows[classical, 2] = np.unique(rows[classical, 2], return_inverse=True)
    ends = holder[contents, holder[contents, -1]]
    angles, phase = pen.angles[: len(rows)], float(pen.phase[0])
    return Listing(rows, angles, at, ends, zeros, len(used), phase)


@kernel
def _spell_out(
    pen: Pen,
    desk: Desk,
    program: Program,
    steps: Array,
    leg_start: Array,
    legs: Array,
    at: Array,
    zeros: Array,
) -> None:
    qubits, gates = program.num_qubits, program.gates
    current, place = np.arange(qubits), np.arange(qubits)  # each qubit's run; its physical qubit
    for i in range(len(steps)):
        kind, subject, source, target = steps[i, 0], steps[i, 1], steps[i, 2], steps[i, 3]
        content, route = subject + FIRST, legs[leg_start[i] : leg_start[i + 1]]
        if kind == ADVANCE:
            current[subject] = program.next_run[current[subject]]
            rotate(pen.pending, home(desk, content), program.opening[current[subject]])
        elif kind == COPY:
            protocols.copy(pen, desk, content, route)
        elif kind == SEND:
            protocols.send(pen, desk, content, source, target)
            zeros[subject] += program.assumed[current[subject]]
        elif kind == RELEASE:
            # A copy of an assumed |0> is measured away like a linked one. That orders it before
            # its qubit's next run, which `verify` needs to follow it.
            run = current[subject]
            dropped = program.classical[run] and not program.assumed[run]
            protocols.release(pen, desk, content, target, dropped)
        elif kind == REHOME:
            desk.holder[content, -1] = target
            protocols.tidy(pen, desk, target)
        elif kind != EXECUTE:
            protocols.swap(pen, desk, subject // qubits + FIRST, subject % qubits + FIRST, route)
        else:
            pen.counters[em.IN_BODY] = program.pinned[subject]
            first, end = program.start[subject], program.start[subject + 1]
            end -= end > first and program.wire[end - 1] == qubits
            for pin in range(first, end):
                qubit = program.wire[pin]
                qpu = desk.holder[qubit + FIRST, -1] if target < 0 else target
                place[qubit] = desk.holder[qubit + FIRST, qpu]
                rotate(pen.pending, place[qubit], program.enter[pin])
            for member in range(program.member_start[subject], program.member_start[subject + 1]):
                gate, a, b = program.members[member], -1, -1
                if gates.kind[gate] != SETTLED:
                    for pin in range(gates.start[gate], gates.start[gate + 1]):
                        if gates.wire[pin] < qubits:
                            at[pin] = place[gates.wire[pin]]
                            rotate(pen.pending, at[pin], gates.before[pin])
                            flush(pen, at[pin])
                            a, b = (at[pin], b) if a < 0 else (a, at[pin])
                    write(pen, em.SOURCE, a, b, gate)
            for pin in range(first, end):
                rotate(pen.pending, place[program.wire[pin]], program.leave[pin])
    pen.counters[em.IN_BODY] = 0
    for qubit in range(qubits):
        rotate(pen.pending, home(desk, qubit + FIRST), program.tail[qubit])
        flush(pen, home(desk, qubit + FIRST))
