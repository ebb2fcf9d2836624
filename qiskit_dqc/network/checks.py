"""What must hold between the fields of a network."""

from __future__ import annotations

import difflib

import networkx as nx

from qiskit_dqc.errors import NetworkError
from qiskit_dqc.network import coupling, schema
from qiskit_dqc.network.schema import QPU, NetworkFile


def check(file: NetworkFile) -> None:
    """Raise a `NetworkError` unless the QPUs and links form one usable network."""
    if not any(qpu.data_qubits for qpu in file.qpus):
        raise NetworkError("qpus: no QPU has a data qubit; give at least one some data_qubits")
    for what, count, most in (
        ("QPUs", len(file.qpus), schema.MOST_QPUS),
        ("links", len(file.links), schema.MOST_LINKS),
        ("qubits on one QPU", max(qpu.size for qpu in file.qpus), schema.MOST_QPU_QUBITS),
        ("qubits", sum(qpu.size for qpu in file.qpus), schema.MOST_QUBITS),
    ):
        if count > most:
            raise NetworkError(
                f"the network has {count} {what}, and the limit is {most}; shrink it"
            )
    graph = nx.Graph()
    for i, qpu in enumerate(file.qpus):
        if qpu.name in graph:
            raise NetworkError(f"qpus[{i}].name: {qpu.name!r} is used twice; rename one")
        graph.add_node(qpu.name)
        if len(file.qpus) > 1 and qpu.comm_qubits == 0:
            raise NetworkError(
                f"qpus[{i}].comm_qubits: {qpu.name!r} has none, so it cannot use a link; "
                "give it at least one"
            )
        _check_coupling(qpu, f"qpus[{i}]")
    for i, link in enumerate(file.links):
        _check_ends(link.between, graph, f"links[{i}].between")
        graph.add_edge(*link.between)
    if not nx.is_connected(graph):
        first = file.qpus[0].name
        reached = nx.node_connected_component(graph, first)
        apart = ", ".join(repr(name) for name in graph if name not in reached)
        raise NetworkError(
            f"links: the network is disconnected: no path joins {first!r} to {apart}; "
            "add a link, or remove those QPUs"
        )


def _check_ends(ends: tuple[str, str], graph: nx.Graph, path: str) -> None:
    for name in ends:
        if name not in graph:
            close = [own for own in graph if own.casefold() == name.casefold()]
            close = close or difflib.get_close_matches(name, list(graph), 1)
            hint = f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(graph)}"
            raise NetworkError(f"{path}: no QPU is named {name!r}; {hint}")
    if ends[0] == ends[1]:
        raise NetworkError(f"{path}: links {ends[0]!r} to itself; name two different QPUs")
    if graph.has_edge(*ends):
        raise NetworkError(
            f"{path}: {ends[0]!r} and {ends[1]!r} are linked twice; keep one link and raise "
            "its channels"
        )


def _check_coupling(qpu: QPU, path: str) -> None:
    if not isinstance(qpu.coupling, str):
        for j, (a, b) in enumerate(qpu.coupling):
            if a == b or min(a, b) < 0 or max(a, b) >= qpu.size:
                raise NetworkError(
                    f"{path}.coupling[{j}]: [{a}, {b}] is not a pair of qubits of {qpu.name!r}; "
                    f"use two different indices from 0 to {qpu.size - 1}"
                )
        apart = (coupling.distances(qpu)[0] < 0).nonzero()[0].tolist()
        if apart:
            raise NetworkError(
                f"{path}.coupling: no path joins qubit 0 of {qpu.name!r} to {apart}; add edges "
                f"so that all {qpu.size} qubits, communication qubits included, are connected"
            )
    coupled = set(coupling.edges(qpu)) if qpu.calibrations else set()
    for j, entry in enumerate(qpu.calibrations):
        if entry.gate not in (*qpu.basis_gates, "measure", "reset"):
            raise NetworkError(
                f"{path}.calibrations[{j}].gate: {entry.gate!r} is not in basis_gates; add it there"
            )
        pair = tuple(sorted(entry.qubits))
        if pair[-1] >= qpu.size or (len(pair) == 2 and pair not in coupled):
            raise NetworkError(
                f"{path}.calibrations[{j}].qubits: {list(entry.qubits)} is neither a qubit nor a "
                f"coupled pair of {qpu.name!r}; correct it, or the coupling"
            )
