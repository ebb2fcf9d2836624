"""Progress bars, on request."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

_Item = TypeVar("_Item")


def progress(
    items: Iterable[_Item], what: str, shown: bool, total: int | None = None
) -> Iterable[_Item]:
    """Pass items through, with a bar on standard error if it is `shown`."""
    if not shown:
        return items
    from tqdm import tqdm

    return tqdm(items, desc=what, total=total, leave=False)
