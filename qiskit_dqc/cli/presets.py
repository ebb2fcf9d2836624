"""Built-in networks, named on the command line."""

from __future__ import annotations

import re
from pathlib import Path

from qiskit_dqc import ferrari
from qiskit_dqc.errors import DQCError
from qiskit_dqc.network.network import Network

PRESETS = {
    "line:4x10": "a chain of 4 QPUs, each with 10 data qubits and 2 communication qubits",
    "line:4x10+3": "the same with 3 communication qubits; +N works on the next five too",
    "ring:4x10": "a closed chain",
    "star:4x10": "a hub and 3 QPUs around it",
    "complete:4x10": "a link between every two QPUs",
    "grid:2x3x10": "a lattice of 2 by 3 QPUs",
    "waxman:10x5": "QPUs scattered over 100 km by 100 km, and linked at random",
    "ferrari:16": "the chain of Ferrari et al., with one data qubit on each QPU",
    "ferrari2:16": "the same with double links",
}
_NAME = re.compile(r"(\w+):(\d{1,9}(?:x\d{1,9})*)(?:\+(\d{1,9}))?")


def network_named(name: str) -> Network:
    """Return the network of a file or a preset."""
    shapes = {preset.split(":")[0]: preset.count("x", preset.index(":")) + 1 for preset in PRESETS}
    if (
        Path(name).exists()
        or (":" not in name and name not in shapes)
        or "/" in name
        or "\\" in name
    ):
        return Network.load(name)
    match = _NAME.fullmatch(name.lower())
    sizes = [int(size) for size in match[2].split("x")] if match else []
    if not match or shapes.get(match[1]) != len(sizes) or (match[3] and len(sizes) == 1):
        raise DQCError(f"{name!r} is no file and no preset; presets look like {', '.join(PRESETS)}")
    if match[1].startswith("ferrari"):
        return ferrari.chain(sizes[0], double=match[1] == "ferrari2")
    return getattr(Network, match[1])(*sizes, int(match[3] or 2))
