"""The trials of the search. Each is independent of the others, and returns a whole solution."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_dqc.jit import Array, random_state
from qiskit_dqc.network.fabric import Fabric
from qiskit_dqc.planning.auto.beam import Style, sweep
from qiskit_dqc.planning.auto.order import frugal_order
from qiskit_dqc.planning.auto.static import Static
from qiskit_dqc.planning.auto.walk import Guide, lay_out, outline
from qiskit_dqc.program.blocks import Program


class Lead(NamedTuple):
    """A solution that keeps every limit, and what is needed to improve on it."""

    cost: int
    program: Program
    order: Array  # of the blocks
    homes: Array
    steps: Array
    guide: Guide
    origin: str  # "static" or "greedy": the kind of trial that it goes back to


def from_static(
    program: Program, fabric: Fabric, static: Static, width: int, work: int, seed: int
) -> Lead | None:
    """Follow a static solution through time. With no `work`, the blocks keep their order."""
    order = np.arange(len(program.kind))
    if work:
        order = frugal_order(program, fabric, static, work, random_state(seed, static.cost))
    guide = Guide.fixed(program, static.homes, static.sites)
    return _forward(program, fabric, order, static.homes, guide, Style(width, 1.0, 0.03), "static")


def from_scratch(program: Program, fabric: Fabric, homes: Array, width: int) -> Lead | None:
    """Go through time with nothing but a look at the next blocks."""
    order, style = np.arange(len(program.kind)), Style(width, 0.0, 0.6)
    return _forward(program, fabric, order, homes, None, style, "greedy")


def polish(lead: Lead, fabric: Fabric, style: Style, movable: bool) -> Lead | None:
    """Go backwards along a lead, then forwards along the result, from where that ended."""
    program, finals = lead.program, lead.guide.finals
    walk = lay_out(program, lead.order, lead.guide, backward=True)
    if (result := sweep(walk, fabric, finals, style)) is None:
        return None
    guide = outline(program, walk, finals, result[1], backward=True)
    homes = guide.entries[: program.num_qubits].copy() if movable else lead.homes
    return _forward(program, fabric, lead.order, homes, guide, style, lead.origin)


def _forward(
    program: Program,
    fabric: Fabric,
    order: Array,
    homes: Array,
    guide: Guide | None,
    style: Style,
    origin: str,
) -> Lead | None:
    walk = lay_out(program, order, guide, backward=False)
    if (result := sweep(walk, fabric, homes, style)) is None:
        return None
    cost, steps = result
    guide = outline(program, walk, homes, steps, backward=False)
    return Lead(cost, program, order, homes, steps, guide, origin)
