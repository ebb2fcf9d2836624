"""`verify`: does a compiled circuit do what its source does?"""

from __future__ import annotations

import dataclasses

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_dqc.errors import DQCError
from qiskit_dqc.transpiler.instructions import PROTOCOL_REGISTER
from qiskit_dqc.transpiler.marks import ZERO_MARK
from qiskit_dqc.verification.bench import Bench
from qiskit_dqc.verification.mirror import mirror, split_unitary
from qiskit_dqc.verification.sampling import sample
from qiskit_dqc.verification.verdict import Verdict


def verify(
    circuit: QuantumCircuit, compiled: QuantumCircuit, *, trials: int = 3, seed: int = 0
) -> Verdict:
    """Compare a compiled circuit with its source on Aer, over random inputs and outcomes.

    Unbound parameters get random values. A qubit that compilation took to start in |0> is kept
    there, and the verdict says so.

    Args:
        circuit: The source.
        compiled: What ``transpile`` made of it.
        trials: The number of random inputs.
        seed: Fixes the inputs and the outcomes.

    Example:
        >>> from qiskit import transpile
        >>> from qiskit.synthesis import synth_qft_full
        >>> from qiskit_dqc import DQCBackend, Network
        >>> circuit, backend = synth_qft_full(4), DQCBackend(Network.line(2, data_qubits=2))
        >>> compiled = transpile(circuit, backend, layout_method="dqc", qubits_initially_zero=False)
        >>> print(verify(circuit, compiled))
        agrees (mirror): 3 random inputs, 12 shots each
    """
    start, end = _positions(circuit, compiled, trials)
    own = [register for register in compiled.cregs if register.name != PROTOCOL_REGISTER]
    hidden = sum(map(len, compiled.cregs)) - sum(map(len, own))
    if own != circuit.cregs or compiled.num_clbits - hidden != circuit.num_clbits:
        return Verdict(agrees=False, method="registers", detail="the classical registers differ")
    rng = np.random.default_rng(seed)
    values = {
        p: rng.uniform(0.1, 1) for p in dict.fromkeys([*circuit.parameters, *compiled.parameters])
    }
    circuit, compiled = (c.assign_parameters(values, strict=False) for c in (circuit, compiled))
    marked = {compiled.find_bit(i.qubits[0]).index for i in compiled.data if i.label == ZERO_MARK}
    zeros = {qubit for qubit, physical in enumerate(start) if physical in marked}
    wires = list(range(circuit.num_qubits))
    benches = Bench.of(circuit, wires, wires), Bench.of(compiled, start, end)
    verdict = _compare(*benches, zeros, trials, rng)
    if not verdict and (borrowed := _borrowed(circuit)) - zeros:
        verdict = _compare(*benches, zeros | borrowed, trials, rng)
    return verdict


def _positions(
    circuit: QuantumCircuit, compiled: QuantumCircuit, trials: int
) -> tuple[list[int], list[int]]:
    if trials < 1:
        raise DQCError(f"trials is {trials}; use at least 1")
    if getattr(compiled, "layout", None) is None:
        raise DQCError(
            "the second circuit has no layout; call verify(source, compiled) with what transpile "
            "returned"
        )
    start = compiled.layout.initial_index_layout(filter_ancillas=True)
    if len(start) != circuit.num_qubits:
        raise DQCError(
            f"the source has {circuit.num_qubits} qubits, and the other circuit was compiled from "
            f"one with {len(start)}; pass the circuit that was compiled"
        )
    return start, compiled.layout.final_index_layout()


def _compare(
    source: Bench, compiled: Bench, zeros: set[int], trials: int, rng: np.random.Generator
) -> Verdict:
    parts = split_unitary(source.circuit) if source.start else None
    if parts and not (parts[1] and zeros):
        verdict = mirror(*parts, source.circuit.num_clbits, compiled, zeros, trials, rng)
    else:
        verdict = sample(source, compiled, zeros, trials, rng)
    note = f"; qubits {sorted(zeros)} start in |0>, as compilation assumed" if zeros else ""
    return dataclasses.replace(verdict, detail=verdict.detail + note)


def _borrowed(circuit: QuantumCircuit) -> set[int]:
    """Return the qubits that Qiskit's synthesis may have used as clean ancillas.

    It leaves no mark of that. They are those still idle at a gate that it builds differently when
    it may assume that qubits start in |0>.
    """
    clean, dirty = (
        HighLevelSynthesis(basis_gates=["u", "cx"], min_qubits=3, qubits_initially_zero=zero)(
            circuit
        )
        for zero in (True, False)
    )
    if clean == dirty:
        return set()
    idle, borrowed = set(range(circuit.num_qubits)), set()
    for item in circuit.data:
        if item.name != "barrier":
            idle.difference_update(circuit.find_bit(qubit).index for qubit in item.qubits)
            if len(item.qubits) > 2 and not item.is_standard_gate():
                borrowed |= idle
    return borrowed
