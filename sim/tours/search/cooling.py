"""Steers the annealing from Python: temperature, the price of overloading, and progress."""

from collections.abc import Callable

import numpy as np

from sim.tours.job import Budget
from sim.tours.options import SearchOptions
from sim.tours.search.state import SearchRules, SearchSpace, Work

STEP = 250
"""Most iterations at one temperature."""

NO_OVERLOAD = 1e200
"""A price that forbids it."""

FEASIBLE_SHARE = 0.3
"""The price of overloading is steered so that this share of the plans visited has none."""

DWARFING = 200
"""A fixed cost or late fee worth more legs than this is too far for the price of overloading to climb in time."""

CYCLE, MOST_CYCLES = 35, 5
"""A cycle from hot to cold gains little beyond this many iterations for each pair of orders."""

SMALL = 60
"""Below this many orders the end is warmer, since the best plan is met in passing and cold only traps."""

PAUSE = 0.05
"""The share of the budget after which the first plan's worst faults are gone."""


def cool(
    anneal: Callable[[int, float], None],
    layout: SearchSpace,
    work: Work,
    rules: SearchRules,
    options: SearchOptions,
    budget: Budget,
    until_served: bool,
    stops_early: Callable[[], bool] | None = None,
) -> None:
    """Complete the routes, then spend the budget. A budget that is ample for the problem is spent in several cycles.

    `anneal` runs so many iterations at a temperature, on this work. `stops_early` is asked once, at the PAUSE.
    """
    tally, orders = work.tally[0], len(layout.stops)
    warm = (work.route_of >= 0).mean() > 0.5
    tally["fresh"], tally["overload_price"] = True, NO_OVERLOAD
    anneal(1, 0.0)
    leg_cost = mean_leg_cost(layout, work)
    hopeless = np.isinf(layout.remoteness[layout.absence["level"] >= 0]).sum()
    cold, set_up, expected = options.end_temperature * leg_cost * max(1, SMALL / orders), budget.spent, 0.0
    highest = max(1e4 * leg_cost, rules.absent_price)
    earlier = budget.done
    while (spent := budget.spent) < 1 and not (until_served and tally["absent"] <= hopeless):
        spent = (spent - set_up) / (1 - set_up)
        if spent < 0.05:
            done = budget.done - earlier
            expected = budget.iterations - earlier if budget.seconds is None else done / max(spent, 1e-9)
        if stops_early is not None and spent >= PAUSE:
            if stops_early():
                return
            stops_early = None
        cycles = min(MOST_CYCLES, 1 + int(expected / (CYCLE * orders**2)))
        # Heat that there is no time to recover from would only spoil a warm start.
        heat = min(1.0, expected / (1000 * orders)) if warm else 1.0
        hot = max(cold, heat * options.start_temperature * leg_cost)
        iterations = budget.step(int(min(STEP, max(20, expected / 100))))
        tally["feasible_steps"] = 0
        anneal(iterations, hot * (cold / hot) ** (spent * cycles % 1))
        if tally["overload_price"] < NO_OVERLOAD:
            pace = 1.02 + min(0.08, 5000 / max(expected, 1))
            factor = pace if tally["feasible_steps"] < FEASIBLE_SHARE * iterations else 1 / pace
            tally["overload_price"] = min(max(tally["overload_price"] * factor, 0.01 * leg_cost), highest)
        elif tally["absent"] <= hopeless:  # Only now, or a fleet that is too small would never be within its capacity.
            tally["overload_price"] = _first_overload_price(layout, leg_cost)
        budget.record(iterations, tally["best_cost"])


def _first_overload_price(layout: SearchSpace, leg_cost: float) -> float:
    """A few legs. But if overloading saves a truck or a fee that dwarfs them, so low a price would never end it."""
    lump = float(max(layout.trucks["fixed_cost"].max(), layout.stops["late_fee"].max()))
    return lump if lump > DWARFING * leg_cost else 3 * leg_cost


def mean_leg_cost(layout: SearchSpace, work: Work) -> float:
    """The scale of the temperatures, from the first plan."""
    routes = work.routes[: len(work.routes) // 2]
    used = np.flatnonzero(routes["count"])
    scales = layout.kinds["scale"][routes["kind"]]
    cost = sum(scales[r] * work.arcs[r, 1 : routes["count"][r] + 2].sum(dtype=np.float64) for r in used)
    legs = max(1, routes["count"].sum() + len(used))
    optional = layout.absence["price"][layout.absence["level"] < 0]
    return float(cost / legs or 0.1 * routes["cost"].sum() / legs or optional.sum() / max(1, len(optional)) or 1.0)
