"""The circuits that make, move and release linked copies, and the qubits they run on."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

from qiskit.circuit import Measure, Reset
from qiskit.circuit.library import CXGate, SwapGate

from qiskit_dqc.network.network import Network
from qiskit_dqc.transpiler import instructions
from qiskit_dqc.transpiler.emitter import Emitter, Matrix

_HADAMARD: Matrix = (math.sqrt(0.5), math.sqrt(0.5), math.sqrt(0.5), -math.sqrt(0.5))
_CX, _SWAP, _MEASURE, _RESET = CXGate(), SwapGate(), Measure(), Reset()
_OUT, _IN = -2, -1  # stand in for a circuit qubit: the halves of a pair that leaves or enters a QPU


class Protocols:
    """Knows which physical qubit holds what, and treats each QPU as fully coupled.

    Args:
        network: The hardware.
        memories: The physical qubit on which each circuit qubit starts.
        opaque: Whether corrections are written as placeholders.
        label: For the first `bell`.
    """

    def __init__(self, network: Network, memories: list[int], opaque: bool, label: str) -> None:
        self.network, self.emitter = network, Emitter(network.num_qubits)
        self.homes = [network.qpu_of(memory) for memory in memories]
        self.holders = [{qpu: memory} for qpu, memory in zip(self.homes, memories)] + [{}, {}]
        self.num_bits = 0
        self._held = {memory: qubit for qubit, memory in enumerate(memories)}
        qpus = range(len(network.qpus))
        self._comm = [network.comm_qubits(qpu) for qpu in qpus]
        # Free qubits, the longest free first: its next pair can be made furthest ahead of time.
        self._free_comm = [list(own) for own in self._comm]
        self._free_data = [[m for m in network.data_qubits(q) if m not in self._held] for q in qpus]
        self._bits: dict[tuple[int, int], list[int]] = {}
        self._placeholders = {p: instructions.placeholder(p) for p in "xz"} if opaque else {}
        self._bells = itertools.chain(
            [instructions.Bell(label)], itertools.repeat(instructions.Bell())
        )

    def home(self, qubit: int) -> int:
        """Return the physical qubit that is a circuit qubit's home."""
        return self.holders[qubit][self.homes[qubit]]

    def copy(self, qubit: int, route: Sequence[int]) -> None:
        """Make a linked copy at the end of a route, by entanglement swapping on the way."""
        self._pair(route[0], route[1])
        for middle, end in itertools.pairwise(route[1:]):
            self._pair(middle, end)
            left, right = self.holders[_IN].pop(middle), self.holders[_OUT].pop(middle)
            self.emitter.add(_CX, (left, right))
            self.emitter.rotate(left, _HADAMARD)
            self._feed_forward(right, "x", self.holders[_IN][end])
            self._feed_forward(left, "z", self.holders[_OUT][route[0]])
            self._free(left)
            self._free(right)
        half, copy = self.holders[_OUT].pop(route[0]), self.holders[_IN].pop(route[-1])
        self.emitter.add(_CX, (self.holders[qubit][route[0]], half))
        self._feed_forward(half, "x", copy)
        self._free(half)
        self._hold(qubit, copy)

    def send(self, qubit: int, source: int, target: int) -> None:
        """Copy a qubit that may be measured: prepare its outcome on another QPU."""
        blank = (self._free_data[target] or self._free_comm[target]).pop(0)
        self.emitter.add(_RESET, (blank,))
        self._feed_forward(self.holders[qubit][source], "x", blank)
        self._hold(qubit, blank)

    def release(self, qubit: int, qpu: int, classical: bool) -> None:
        """Remove a copy. A linked one is measured along X; a classical one is just dropped."""
        copy = self.holders[qubit].pop(qpu)
        if not classical:
            self.emitter.rotate(copy, _HADAMARD)
            self._feed_forward(copy, "z", self.home(qubit))
        self._free(copy)
        self.tidy(qpu)

    def tidy(self, qpu: int) -> None:
        """Move the qubits whose home is a communication qubit to free data qubits."""
        for comm in self._comm[qpu]:
            qubit = self._held.get(comm, -1)
            if self._free_data[qpu] and qubit >= 0 and self.homes[qubit] == qpu:
                self._vacate(comm)

    def _pair(self, source: int, target: int) -> None:
        for half, qpu in ((_OUT, source), (_IN, target)):
            if not self._free_comm[qpu]:
                self._vacate(max(self._comm[qpu], key=self._held.__getitem__))
            self._hold(half, self._free_comm[qpu].pop(0))
        self.emitter.add(next(self._bells), (self.holders[_OUT][source], self.holders[_IN][target]))

    def _vacate(self, comm: int) -> None:
        data, pending = self._free_data[self.network.qpu_of(comm)].pop(0), self.emitter.pending
        self.emitter.writer.add(_SWAP, (comm, data))
        pending[data] = pending[comm]
        self._hold(self._held[comm], data)
        self._free(comm)

    def _hold(self, qubit: int, physical: int) -> None:
        self._held[physical] = qubit
        self.holders[qubit][self.network.qpu_of(physical)] = physical

    def _free(self, physical: int) -> None:
        qpu = self.network.qpu_of(physical)
        del self._held[physical]
        self.emitter.pending[physical] = None
        (self._free_comm if physical in self._comm[qpu] else self._free_data)[qpu].append(physical)

    def _feed_forward(self, measured: int, pauli: str, corrected: int) -> None:
        """Measure a qubit, and apply a Pauli to another if the outcome is 1."""
        source, target = self.network.qpu_of(measured), self.network.qpu_of(corrected)
        # Bits are reused in turn, with enough of them that no message waits for an earlier one.
        bits = self._bits.setdefault((source, target), [])
        if len(bits) < 2 * len(self._comm[source]):
            bits.append(self.num_bits)
            self.num_bits += 1
        else:
            bits.append(bits.pop(0))
        self.emitter.add(_MEASURE, (measured,), bits[-1:])
        if self._placeholders and not self.emitter.writer.depth:
            operation = self._placeholders[pauli]
        else:
            basis = self.network.qpus[target].basis_gates
            operation = functools.partial(instructions.correction, pauli, basis=basis)
        self.emitter.add(operation, (corrected,), bits[-1:])
