"""Time the multi-circuit paper's large case: 500 circuits of 100 qubits on 50 QPUs of 20."""

from __future__ import annotations

import argparse
import resource
import time

from qiskit_dqc.workloads import schedule_workload

import inputs
from tools import Table


def main() -> None:
    """Print one row. Run each method in a process of its own, so that the peak is its own."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=["auto", "greedy_sc_heuristic"])
    parser.add_argument("--circuits", type=int, default=500)
    parser.add_argument("--remote-gates", default="telegate")
    parser.add_argument("--patience", type=int)
    args = parser.parse_args()
    network = inputs.waxman(20, 50, 8, 0)
    circuits = [inputs.random_circuit(100, seed=seed) for seed in range(args.circuits)]
    start = time.perf_counter()
    workload = schedule_workload(
        circuits,
        network,
        method=args.method,
        patience=args.patience,
        remote_gates=args.remote_gates,
        optimization_level=0,
        progress=True,
    )
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    table = Table("method", "remote gates", "execution time, s", "batches", "seconds", "peak GB")
    table.row(
        args.method,
        args.remote_gates,
        workload.execution_time,
        len(workload.batches),
        seconds,
        peak,
    )


if __name__ == "__main__":
    main()
