"""What a compiled circuit says about itself.

Marks are labels, as those survive every transpiler stage and QPY. Each carries its version.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from qiskit_dqc.errors import DQCError

ZERO_MARK = "zero v1"  # on a reset at the start: the circuit relies on this qubit being |0>
_MARK = re.compile(r"bell v1( stock)?(?: min=(\d+))?(?: batch=(\d+))?(?: start=(\S+))?")


class Mark(NamedTuple):
    """The label of a `bell`."""

    stored: bool = False  # the pair comes from stock
    bound: int | None = None  # on one pair of the circuit: the lower bound on their number
    batch: int | None = None
    start: float | None = None  # seconds

    @classmethod
    def parse(cls, label: str | None) -> Mark:
        """Read a label. One that is not ours says nothing."""
        if match := _MARK.fullmatch(label or ""):
            bound, batch = (None if text is None else int(text) for text in match.group(2, 3))
            return cls(bool(match[1]), bound, batch, match[4] and float(match[4]))  # type: ignore[arg-type]
        if re.match(r"bell v(?!1\b)\d", label or ""):
            raise DQCError(f"the mark {label!r} is from a newer release; upgrade qiskit-dqc")
        return cls()

    @property
    def label(self) -> str | None:
        """The text, or None if there is nothing to say."""
        text = " stock" * self.stored
        text += "" if self.bound is None else f" min={self.bound}"
        text += "" if self.batch is None else f" batch={self.batch}"
        text += "" if self.start is None else f" start={self.start:.9g}"
        return f"bell v1{text}" if text else None
