"""`Verdict`: the outcome of a check."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What `verify` found. It is truthy only if the circuits agree.

    Attributes:
        agrees: True or False; None if that could not be decided.
        method: How it was decided: "cancellation"; "mirror", "sampling" or "stabilizer", which
            simulate; or, for a fault only, "limits" or "registers".
        detail: What was tried, or what differed and where.
        where: The index of the compiled instruction at which a difference first shows, if known.
    """

    agrees: bool | None
    method: str
    detail: str
    where: int | None = None

    def __bool__(self) -> bool:
        return self.agrees is True

    def __str__(self) -> str:
        outcome = {True: "agrees", False: "DIFFERS", None: "could not decide"}[self.agrees]
        return f"{outcome} ({self.method}): {self.detail}"
