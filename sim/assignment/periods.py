"""One static equilibrium for each period of the day."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from sim.assignment.bush_method import BYTES_PER_SLOT, Forest, slot_count
from sim.assignment.class_loads import ClassLoad
from sim.assignment.costs import MARGINAL, OWN, Costs, link_costs, set_flows
from sim.assignment.demand import TripCount, split_demand, with_room_for_moves
from sim.assignment.frank_wolfe import solve_by_links
from sim.assignment.junction_costs import GroupLoads, JunctionLoads
from sim.assignment.kept_flows import KeptFlow
from sim.assignment.logit import solve_logit
from sim.assignment.loop_free import loop_free_routing
from sim.assignment.routing import Routing
from sim.assignment.streams import Solution, Stream
from sim.assignment.toll_items import toll_items_min
from sim.core.arrays import Floats
from sim.core.clock import DAY_MIN, format_clock
from sim.core.digests import digest
from sim.core.errors import InputError
from sim.core.phrases import listed
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.schemes import network_at, refit_times_min
from sim.inputs.vehicle_classes import VehicleClass, background_classes
from sim.network.network import Network
from sim.paths.lane_groups import LaneGroups, lane_groups
from sim.paths.movements import movements_of
from sim.paths.ways import other_items_min

METHODS = ("bush", "fw", "bfw", "msa")
OBJECTIVES = ("ue", "so", "sue")
MOST_BUSH_BYTES = 8e9
_GAP_BEFORE_LOGIT = 1e-6
_JUNCTION_ROUNDS = 8
_JUNCTION_MISFIT = 5e-4  # Of all cost: how far the junctions' costs that a solver saw may be from those that it made.
_LEAST_PROGRESS = 0.7  # A round that leaves more of the misfit is only swapping routes of equal cost.
_FIRST_ROUND_GAP = 1e-2
_LOGIT_SLACK = 0.1  # In logit scales: a route that is so little dearer than the best can stand in for it.


@dataclass(frozen=True, eq=False)
class _Memory:
    """What a later assignment of the same trips can start from."""

    inputs: tuple[object, ...]  # All that the streams follow from.
    streams: list[list[Stream]]
    states: list[Forest | Floats | None]
    junction_pcu_h: list[Floats | None]  # By item: the flows from which the junctions' costs were made.


@dataclass(frozen=True, eq=False, kw_only=True)
class PeriodFlows:
    """Arrays have a row for each period and a column for each link."""

    borders_min: tuple[float, ...]
    flow_pcu_h: Floats  # With the fixed load.
    time_min: Floats  # Without tolls.
    toll_min: Floats  # What drivers count for charges: the mean of those on the link, or with none on it of all.
    toll_pcu_min_h: float  # The sum of their flow times that.
    turn_delay_pcu_min_h: Floats  # By period: the sum over turns of their assigned flow times their delay.
    class_pcu_h: dict[str, Floats]
    class_loads: dict[VehicleClass, ClassLoad]
    networks: tuple[Network, ...]  # By period, with the planned changes that hold in its middle.
    groups: LaneGroups
    by_group: GroupLoads | None  # By period, where rules at junctions bear on the capacities.
    controlled_pcu_h: Floats
    period_gaps: tuple[float, ...]
    goal_gap: float
    iterations: int  # Over all periods.
    method: str
    trips: TripCount
    mean_trip_min: float | None  # Over the assigned vehicles; None if there are none.
    warnings: tuple[str, ...]  # Trips left out, in words.
    memory: _Memory | None = field(default=None, repr=False)
    routings: list[list[Routing]] = field(default_factory=list, repr=False)  # By period, where known and kept.

    @property
    def relative_gap(self) -> float:
        """The worst period's."""
        return max(self.period_gaps, default=0.0)

    @property
    def converged(self) -> bool:
        return all(gap <= self.goal_gap for gap in self.period_gaps)

    @property
    def by_rules_min(self) -> Floats:
        """The part of the times that lane groups and giving way add."""
        plain_min = [each.time_min(row) for each, row in zip(self.networks, self.flow_pcu_h, strict=True)]
        return self.time_min - np.array(plain_min).reshape(self.time_min.shape)


