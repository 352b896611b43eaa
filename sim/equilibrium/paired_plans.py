"""The plans of runs that are compared. They differ only where what sets the runs apart makes that worth while.

A search's luck is larger than most real differences. So both runs search on from the base's tours, and each then takes
over those of the other's tours that also pay for it. Trucks and orders are matched by their ids.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sim.core.threads import finish
from sim.equilibrium.loop import equilibrate
from sim.equilibrium.revision import Candidate, candidates_among, costs_to, first_plan
from sim.equilibrium.rounds import starting_rounds, with_what_pays
from sim.equilibrium.state import RunState
from sim.freight.forecast import Forecast
from sim.freight.moves import Move, gainful_moves
from sim.freight.planning import Itineraries, MorningPlan, driven_by, promised, tours_of, with_paths, without_loose_ends
from sim.inputs.fleet import Site
from sim.operations.carriers import Carriers, Workload
from sim.tours.goods import Feed
from sim.tours.plan import Call, ExtraStop, Tour, calls_of, feeds_of, has_work, is_joined, with_calls, without
from sim.tours.pricing import DRIVABLE_LIMITS
from sim.tours.scheduling import is_open_to_choice
from sim.tours.supply import completed
from sim.tours.ties import may_feed, may_serve

_LARGE_GAIN = 0.01  # Of a carrier's cost. Where a scheme has a short search change more, a long one may do far better.


def planned(run: RunState) -> RunState:
    """With its plan made from nothing, and revised if it seeks an equilibrium."""
    return finish(equilibrate(run, until="settling"))


def plan_alike(one: RunState, other: RunState) -> bool:
    """Whether a plan of the one would be a fair start for the other: built-in planners, who search in the same way."""

    def method(run: RunState) -> tuple[object, ...]:
        settings = run.scenario.planner
        rounds = (settings.equilibrium, settings.pricing, settings.patience_days) if _has_rounds(run) else None
        return settings.solver, settings.options, rounds

    are_built_in = all(run.carriers.fleet and run.carriers.plan_by_themselves for run in (one, other))
    return are_built_in and method(one) == method(other)


def planned_together(settled: RunState, base: RunState, scheme: RunState) -> list[RunState]:
    """Two runs that `plan_alike`, of which the base is already `going_on` from the `settled` one, and the scheme will.

    A scheme that changes much for some carrier plans from nothing instead, so that no saving is lost to the start.
    """

    def paired_with(run: RunState) -> list[RunState]:
        return [caught_up(base, run), caught_up(run, base)]

    warm = paired_with(going_on(scheme, settled))
    return paired_with(going_on(scheme, planned(scheme))) if _differs_much(warm[1], warm[0]) else warm


def revised(run: RunState, plan: MorningPlan, *, was_settled: bool = False) -> RunState:
    """After the carriers' rounds, which start from this plan."""
    return planned(starting_rounds(replace(run, plan=plan), was_settled=was_settled))


def caught_up(run: RunState, other: RunState) -> RunState:
    """With the other's tours where they pay, and with as many rounds of search as it had on those that still differ."""
    if run.carriers.plan_by_themselves:
        run = with_what_pays(run, _offers(run, other))
    shares = _plan_of(other).revised_shares
    for number in range(len(_plan_of(run).revised_shares), len(shares)):
        run.progress("Searching as long as the other plan did", number, len(shares), "")
        own, _ = _differing(run, other)
        drawn = {group: tours for group in run.carriers.groups if (tours := driven_by(group, run.carriers.fleet, own))}
        if drawn and shares[number]:
            run = with_what_pays(run, candidates_among(run.carriers, _plan_of(run), drawn, shares[number], number + 1))
        run = replace(run, plan=replace(_plan_of(run), revised_shares=shares[: number + 1]))
    return run


def no_dearer_than(run: RunState, other: RunState) -> RunState:
    """One owner, who may drive any plan, takes the other's as it stands if that costs less on the run's last day."""
    plan, offered = _plan_of(run), _plan_of(other).itineraries
    if len(run.carriers.groups) > 1 or run.scenario.planner.pricing == "own" or plan.itineraries == offered:
        return run
    move = Move(plan.itineraries, offered, (0, 0.0, 0.0))
    costs = costs_to(run.carriers.groups, run.carriers.fleet, plan)
    return with_what_pays(run, [Candidate(group, [move], cost) for group, cost in costs.items()])


