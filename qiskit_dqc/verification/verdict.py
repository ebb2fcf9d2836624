"""`Verdict`: the outcome of a check."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What `verify` found. It is truthy only if the circuits agree.

    Attributes:
        agrees: Whether they do.
        method: How that was decided.
        detail: What was tried, or what differed.
    """

    agrees: bool
    method: str
    detail: str

    def __bool__(self) -> bool:
        return self.agrees

    def __str__(self) -> str:
        return f"{'agrees' if self.agrees else 'DIFFERS'} ({self.method}): {self.detail}"