def period_borders_min(scenario: Scenario) -> tuple[float, ...]:
    """`traffic.periods`, or else the demand's and the charges' hours, with room for the trips that a ban moves.

    Either way, a period ends where a change starts or ends.
    """
    cuts_min = refit_times_min(scenario.changes)
    if scenario.traffic.periods:
        times_min = _on_the_demands_day(scenario.traffic.periods, scenario.demand)
    else:
        times_min = {time for demand in scenario.demand for time in (demand.start_min, demand.end_min)}
        times_min = with_room_for_moves(scenario, sorted(times_min))
        cuts_min += [time for each in scenario.charges if each.amount for time in (each.start_min, each.end_min)]
    times_min |= {time for time in cuts_min if times_min and min(times_min) < time < max(times_min)}
    return tuple(sorted(times_min))


def _on_the_demands_day(borders_min: Sequence[float], demand: Sequence[Demand]) -> set[float]:
    """Small hours are those of the next night, if only that has any trips."""
    for later_min in (0.0, DAY_MIN):
        if any(each.share_between(borders_min[0] + later_min, borders_min[-1] + later_min) for each in demand):
            return {time + later_min for time in borders_min}
    return set(borders_min)


def period_name(borders_min: Sequence[float], period: int) -> str:
    return f"{format_clock(borders_min[period])}-{format_clock(borders_min[period + 1])}"