def _plan_of(run: RunState) -> MorningPlan:
    assert run.plan is not None
    return run.plan


def _has_rounds(run: RunState) -> bool:
    return run.scenario.planner.equilibrium in ("total", "social")


def going_on(run: RunState, settled: RunState) -> RunState:
    """With a plan that starts from the other's."""
    forecast = run.forecast()
    start = _drivable(run.carriers, forecast, _carried_tours(settled, run))
    if _has_rounds(run):
        return revised(run, MorningPlan(itineraries=start, forecast=forecast), was_settled=True)
    return replace(run, plan=first_plan(run.carriers, forecast, run.progress, start), stage="settling")


def with_tours_of(run: RunState, settled: RunState) -> RunState:
    """With the other's tours on its own roads. It searches only if it has other means, or those do not work there."""
    forecast = run.forecast()
    tours = _drivable(run.carriers, forecast, _carried_tours(settled, run))
    served = [sum(len(each.orders) for each in own) for own in (tours, _plan_of(settled).itineraries)]
    means = [(len(own.fleet), len(own.orders), own.groups) for own in (run.carriers, settled.carriers)]
    kept = replace(run, plan=MorningPlan(itineraries=tours, forecast=forecast), stage="settling")
    if served[0] < served[1] or means[0] != means[1] or _broken_limits(kept) > _broken_limits(settled):
        return replace(run, plan=first_plan(run.carriers, forecast, run.progress, tours), stage="settling")
    return kept


def _differs_much(run: RunState, other: RunState) -> bool:
    """Whether some carrier fares much otherwise than it would with the other's tours, or breaks more limits."""
    plan, fleet = _plan_of(run), run.carriers.fleet
    own, tours = _differing(run, other)
    offered = _drivable(run.carriers, plan.forecast, tours)
    for group, cost in costs_to(run.carriers.groups, fleet, plan).items():
        ours, theirs = (promised(plan.forecast, fleet, driven_by(group, fleet, each)).rank for each in (own, offered))
        if ours[0] != theirs[0] or abs(theirs[2] - ours[2]) > _LARGE_GAIN * cost:
            return True
    return _broken_limits(run) > _broken_limits(other)


def _broken_limits(run: RunState) -> int:
    plan = _plan_of(run)
    return len(promised(plan.forecast, run.carriers.fleet, plan.itineraries).breaches)


def _offers(run: RunState, other: RunState) -> list[Candidate]:
    """The moves towards the other's tours that promise a gain and break no limit."""
    plan, fleet = _plan_of(run), run.carriers.fleet
    own, tours = _differing(run, other)
    offered = _drivable(run.carriers, plan.forecast, tours)
    found = []
    for group, cost in costs_to(run.carriers.groups, fleet, plan).items():
        moves = gainful_moves(plan.forecast, fleet, driven_by(group, fleet, own), driven_by(group, fleet, offered))
        if moves := [move for move in moves if not promised(plan.forecast, fleet, move.new).breaches]:
            found.append(Candidate(group, moves, cost))
    return found


def _differing(run: RunState, other: RunState) -> tuple[Itineraries, list[Tour]]:
    """The run's tours that the other lacks, and the other's that it lacks. Times and paths make no other tour."""
    own, tours = _plan_of(run).itineraries, _carried_tours(other, run)
    ours, theirs = _carried_tours(run, run), [replace(tour, depart_min=None) for tour in tours]
    ours = [replace(tour, depart_min=None) for tour in ours]
    shared = set(ours) & set(theirs)
    for group in run.carriers.groups:  # Tours that share goods or a hub are taken all together.
        joined = {
            each
            for each in (*ours, *theirs)
            if run.carriers.fleet[each.vehicle].carrier in group and _is_joined(run, each)
        }
        shared -= set() if joined <= shared else joined
    trucks = {tour.vehicle for tour in shared}
    return tuple(each for each in own if each.vehicle not in trucks), [
        tour for tour in tours if tour.vehicle not in trucks
    ]


