"""From a `Plan` to a circuit on physical qubits."""

from __future__ import annotations

from qiskit.circuit import ClassicalRegister, Reset
from qiskit.circuit.library import CXGate
from qiskit.dagcircuit import DAGCircuit

from qiskit_dqc.network.fabric import route
from qiskit_dqc.network.network import Network
from qiskit_dqc.planning.bound import pairs_lower_bound
from qiskit_dqc.planning.plan import ADVANCE, COPY, EXECUTE, REHOME, RELEASE, SEND, Plan
from qiskit_dqc.program.gates import BORDER, INSERTED_CX, SETTLED
from qiskit_dqc.transpiler import instructions
from qiskit_dqc.transpiler.emitter import matrices
from qiskit_dqc.transpiler.protocols import Protocols
from qiskit_dqc.transpiler.reader import Source


def lower(
    dag: DAGCircuit, source: Source, plan: Plan, network: Network, memories: list[int], opaque: bool
) -> tuple[DAGCircuit, list[int]]:
    """Return the distributed circuit, and the physical qubit on which each qubit ends.

    Args:
        dag: The circuit on physical qubits, for its wires, name, metadata and phase.
        source: What was read from it.
        plan: The steps.
        network: The hardware.
        memories: The physical qubit on which each qubit starts.
        opaque: Whether corrections are left as placeholders.
    """
    label = instructions.bound_mark(pairs_lower_bound(plan.program, network))
    protocols = Protocols(network, memories, opaque, label)
    lowering = _Lowering(source, plan, protocols)
    for step in plan.steps.tolist():
        lowering.take(*step)
    lowering.end()
    writer = protocols.emitter.writer
    marks = [
        (Reset(label=instructions.ZERO_MARK), (memories[q],), ()) for q in sorted(lowering.zeros)
    ]
    writer.body.items[:0] = marks
    result = dag.copy_empty_like()
    result.global_phase += source.phase
    register = ClassicalRegister(protocols.num_bits, instructions.PROTOCOL_REGISTER)
    if protocols.num_bits:
        result.add_creg(register)
    writer.finish(result, register)
    return result, [protocols.home(qubit) for qubit in range(len(memories))]


class _Lowering:
    def __init__(self, source: Source, plan: Plan, protocols: Protocols) -> None:
        self.source, self.fabric, self.protocols = source, plan.fabric, protocols
        self.emitter = protocols.emitter
        self.program = program = plan.program
        self.current = list(range(program.num_qubits))  # each qubit's run
        self.zeros: set[int] = set()  # the qubits that were taken to start in |0>
        # Lists, since reading arrays one item at a time is slow.
        self.start, self.wire = program.start.tolist(), program.wire.tolist()
        self.enter, self.leave = matrices(program.enter), matrices(program.leave)
        self.opening, self.next_run = matrices(program.opening), program.next_run.tolist()
        self.members, self.member_start = program.members.tolist(), program.member_start.tolist()
        self.kind, self.origin = program.kind.tolist(), program.gates.source.tolist()
        self.gate_start, self.gate_wire = program.gates.start.tolist(), program.gates.wire.tolist()
        self.before = matrices(program.gates.before)

    def take(self, kind: int, subject: int, source: int, target: int) -> None:
        protocols = self.protocols
        if kind == EXECUTE:
            self._execute(subject, target)
        elif kind == ADVANCE:
            run = self.current[subject] = self.next_run[self.current[subject]]
            self.emitter.rotate(protocols.home(subject), self.opening[run])
        elif kind == COPY:
            protocols.copy(subject, route(self.fabric, source, target))
        elif kind == SEND:
            protocols.send(subject, source, target)
            if self.program.assumed[self.current[subject]]:
                self.zeros.add(subject)
        elif kind == RELEASE:
            protocols.release(subject, target, self.program.classical[self.current[subject]])
        elif kind == REHOME:
            protocols.homes[subject] = target
            protocols.tidy(target)

    def end(self) -> None:
        home = self.protocols.home
        for qubit, tail in enumerate(matrices(self.program.tail)):
            self.emitter.rotate(home(qubit), tail)
            self.emitter.flush(home(qubit))
        for operation, clbits, qubits in self.source.ending:
            self.emitter.add(operation, [home(qubit) for qubit in qubits], clbits)

    def _execute(self, block: int, qpu: int) -> None:
        emitter, protocols, wire = self.emitter, self.protocols, self.wire
        pins = [
            p
            for p in range(self.start[block], self.start[block + 1])
            if wire[p] < len(self.current)
        ]
        at = {}
        for pin in pins:
            qubit = wire[pin]
            at[qubit] = protocols.home(qubit) if qpu < 0 else protocols.holders[qubit][qpu]
            emitter.rotate(at[qubit], self.enter[pin])
        gates = self.members[self.member_start[block] : self.member_start[block + 1]]
        if self.kind[block] == BORDER:
            for physical in at.values():
                emitter.flush(physical)
            border, _, qubits = self.source.items[self.origin[gates[0]]]
            emitter.writer.cross(border, [at[qubit] for qubit in qubits])
        elif self.kind[block] != SETTLED:
            for gate in gates:
                self._write(gate, at)
        for pin in pins:
            emitter.rotate(at[wire[pin]], self.leave[pin])

    def _write(self, gate: int, at: dict[int, int]) -> None:
        physical = []
        for pin in range(self.gate_start[gate], self.gate_start[gate + 1]):
            if self.gate_wire[pin] in at:
                physical.append(at[self.gate_wire[pin]])
                self.emitter.rotate(physical[-1], self.before[pin])
        if self.origin[gate] == INSERTED_CX:
            self.emitter.add(CXGate(), physical)
        else:
            operation, clbits, _ = self.source.items[self.origin[gate]]
            self.emitter.add(operation, physical, clbits)