def assign_periods(
    scenario: Scenario,
    borders_min: Sequence[float] | Floats,
    *,
    fixed_pcu_h: Floats | None = None,
    method: str = "bush",
    gap: float | None = None,
    objective: str = "ue",
    max_iterations: int | None = None,
    start: PeriodFlows | None = None,
    keep_memory: bool = True,
    progress: Progress = silent,
) -> PeriodFlows:
    """Assign the scenario's demand on top of a fixed load (periods × links).

    `gap` is by default 1e-8 for the bush method and the logit, and 1e-4 for the others. `start` is an earlier result
    to begin from. It is left as it is, and ignored unless it has the same network, demand, restrictions and periods.
    Without `keep_memory` each period's bushes are freed at once, and the result cannot serve as a start.
    """
    check_options(method, objective, gap, max_iterations)
    network, borders = scenario.network, tuple(map(float, borders_min))
    shape = (max(len(borders) - 1, 0), network.link_count)
    fixed_pcu_h = np.zeros(shape) if fixed_pcu_h is None else np.asarray(fixed_pcu_h, np.float64).reshape(shape)
    memory, trips = _recall(scenario, borders, method, objective, start)
    warnings = _trip_warnings(scenario, trips)
    if any(demand.departure_choice for demand in scenario.demand):
        warnings.append("choose_departure is not used in a static equilibrium: trips leave in their demand's hours.")
    bush_bytes = BYTES_PER_SLOT * max(map(slot_count, memory.streams), default=0)
    if method == "bush" and bush_bytes > MOST_BUSH_BYTES:
        method = "bfw"
        warnings.append(f"Bushes for so many origins would take {bush_bytes / 1e9:.0f} GB, so bfw was used instead.")
    logit_per_min = scenario.traffic.logit_per_min if objective == "sue" else None
    goal = gap or (1e-8 if method == "bush" or (logit_per_min and not scenario.traffic.controlled_share) else 1e-4)
    solver = _Solver(method, goal, max_iterations, logit_per_min)

    by_class = {demand.vehicle_class: np.zeros(shape) for demand in scenario.demand}
    controlled_pcu_h, gaps, iterations = np.zeros(shape), [0.0] * shape[0], 0
    loads = {
        each: ClassLoad(vehicles=np.zeros(shape), takings=np.zeros(shape[1])) for each in background_classes(scenario)
    }
    networks = tuple(network_at(network, scenario.changes, sum(ends) / 2) for ends in pairwise(borders))
    routings: list[list[Routing]] = [[] for _ in memory.streams]
    turn_min = other_items_min(network)[0]
    turn_delay_pcu_min_h = np.zeros(shape[0])
    toll_pcu_min_h, toll_min = np.zeros((2, *shape))
    groups, has_rules = lane_groups(network), len(movements_of(network).turn) > 0
    time_min, by_group = np.zeros(shape), np.zeros((3, shape[0], len(groups.link) * has_rules))

    fixed_item_pcu_h = np.pad(fixed_pcu_h, ((0, 0), (0, len(turn_min))))
    for kept in trips.kept_flows:
        fixed_item_pcu_h[kept.period] += kept.item_pcu_h

    def take_times(period: int, assigned_pcu_h: Floats) -> None:
        item_pcu_h = assigned_pcu_h[: shape[1] + len(turn_min)] + fixed_item_pcu_h[period]  # Without the tolls.
        time_min[period] = networks[period].time_min(item_pcu_h[: shape[1]])
        if has_rules:
            by_group[:, period] = own = JunctionLoads(network, networks[period], item_pcu_h).by_group()
            time_min[period] = groups.mean(own.time_min, own.flow_pcu_h)

    def count(period: int, own: Stream | KeptFlow, item_pcu_h: Floats) -> None:
        own_pcu_h, turn_pcu_h, _ = np.split(item_pcu_h, np.cumsum([network.link_count, len(turn_min)]))
        turning_pcu_min_h = (turn_pcu_h * turn_min).sum()
        turn_delay_pcu_min_h[period] += turning_pcu_min_h
        toll_pcu_min_h[period] += own_pcu_h * own.toll_min
        by_class[own.drives_as.name][period] += own_pcu_h
        per_pcu_h = (borders[period + 1] - borders[period]) / 60 / own.drives_as.pcu
        minutes = float((own_pcu_h * np.maximum(time_min[period], own.least_min)).sum() + turning_pcu_min_h) * per_pcu_h
        loads[own.drives_as].add(period, own_pcu_h * per_pcu_h, minutes, own.toll)

    for period, streams in enumerate(memory.streams):
        if not streams:
            take_times(period, np.zeros(shape[1] + len(turn_min)))
            continue
        report = partial(_report, progress, f"Assigning {period_name(borders, period)}", goal)
        plain_costs = partial(link_costs, networks[period], fixed_item_pcu_h[period], toll_items_min(streams), network)
        if has_rules:
            starts = memory.states[period], memory.junction_pcu_h[period]
            solution, state, found, memory.junction_pcu_h[period] = solver.solve_with_junctions(
                network, networks[period], streams, plain_costs, *starts, report
            )
        else:
            solution, state, found = solver.solve(network, streams, plain_costs(), memory.states[period], report)
        report(solution.iterations, solution.relative_gap)
        if keep_memory:
            memory.states[period], routings[period] = state, found
        del state, found
        gaps[period], iterations = solution.relative_gap, iterations + solution.iterations
        take_times(period, solution.flow_pcu_h.sum(axis=0))
        toll_min[period] = np.mean([stream.toll_min for stream in streams], axis=0)
        for stream, item_pcu_h in zip(streams, solution.flow_pcu_h, strict=True):
            count(period, stream, item_pcu_h)
            controlled_pcu_h[period] += item_pcu_h[: network.link_count] * (stream.rule == MARGINAL)
    for kept in trips.kept_flows:
        count(kept.period, kept, kept.item_pcu_h)
    assigned_pcu_h = sum(by_class.values(), np.zeros(shape))
    np.divide(toll_pcu_min_h, assigned_pcu_h, out=toll_min, where=assigned_pcu_h > 0)
    flow_pcu_h = fixed_pcu_h + assigned_pcu_h
    return PeriodFlows(
        borders_min=borders,
        flow_pcu_h=flow_pcu_h,
        time_min=time_min,
        toll_min=toll_min,
        toll_pcu_min_h=float(toll_pcu_min_h.sum()),
        turn_delay_pcu_min_h=turn_delay_pcu_min_h,
        class_pcu_h=by_class,
        class_loads=loads,
        networks=networks,
        groups=groups,
        by_group=GroupLoads(*by_group) if has_rules else None,
        controlled_pcu_h=controlled_pcu_h,
        period_gaps=tuple(gaps),
        goal_gap=goal,
        iterations=iterations,
        method="msa" if logit_per_min else method,
        trips=trips,
        mean_trip_min=sum(load.minutes for load in loads.values()) / trips.assigned if trips.assigned else None,
        warnings=tuple(warnings),
        memory=memory if keep_memory else None,
        routings=routings,
    )


