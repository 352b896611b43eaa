"""The periods of a calibration: those that get an equilibrium, and those that get factors of their own."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from sim.assignment.periods import period_borders_min
from sim.calibration.counts import Counts
from sim.core.arrays import Floats
from sim.inputs.scenario import Scenario

_MOST_PERIODS = 300
_FEWEST_ROUTED = 4  # Night, the two peaks and the hours between them.
_MOST_WORK = 8_000_000  # Origins × links × periods: a few seconds for one iteration on the whole day.
_ITERATIONS_AT_MOST_WORK = 5


def own_borders_min(scenario: Scenario, counts: Counts) -> tuple[float, ...]:
    """The scenario's periods, from the first that has a count to the last."""
    borders_min = period_borders_min(scenario)
    counted = np.flatnonzero(counts.overlap_min(borders_min).any(axis=0))
    return borders_min[counted[0] : counted[-1] + 2] if len(counted) else borders_min


def counted_borders_min(scenario: Scenario, counts: Counts) -> tuple[float, ...]:
    """Each span that was counted is a period, unless there are so many that the scenario's own must do."""
    own_min = own_borders_min(scenario, counts)
    times_min = np.clip([-np.inf, *counts.start_min, *counts.end_min, np.inf], own_min[0], own_min[-1])
    borders_min = tuple(np.unique(times_min).tolist())
    return borders_min if len(borders_min) <= _MOST_PERIODS + 1 else own_min


def routed_borders_min(scenario: Scenario, counts: Counts) -> tuple[float, ...]:
    """The scenario's periods. On a large network, neighbours that are about equally busy are joined."""
    borders_min = list(own_borders_min(scenario, counts))
    most = max(_MOST_WORK // _work(scenario), _FEWEST_ROUTED)
    if len(borders_min) <= most + 1:
        return tuple(borders_min)
    trips = trips_by_period(scenario, tuple(borders_min))
    while len(trips) > most:
        # Ward's criterion: the join that adds least to the variance of the delay, which grows as a cube.
        length_min = np.diff(borders_min)
        loss = np.diff((trips / length_min) ** 3) ** 2 / (1 / length_min[:-1] + 1 / length_min[1:])
        first = int(loss.argmin())
        trips[first] += trips[first + 1]
        trips = np.delete(trips, first + 1)
        del borders_min[first + 1]
    traffic = scenario.traffic.model_copy(update={"periods": tuple(borders_min)})
    return period_borders_min(replace(scenario, traffic=traffic))


def most_iterations(scenario: Scenario, periods: int) -> int:
    """Of one period's equilibrium. On a large network, the last digits of the gap would take most of the time."""
    return max(_ITERATIONS_AT_MOST_WORK * _MOST_WORK // (periods * _work(scenario)), _ITERATIONS_AT_MOST_WORK)


def _work(scenario: Scenario) -> int:
    return len(np.unique(np.concatenate([each.origin for each in scenario.demand]))) * scenario.network.link_count


def trips_by_period(scenario: Scenario, borders_min: tuple[float, ...]) -> Floats:
    shares = [[demand.share_between(*period) for demand in scenario.demand] for period in pairwise(borders_min)]
    trips: Floats = np.array(shares) @ [demand.trips.sum() for demand in scenario.demand]
    return trips
