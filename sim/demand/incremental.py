"""Incremental loading: first routes that allow for the traffic, before anyone has driven.

If all took the best route on empty roads, queues could last for hours, or lock the whole network. The times of such a
day say little of where the trouble began, so drivers would need many days to learn their way out of it.
"""

import numpy as np

from sim.demand.expected_times import Physics, expected_from
from sim.demand.pools import unrouted
from sim.demand.population import Population
from sim.demand.router import best_routes
from sim.demand.sampling import equal_parts
from sim.demand.switching import switch_in_turn
from sim.inputs.scenario import Scenario
from sim.loading.planned import resliced
from sim.network.conditions import Conditions, link_times_of

_INCREMENTS = 8
_AFTER_LAST_DEPARTURE_MIN = 120.0  # How far the expected times reach. Their last slice holds beyond that.


def loaded_incrementally(scenario: Scenario, physics: Physics, drivers: Population, empty: Conditions) -> Population:
    """The drivers, of whom each increment has taken the best routes on the times expected from those before it.

    `empty` has the times with no traffic. Those who choose by logit draw on those.
    """
    if not drivers.cohorts:
        return drivers
    depart_min, slice_min = drivers.trips.depart_min, scenario.traffic.slice_min
    empty = resliced(empty, slice_min, depart_min.min(), depart_min.max() + _AFTER_LAST_DEPARTURE_MIN)
    expected = expected_from(scenario.network, physics, empty, empty.link_times)
    rules, nowhere = drivers.rules_on(scenario, empty), unrouted(len(depart_min))
    drivers, _ = drivers.drawn_again(empty.link_times, rules)
    for sample in equal_parts(_INCREMENTS):
        times = link_times_of(empty.start_min, slice_min, expected.times.steps_min[1:])
        found = best_routes(drivers.cohorts, times, rules, expected.flow_pcu_h, drivers.guides, sample)
        drivers = drivers.taking([offers.choice for offers in found.offers], found.guides)
        thresholds = [np.where(np.isnan(offers.gain), np.inf, 0.0) for offers in found.offers]
        routes = [cohort.choice for cohort in drivers.cohorts]
        switch_in_turn(expected, rules, drivers, drivers.cohorts, nowhere, routes, thresholds)
    return drivers
