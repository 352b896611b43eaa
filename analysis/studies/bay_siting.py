"""Where new loading spaces would take most double-parking off the street, found by replaying its days."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from sim.freight.walks import Walks
from sim.inputs.fleet import Bay
from sim.inputs.scenario import Scenario

_NOISE = 1e-9


class Space(NamedTuple):
    """One more space at a bay, and the rows of the stops that it takes."""

    bay: Bay
    rows: list[int]


def sited_spaces(scenario: Scenario, stops: pd.DataFrame, count: int, by: str) -> list[Space]:
    """One at a time, each at the door where it takes most of the column `by`; fewer if no stop is then left.

    `stops` has `day`, `customer`, `start_min` and `depart_min`. A space serves the customers within a walk, first come
    first served, so it is worth less where their trucks come together. Between equals the minutes decide.
    """
    freight = scenario.freight
    assert freight is not None
    orders = {order.id: order for order in freight.orders}
    doors = {(orders[name].node, orders[name].kerbside) for name in stops["customer"]}
    in_order = enumerate(sorted(doors, key=lambda door: (door[0], door[1] or ())))
    bays = {str(number): Bay(id=str(number), node=node, kerbside=kerbside) for number, (node, kerbside) in in_order}
    walks = Walks(scenario.network, tuple(bays.values()), freight.walk_m)
    stops = stops.sort_values(["day", "start_min"], kind="stable")
    within_walk = defaultdict(list)
    for row, customer in stops["customer"].items():
        for bay_id in walks.bays_near(orders[customer]):
            within_walk[bay_id].append(row)
    left = dict(zip(stops.index, stops[["day", "start_min", "depart_min", by]].to_numpy(float).tolist(), strict=True))

    def taken_by_one(rows: Iterable[int]) -> list[int]:
        taken, free_from = [], (-1.0, 0.0)
        for row in filter(left.__contains__, rows):
            day, start_min, depart_min, _ = left[row]
            if (day, start_min + _NOISE) >= free_from:
                taken.append(row)
                free_from = day, depart_min
        return taken

    def worth(space: Space) -> tuple[float, float]:
        own = [left[row] for row in space.rows]
        return round(sum(each[3] for each in own), 9), sum(each[2] - each[1] for each in own)

    spaces: list[Space] = []
    while len(spaces) < count and left:
        best = max((Space(bay, taken_by_one(within_walk[name])) for name, bay in bays.items()), key=worth)
        if worth(best)[1] <= _NOISE:
            break
        spaces.append(best)
        for row in best.rows:
            del left[row]
    return spaces
