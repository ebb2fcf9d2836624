"""Reading and writing network files."""

from __future__ import annotations

import json
import os
import uuid
from pathlib import Path
from typing import Any

from qiskit_dqc.errors import NetworkError


def read(path: Path) -> Any:
    """Return the JSON in a file, in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        return json.loads(path.read_bytes(), object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise NetworkError(
            f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}"
        ) from None
    except UnicodeDecodeError as error:
        raise NetworkError(f"byte {error.start} is not Unicode; save the file as UTF-8") from None
    except RecursionError:
        raise NetworkError("the JSON is nested too deeply to be a network") from None


def _unique(items: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in items:
        if key in result:
            raise NetworkError(f"the key {key!r} appears twice in one object; keep one")
        result[key] = value
    return result


def write(path: Path, data: Any) -> None:
    """Write JSON so that a failure leaves any earlier file whole."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        draft.write_text(json.dumps(data, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
