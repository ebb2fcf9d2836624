"""`Task`: everything but the circuit that decides a plan."""

from __future__ import annotations

from typing import NamedTuple

from qiskit_dqc.network.network import Network
from qiskit_dqc.options import Options
from qiskit_dqc.program.views import Rules


class Task(NamedTuple):
    """The hardware, the options, and how hard to search."""

    network: Network
    options: Options
    effort: int = 2  # from 0 to 3
    seed: int = 0
    rules: Rules = Rules()
