"""The time that background vehicles lose to a speed limit for their kind, as lorries do on a motorway.

They drive with the stream, so that they hold up nobody, and what they would have lost is added at their arrival.
"""

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import hot
from sim.demand.pools import NO_ROUTE
from sim.demand.population import Journeys
from sim.inputs.scenario import Scenario
from sim.network.conditions import Conditions, LinkTimes
from sim.paths.rules import Rules
from sim.paths.timed_trees import follow


def lost_to_limits_min(scenario: Scenario, journeys: Journeys, conditions: Conditions) -> Floats:
    """By driver."""
    lost_min = np.zeros(len(journeys.trips))
    for index, kind in enumerate(journeys.kinds):
        access = kind.access(scenario)
        if access.speed_caps.slows:
            rows = np.flatnonzero((journeys.kind == index) & (journeys.route != NO_ROUTE))
            routes = journeys.pool, journeys.route[rows], journeys.trips.depart_min[rows]
            with_the_stream = access.rules._replace(least_min=access.rules.least_min[:0])
            driving_min = np.empty((2, len(rows)))
            for rules, row in zip((access.rules, with_the_stream), driving_min, strict=True):
                _fill_driving_min(conditions.link_times, rules, *routes, row)
            lost_min[rows] = np.maximum(np.nan_to_num(driving_min[0] - driving_min[1]), 0.0)
    return lost_min


@hot
def _fill_driving_min(
    times: LinkTimes, rules: Rules, pool: Ints, route: Ints, depart_min: Floats, driving_min: Floats
) -> None:
    for row in range(len(route)):
        arrive_min, _, held_min = follow(times, rules, pool, route[row], depart_min[row])
        driving_min[row] = arrive_min - depart_min[row] - held_min
