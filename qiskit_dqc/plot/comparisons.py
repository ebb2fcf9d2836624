"""Methods side by side, or along a sweep."""

from __future__ import annotations

import math
from typing import Any

from qiskit_dqc.comparison import Comparison
from qiskit_dqc.errors import DQCError
from qiskit_dqc.plot import style

_LABELS = {"execution_time": "execution time", "bell_pairs": "Bell pairs", "fidelity": "fidelity"}


def plot_comparison(
    comparison: Comparison, quantity: str = "execution_time", *, ax: Any = None
) -> Any:
    """Draw a bar for each method or, for a sweep, a line.

    Args:
        comparison: From `compare`.
        quantity: "execution_time", "bell_pairs" or "fidelity".
        ax: Where to draw.
    """
    if quantity not in _LABELS:
        raise DQCError(f"quantity={quantity!r} is unknown; use one of {', '.join(_LABELS)}")
    trials, label, size = comparison.trials, _LABELS[quantity], 1.0
    values = [getattr(trial.report, quantity) if trial.report else math.nan for trial in trials]
    if quantity == "execution_time":
        unit, size = style.time_unit(max(value for value in values if not math.isnan(value)))
        label, values = f"{label}, {unit}", [value / size for value in values]
    methods = list(dict.fromkeys(trial.method for trial in trials))
    if comparison.parameter is None:
        ax = style.axes(ax, 7, 1.2 + 0.4 * len(trials))
        widths = [0 if math.isnan(value) else value for value in values]
        bars = ax.barh(list(map(style.literal, methods)), widths, color=style.BLUE, height=0.65)
        texts = ["refused" if math.isnan(value) else f"{value:.4g}" for value in values]
        ax.bar_label(bars, texts, padding=3, fontsize=9)
        ax.set_xlabel(label)
        ax.margins(x=0.12)
        ax.invert_yaxis()
        return ax.figure
    ticks = [style.literal(trial.value) for trial in trials[:: len(methods)]]
    ax, ordered = style.axes(ax, max(7, 0.2 * len(ticks)), 4), comparison.parameter != "link"
    for i, method in enumerate(methods):
        look = {"color": style.COLOURS[i % 6], "marker": style.MARKERS[i % 8], "ls": "-" * ordered}
        ax.plot(values[i :: len(methods)], label=style.literal(method), **look)
    ax.set_xticks(range(len(ticks)), ticks, rotation=90 * (len(ticks) > 10))
    ax.set(
        xlabel=comparison.parameter.replace("_", " "), ylabel=label, xlim=(-0.4, len(ticks) - 0.6)
    )
    ax.set_ylim(0, 1.1 * max(value for value in values if not math.isnan(value)) or 1)
    ax.grid(alpha=0.25)
    ax.legend(frameon=False)
    return ax.figure
