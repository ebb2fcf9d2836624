"""From operations and options to a placement and a plan."""

from __future__ import annotations

import numpy as np

from qiskit_dqc.errors import DQCError
from qiskit_dqc.jit import Array
from qiskit_dqc.network.fabric import Fabric, NoRouteError, end_to_end, fabric_for
from qiskit_dqc.network.network import Network
from qiskit_dqc.placement.max_qap import place_max_qap
from qiskit_dqc.placement.memories import assign_memories
from qiskit_dqc.placement.partition import best_partition
from qiskit_dqc.planning.auto.geometry import MOST_QPUS
from qiskit_dqc.planning.auto.search import search
from qiskit_dqc.planning.cat import plan_cat
from qiskit_dqc.planning.custom import custom_placement, custom_plan
from qiskit_dqc.planning.densest import densest_greedy, densest_lp
from qiskit_dqc.planning.plan import Plan
from qiskit_dqc.planning.spend import spend_by_memory, spend_pooled
from qiskit_dqc.planning.task import Task
from qiskit_dqc.planning.telegate import plan_telegates
from qiskit_dqc.program.blocks import build_program
from qiskit_dqc.program.gates import Gates
from qiskit_dqc.program.interactions import gate_counts


def check_width(num_qubits: int, network: Network) -> None:
    """Refuse a circuit that does not fit."""
    if num_qubits > network.num_data_qubits:
        raise DQCError(
            f"the circuit has {num_qubits} qubits, but the network has only "
            f"{network.num_data_qubits} data qubits (communication qubits store none); add data "
            "qubits or QPUs, or remove idle qubits from the circuit"
        )


def distribute(
    gates: Gates, task: Task, memories: Array | None = None, threads: int = 1
) -> tuple[Array, Plan]:
    """Return the physical qubit on which each qubit starts, and the plan.

    Args:
        gates: The circuit.
        task: The hardware and the options.
        memories: A placement that is already fixed.
        threads: How many trials may run at once. It does not change the result.
    """
    network, options = task.network, task.options
    check_width(gates.num_qubits, network)
    if memories is None:
        memories = _place(gates, task)
    homes = None if memories is None else np.array([network.qpu_of(m) for m in memories], np.int64)
    fabric = fabric_for(network, options.objective, gates.num_qubits, homes)
    seats: dict[tuple[int, bytes], Array] = {}

    def seat(plan: Plan) -> Array:
        if memories is not None:
            return memories
        if (key := (id(plan.program), plan.homes.tobytes())) not in seats:
            seats[key] = assign_memories(gate_counts(plan.program), plan.homes, network, task.seed)
        return seats[key]

    def clock(plan: Plan) -> float:
        return task.clock(plan, network, seat(plan)) if task.clock else 0.0

    try:
        if gates.num_qubits and options.remote_gates == "auto" and len(fabric.size) <= MOST_QPUS:
            timed = task.clock and options.objective == "time"
            plan = search(gates, task, fabric, homes, threads, clock if timed else None)
        else:
            plan = _as_published(gates, task, end_to_end(fabric, network, options.objective), homes)
            if options.remote_gates == "telegate" and options.stock and options.stock._by_memory:
                plan = spend_by_memory(plan, task, seat(plan))
            else:
                plan = spend_pooled(plan, task)
    except NoRouteError as error:
        raise DQCError(error.explain(network)) from None
    return seat(plan), plan


def _place(gates: Gates, task: Task) -> Array | None:
    """Return the memories, unless they are to be chosen along with the plan."""
    method, network = task.options.placement, task.network
    if not isinstance(method, str):
        return custom_placement(method, gates, network, task.seed)
    if method == "auto":
        return None
    fabric = fabric_for(network, task.options.objective, gates.num_qubits)
    return place_max_qap(gate_counts(build_program(gates)).toarray(), network, fabric)


def _as_published(gates: Gates, task: Task, fabric: Fabric, homes: Array | None) -> Plan:
    method = task.options.remote_gates
    if gates.num_qubits == 0:
        return plan_telegates(gates, fabric, np.zeros(0, np.int64))
    if homes is None:
        program = build_program(gates, reach="gate" if method == "telegate" else "axis")
        homes = best_partition(program, fabric, range(4 << task.effort), task.seed)[0]
    if not isinstance(method, str):
        return custom_plan(method, gates, task.network, fabric, homes, task.seed)
    if method == "telegate":
        return plan_telegates(gates, fabric, homes)
    return plan_cat(gates, fabric, homes, densest_lp if method == "cat_lp" else densest_greedy)
