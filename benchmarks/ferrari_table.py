"""Rebuild Table 1 of Ferrari et al., and time both strategies against `auto` on their chain.

Usage: python benchmarks/ferrari_table.py FOLDER
"""

from __future__ import annotations

import sys
from pathlib import Path

from qiskit import qasm2

from qiskit_dqc import estimate, ferrari

from tools import Table

# CNOT layers; then the bound and the compiled layers of each strategy, as printed.
PRINTED = {
    "4gt12-v1_89": (88, 2112, 212, 3344, 233),
    "4gt4-v0_73": (160, 3840, 372, 6080, 399),
    "4mod7-v1_96": (65, 1560, 151, 2470, 155),
    "9symml_195": (12849, 308376, 34721, 488262, 32809),
    "alu-v2_31": (172, 4128, 459, 6536, 436),
    "ising_model_16": (20, 480, 31, 760, 31),
    "life_238": (8356, 200544, 22391, 317528, 21073),
    "one-two-three-v2_100": (29, 696, 76, 1102, 69),
    "rd53_138": (42, 1008, 116, 1596, 100),
    "root_255": (5965, 143160, 16699, 226670, 15973),
    "sqn_258": (3719, 89256, 9713, 141322, 9210),
    "sym9_146": (91, 2184, 277, 3458, 254),
}
STRATEGIES = {
    "entanglement_swap": ferrari.entanglement_swap_bound,
    "data_swap": ferrari.data_swap_bound,
}


def main(folder: Path) -> None:
    """Print ours beside the printed values, then the times in seconds."""
    circuits = {name: qasm2.load(folder / f"{name}.qasm") for name in PRINTED}
    columns = [f"{name} {what}" for name in STRATEGIES for what in ("bound", "layers")]
    table = Table("circuit (ours / printed)", "CNOT layers", *columns)
    for name, circuit in circuits.items():
        ours = []
        for strategy, bound in STRATEGIES.items():
            found = ferrari.measures(circuit, strategy)
            ours += [bound(circuit.num_qubits, found.cnot_layers), found.compiled_layers]
        table.row(name, *(f"{a} / {b}" for a, b in zip([found.cnot_layers, *ours], PRINTED[name])))

    table = Table("circuit", *(f"{name}, s" for name in (*STRATEGIES, "auto")), "auto is faster by")
    for name, circuit in circuits.items():
        network = ferrari.chain(circuit.num_qubits)
        times = [
            estimate(
                circuit, network, remote_gates=name, qubits_initially_zero=False
            ).execution_time
            for name in (*STRATEGIES, "auto")
        ]
        table.row(name, *times, min(times[:2]) / times[2])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
