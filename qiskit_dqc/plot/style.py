"""What the pictures share. Colours are Okabe and Ito's, and never the only cue."""

from __future__ import annotations

from typing import Any

from matplotlib import pyplot

BLUE, ORANGE, GREEN, SKY, RED, PINK, YELLOW = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#56B4E9",
    "#D55E00",
    "#CC79A7",
    "#F0E442",
)
MARKERS = "osD^vPX<"


def axes(ax: Any, width: float, height: float) -> Any:
    """Return the given axes, or those of a new figure."""
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1] if ax is None else ax


def time_unit(longest: float) -> tuple[str, float]:
    """Return the unit for an axis of time, and its seconds."""
    return ("s", 1.0) if longest >= 1 else ("ms", 1e-3) if longest >= 1e-3 else ("\u00b5s", 1e-6)


def literal(name: Any) -> str:
    """Keep Matplotlib from reading a name as mathematics."""
    return str(name).replace("$", r"\$")
