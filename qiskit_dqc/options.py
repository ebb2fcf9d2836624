"""The choices of how to distribute a circuit, and how to plug in a method of one's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Protocol

from qiskit_dqc.errors import DQCError
from qiskit_dqc.network.network import Network


class PlacementMethod(Protocol):
    """An object that can be given as the ``placement`` option."""

    def place(
        self, num_qubits: int, gates: Sequence[tuple[int, int]], network: Network, seed: int
    ) -> Sequence[int]:
        """Return a different physical data qubit for each circuit qubit.

        Args:
            num_qubits: The width of the circuit.
            gates: The qubits of each two-qubit gate, in an order in which they can run.
            network: The hardware.
            seed: For any random choice.
        """


class RemoteGateMethod(Protocol):
    """An object that can be given as the ``remote_gates`` option."""

    def choose_qpus(
        self, gates: Sequence[tuple[int, int]], homes: Sequence[int], network: Network, seed: int
    ) -> Sequence[int]:
        """Return the position of the QPU that runs each gate.

        A qubit whose home is elsewhere is copied there, and one copy serves a whole run.

        Args:
            gates: The qubits of each two-qubit gate, in the order in which they will run.
            homes: The position of each qubit's QPU.
            network: The hardware.
            seed: For any random choice.
        """


_NAMES = {
    "objective": ("time", "pairs"),
    "placement": ("auto", "max_qap"),
    "remote_gates": ("auto", "telegate", "cat_greedy", "cat_lp"),
    "batching": ("auto",),
}
_METHODS = {"placement": "place", "remote_gates": "choose_qpus"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `DQCBackend`."""

    objective: str = "time"
    placement: str | PlacementMethod = "auto"
    remote_gates: str | RemoteGateMethod = "auto"
    batching: str = "auto"

    def __post_init__(self) -> None:
        for option, names in _NAMES.items():
            value, method = getattr(self, option), _METHODS.get(option)
            own = method and not isinstance(value, type) and callable(getattr(value, method, None))
            if not own and not (isinstance(value, str) and value in names):
                valid = ", ".join(map(repr, names))
                other = f", or an object with a `{method}` method" if method else ""
                raise DQCError(f"{option}={value!r} is unknown; use one of {valid}{other}")

    @classmethod
    def parse(cls, keywords: dict[str, Any]) -> Options:
        """Check the names and values of keyword arguments."""
        valid = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in valid:
                raise DQCError(f"there is no option {name!r}; use one of {', '.join(valid)}")
        return cls(**keywords)
