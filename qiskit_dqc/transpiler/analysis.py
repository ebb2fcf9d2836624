"""`analyze`: what a compiled circuit costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.utils import apply_prefix

from qiskit_dqc.errors import DQCError
from qiskit_dqc.scheduling.report import Report
from qiskit_dqc.scheduling.timeline import Operations, start_times
from qiskit_dqc.transpiler.instructions import BELL, read_bound
from qiskit_dqc.transpiler.limits import check_distributed, walk
from qiskit_dqc.transpiler.target import DQCTarget, as_dqc_target


def analyze(compiled: QuantumCircuit, backend: Any) -> Report:
    """Count the Bell pairs of a compiled circuit, and time it.

    Args:
        compiled: A circuit from ``transpile(..., layout_method="dqc")``.
        backend: The `DQCBackend` that it was compiled for, or its target.

    Example:
        >>> from qiskit import transpile
        >>> from qiskit_dqc import DQCBackend, Network
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.cx(0, 1)
        >>> backend = DQCBackend(Network.line(2, data_qubits=1))
        >>> compiled = transpile(circuit, backend, layout_method="dqc", qubits_initially_zero=False)
        >>> report = analyze(compiled, backend)
        >>> report.pairs_by_link, report.optimal
        ({('q0', 'q1'): 1}, True)
    """
    target = as_dqc_target(backend, "analyze")
    network = target.network
    check_distributed(compiled, network)
    counts = dict.fromkeys(sorted(ends for ends in network._links if ends[0] < ends[1]), 0)
    bound = 0
    for item, qubits in walk(compiled):
        if item.name == BELL:
            a, b = sorted(map(network.qpu_of, qubits))
            counts[a, b] = counts.get((a, b), 0) + 1
            bound = max(bound, read_bound(item.label))
    names = [qpu.name for qpu in network.qpus]
    return Report(
        bell_pairs=sum(counts.values()),
        pairs_by_link={(names[a], names[b]): count for (a, b), count in counts.items()},
        pairs_lower_bound=bound,
        execution_time=_Clock(target).total(compiled, range(compiled.num_qubits)),
    )


class _Clock:
    def __init__(self, target: DQCTarget) -> None:
        self.target, self.network = target, target.network
        qpus = len(self.network.qpus)
        self.durations = [self.network._durations(qpu) for qpu in range(qpus)]
        self.channels = np.ones(qpus * qpus, np.int64)
        for (a, b), link in self.network._links.items():
            self.channels[a * qpus + b] = link.channels

    def total(self, circuit: QuantumCircuit, physical: Sequence[int]) -> float:
        """Return the seconds that a circuit or a body takes."""
        index = dict(zip(circuit.qubits, physical))
        index.update({bit: -1 - i for i, bit in enumerate(circuit.clbits)})
        durations, links, start, wires = [], [], [0], []
        for item in circuit.data:
            qubits = tuple(index[qubit] for qubit in item.qubits)
            durations.append(self._duration(item, qubits))
            link = -1
            if item.name == BELL:
                a, b = sorted(map(self.network.qpu_of, qubits))
                link = a * len(self.network.qpus) + b
            links.append(link)
            wires += [*qubits, *(index[bit] for bit in item.clbits)]
            start.append(len(wires))
        if len(physical) == 1:
            return sum(durations)
        arrays = (np.array(values, np.int64) for values in (links, start, wires))
        operations = Operations(np.array(durations, float), *arrays)
        return float((start_times(operations, self.channels) + operations.duration).max(initial=0))

    def _duration(self, item: Any, qubits: tuple[int, ...]) -> float:
        if item.is_directive() or item.name in ("break_loop", "continue_loop"):
            return 0.0
        own = [self.durations[self.network.qpu_of(qubit)] for qubit in qubits]
        if item.is_control_flow():
            operation = item.operation
            body = max(self.total(block, qubits) for block in operation.blocks)
            if item.name == "for_loop":
                return len(operation.params[0]) * body
            decision = max((durations.feedforward for durations in own), default=0.0)
            return body + (0.0 if item.name == "box" else decision)
        if item.name == "delay":
            return self._delay(item.operation)
        if properties := self.target.get(item.name, {}).get(qubits):
            return float(properties.duration)
        return 0.0 if not own else own[0].one_qubit if len(own) == 1 else own[0].two_qubit

    def _delay(self, delay: Any) -> float:
        if delay.unit == "expr" or delay.is_parameterized():
            return 0.0
        if delay.unit != "dt":
            return float(apply_prefix(delay.duration, delay.unit))
        if self.target.dt is None:
            raise DQCError(
                f"a delay of {delay.duration} dt has no length, as the network has no clock; give "
                'it a unit such as "us", or set backend.target.dt'
            )
        return float(delay.duration * self.target.dt)