@dataclass(frozen=True)
class _Solver:
    method: str
    gap: float
    max_iterations: int | None
    logit_per_min: float | None

    def solve_with_junctions(
        self,
        network: Network,
        now: Network,
        streams: list[Stream],
        plain_costs: Callable[[], Costs],
        state: Forest | Floats | None,
        junction_pcu_h: Floats | None,
        report: Callable[[int, float], None],
    ) -> tuple[Solution, Forest | Floats, list[Routing], Floats]:
        """Solve roughly, with the junctions' costs of the last flows, until those fit; and then in full.

        The last that it returns is those flows. Once the fit stops improving, they are the mean of the last two.
        """
        plain = plain_costs()

        def costs_of(assigned_pcu_h: Floats) -> Costs:
            costs = plain_costs()
            JunctionLoads(network, now, plain.fixed_pcu_h + assigned_pcu_h).write_into(costs)
            return costs

        def report_in_all(iteration: int, found: float) -> None:
            report(used + iteration, found)

        mean_pcu_h = np.zeros(len(plain.base_min)) if junction_pcu_h is None else junction_pcu_h
        used, misfit, rounds = 0, math.inf, _JUNCTION_ROUNDS
        while True:
            gap = max(min(misfit / 10, _FIRST_ROUND_GAP), self.gap) if rounds else self.gap
            left = self.max_iterations and self.max_iterations - used
            costs = costs_of(mean_pcu_h)
            solution, state, routings = replace(self, gap=gap, max_iterations=left).solve(
                network, streams, costs, state, report_in_all
            )
            used += solution.iterations
            if not rounds or used >= (self.max_iterations or math.inf):
                return replace(solution, iterations=used), state, routings, mean_pcu_h
            flow_pcu_h = solution.flow_pcu_h.sum(axis=0)
            made = costs_of(flow_pcu_h)
            for each in (costs, made):
                set_flows(each, flow_pcu_h)
            seen_min, made_min = costs.cost_min[OWN], made.cost_min[OWN]
            missed = (flow_pcu_h * np.abs(made_min - seen_min)).sum()
            before, misfit = misfit, float(missed / ((flow_pcu_h * made_min).sum() or 1.0))
            is_close = max(misfit, solution.relative_gap) <= max(_JUNCTION_MISFIT, self.gap)
            if is_close and solution.relative_gap <= self.gap:
                return replace(solution, iterations=used), state, routings, flow_pcu_h
            has_stalled = misfit > _LEAST_PROGRESS * before
            mean_pcu_h = (mean_pcu_h + flow_pcu_h) / 2 if has_stalled else flow_pcu_h
            rounds = 0 if is_close or has_stalled else rounds - 1

    def solve(
        self,
        network: Network,
        streams: list[Stream],
        costs: Costs,
        state: Forest | Floats | None,
        report: Callable[[int, float], None],
    ) -> tuple[Solution, Forest | Floats, list[Routing]]:
        # The logit's routes are those that make sense at the user equilibrium, so that is found first.
        gap = self.gap if self.logit_per_min is None else _GAP_BEFORE_LOGIT
        if self.method == "bush":
            state = state.copy() if isinstance(state, Forest) else Forest(streams)
            solution = state.solve(costs, gap, self.max_iterations or 1000, report)
            routings = [Routing(each, each.trips, bushes) for each, bushes in zip(streams, state.bushes, strict=True)]
        else:
            limit = self.max_iterations or (20_000 if self.logit_per_min is None else 100)
            start_pcu_h = None if isinstance(state, Forest) else state
            solution = solve_by_links(self.method, streams, costs, gap, limit, report, start_pcu_h)
            state, routings = solution.flow_pcu_h, []
        if self.logit_per_min is not None:
            limit = self.max_iterations or 20_000
            set_flows(costs, solution.flow_pcu_h.sum(axis=0))
            slack_min = _LOGIT_SLACK / self.logit_per_min
            free = {each: loop_free_routing(network, each, costs, slack_min) for each in streams if each.rule == OWN}
            solution = solve_logit(
                streams, free, costs, self.logit_per_min, self.gap, limit, report, solution.flow_pcu_h
            )
            routings = [*free.values(), *(each for each in routings if each.stream not in free)]
        return solution, state, routings


