"""The proven optimum of a small problem: the best tour for every set of orders, then the best partition.

Sets of orders are bit masks. Partial tours are dropped only when another is sure to do as well, or when a lower bound
shows that they cannot beat a plan that the search has found.
"""

import math
import time

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.stopping import stop_request
from sim.tours.absence import absences
from sim.tours.bounds import leg_bounds
from sim.tours.evaluator import evaluate
from sim.tours.exact_kernels import LABEL, Bounds, TourLabels, add_vehicle, completions, extend_labels, lowest_tours
from sim.tours.fleet_kinds import Kinds
from sim.tours.job import SolverJob
from sim.tours.options import ExactOptions, SearchOptions
from sim.tours.problem import Plan, Problem
from sim.tours.search.solver import search
from sim.tours.stops import HERE

MOST_ORDERS = 18
SETS_IN_A_STEP = 256


def exact(problem: Problem, options: ExactOptions, job: SolverJob) -> Plan:
    """Of the plans that serve the most required orders within every limit, the cheapest."""
    orders = len(problem.orders)
    if orders > MOST_ORDERS:
        raise InputError(
            f"planner.solver: {orders:,} orders are too many for 'exact', which takes at most {MOST_ORDERS}; "
            "use 'search'"
        )
    fleet = Kinds.of(problem)
    searched = search(problem, SearchOptions(iterations=options.iterations), job)
    known = evaluate(problem, searched)
    alone = fleet.alone()[..., 1]
    terms = absences(problem.orders)
    dearest = 1 + known.rank[2] + alone[np.isfinite(alone)].max(initial=0) + sum(each.cost for each in terms)
    absent_price = 1e4 * dearest
    ceiling = (absent_price * known.rank[0] + known.rank[2]) * (1 + 1e-12) + 1e-6
    members = (np.arange(1 << orders)[:, None] >> np.arange(orders) & 1).astype(np.bool_)
    absence = absent_price * members[:, [each.priority is not None for each in terms]].sum(axis=1)
    absence += members @ np.array([each.cost for each in terms])
    bounds = [_bounds(fleet, kind, members) for kind in range(len(fleet.trucks))]
    floors, _ = _partition(fleet, [lowest_tours(bound) for bound in bounds], absence)
    tours = []
    for kind, bound in enumerate(bounds):
        job.progress("Proving the optimum", kind, len(bounds), "")
        tours.append(_best_tours(fleet, kind, bound, completions(bound, floors), ceiling, options, job))
        if stop_request.is_made:
            return searched
    _, layers = _partition(fleet, [costs for costs, _ in tours], absence)
    left, chosen = len(members) - 1, []
    for kind, taken in reversed(layers):
        if load := int(taken[left]):
            chosen.append((kind, tours[kind][1][load, : load.bit_count()].tolist()))
            left ^= load
    return fleet.plan(chosen)


def _partition(fleet: Kinds, tour_costs: list[Floats], absence: Floats) -> tuple[Floats, list[tuple[int, Ints]]]:
    """The least cost of each set of orders, and for each vehicle in turn its kind and the load that it takes."""
    costs, layers = absence, []
    for kind, vehicles in enumerate(fleet.members):
        for _ in vehicles:
            costs, taken = add_vehicle(costs, tour_costs[kind])
            if not taken.any():
                break
            layers.append((kind, taken))
    return costs, layers


def _bounds(fleet: Kinds, kind: int, members: Bools) -> Bounds:
    truck = fleet.trucks[kind]
    stops = fleet.stops
    orders = len(stops)
    # The places are the orders', and then those of the load stop, the end stop and the start.
    places = np.append(stops["place"], [truck["load"]["place"], truck["end"]["place"], truck["start"]])
    service_min = np.append(stops["service_min"], [truck["load"]["service_min"], truck["end"]["service_min"], 0])
    legs = leg_bounds(fleet.roads, truck, places, places)
    drivable = np.isfinite(legs.fastest_min)
    per_km = np.where(np.arange(len(places)) < orders, truck["per_km"], truck["per_empty_km"])
    busy_min = np.where(drivable, legs.fastest_min, 0) + service_min
    surcharge = truck["per_surcharge_min"] * legs.least_surcharge_min
    arcs = np.where(drivable, truck["per_min"] * busy_min + surcharge + per_km * legs.shortest_km, np.inf)
    km_spread = legs.longest_km - legs.shortest_km
    cost_spread = per_km * km_spread + truck["per_surcharge_min"] * legs.most_surcharge_min - surcharge
    recurs = stops["more_days"].any() or truck["load"]["more_days"] or truck["end"]["more_days"]
    has_gaps = recurs or np.isfinite(stops["gap_start_min"]).any()
    openings = [*stops["hard_open_min"], *stops["soft_open_min"], truck["load"]["hard_open_min"]]
    opens = has_gaps or np.isfinite(openings).any()
    return Bounds(
        arcs=np.ascontiguousarray(arcs[: orders + 1, [*range(orders), orders + 1]]),
        base_cost=float(truck["fixed_cost"] + arcs[-1, orders]),
        fits=(members @ fleet.demand <= fleet.capacity[kind]).all(axis=1)
        & ~members[:, ~fleet.allowed[kind]].any(axis=1),
        cost_spread=cost_spread[:orders, [*range(orders), orders + 1]].max(axis=0),
        km_spread=km_spread[:orders, [*range(orders), orders + 1]].max(axis=0),
        constant=bool(legs.constant and not has_gaps),
        flexible=bool(truck["flexible"] and (opens or not legs.constant)),
    )


def _best_tours(
    fleet: Kinds, kind: int, bounds: Bounds, to_come: Floats, ceiling: float, options: ExactOptions, job: SolverJob
) -> tuple[Floats, Ints]:
    """For each set of orders that may be part of the optimum, the cost and sequence of this kind's best tour."""
    sets, orders = to_come.shape
    trucks = fleet.trucks[[kind, kind]]
    trucks["end"]["place"][1] = HERE  # This one prices a tour so far, which waits for no site to open again.
    trucks["end"]["more_days"][1] = 0
    labels = TourLabels(
        records=np.empty(options.most_labels + orders + 1, LABEL),
        used=np.zeros(1, np.int64),
        first=np.full((sets, orders), -1, np.int32),
        path=np.zeros(orders, np.int64),
        trucks=trucks,
        best_cost=np.full(sets, math.inf),
        best_path=np.zeros((sets, orders), np.int8),
    )
    for first in range(0, sets, SETS_IN_A_STEP):
        if stop_request.is_made:
            break
        last = min(sets, first + SETS_IN_A_STEP)
        if not extend_labels(fleet.roads, fleet.stops, bounds, labels, to_come, ceiling, first, last):
            raise _too_large(f"{options.most_labels:,} partial tours", "most_labels")
        if options.seconds and time.perf_counter() - job.began_s > options.seconds:
            raise _too_large(f"{options.seconds:g} s", "seconds")
    return labels.best_cost, labels.best_path


def _too_large(after: str, option: str) -> InputError:
    return InputError(
        f"planner.solver: this problem is too large for 'exact', which gave up after {after}; "
        f"use 'search', or raise planner.options.{option}"
    )
