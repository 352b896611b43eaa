"""The search's loop: ruin, recreate, then keep the change or undo it."""

from sim.core.compiled import hot, part
from sim.tours.search.flexible import improve_departure
from sim.tours.search.recreate import recreate
from sim.tours.search.routes import rebuild
from sim.tours.search.ruin import ruin
from sim.tours.search.state import TOUCHED, SearchRules, SearchSpace, Work
from sim.tours.search.steps import begin_iteration, is_accepted, keep, left_to_spend, take_stock, undo


@hot
def anneal(layout: SearchSpace, work: Work, rules: SearchRules, iterations: int, temperature: float) -> None:
    """Run some iterations. If the tally says that the routes are fresh, the first one only completes them."""
    tally = work.tally[0]
    if tally.fresh:
        for r in range(len(work.routes) // 2):
            rebuild(layout, work, rules, r)
        take_stock(layout, work)
    for _ in range(iterations):
        seed, allowance = begin_iteration(layout, work, rules, temperature)
        kept = bool(tally.fresh) or ruin(layout, work, rules, seed)
        if kept:
            kept = recreate(layout, work, rules, left_to_spend(layout, work, rules, allowance))
        if kept:
            if rules.margin:
                _improve_departures(layout, work)
            kept = is_accepted(layout, work, rules, allowance)
        if kept:
            keep(layout, work)
        else:
            undo(work)
        tally.feasible_steps += tally.overload == 0
        tally.fresh = False


@part
def _improve_departures(layout: SearchSpace, work: Work) -> None:
    for k in range(work.tally[0].touched):
        r = work.lists[TOUCHED, k]
        if work.routes[r].count and layout.trucks[work.routes[r].kind].flexible:
            improve_departure(layout, work, r)
