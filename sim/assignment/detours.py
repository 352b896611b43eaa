"""Detours: two stretches of one bush that part at one vertex and meet at another, and the flow shifted between them.

Near equilibrium a bush is a tree but for a few detours. Keeping them lets flow be balanced across all origins many
times for the price of one pass over the bushes.
"""

from typing import NamedTuple

import numpy as np

from sim.assignment.costs import Costs, set_flow
from sim.core.arrays import Floats, Ints
from sim.core.compiled import hot, part
from sim.paths.ways import Indices


class Detours(NamedTuple):
    """Detour d has one side in the steps from `border[2d]` to `border[2d + 1]`, the other from there to the next."""

    kept: Ints  # One number: how many there are.
    border: Indices
    rule: Indices
    active: Indices  # Room for a list of detours.
    link: Indices  # Of each step.
    slot: Indices  # Where each step's flow is, in the flattened flows of all bushes.


def empty_detours(steps: int) -> Detours:
    sizes = (steps + 3, steps // 2 + 1, steps // 2 + 1, steps, steps)
    return Detours(np.zeros(1, np.int64), *(np.zeros(size, np.uint32) for size in sizes))


@part
def balance(detours: Detours, detour: int, bush_pcu_h: Floats, costs: Costs, least_excess: float) -> float:
    """Take Newton's step toward equal costs on both sides. Returns the excess cost before it, in PCU/h · minutes."""
    first, middle, last = detours.border[2 * detour], detours.border[2 * detour + 1], detours.border[2 * detour + 2]
    rule = detours.rule[detour]
    difference_min = slope = 0.0
    first_pcu_h = second_pcu_h = np.inf
    for step in range(first, middle):
        difference_min += costs.cost_min[rule, detours.link[step]]
        slope += costs.slope[rule, detours.link[step]]
        first_pcu_h = min(first_pcu_h, bush_pcu_h[detours.slot[step]])
    for step in range(middle, last):
        difference_min -= costs.cost_min[rule, detours.link[step]]
        slope += costs.slope[rule, detours.link[step]]
        second_pcu_h = min(second_pcu_h, bush_pcu_h[detours.slot[step]])
    excess = difference_min * (first_pcu_h if difference_min > 0 else -second_pcu_h)
    if excess > least_excess:
        shift_pcu_h = min(max(difference_min / slope, -second_pcu_h), first_pcu_h)
        for step in range(first, last):
            change_pcu_h = -shift_pcu_h if step < middle else shift_pcu_h
            link = detours.link[step]
            bush_pcu_h[detours.slot[step]] += change_pcu_h
            set_flow(costs, link, costs.flow_pcu_h[link] + change_pcu_h)
    return excess


@hot
def balance_all(detours: Detours, bush_pcu_h: Floats, costs: Costs, enough: float, visits: int) -> float:
    """Balance every detour once, then the uneven ones for up to `visits` more. Returns the first sweep's excess."""
    count = detours.kept[0]
    least_excess = enough / max(count, 1)
    total, active = 0.0, 0
    for detour in range(count):
        excess = balance(detours, detour, bush_pcu_h, costs, least_excess)
        total += excess
        if excess > least_excess:
            detours.active[active] = detour
            active += 1
    # Two origins can pull against each other in tiny steps. They end up alone in the list, and get all the visits.
    while active and visits > 0:
        listed, active, visits = active, 0, visits - active
        for position in range(listed):
            detour = int(np.int64(detours.active[position]))
            if balance(detours, detour, bush_pcu_h, costs, least_excess) > least_excess:
                detours.active[active] = detour
                active += 1
    return total
