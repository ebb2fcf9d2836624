"""What every Numba kernel shares: the decorators, random numbers and sets as bit masks."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLAGS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    compiled = numba.njit(nogil=True, **_FLAGS)(function)
    # With no folder that can hold the cache, each process compiles for itself.
    with contextlib.suppress(RuntimeError, AttributeError, OSError):
        stamp = _fingerprint(function.__module__)
        compiled.enable_caching()
        # Numba watches only the kernel's own file, and would keep stale code from the others.
        compiled._cache._cache_file._source_stamp = stamp
    return cast(_Function, compiled)


@functools.cache
def _fingerprint(module: str) -> str:
    """Hash a module of the package together with those that it imports."""
    path = Path(__file__).parent.joinpath(*module.split(".")[1:]).with_suffix(".py")
    if not path.is_file():
        return ""
    text = path.read_text(encoding="utf-8")
    imports = re.findall(r"^from (qiskit_dqc\S*) import (\w*)", text, re.MULTILINE)
    parts = [_fingerprint(base) or _fingerprint(f"{base}.{name}") for base, name in imports]
    return hashlib.sha256("".join([text, *parts]).encode()).hexdigest()


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call, and that allocates and returns no array.

    Without reference counting, a call that passes a tuple of arrays costs no more than one in C.
    It gets no entry point for Python, and one version for all constant arguments: both would
    lengthen the first run's compilation.
    """
    compiled = numba.njit(_nrt=False, no_cpython_wrapper=True, **_FLAGS)(function)
    if template := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, keywords: template(
            tuple(map(numba.types.unliteral, args)), keywords
        )
    return cast(_Function, compiled)


@intrinsic
def _trailing_zeros(_context: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return value(value), build


@helper
def lowest(mask: int) -> int:
    """Return the index of the lowest set bit of a mask that is not zero."""
    return _trailing_zeros(mask)


def random_state(*keys: int) -> Array:
    """Return the state of a random stream that depends on the keys alone."""
    digest = hashlib.sha256(repr([int(key) for key in keys]).encode()).digest()
    return np.array([int.from_bytes(digest[:8], "little")], np.uint64)


@helper
def scramble(value: Any) -> Any:
    """Return a well-mixed 64-bit hash of an integer (the SplitMix64 finaliser)."""
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@helper
def below(rng: Array, bound: int) -> int:
    """Draw an integer from 0 up to, but without, a bound of at most 2**31."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return (np.int64(scramble(rng[0]) >> np.uint64(33)) * bound) >> 31  # type: ignore[return-value]


@kernel
def draw(rng: Array, bound: int) -> int:
    """Call `below` from Python."""
    return below(rng, bound)


@helper
def accepts(rng: Array, rise: float, temperature: float) -> bool:
    """Decide an annealing move, with (1 + x/16)**-16 for exp(-x): it rounds alike everywhere."""
    if rise <= 0:
        return True
    odds = 1.0 + rise / (16.0 * temperature)
    for _ in range(4):
        odds *= odds
    return (below(rng, 1 << 30) + 1) * odds < 1 << 30
