"""Each carrier's cost and regret."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import pandas as pd

from sim.core.phrases import quoted
from sim.freight.planning import MOST_REGRET, Fleet, Regret
from sim.inputs.fleet import UnplacedOrder
from sim.tours.evaluator import Evaluation
from sim.tours.site_tables import energy_cost_of
from sim.tours.supply import hub_costs


def carriers_table(
    fleet: Fleet, driven: Evaluation, regrets: Mapping[str, Regret] | None, unplaced: Sequence[UnplacedOrder]
) -> pd.DataFrame:
    """Regret is blank where none was measured. `hub_cost`, which feeders pay, and `energy_cost` are parts of `cost`.

    An optional order that is left out costs the one carrier that may serve it. Those that are open to several come
    under a blank name.
    """
    costs: dict[str, float] = defaultdict(float, dict.fromkeys(sorted({each.carrier for each in fleet.values()}), 0.0))
    at_hubs = hub_costs(driven.tours)
    for tour in driven.tours:
        costs[fleet[tour.vehicle].carrier] += tour.cost + at_hubs.get(tour.vehicle, 0.0)
    bases = {(vehicle.depot, vehicle.carrier) for vehicle in fleet.values()}
    for order in (driven.orders[position] for position in driven.unserved):
        if order.unserved_cost:
            owners = {order.carrier} if order.carrier else {name for depot, name in bases if order.depot in ("", depot)}
            costs[owners.pop() if len(owners) == 1 else ""] += order.unserved_cost
    names = set(costs) - {""}
    for each in filter(lambda each: each.unserved_cost, unplaced):
        costs[each.carrier or (min(names) if len(names) == 1 else "")] += each.unserved_cost or 0.0
    shares = {name: max(regret.cost_share, 0.0) for name, regret in (regrets or {}).items()}
    rows = [(name, cost, shares.get(name, math.nan)) for name, cost in costs.items()]
    table = pd.DataFrame(rows, columns=["carrier", "cost", "regret"])

    def by_carrier(amounts: Mapping[int, float]) -> list[float]:
        return [math.fsum(amounts[truck] for truck in amounts if fleet[truck].carrier == name) for name in costs]

    if any(vehicle.hub for vehicle in fleet.values()):
        table["hub_cost"] = by_carrier(at_hubs)
    if any(vehicle.charge_at for vehicle in fleet.values()):
        table["energy_cost"] = by_carrier({tour.vehicle: energy_cost_of(tour) for tour in driven.tours})
    return table


def failed_regret_tests(fleet: Fleet, regrets: Mapping[str, Regret] | None) -> list[str]:
    """Why the carriers have not settled, in words."""
    if regrets is None or not fleet:
        return []
    if not regrets:
        return ["the days ran out before the fleet's plan could be revised"]
    gaining = {name: regret for name, regret in regrets.items() if not regret.is_small}
    if not gaining:
        return []
    name = max(gaining, key=gaining.__getitem__)
    worst = gaining[name]
    who = f"carrier {quoted(name)}" if name else "the fleet"
    others = f" (one of {len(gaining):,} that still gained)" if len(gaining) > 1 else ""
    if worst.cost_share > MOST_REGRET:
        return [f"the regret of {who}{others} is {100 * worst.cost_share:.3g}%, above its limit of {MOST_REGRET:.1%}"]
    gain = "serve more orders" if worst.orders > 0 else "keep its limits better"
    return [f"{who}{others} was still finding ways to {gain}"]
