"""The result of a reported day."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from sim.core.arrays import Floats, Records
from sim.core.clock import format_clock
from sim.core.phrases import listed
from sim.demand.convergence import DayRecord
from sim.freight.planning import MorningPlan, promised, why_unserved, why_upset
from sim.freight.unforeseen import late_orders
from sim.inputs.scenario import Scenario
from sim.network.network import Network
from sim.paths.turns import END
from sim.reporting import traffic
from sim.reporting.batteries import flat_battery_warnings
from sim.reporting.carriers import carriers_table, failed_regret_tests
from sim.reporting.causes import cost_causes
from sim.reporting.common import heading, labels, place_tables
from sim.reporting.emissions import all_emissions, fleet_figures, use_tables
from sim.reporting.events import events_table
from sim.reporting.hours import uncovered_min, uncovered_warnings
from sim.reporting.kerb import bay_tables, kerb_summary
from sim.reporting.limits import range_warnings
from sim.reporting.record import RunRecord
from sim.reporting.versions import version_tables
from sim.reporting.zones import zone_tables
from sim.result import Result
from sim.summary import RunSummary
from sim.tours.evaluator import Evaluation
from sim.tours.tables import freight_summary, freight_tables
from sim.traffic.day import Day
from sim.traffic.road_use import ClassUse, fleet_use

_FEWEST_LANES = 0.01


class _Tables:
    """Those that were asked for. The others are never built."""

    def __init__(self, wanted: Collection[str] | None) -> None:
        self.are_all_wanted = wanted is None
        self._wanted = wanted
        self.tables: dict[str, pd.DataFrame] = {}

    def wants(self, name: str) -> bool:
        return self._wanted is None or name in self._wanted

    def add(self, name: str, build: Callable[[], pd.DataFrame]) -> None:
        self.add_any([name], lambda: {name: build()})

    def add_any(self, names: Collection[str], build: Callable[[], Mapping[str, pd.DataFrame]]) -> None:
        """`build` gives those of these tables that apply."""
        if any(map(self.wants, names)):
            self.tables |= {name: table for name, table in build().items() if self.wants(name)}


def day_result(
    record: RunRecord,
    plan: MorningPlan | None,
    day: Day,
    background: Sequence[ClassUse],
    started_s: float,
    tables: Collection[str] | None = None,
) -> Result[RunSummary]:
    """The summary, and the `tables` of these names; by default all. Only then does `unserved` give its reasons."""
    solve_s = time.perf_counter() - started_s
    scenario, network = record.scenario, record.scenario.network
    made = _Tables(tables)
    conditions = cache(partial(traffic.busy_conditions, day))
    made.add("links", lambda: traffic.links_table(network, conditions()))
    made.add("trips", lambda: traffic.trips_table(scenario, day))
    made.add("car_moves", lambda: _car_moves_table(network, day))
    made.add("days", lambda: pd.DataFrame(record.days, columns=DayRecord._fields))
    made.add("events", lambda: events_table(scenario, day))
    made.add_any(["queues"], lambda: traffic.queue_tables(network, conditions()))
    made.add_any(["trip_changes"], lambda: traffic.response_tables(network, day))
    made.add_any(["zones", "curves", "link_zones"], lambda: zone_tables(scenario, record.zones, conditions()))
    trucks = fleet_use(scenario, list(record.fleet.values()), day)
    uses = use_tables(scenario, day.conditions, [*background, *trucks], by_link=made.wants("emissions"))
    made.add_any(uses, lambda: uses)
    warnings = traffic.unreachable_warnings(network, day) if record.trip_warnings is None else []
    failed_by_fleet = failed_regret_tests(record.fleet, plan.regrets if plan else None)
    warnings += _warnings(scenario, day) + range_warnings(scenario, record.zones, day)
    classes = uses["classes"]
    summary: RunSummary = {
        **heading(record, warnings, failed_by_fleet=failed_by_fleet),  # type: ignore[typeddict-item]  # More follow.
        "end_min": day.end_min,
        "trips": traffic.trips_summary(network, day, classes),
        "emissions": all_emissions(classes),
        "revenue": float(classes["charges"].sum()),
        "timing": {"total_s": solve_s, "solve_s": solve_s, "load_s": day.load_s, "traversals": day.traversals},
    }
    if day.queues is not None:
        summary["forced_moves"] = int(day.queues["forced"].sum())
    if plan is not None:
        _add_freight(record, plan, day, classes, summary, made)
    if record.trips_left_out:
        summary["trips"]["left_out"] = record.trips_left_out
    summary["timing"]["total_s"] = time.perf_counter() - started_s
    return Result(summary=summary, tables=made.tables, network=network, settings=scenario.settings)


def _add_freight(
    record: RunRecord, plan: MorningPlan, day: Day, classes: pd.DataFrame, summary: RunSummary, made: _Tables
) -> None:
    scenario, fleet, driven = record.scenario, record.fleet, day.freight
    freight = scenario.freight
    assert freight is not None
    planned = promised(plan.forecast, fleet, plan.itineraries)
    moves, leave_min = _with_leaving(day.moves.compress(day.moves["vehicle"] >= len(day.arrive_min)))

    def truck_moves() -> pd.DataFrame:
        names = np.array([vehicle.id for vehicle in fleet.values()], object)[moves["vehicle"] - len(day.arrive_min)]
        return pd.DataFrame({"truck": names, **_move_columns(scenario.network, moves, leave_min)})

    made.add("truck_moves", truck_moves)
    made.add_any(["sites", "customers"], lambda: place_tables(scenario))
    made.tables |= freight_tables(
        list(fleet.values()),
        freight.orders,
        driven,
        node_ids=scenario.network.node_ids,
        reasons=_reasons(record, plan, planned, day) if made.are_all_wanted else None,
        planned=planned,
        dimensions=freight.dimensions,
        unplaced=freight.unplaced,
        departures=day.hub_departures,
        wants=made.wants,
    )
    summary["equilibrium"] = scenario.planner.equilibrium if plan.given_orders is None else "given"
    made.add_any(["bay_use"], lambda: bay_tables(scenario, driven))
    made.add_any(["planned_stops", "planned_moves"], lambda: version_tables(scenario, fleet, plan, planned, day))
    carriers = carriers_table(fleet, driven, plan.regrets, freight.unplaced)
    made.add("carriers", lambda: carriers)
    outside_min = uncovered_min(scenario, moves["enter_min"], leave_min)
    summary["freight"] = {
        **freight_summary(driven, planned=planned, unplaced=freight.unplaced),
        **kerb_summary(scenario, driven),
        **cost_causes(record, planned, day),
        **fleet_figures(classes),
        "regret": float(carriers["regret"].max()) if plan.regrets else None,
        "replans": len(day.replans),
        "uncovered_min": outside_min,
    }
    summary["warnings"] += uncovered_warnings(scenario, outside_min, summary["freight"]["driving_min"])
    summary["warnings"] += flat_battery_warnings(fleet, driven)


def _reasons(record: RunRecord, plan: MorningPlan, planned: Evaluation, day: Day) -> dict[int, str]:
    """For each order that the day left unserved."""
    reasons = dict.fromkeys(
        day.freight.unserved, f"shift: the day ended at {format_clock(day.end_min)}, before its turn"
    )
    if plan.given_orders is None:
        late = late_orders(record.scenario.freight)
        reasons |= {order: why for order, why in why_unserved(plan, record.fleet).items() if order not in late}
        return reasons | why_upset(plan, record.fleet, day.freight, day.upset_orders)
    for order in planned.unserved:
        is_given = order in plan.given_orders
        reasons[order] = "unreachable: its truck has no way there, or no way back" if is_given else "not in the plan"
    return reasons | day.upset_orders


def _car_moves_table(network: Network, day: Day) -> pd.DataFrame:
    moves, leave_min = _with_leaving(day.moves.compress(day.moves["vehicle"] < len(day.arrive_min)))
    return pd.DataFrame({"driver": moves["vehicle"], **_move_columns(network, moves, leave_min)})


def _with_leaving(moves: Records) -> tuple[Records, Floats]:
    """The link entries by vehicle, and their ends: when the next move begins, or never, if the day ended first."""
    moves = moves.take(np.argsort(moves["vehicle"], kind="stable"))
    leave_min = np.full(len(moves), np.nan)
    leave_min[:-1] = np.where(moves["vehicle"][1:] == moves["vehicle"][:-1], moves["enter_min"][1:], np.nan)
    on_link = moves["link"] != END
    return moves.compress(on_link), leave_min[on_link]


def _move_columns(network: Network, moves: Records, leave_min: Floats) -> dict[str, Any]:
    link_ids = labels(network.link_ids, moves["link"])
    return {"link_id": link_ids, "enter_min": moves["enter_min"], "leave_min": leave_min}


def _warnings(scenario: Scenario, day: Day) -> list[str]:
    network, warnings = scenario.network, []
    lanes = network.lanes[~network.is_connector]
    if (
        scenario.traffic.traits.has_delay_curves
        and scenario.traffic.nfd
        and len(lanes)
        and np.median(lanes) < _FEWEST_LANES
    ):
        warnings.append(
            f"Capacities imply a median of {np.median(lanes):.2g} lanes, so zones jam at once; "
            "if they are not in PCU an hour, set traffic.nfd = false."
        )
    if day.queues is not None and day.queues["forced"].any():
        forced = day.queues["forced"]
        worst = np.argsort(-forced, kind="stable")[: np.count_nonzero(forced)]
        named = listed([network.link_ids[link] for link in worst])
        warnings.append(f"Gridlock: {forced.sum():,} blocked vehicles were forced on, from links {named}.")
    if day.trucks_out:
        trucks = "1 truck was" if day.trucks_out == 1 else f"{day.trucks_out:,} trucks were"
        warnings.append(
            f"{trucks} still out when the day ended at {format_clock(day.end_min)}, and costs stop there; "
            "set traffic.end later to see every tour finish."
        )
    return warnings
