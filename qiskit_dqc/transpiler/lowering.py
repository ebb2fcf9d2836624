"""From a `Plan` to a DAG on physical qubits."""

from __future__ import annotations

import functools

import numpy as np
from qiskit.circuit import ClassicalRegister, Measure, Reset
from qiskit.circuit.library import CXGate, SwapGate, UGate
from qiskit.dagcircuit import DAGCircuit

from qiskit_dqc.lowering import emitter as em
from qiskit_dqc.lowering.listing import Listing, spell_out
from qiskit_dqc.network.network import Network
from qiskit_dqc.planning.bound import pairs_lower_bound
from qiskit_dqc.planning.plan import Plan
from qiskit_dqc.program.gates import INSERTED_CX
from qiskit_dqc.transpiler import instructions
from qiskit_dqc.transpiler.marks import Mark, zero_mark
from qiskit_dqc.transpiler.reader import Source
from qiskit_dqc.transpiler.tape import Border, Writer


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
    listing, writer = spell_out(plan, network, np.array(memories, np.int64)), Writer()
    ends = listing.ends.tolist()
    for qubit in listing.zeros.nonzero()[0]:
        writer.add(Reset(label=zero_mark(listing.zeros[qubit])), (memories[qubit],))
    _write(writer, listing, source, plan, network, opaque)
    for operation, clbits, qubits in source.ending:
        writer.add(operation, [ends[qubit] for qubit in qubits], clbits)
    result = dag.copy_empty_like()
    result.global_phase += source.phase + listing.phase
    register = ClassicalRegister(listing.bits, instructions.PROTOCOL_REGISTER)
    if listing.bits:
        result.add_creg(register)
    writer.finish(result, register)
    return result, [ends[qubit] for qubit in source.outputs]


def _write(
    writer: Writer, listing: Listing, source: Source, plan: Plan, network: Network, opaque: bool
) -> None:
    gates, add = plan.program.gates, writer.add
    origin, start, at = gates.source.tolist(), gates.start.tolist(), listing.at.tolist()
    angles = iter(listing.angles[listing.rows[:, 0] == em.ROTATE].tolist())
    rotation, measure = functools.cache(UGate), Measure()
    fixed = {em.CX: CXGate(), em.SWAP: SwapGate(), em.RESET: Reset()}
    placeholders = {pauli: instructions.placeholder(pauli) for pauli in "xz"}
    bell = functools.cache(lambda *mark: instructions.Bell(Mark(*mark).label))
    bound: int | None = pairs_lower_bound(plan.program, network)
    for kind, a, b, detail in listing.rows.tolist():
        if kind == em.ROTATE:
            add(rotation(*next(angles)), (a,))
        elif kind == em.SOURCE and origin[detail] == INSERTED_CX:
            add(fixed[em.CX], (a, b))
        elif kind == em.SOURCE:
            operation, clbits, qubits = source.items[origin[detail]]
            if type(operation) is Border:
                writer.cross(operation, [at[start[detail] + qubit] for qubit in qubits])
            else:
                add(operation, at[start[detail] : start[detail] + len(qubits)], clbits)
        elif kind == em.BELL:
            add(bell(bool(detail), bound), (a, b))
            bound = None
        elif kind == em.MEASURE:
            add(measure, (a,), (b,))
        elif kind in fixed:
            add(fixed[kind], (a,) if b < 0 else (a, b))
        elif opaque and not writer.depth:
            add(placeholders["xz"[kind - em.IF_X]], (a,), (b,))
        else:
            basis = network.qpus[network.qpu_of(a)].basis_gates
            pauli = "xz"[kind - em.IF_X]
            add(functools.partial(instructions.correction, pauli, basis=basis), (a,), (b,))
