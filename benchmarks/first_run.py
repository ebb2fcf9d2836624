"""Measure the first run's kernel compilation, and what the plugin adds to other transpiles."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile

from tools import Table

FIRST = """
import time
from qiskit import transpile
from qiskit.circuit.random import random_circuit
from qiskit_dqc import DQCBackend, Network
backend = DQCBackend(Network.ring(4, 4, coupling="line"))
circuit, start = random_circuit(15, 12, 3, seed=1), time.perf_counter()
transpile(circuit, backend, layout_method="dqc")
print(time.perf_counter() - start)
"""
UNRELATED = """
import time
import qiskit, qiskit.transpiler.preset_passmanagers.plugin
start = time.perf_counter()
import qiskit_dqc.transpiler.plugins
print(time.perf_counter() - start)
"""


def seconds(program: str, **environment: str) -> float:
    """Run a program in a new process, and return the number that it prints."""
    command = [sys.executable, "-c", program]
    return float(subprocess.check_output(command, env=os.environ | environment, text=True))


if __name__ == "__main__":
    table = Table("what", "seconds")
    with tempfile.TemporaryDirectory() as cache:
        table.row("first transpile, with no cache", seconds(FIRST, NUMBA_CACHE_DIR=cache))
        table.row("the same in a later process", seconds(FIRST, NUMBA_CACHE_DIR=cache))
    table.row("loading the plugins", statistics.median(seconds(UNRELATED) for _ in range(5)))