def check_options(method: str, objective: str, gap: float | None, max_iterations: int | None) -> None:
    faults = [
        f"{name}: {value!r} is not known; choose from {', '.join(known)}"
        for name, value, known in (("method", method, METHODS), ("objective", objective, OBJECTIVES))
        if value not in known
    ]
    if gap is not None and not 0 < gap < 1:
        faults.append(f"gap: {gap:g} is not between 0 and 1; give a relative gap such as 1e-6")
    if max_iterations is not None and max_iterations < 1:
        faults.append(f"iterations: {max_iterations} is too few; give 1 or more")
    if faults:
        raise InputError(*faults)


def _recall(
    scenario: Scenario, borders_min: tuple[float, ...], method: str, objective: str, start: PeriodFlows | None
) -> tuple[_Memory, TripCount]:
    controlled_share = 1.0 if objective == "so" else scenario.traffic.controlled_share
    rules = (scenario.restrictions, scenario.changes, scenario.charges)
    inputs = (scenario.network, scenario.demand, rules, borders_min, controlled_share, method)
    if start and (kept := start.memory) and digest(kept.inputs) == digest(inputs):
        return _Memory(inputs, kept.streams, list(kept.states), list(kept.junction_pcu_h)), start.trips
    streams, trips = split_demand(scenario, borders_min, controlled_share)
    return _Memory(inputs, streams, [None] * len(streams), [None] * len(streams)), trips


def _report(progress: Progress, stage: str, goal: float, iteration: int, gap: float) -> None:
    """The bar fills with the digits of the gap."""
    percent = int(100 * math.log(min(max(gap, goal), 1.0)) / math.log(goal))
    progress(stage, percent, 100, f"iteration {iteration}, gap {gap:.1e}")


def _trip_warnings(scenario: Scenario, trips: TripCount) -> list[str]:
    ids, pairs = scenario.network.node_ids, sorted(trips.unreachable_pairs)
    named = listed([f"{ids[origin]} → {ids[destination]}" for origin, destination in pairs], 5)
    fates = (
        (trips.unreachable, f"have no route and are left out: {named}"),
        (trips.outside_periods, "start outside the periods and are left out; widen traffic.periods to take them in"),
        (trips.banned, "have no way during a restriction and are left out; add a period before or after it"),
    )
    return [
        f"{count:,.6g} trips {fate}." if count < 1e5 else f"{count:,.0f} trips {fate}."
        for count, fate in fates
        if count
    ]
