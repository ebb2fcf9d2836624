"""Telegates: one pair for each remote gate (DQC-QR, section 2.1)."""

from __future__ import annotations

from qiskit_dqc.jit import Array
from qiskit_dqc.network.fabric import Fabric
from qiskit_dqc.planning.plan import Plan
from qiskit_dqc.planning.serve import serve
from qiskit_dqc.program.blocks import build_program
from qiskit_dqc.program.gates import Gates


def plan_telegates(gates: Gates, fabric: Fabric, homes: Array) -> Plan:
    """Run each two-qubit gate at the home of its higher qubit, on a copy made for it alone."""
    program = build_program(gates, reach="gate")
    sites = homes[program.wire[program.start[1:] - 1].clip(max=program.num_qubits - 1)]
    return serve(program, fabric, homes, sites)
