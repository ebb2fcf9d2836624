"""Run the three placements of the pre-distribution paper on QAPLIB instances.

Usage: python benchmarks/qaplib.py FOLDER
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from qiskit_dqc.placement.assignment import Problem
from qiskit_dqc.placement.stocked import SOLVERS

from tools import Table

OPTIMA = {"nug12": 578, "had12": 1652, "chr12a": 9552}

if __name__ == "__main__":
    table = Table("instance", "optimum", *SOLVERS, "annealing, best of 10 seeds")
    for name, optimum in OPTIMA.items():
        size, *entries = map(float, (Path(sys.argv[1]) / f"{name}.txt").read_text().split())
        first, second = np.array(entries).reshape(2, int(size), int(size))
        problem = Problem(first, second, 0 * second, 0 * second)
        found = [problem.total(solve(problem, 0)) for solve in SOLVERS.values()]
        best = min(problem.total(SOLVERS["annealing"](problem, seed)) for seed in range(10))
        table.row(name, optimum, *map(round, found), round(best))
