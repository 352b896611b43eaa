"""How many made-up trips a map's streets can carry: enough to slow the busiest hour, and too few to jam it."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarios.generators.map_trips import PEAK_HOUR, MapTrips, as_demand
from sim.agents.classes import AgentClasses
from sim.core.arrays import Floats, Ints
from sim.core.progress import Progress, silent
from sim.core.threads import finish
from sim.demand.learning import Experience
from sim.demand.sampling import HOURS, daily_sample
from sim.equilibrium.days import next_morning, simulated
from sim.experiments import begun
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import CAR
from sim.network.network import Network
from sim.paths.reach import free_flow_times_min
from sim.runs import run
from sim.traffic.simulated import SimulatedModel

WANTED_DELAY = (0.14, 0.22)
"""How much longer than alone trips in the busiest hour should take. With more, bottlenecks stay full all day."""

_FIRST_SATURATION = 0.11  # Of all the streets together. Most of a map's streets carry little even when some are full.
_DELAY_POWER = 3.5  # Of the trips, until two trials lie on either side of the wanted delay.
_LARGEST_STEP = 1.6
_MOST_TRIALS = 9
_TRIAL_DAYS = 6
_DEAR_TRIAL = 5e7  # Trips an hour times links. Beyond this, each day of learning takes about a second or more.
_ORIGINS_DRAWN = 200
_GAP_DRIVERS = 1500
_PEAK_MIN = 60 * PEAK_HOUR
_TRIAL_PERIOD_MIN = (_PEAK_MIN - 15, _PEAK_MIN + 65)
_SHORT_PERIOD_MIN = (_PEAK_MIN - 10, _PEAK_MIN + 60)


@dataclass(frozen=True, order=True)
class Trial:
    peak_trips_h: float
    delay: float  # Infinite if some trips did not arrive.
    tried_trips_h: float | None = None  # Those that had this delay, if they were others.


def find_peak_trips(scenario: Scenario, trips: MapTrips, progress: Progress) -> Trial:
    """Simulates the morning peak with more or fewer trips, until its delay is as wanted, or as near as can be had.

    Delay leaps where a bottleneck fills, so no formula for the whole network would find the right number.
    """
    least, most = WANTED_DELAY
    below: list[Trial] = []
    above: list[Trial] = []
    peak_trips_h = trips.trips_at_saturation(_FIRST_SATURATION)
    for number in range(_MOST_TRIALS):
        progress("Finding how many trips the streets carry", number, _MOST_TRIALS, f"{peak_trips_h:,.0f} an hour")
        trial = Trial(peak_trips_h, peak_delay(scenario, trips, peak_trips_h))
        if least <= trial.delay <= most:
            return trial
        if _is_dear(scenario, peak_trips_h) and most < trial.delay <= 2 * most:  # Fewer trips can do no harm.
            return replace(trial, peak_trips_h=_next_guess(None, trial), tried_trips_h=peak_trips_h)
        (below if trial.delay < least else above).append(trial)
        peak_trips_h = _next_guess(max(below, default=None), min(above, default=None))
    return min(below + above, key=lambda trial: (max(least - trial.delay, trial.delay - most), trial.peak_trips_h))


def _next_guess(below: Trial | None, above: Trial | None) -> float:
    """Delay grows about exponentially with the trips."""
    if above is None or below is None:
        last = above or below
        assert last is not None
        step: float = (sum(WANTED_DELAY) / 2 / max(last.delay, 1e-9)) ** (1 / _DELAY_POWER)
        return last.peak_trips_h * min(max(step, 1 / _LARGEST_STEP), _LARGEST_STEP)
    lowest = max(below.delay, 0.01)
    share = math.log(sum(WANTED_DELAY) / 2 / lowest) / math.log(above.delay / lowest)
    return below.peak_trips_h + min(max(share, 0.25), 0.75) * (above.peak_trips_h - below.peak_trips_h)


def peak_delay(scenario: Scenario, trips: MapTrips, peak_trips_h: float) -> float:
    """`delay_in_peak_hour` in a trial of the morning."""
    is_dear = _is_dear(scenario, peak_trips_h)
    delay_of, period_min = (_foretold_delay, _SHORT_PERIOD_MIN) if is_dear else (simulated_delay, _TRIAL_PERIOD_MIN)
    demand = as_demand(trips.table(peak_trips_h), *period_min)
    return delay_of(replace(scenario, demand=demand)) if demand else 0.0


def _is_dear(scenario: Scenario, peak_trips_h: float) -> bool:
    return peak_trips_h * scenario.network.link_count > _DEAR_TRIAL


def _foretold_delay(scenario: Scenario) -> float:
    """As `simulated_delay`, from the first day alone. Learning takes off about as much time as that day's gap."""
    as_cars = tuple(replace(block, vehicle_class="car") for block in scenario.demand)  # They share their searches.
    state = finish(simulated(next_morning(begun(replace(scenario, demand=as_cars), silent, AgentClasses()))))
    assert state.last_day is not None and isinstance(state.traffic, SimulatedModel)
    conditions = state.last_day.conditions
    trips, arrive_min = state.last_day.journeys.trips, state.last_day.arrive_min
    if not np.isfinite(arrive_min).all():
        return math.inf
    peak = np.flatnonzero((trips.depart_min >= _PEAK_MIN) & (trips.depart_min <= _PEAK_MIN + 60))
    # Origins are drawn in proportion to their trips, so each draw counts with the mean of its own.
    drawn = np.sort(trips.origin[peak])[np.linspace(0, len(peak) - 1, _ORIGINS_DRAWN).astype(int)]
    peak = peak[np.isin(trips.origin[peak], drawn)]
    origin = trips.origin[peak]
    weight = np.bincount(drawn)[origin] / np.bincount(origin)[origin]
    lone_min = weight @ _lone_min(scenario.network, origin, trips.destination[peak])
    driven_min = weight @ (arrive_min - trips.depart_min)[peak]
    day = Experience(state.scenario, state.traffic.physics, state.traffic.population, conditions, conditions.link_times)
    gap = day.best_routes(daily_sample(np.full(HOURS, min(1.0, _GAP_DRIVERS / len(trips))), 0)).gap
    return float(driven_min * (1 - gap) / lone_min - 1)


def simulated_delay(scenario: Scenario) -> float:
    """`delay_in_peak_hour` after a few days of learning. It is infinite if some trips do not arrive."""
    traffic = scenario.traffic.model_copy(update={"max_days": _TRIAL_DAYS, "traced_cars": 0})
    driven = run(replace(scenario, traffic=traffic)).trips
    if (driven["status"] == "unfinished").any():
        return math.inf
    return delay_in_peak_hour(scenario.network, driven)


def delay_in_peak_hour(network: Network, driven: pd.DataFrame) -> float:
    """The mean time of the trips that leave in the busiest hour, over that of a lone car, less 1."""
    peak = driven[driven["depart_min"].between(_PEAK_MIN, _PEAK_MIN + 60) & driven["arrive_min"].notna()]
    origin, destination = (peak[end].map(network.node_index).to_numpy(np.int32) for end in ("origin", "destination"))
    lone_min = _lone_min(network, origin, destination).sum()
    return float((peak["arrive_min"] - peak["depart_min"]).sum() / lone_min - 1) if lone_min else 0.0


def _lone_min(network: Network, origin: Ints, destination: Ints) -> Floats:
    origins, row = np.unique(origin, return_inverse=True)
    destinations, column = np.unique(destination, return_inverse=True)
    return free_flow_times_min(network, origins, destinations, CAR)[row, column]
