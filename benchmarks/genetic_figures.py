"""Redraw Figures 6 and 7 of Crampton et al., and count the pairs of `auto` beside theirs."""

from __future__ import annotations

import functools
import time
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit

from qiskit_dqc import Genetic, Network, estimate

import inputs
from tools import Table, arguments, draw, run_all

CIRCUITS = (
    *("adder_n118", "sym9_146", "cycle10_2_110", "inc_237", "cm85a_209"),
    *("rd84_253", "root_255", "mlp4_245", "clip_206", "dist_223"),
)
BLOCKS = (10, 50, 100)
GATES, MANY_GATES = (500, 2000, 8000, 16000), (1000, 10_000, 100_000)


@functools.lru_cache(maxsize=1)
def build(source: Path | tuple[int, int], seed: int) -> QuantumCircuit:
    """Read a file, or draw a circuit of so many qubits and CX gates."""
    if isinstance(source, Path):
        return inputs.load(source)
    qubits, gates = source
    return inputs.random_circuit(qubits, gates / qubits, 1.0, seed=seed)


def count(source: Path | tuple[int, int], qpus: int, seed: int, blocks: int) -> tuple[int, float]:
    """Return the pairs and the CPU seconds. 1 block is the static baseline; 0 stands for `auto`."""
    circuit = build(source, seed)
    network = Network.complete(qpus, -(-circuit.num_qubits // qpus), 2)
    method, start = Genetic(max_blocks=blocks) if blocks else "auto", time.process_time()
    report = estimate(
        circuit,
        network,
        remote_gates=method,
        objective="pairs",
        optimization_level=0 if blocks else 2,
        seed_transpiler=seed,
        qubits_initially_zero=False,
    )
    return report.bell_pairs, time.process_time() - start


def main() -> None:
    """Draw the figures and print the table."""
    parser = arguments(__doc__, 3)
    parser.add_argument("folder", type=Path, help="with the paper's ten circuits")
    args = parser.parse_args()
    files, seeds = [args.folder / f"{name}.qasm" for name in CIRCUITS], range(args.repeats)
    sixteen = [(16, gates) for gates in GATES]
    wide = {qubits: [(qubits, gates) for gates in MANY_GATES] for qubits in (8, 16, 32)}
    points = [(source, 2, (0, 1, *BLOCKS)) for source in (*files, *sixteen)]
    points += [(source, 3, (0, 1, *BLOCKS)) for source in sixteen]
    points += [(source, 2, (1, 100)) for sources in wide.values() for source in sources]
    cases = [(s, qpus, seed, b) for s, qpus, blocks in points for seed in seeds for b in blocks]
    results = run_all(count, cases, args.jobs)

    def pairs(source: Path | tuple[int, int], qpus: int, blocks: int, column: int = 0) -> float:
        return float(np.mean([results[source, qpus, seed, blocks][column] for seed in seeds]))

    def gains(sources: list, qpus: int, blocks: int) -> list[float]:
        return [100 * (1 - pairs(s, qpus, blocks) / pairs(s, qpus, 1)) for s in sources]

    def lines(sources: list, qpus: int) -> dict[str, list[float]]:
        return {f"{b} blocks" if b else "auto": gains(sources, qpus, b) for b in (*BLOCKS, 0)}

    label = "pairs saved over one block, %"
    panels = [
        ("(a) 2 QPUs", "circuit", range(1, 11), lines(files, 2)),
        ("(b) 2 QPUs, 16 qubits", "random CX gates", GATES, lines(sixteen, 2)),
    ]
    draw(args.out / "genetic_6.png", label, panels, log=False)
    by_width = {f"{qubits} qubits": gains(sources, 2, 100) for qubits, sources in wide.items()}
    panels = [
        ("(a) 2 QPUs, 100 blocks", "random CX gates", MANY_GATES, by_width),
        ("(b) 3 QPUs, 16 qubits", "random CX gates", GATES, lines(sixteen, 3)),
    ]
    draw(args.out / "genetic_7.png", label, panels, log=False)
    table = Table("circuit", "1 block", *(f"{blocks} blocks" for blocks in BLOCKS), "auto")
    for file in files:
        table.row(file.stem, *(round(pairs(file, 2, blocks)) for blocks in (1, *BLOCKS, 0)))
    print(f"\n32 qubits, 100,000 CX, 100 blocks: {pairs((32, 100_000), 2, 100, 1):.0f} CPU seconds")


if __name__ == "__main__":
    main()