def _is_joined(run: RunState, tour: Tour) -> bool:
    return is_joined(tour) or run.carriers.fleet[tour.vehicle].hub is not None


def _carried_tours(source: RunState, run: RunState) -> list[Tour]:
    """The source's tours on the run's trucks, with those of its orders that they may serve.

    Departures that rounds have spread out are kept, as far as the shifts allow. On a fixed forecast they are left open.
    """
    carriers, itineraries = run.carriers, _plan_of(source).itineraries
    truck_at = {vehicle.id: position for position, vehicle in carriers.fleet.items()}
    order_at = {order.id: at for at, order in enumerate(carriers.orders) if at not in carriers.late_orders}
    hubs = {vehicle.hub.id: vehicle.hub for vehicle in carriers.fleet.values() if vehicle.hub}
    tours = []
    for itinerary, tour in zip(itineraries, tours_of(itineraries), strict=True):
        if (truck := truck_at.get(source.carriers.fleet[tour.vehicle].id)) is None:
            continue
        vehicle = carriers.fleet[truck]
        orders = tuple(order_at.get(source.carriers.orders[order].id, -1) for order in tour.orders)
        barred = {order for order in orders if order < 0 or not may_serve(vehicle, carriers.orders[order])}
        is_timed = _has_rounds(run) or bool(feeds_of(tour))  # Others wait for a feeder.
        keeps_time = is_timed and vehicle.flexible_start and itinerary.depart_min >= vehicle.shift_start_min
        tour = Tour(truck, orders, itinerary.depart_min if keeps_time else None, tour.extra_stops)
        tours.append(without(_with_own_goods(tour, carriers, hubs, order_at) if is_joined(tour) else tour, barred))
    return completed(list(filter(has_work, tours)), carriers.fleet, carriers.orders)


def _with_own_goods(tour: Tour, carriers: Carriers, hubs: Mapping[str, Site], order_at: Mapping[str, int]) -> Tour:
    """With the hubs and orders of these carriers in its feeds, and without the goods that they could not have."""
    vehicle = carriers.fleet[tour.vehicle]
    calls: list[Call | ExtraStop] = []
    for each in calls_of(tour):
        if isinstance(each, Feed) and (hub := hubs.get(each.hub.id)):
            lots = [
                lot._replace(order=carriers.orders[order_at[lot.order.id]])
                for lot in each.lots
                if lot.order.id in order_at
            ]
            calls.append(Feed(hub, tuple(lot for lot in lots if may_feed(vehicle, lot.order, hub))))
        elif isinstance(each, Call) and (
            each.portion.share == 1 or (each.order >= 0 and carriers.orders[each.order].split)
        ):
            calls.append(Call(each.order, replace(each.portion, ready_min=-math.inf)))
        elif not isinstance(each, Feed | Call):
            calls.append(each)
    return with_calls(tour, calls)


def _drivable(carriers: Carriers, forecast: Forecast, tours: Sequence[Tour]) -> Itineraries:
    """Those of the tours that the trucks can drive, with the times, breaks and paths that are best on the forecast."""
    timed: list[Tour] = []
    for group in carriers.groups:
        fleet = {position: vehicle for position, vehicle in carriers.fleet.items() if vehicle.carrier in group}
        own = [tour for tour in tours if tour.vehicle in fleet]
        if any(is_open_to_choice(fleet[tour.vehicle], tour) for tour in own):
            orders = [at for at, order in enumerate(carriers.orders) if order.carrier in {"", *group}]
            work = Workload(fleet, [order for order in orders if order not in carriers.late_orders], own)
            given = [replace(at, depart_min=tour.depart_min) for at, tour in zip(work.plan().tours, own, strict=True)]
            own = list(work.tours_from(work.problem(forecast), tuple(given)))
        timed += own
    itineraries = with_paths(forecast, carriers.fleet, timed)
    promises = zip(itineraries, promised(forecast, carriers.fleet, itineraries).tours, strict=True)
    kept = (each for each, tour in promises if all(broken.limit in DRIVABLE_LIMITS for broken in tour.breaches))
    return without_loose_ends(forecast, carriers.fleet, tuple(kept))
