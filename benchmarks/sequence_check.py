"""Compare `simulate_time` with SeQUeNCe on a link and on a chain of two links.

It needs `pip install sequence`, which nothing else in the project uses.
"""

from __future__ import annotations

import itertools
import json
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from sequence.app.request_app import RequestApp
from sequence.entanglement_management.swapping import EntanglementSwappingA
from sequence.topology.router_net_topo import RouterNetTopo

from qiskit_dqc import DQCBackend, Network, simulate_time

from tools import Table

KILOMETRES, DECIBELS_PER_KM, EMISSION, SWAP_SUCCESS = 10, 0.2, 0.5, 0.4
FLIGHT = KILOMETRES * 5e-6  # seconds from one end of a link to the other
PICO = 10**12


class Recorder(RequestApp):
    """Notes when each end-to-end pair arrives, and then frees its memory."""

    def __init__(self, node: Any) -> None:
        super().__init__(node)
        self.arrivals: list[float] = []

    def get_memory(self, info: Any) -> None:
        """Called whenever a memory changes state."""
        before = self.memory_counter
        super().get_memory(info)
        self.arrivals += [self.node.timeline.now() / PICO] * (self.memory_counter - before)


def theirs(links: int, seconds: float) -> np.ndarray:
    """Return the times between pairs, with one memory at each end of each link."""
    names = [f"n{i}" for i in range(links + 1)]
    fibre = {"attenuation": DECIBELS_PER_KM / 1000, "distance": KILOMETRES * 1000}
    description = {
        "stop_time": int((seconds + 0.2) * PICO),
        "nodes": [
            {"name": name, "type": "QuantumRouter", "seed": i, "memo_size": 2}
            for i, name in enumerate(names)
        ],
        "qconnections": [
            {"node1": a, "node2": b, "type": "meet_in_the_middle", "seed": 10 + i, **fibre}
            for i, (a, b) in enumerate(itertools.pairwise(names))
        ],
        "cconnections": [
            {"node1": names[a], "node2": names[b], "delay": int((b - a) * FLIGHT * PICO)}
            for a, b in itertools.combinations(range(len(names)), 2)
        ],
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "network.json")).write_text(json.dumps(description))
        topology = RouterNetTopo(str(path))
    routers = topology.get_nodes_by_type("QuantumRouter")
    for router in routers:
        memories = router.get_components_by_type("MemoryArray")[0]
        for name, value in (("efficiency", EMISSION), ("coherence_time", -1), ("raw_fidelity", 1)):
            memories.update_memory_params(name, value)
    for station in topology.get_nodes_by_type("BSMNode"):
        station.get_components_by_type("SingleAtomBSM")[0].update_detectors_params("efficiency", 1)
    recorder, _ = Recorder(routers[0]), RequestApp(routers[-1])
    topology.get_timeline().init()
    recorder.start(names[-1], PICO // 10, int((seconds + 0.1) * PICO), 1, 0.5)
    topology.get_timeline().run()
    return np.diff(recorder.arrivals)


def ours(links: int, **fields: Any) -> np.ndarray:
    """Return the times of a circuit that needs one end-to-end pair, and nothing else that lasts."""
    instant = dict.fromkeys(["1q", "2q", "measure", "reset", "feedforward"], 0)
    swapping = {"success": SWAP_SUCCESS, "time": 0, "classical_delay": FLIGHT}
    sizes = [1, *[0] * (links - 1), 1]
    network = Network.line(links + 1, sizes, durations=instant, swapping=swapping, **fields)
    backend, circuit = DQCBackend(network, remote_gates="telegate"), QuantumCircuit(2)
    circuit.cx(0, 1)
    compiled = transpile(circuit, backend, layout_method="dqc", qubits_initially_zero=False)
    return np.array(simulate_time(compiled, backend, runs=20_000).times)


def main() -> None:
    """Print the mean and two percentiles, in milliseconds."""
    EntanglementSwappingA.success_probability = lambda _: SWAP_SUCCESS  # it has no setting for this
    photonics = {
        "emission_success": EMISSION,
        "optical_success": 0.5,
        "attenuation_km": 10 / math.log(10) / DECIBELS_PER_KM,
        "attempt_time": FLIGHT,
    }
    link, chain = theirs(1, 6), theirs(2, 20)
    table = Table("case", "simulator", "samples", "mean, ms", "median", "90th percentile")
    for case, simulator, times in (
        ("link", "SeQUeNCe", link),
        (
            "link",
            "ours, one flight time for an attempt",
            ours(1, length_km=KILOMETRES, photonics=photonics),
        ),
        ("link", "ours, with its mean as `pair_time`", ours(1, pair_time=link.mean())),
        ("two links", "SeQUeNCe", chain),
        ("two links", "ours, with that `pair_time`", ours(2, pair_time=link.mean())),
    ):
        mean = f"{1e3 * times.mean():.2f} \u00b1 {2e3 * times.std() / len(times) ** 0.5:.2f}"
        table.row(case, simulator, len(times), mean, *(1e3 * np.percentile(times, [50, 90])))


if __name__ == "__main__":
    main()
