"""A Qiskit transpiler plugin for distributed quantum computing.

The names listed here are the public interface; the modules behind them may change. They are
loaded on first use, because Qiskit imports this package on every ``transpile``.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qiskit_dqc.errors import DQCError, NetworkError
    from qiskit_dqc.network.network import Network
    from qiskit_dqc.options import PlacementMethod, RemoteGateMethod
    from qiskit_dqc.scheduling.report import Report
    from qiskit_dqc.transpiler.analysis import analyze
    from qiskit_dqc.transpiler.backend import DQCBackend
    from qiskit_dqc.transpiler.passes import DQCPlacement, InsertRemoteGates, LocalRouting
    from qiskit_dqc.verification.verdict import Verdict
    from qiskit_dqc.verification.verify import verify

__all__ = [
    "DQCBackend",
    "DQCError",
    "DQCPlacement",
    "InsertRemoteGates",
    "LocalRouting",
    "Network",
    "NetworkError",
    "PlacementMethod",
    "RemoteGateMethod",
    "Report",
    "Verdict",
    "analyze",
    "verify",
]

_MODULES = {
    "errors": ("DQCError", "NetworkError"),
    "network.network": ("Network",),
    "options": ("PlacementMethod", "RemoteGateMethod"),
    "scheduling.report": ("Report",),
    "transpiler.analysis": ("analyze",),
    "transpiler.backend": ("DQCBackend",),
    "transpiler.passes": ("DQCPlacement", "InsertRemoteGates", "LocalRouting"),
    "verification.verdict": ("Verdict",),
    "verification.verify": ("verify",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
