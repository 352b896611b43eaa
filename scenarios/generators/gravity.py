"""Made-up car trips for a network that comes without any."""

import math
from collections.abc import Callable

import numpy as np

from scenarios.findings import Findings
from scenarios.generators.map_trips import PEAK_HOUR
from scenarios.generators.peak_trips import simulated_delay
from scenarios.trip_ends import TripEnds
from sim.assignment.periods import assign_periods
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.settings import TrafficSettings
from sim.inputs.vehicle_classes import CAR
from sim.network.geometry import flat_xy
from sim.network.network import Network
from sim.paths.reach import free_flow_times_min

_PLACES = 60  # Every origin costs the simulation a path tree for each few minutes of each day.
_GATES = 8
_GATE_SHARE = 0.3
_TOLERANCE = 0.03
_SIMULATED_TOLERANCE = 0.1  # Such trials are dear, and differ by chance.
_MOST_TRIALS = 14
_DETERRENCE_MIN = 10.0


def gravity_demand(
    network: Network, traffic: TrafficSettings, *, peak_delay: float, seed: int, findings: Findings
) -> tuple[Ints, Ints, Floats]:
    """Origin, destination and trips in the peak hour, so many that they take `peak_delay` longer than on empty roads.

    Trips between two places grow with the size of each, and fall off with the time between them.
    """
    nodes, size = _places(network, np.random.default_rng(seed))
    time_min = free_flow_times_min(network, nodes, nodes, CAR)
    origin, destination = np.nonzero(np.isfinite(time_min) & (time_min > 0))
    if not len(origin):
        raise InputError("synthetic demand: no car trip on this network takes any time; give a demand table instead")
    time_min = time_min[origin, destination]
    share = size[origin] * size[destination] * np.exp(-(time_min - time_min.min()) / _DETERRENCE_MIN)
    share /= share.sum()
    origin, destination = nodes[origin].astype(np.int32), nodes[destination].astype(np.int32)
    empty_min = float(share @ time_min)

    has_queues = traffic.traits.has_spillback or (traffic.traits.has_delay_curves and (traffic.queues or traffic.nfd))
    trial = TrafficSettings(model=traffic.model, queues=traffic.queues, nfd=traffic.nfd)

    def delay_at(total: float) -> float:
        """A static equilibrium knows of no queue and no jammed zone, so where those can form the hour is simulated."""
        trips, start_min = total * share, 60 * PEAK_HOUR
        demand = Demand(
            origin=origin, destination=destination, trips=trips, start_min=start_min, end_min=start_min + 60
        )
        scenario = Scenario(network=network, demand=(demand,), traffic=trial, seed=seed)
        return simulated_delay(scenario) if has_queues else _static_delay(scenario, empty_min)

    guess = 0.15 * float(np.median(network.capacity_pcu_h)) * network.free_time_min.sum() / empty_min
    total, delay = _scale(delay_at, guess, peak_delay, _SIMULATED_TOLERANCE if has_queues else _TOLERANCE)
    findings.note(
        f"synthetic demand: a gravity model between {counted(len(nodes), 'place')} gives {counted(total, 'trip')} in "
        f"the peak hour, which in a trial take {delay:.0%} longer than on empty roads"
    )
    if abs(delay - peak_delay) > 0.2 * peak_delay:
        findings.warn(
            f"synthetic demand: the delay is {delay:.2f}, not the peak_delay of {peak_delay:g}, as more trips slow "
            "these roads too little or too suddenly; to have more all the same, raise scale"
        )
    return origin, destination, total * share


def _places(network: Network, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """The network's own centroids; or junctions that stand for the streets around them, and the main ways out."""
    centroids = np.flatnonzero(~network.through)
    if len(centroids) > 1:
        nodes = np.sort(rng.permutation(centroids)[: 5 * _PLACES])
        return nodes, np.ones(len(nodes))
    ends = TripEnds(network)
    frontage_km = ends.frontage_km
    nodes = rng.choice(
        network.node_count,
        min(_PLACES, int(np.count_nonzero(frontage_km))),
        replace=False,
        p=frontage_km / frontage_km.sum(),
    )
    size = np.zeros(network.node_count)
    size[nodes] = (1 - _GATE_SHARE) / len(nodes)
    if network.xy is not None:
        gates, road_size = _main_gates(ends)
        size[gates] += _GATE_SHARE * road_size / road_size.sum()
    return np.flatnonzero(size), size[size > 0]


def _main_gates(ends: TripEnds) -> tuple[Ints, Floats]:
    """The largest roads on the map's edge, one for each stretch of it."""
    gates, size = ends.gates
    xy = flat_xy(ends.network)[gates]
    chosen: list[int] = []
    for gate in np.argsort(-size, kind="stable").tolist():
        if (np.hypot(*(xy[chosen] - xy[gate]).T) > 0.15 * ends.width).all():
            chosen.append(gate)
    return gates[chosen[:_GATES]], size[chosen[:_GATES]]


def _scale(
    delay_at: Callable[[float], float], guess: float, peak_delay: float, tolerance: float
) -> tuple[float, float]:
    """The trips an hour that give this delay, or else the most that stay below it, and their delay.

    Delay grows about as the cube of the trips. It may leap, so the answer is also kept in a bracket.
    """
    total, below, above = guess, (0.0, 0.0), math.inf
    for _ in range(_MOST_TRIALS):
        delay = delay_at(total)
        if abs(delay - peak_delay) <= tolerance * peak_delay:
            return total, delay
        if below[0] and math.isclose(delay, below[1], abs_tol=1e-9):  # More trips slow nothing.
            break
        below, above = ((total, delay), above) if delay < peak_delay else (below, total)
        if above < 1.01 * below[0]:
            break
        total *= min(max(peak_delay / max(delay, 1e-9), 0.01), 100) ** (1 / 3)
        if not 1.005 * below[0] < total < above / 1.005:
            total = math.sqrt(below[0] * above) if 0 < below[0] * above < math.inf else total
    return below if below[0] else (total, delay_at(total))


def _static_delay(scenario: Scenario, empty_min: float) -> float:
    """Of an hour's demand in static equilibrium."""
    flows = assign_periods(scenario, (60 * PEAK_HOUR, 60 * PEAK_HOUR + 60), gap=1e-3, keep_memory=False)
    total_min = flows.flow_pcu_h[0] @ flows.time_min[0] + flows.turn_delay_pcu_min_h[0]
    return float(total_min / scenario.demand[0].trips.sum() / empty_min - 1)
