"""`Report`: what a compiled circuit costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a compiled circuit costs on its network. `analyze` returns it.

    Attributes:
        bell_pairs: The `bell` instructions. One inside control flow counts once.
        pairs_by_link: Those of each two QPUs, named in file order. Unused links have 0.
        pairs_lower_bound: No placement, order, copies and teleports can execute the circuit's
            blocks with fewer pairs.
        execution_time: Seconds, with mean pair times and the longest branch of each condition.
    """

    bell_pairs: int
    pairs_by_link: Mapping[tuple[str, str], int]
    pairs_lower_bound: int
    execution_time: float

    @property
    def optimal(self) -> bool:
        """Whether the number of pairs meets its lower bound."""
        return self.bell_pairs <= self.pairs_lower_bound

    def __str__(self) -> str:
        quality = "optimal" if self.optimal else f"at least {self.pairs_lower_bound} are needed"
        lines = [f"Bell pairs: {self.bell_pairs} ({quality})"]
        lines += [f"  {a} - {b}: {count}" for (a, b), count in self.pairs_by_link.items() if count]
        return "\n".join([*lines, f"Execution time: {seconds(self.execution_time)}"])


def seconds(value: float) -> str:
    """Format a time with three digits and a fitting unit."""
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if value >= size or value == 0:
            return f"{value / size:.{3 if value < 999 * size else 6}g} {unit}"
    return f"{value / 1e-9:.3g} ns"
