"""Plain data in JSON, YAML or TOML, within limits on size and nesting."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qiskit_dqc.errors import DQCError
from qiskit_dqc.network import text

MOST_MEGABYTES, MOST_DEPTH, MOST_VALUES = 16, 32, 2_000_000
_FORMATS = {".json": "JSON", ".yaml": "YAML", ".yml": "YAML", ".toml": "TOML"}
_TOO_DEEP = f"the data is nested over {MOST_DEPTH} levels deep; check that it is the right file"


def read(path: Path) -> Any:
    """Return the data in a file. Its suffix gives the format, and JSON is the default."""
    kind, content = (
        _FORMATS.get(path.suffix.lower()),
        text.decode(text.read_bytes(path, MOST_MEGABYTES)),
    )
    try:
        if kind == "YAML":
            return _yaml(content)
        data = (
            tomllib.loads(content)
            if kind == "TOML"
            else json.loads(content, object_pairs_hook=_unique)
        )
    except RecursionError:
        raise DQCError(_TOO_DEEP) from None
    except json.JSONDecodeError as error:
        hint = "" if kind else "; name a YAML or TOML file .yaml or .toml"
        place = f"line {error.lineno}, column {error.colno}"
        raise DQCError(f"{place} is not valid JSON: {error.msg}{hint}") from None
    except DQCError:
        raise
    except ValueError as error:
        raise DQCError(f"not valid {kind or 'JSON'}: {error}") from None
    level = [data]
    for _ in range(MOST_DEPTH + 1):
        lists = (
            own.values() if isinstance(own, dict) else own
            for own in level
            if isinstance(own, dict | list)
        )
        level = [item for own in lists for item in own]
    if level:
        raise DQCError(_TOO_DEEP)
    return data


def write(path: Path, data: Any) -> None:
    """Write data in the format that the suffix names."""
    kind = _FORMATS.get(path.suffix.lower())
    if kind == "YAML":
        import yaml

        content = yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None)
    elif kind == "TOML":
        import tomli_w

        content = tomli_w.dumps(_without_none(data))
    elif kind or not path.suffix:
        content = json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    else:
        raise DQCError(f"{path}: the suffix names no format; use one of {', '.join(_FORMATS)}")
    text.write(path, content)


def _without_none(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _without_none(value) for key, value in data.items() if value is not None}
    return [_without_none(item) for item in data] if isinstance(data, list) else data


def _unique(items: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    result: dict[Any, Any] = {}
    for key, value in items:
        if isinstance(key, dict | list):
            raise DQCError("a key is a list or a mapping; use a name")
        if key in result:
            raise DQCError(f"the key {key!r} appears twice in one object; keep one")
        result[key] = value
    return result


def _yaml(content: str) -> Any:
    """Build the data from the parser's events, counting each alias at its full size.

    Of plain scalars, only whole numbers and nulls are converted. So a QPU may be called `no`.
    """
    import yaml

    anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its height
    stack: list[tuple[Any, list[Any], int, list[int]]] = [(None, [], 0, [0])]
    count = 0
    found: tuple[Any, int, int]
    try:
        for event in yaml.parse(content, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append((event, [], count, [0]))
                if len(stack) > MOST_DEPTH + 1:
                    raise DQCError(_TOO_DEEP)
                continue
            if isinstance(event, yaml.CollectionEndEvent):
                event, items, before, heights = stack.pop()
                value = items if isinstance(event, yaml.SequenceStartEvent) else _mapping(items)
                count, found = count + 1, (value, count + 1 - before, heights[0] + 1)
            elif isinstance(event, yaml.ScalarEvent):
                count, found = (
                    count + 1,
                    (event.value if event.style else _plain(event.value), 1, 0),
                )
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise DQCError(f"the alias *{event.anchor} has no finished anchor before it")
                found = anchors[event.anchor]
                count += found[1]
            else:
                continue
            if count > MOST_VALUES:
                raise DQCError(f"with its aliases expanded, the file has over {MOST_VALUES} values")
            if len(stack) + found[2] > MOST_DEPTH + 1:
                raise DQCError(_TOO_DEEP)
            if event.anchor:
                anchors[event.anchor] = found
            stack[-1][1].append(found[0])
            stack[-1][3][0] = max(stack[-1][3][0], found[2])
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}, column {mark.column + 1}" if mark else "the text"
        raise DQCError(f"{place} is not valid YAML: {getattr(error, 'problem', error)}") from None
    documents = [own for own in stack[0][1] if own is not None]
    if len(documents) != 1:
        raise DQCError(f"the file holds {len(documents)} YAML documents; it needs one")
    return documents[0]


def _plain(value: str) -> Any:
    if re.fullmatch(r"0|-?[1-9]\d{0,17}", value):
        return int(value)
    return None if value.lower() in ("", "~", "null") else value


def _mapping(items: list[Any]) -> dict[Any, Any]:
    own = _unique(zip(items[::2], items[1::2]))
    merged = own.pop("<<", [])
    for other in merged if isinstance(merged, list) else [merged]:
        if not isinstance(other, dict):
            raise DQCError("`<<` merges something that is no mapping; point it at one")
        own = other | own
    return own
