"""What the benchmarks share: tables, figures and a pool of workers."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

# Okabe and Ito's colours, with a marker each so that no line depends on colour alone.
STYLES = list(
    zip(
        ["#0072B2", "#E69F00", "#009E73", "#56B4E9", "#D55E00", "#CC79A7", "#888888", "#9A8700"],
        "osD^vPX<",
    )
)
Panel = tuple[str, str, Sequence[Any], Mapping[str, Sequence[float]]]  # title, x label, x, lines


class Table:
    """Prints Markdown, a row at a time."""

    def __init__(self, *headings: str) -> None:
        print("\n| " + " | ".join(headings) + " |\n|" + "---|" * len(headings), flush=True)

    def row(self, *cells: Any) -> None:
        """Print a row, with three digits for each float."""
        texts = (f"{float(f'{c:.3g}'):g}" if isinstance(c, float) else str(c) for c in cells)
        print("| " + " | ".join(texts) + " |", flush=True)


def arguments(description: str | None, repeats: int) -> argparse.ArgumentParser:
    """Return a parser with the options of every script that draws figures."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("docs/figures"), help="for the figures")
    parser.add_argument("--repeats", type=int, default=repeats, help="random cases for each point")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="worker processes")
    return parser


def run_all(function: Callable[..., Any], cases: Iterable[tuple[Any, ...]], jobs: int) -> dict:
    """Call a function once for each different tuple of arguments."""
    os.environ.update(QISKIT_PARALLEL="FALSE", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    different = list(dict.fromkeys(cases))
    with ProcessPoolExecutor(jobs) as pool:
        return dict(zip(different, pool.map(function, *zip(*different))))


def draw(
    path: Path, y_label: str, panels: Sequence[Panel], log: bool = True, order: Sequence[str] = ()
) -> None:
    """Save panels side by side, with one legend. `auto` is always the black line.

    Figures with the same `order` of names give each name the same colour.
    """
    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(3.3 * len(panels), 6.5), 3.7), layout="constrained")
    drawn = (name for panel in panels for name in panel[3])
    names = [name for name in dict.fromkeys([*order, *drawn]) if name != "auto"]
    handles = {}
    for ax, (title, x_label, xs, lines) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels
    ):
        for name, ys in lines.items():
            colour, marker = ("black", "*") if name == "auto" else STYLES[names.index(name)]
            (handles[name],) = ax.plot(range(len(xs)), ys, marker=marker, color=colour, lw=1.2)
        ax.set_xticks(range(len(xs)), [str(x) for x in xs])
        ax.set(
            title=title, xlabel=x_label.replace("qpus", "QPUs"), yscale="log" if log else "linear"
        )
        ax.grid(alpha=0.25)
        if not log and ax.get_ylim()[0] < -100:  # a far outlier would flatten the rest
            ax.set_ylim(-25, 100)
    figure.axes[0].set_ylabel(y_label)
    across = 4 if len(panels) > 2 else 3
    figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=across, frameon=False
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)
