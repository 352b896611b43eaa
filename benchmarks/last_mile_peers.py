"""VROOM on shipments and routingblocks on electric vans. Each takes a case with one row of trucks."""

import itertools
import math
import random
import time
from datetime import timedelta

from benchmarks.last_mile_checker import Call, Case, Row, Truck

_SCALE = 1000  # VROOM counts in whole numbers.
_MARGIN = 1 + 1e-5  # routingblocks counts in 32 bits, and its rounding must break no limit.


def vroom_routes(case: Case, seconds: float, seed: int) -> list[list[str]]:
    """At its highest level of exploration. It takes no seed."""
    import vroom

    [van] = case.fleet.values()
    places = [van["depot"], *case.customers]
    km = [[case.km(one, other) for other in places] for one in places]
    model = vroom.Input()
    model.set_durations_matrix("car", [[math.ceil(each * case.min_per_km * _SCALE) for each in row] for row in km])
    model.set_costs_matrix("car", [[round(each * van["cost_per_km"] * _SCALE) for each in row] for row in km])

    def window(start_min: float, end_min: float) -> vroom.TimeWindow:
        return vroom.TimeWindow(round(start_min * _SCALE), round(end_min * _SCALE))

    def step(customer: Row) -> vroom.ShipmentStep:
        index, windows = places.index(customer["id"]), [window(customer["window_start"], customer["window_end"])]
        service = round(customer["service_min"] * _SCALE)
        return vroom.ShipmentStep(index, index, default_service=service, time_windows=windows)

    shift, costs = window(van["shift_start"], van["shift_end"]), vroom.VehicleCosts(round(van["fixed_cost"] * _SCALE))
    for number in range(round(van["count"])):
        model.add_vehicle(
            vroom.Vehicle(number, 0, 0, capacity=[round(van["capacity"])], time_window=shift, costs=costs)
        )
    ends = {(customer["shipment"], bool(customer["pickup"])): customer for customer in case.customers.values()}
    for (shipment, collects), customer in ends.items():
        if collects:
            model.add_shipment(step(customer), step(ends[shipment, False]), vroom.Amount([round(customer["pickup"])]))
    steps = model.solve(exploration_level=5, nb_threads=1, timeout=timedelta(seconds=seconds)).routes
    steps = steps[steps["type"].isin(["pickup", "delivery"])]
    return [[places[index] for index in route] for _, route in steps.groupby("vehicle_id")["location_index"]]


def routingblocks_routes(case: Case, seconds: float, seed: int) -> list[list[str]]:
    """The package holds parts and no solver. These are put together as an adaptive large neighbourhood search.

    Limits are broken at prices that follow how often they hold. Each round destroys, repairs, searches locally and
    places the stations. In the first half of the time, a feasible plan loses its shortest route.
    """
    import routingblocks as blocks
    from routingblocks import adptw, operators

    began_s = time.process_time()
    [van] = case.fleet.values()
    instance, full_min = _electric_instance(case, van)
    evaluation = adptw.Evaluation(full_min, van["capacity"])
    stations = adptw.FacilityPlacementOptimizer(instance, full_min)
    dice, chance = blocks.Random(seed), random.Random(seed)
    local_search = blocks.LocalSearch(instance, evaluation, None, blocks.FirstImprovementPivotingRule())
    arcs = _short_arcs(case, instance)
    swaps = (operators.SwapOperator_0_1, operators.SwapOperator_0_2, operators.SwapOperator_1_1)
    moves = [move(instance, arcs) for move in (*swaps, operators.InterRouteTwoOptOperator)]
    moves += [operators.InsertStationOperator(instance), operators.RemoveStationOperator(instance)]
    blink = operators.blink_selector_factory(0.1, dice)
    destroyers = [operators.RandomRemovalOperator(dice), operators.WorstRemovalOperator(instance, blink)]
    inserter = operators.BestInsertionOperator(instance, blink)
    neighbourhood = blocks.AdaptiveLargeNeighborhood(dice, 0.4)
    for destroyer in destroyers:
        neighbourhood.add_destroy_operator(destroyer)
    neighbourhood.add_repair_operator(inserter)

    def solution_of(routes: list[list[int]]) -> blocks.Solution:
        return blocks.Solution(evaluation, instance, [blocks.create_route(evaluation, instance, r) for r in routes])

    def improved(solution: blocks.Solution) -> blocks.Solution:
        local_search.optimize(solution, moves)
        routes = [[node.vertex_id for node in route] for route in solution]
        routes = [route for route in routes if any(instance.get_vertex(each).is_customer for each in route)]
        return solution_of([stations.optimize(route)[1:-1] for route in routes])

    def without_shortest(solution: blocks.Solution) -> blocks.Solution:
        shortest, *others = sorted(([node.vertex_id for node in route][1:-1] for route in solution), key=len)
        fewer = solution_of(others)
        inserter.apply(evaluation, fewer, shortest)
        return improved(fewer)

    def price_limits(price: float) -> None:
        evaluation.overload_penalty_factor = price
        evaluation.resource_penalty_factor = evaluation.time_shift_penalty_factor = price

    price_limits(price := 100.0)
    current = solution_of([[] for _ in range(round(van["count"]))])
    inserter.apply(evaluation, current, [customer.vertex_id for customer in instance.customers])
    best = current = improved(current)
    for number in itertools.count(1):
        if (spent := (time.process_time() - began_s) / seconds) >= 1:
            break
        if spent < 0.5 and current.feasible and len(current) > 1:
            current = without_shortest(current)
        elif spent >= 0.5 and len(current) < len(best) and best.feasible:
            current = best
        trial = current.copy()
        if not best.feasible:
            trial.add_route()
        used = neighbourhood.generate(evaluation, trial, round(chance.uniform(0.05, 0.25) * len(case.customers)))
        trial = improved(trial)
        neighbourhood.collect_score(*used, float(trial.cost < current.cost))
        best = min(best, current, trial, key=lambda each: (not each.feasible, len(each), each.cost_components[0]))
        if trial.cost < current.cost * (1 + 0.01 * (1 - spent)):
            current = trial
        price_limits(price := min(1000.0, price * 1.05) if not current.feasible else max(1.0, price / 1.05))
        if number % 50 == 0:
            neighbourhood.adapt_operator_weights()
    return [[node.vertex_strid for node in route][1:-1] for route in best]


