"""Turns the cheapest solutions into the fastest plan.

The sum of pair times is not the execution time: links work in parallel, and the busiest one sets
the pace. So solutions are timed, the links' costs are raised with their load, and the best one is
searched again under those costs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from qiskit_dqc.network.fabric import Fabric, repriced
from qiskit_dqc.planning.auto.beam import Style
from qiskit_dqc.planning.auto.leads import Lead, polish
from qiskit_dqc.planning.auto.routes import join_hops, loads, spread
from qiskit_dqc.planning.auto.tidy import release_early
from qiskit_dqc.planning.plan import Plan
from qiskit_dqc.planning.spend import spend_pooled, worth_using
from qiskit_dqc.planning.task import Task

_STEP = 1.0  # how much the busiest resource's weight rises in one round, against an idle one's
_LEAST_WEIGHT = 0.15


def plan_of(lead: Lead, fabric: Fabric, task: Task) -> Plan:
    """Return a solution as a plan."""
    steps = release_early(lead.program, lead.steps, len(fabric.size))
    return spend_pooled(join_hops(Plan.routed(lead.program, fabric, lead.homes, steps)), task)


class Race:
    """Keeps the fastest of the plans that it is shown."""

    def __init__(self, task: Task, clock: Callable[[Plan], float], movable: bool) -> None:
        self.task, self.clock, self.movable = task, clock, movable
        self.supply = task.network._supply
        self.stock = worth_using(task) * (task.options.prices.cap is None)
        self.best: tuple[float, Plan, Lead, Fabric] | None = None
        self.seen: list[Lead] = []
        self.weights = np.ones(len(self.supply.capacity))

    def enter(self, leads: Sequence[Lead], fabric: Fabric) -> None:
        """Time some solutions, with their own routes and with routes that spread the load."""
        for lead in leads:
            if any(lead is other for other in self.seen):
                continue
            self.seen.append(lead)
            plans = [plan_of(lead, fabric, self.task)]
            if len(self.supply.ends) >= self.supply.qpus or self.stock.any():  # there is a choice
                stock = self.stock if self.stock.any() else _spent(plans[0])
                other = spread(spread(plans[0], self.supply, stock), self.supply, stock)
                plans += [] if np.array_equal(other.legs, plans[0].legs) else [other]
            for plan in plans:
                seconds = self.clock(plan)
                if self.best is None or seconds < self.best[0] * (1 - 1e-9):
                    self.best = seconds, plan, lead, fabric

    def rebalance(self, rounds: int, style: Style) -> None:
        """Search again from the fastest solution, each time with the busy links dearer."""
        if self.best is None or len(self.supply.ends) < 2:
            return
        _, _, lead, fabric = self.best
        for _ in range(rounds):
            load = loads(plan_of(lead, fabric, self.task), self.supply)
            if load.max() < 0.25 * self.best[0] < np.inf:  # the links are not what takes the time
                return
            self.weights *= 1 + _STEP * (load / (load.max() or 1)) ** 3
            self.weights = (self.weights / self.weights.max()).clip(_LEAST_WEIGHT)
            even = self.supply.link_costs(np.ones(len(self.weights)))
            factors = self.supply.link_costs(self.weights) / even
            fabric = repriced(fabric, self.task.network, self.supply.on_links(factors).clip(max=1))
            if (result := polish(lead, fabric, style, self.movable)) is None:
                return
            self.enter([lead := result], fabric)


def _spent(plan: Plan) -> np.ndarray:
    table = np.zeros_like(plan.fabric.cost)
    np.add.at(table, tuple(plan.legs[:, :2].T), plan.legs[:, 2])
    return table + table.T