def _electric_instance(case: Case, van: Row) -> tuple[object, float]:
    """And the battery's size. Energy is counted in minutes of charging, so all chargers must be alike."""
    from routingblocks import adptw
    from routingblocks.utility import InstanceBuilder

    stations = {name: site for name, site in case.sites.items() if site["charger_kw"]}
    [min_per_kwh] = {60 / site["charger_kw"] for site in stations.values()}
    builder = InstanceBuilder(adptw.create_adptw_vertex, adptw.create_adptw_arc)
    all_day = adptw.VertexData(0, 0, 0, van["shift_start"], van["shift_end"], 0)
    builder.set_depot(van["depot"], all_day)
    for name, row in case.customers.items():
        figures = (row[column] for column in ("x", "y", "demand", "window_start", "window_end", "service_min"))
        builder.add_customer(name, adptw.VertexData(*figures))
    for name in stations:
        builder.add_station(name, all_day)
    for one, other in itertools.product([van["depot"], *case.customers, *stations], repeat=2):
        km = case.km(one, other) * _MARGIN
        builder.add_arc(one, other, adptw.ArcData(km, km * van["kwh_per_km"] * min_per_kwh, km * case.min_per_km))
    return builder.build(), van["battery_kwh"] * min_per_kwh


def _short_arcs(case: Case, instance: object, neighbours: int = 25) -> object:
    """Local search tries only those from each place to its nearest."""
    import routingblocks as blocks

    names = [vertex.str_id for vertex in instance]
    arcs = blocks.ArcSet(len(names))
    for one in range(1, len(names)):
        for _, other in sorted((case.km(names[one], names[k]), k) for k in range(1, len(names)))[neighbours:]:
            arcs.forbid_arc(one, other)
    return arcs


def timed(case: Case, route: list[str]) -> Truck:
    """A route on its earliest schedule. At a station it charges for as long as it has use and time for."""
    [van] = case.fleet.values()
    places = [van["depot"], *route, van["depot"]]
    legs_km = list(map(case.km, places, places[1:]))
    now_min, used_kwh = van["shift_start"], 0.0
    calls = [Call("load", van["depot"], now_min, now_min)]
    for k, place in enumerate(route):
        now_min += legs_km[k] * case.min_per_km
        used_kwh += legs_km[k] * van["kwh_per_km"]
        if customer := case.customers.get(place):
            kind = "collect" if customer["pickup"] else "deliver"
            now_min, spell_min = max(now_min, customer["window_start"]), customer["service_min"]
        else:
            kwh_per_min = case.sites[place]["charger_kw"] / 60
            lacking_kwh = used_kwh + sum(legs_km[k + 1 :]) * van["kwh_per_km"] - van["battery_kwh"]
            spare_min = _latest_leave_min(case, places[k + 1 :], van["shift_end"]) - now_min
            kind, spell_min = "charge", max(0.0, min(min(used_kwh, lacking_kwh) / kwh_per_min, spare_min))
            used_kwh -= spell_min * kwh_per_min
        calls.append(Call(kind, place, now_min, now_min + spell_min))
        now_min += spell_min
    return Truck(van["depot"], van["type"], calls)


def _latest_leave_min(case: Case, places: list[str], end_min: float) -> float:
    """From the first of these places, to keep the windows at the others with no more charging."""
    latest_min = end_min
    for place, following in reversed(list(itertools.pairwise(places))):
        latest_min -= case.km(place, following) * case.min_per_km
        if customer := case.customers.get(place):
            latest_min = min(customer["window_end"], latest_min - customer["service_min"])
    return latest_min
