"""Time-dependent cheapest paths: Dijkstra's method on link times that are first in, first out.

A junction with rules has a label for each approach, and its own vertex copies the best of them. Most of the others
lead nowhere new. So each label has a *lead*: whoever reaches its junction that much later can gain nothing there.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.core.compiled import hot, inline, part, unsigned, wide
from sim.network.conditions import LinkTimes, exit_min, lane_wait_min, locate
from sim.network.network import CLOSED, STOPS_ONLY
from sim.paths.graph import Arcs
from sim.paths.heap import VERTEX_BITS, VERTEX_MASK, pop, push
from sim.paths.lane_groups import ANY_GROUP
from sim.paths.rules import Rules, admission, at_top_speed_min, vertex_behind
from sim.paths.surcharges import Surcharges, surcharge_min
from sim.paths.tolls import toll, toll_cost_min
from sim.paths.turns import END, NO_DELAY, U_TURN_PENALTY_MIN, TurnDelays, delay_level_at, lane_choice_at

# Entering streets that are for stops only counts as this many U-turns: a path does it only if it has no other way.
PENALTIES_PER_ENTRY = 2
_KEYS_PER_MIN = 2.0**19
_DEAREST_MIN = 2.0**19
ROOT = -1  # In place of the arc into a tree's first vertex.

FROM_A_STOP = cast(bool, np.True_)
UNDER_WAY = cast(bool, np.False_)
"""For `may_turn_round` in compiled code, where a plain True or False would have `grow` compiled once more."""

LABEL = np.dtype(
    [
        ("cost_min", "f8"),
        ("arrive_min", "f8"),
        ("arc", "i4"),
        ("lead_min", "f4"),
        ("penalties", "i2"),  # How many times U_TURN_PENALTY_MIN is in the cost.
        ("in_stops_only", "?"),
        ("may_turn_round", "?"),  # Only at the root.
        ("wanted", "?"),
        ("listed", "?"),  # It stands in the tree's order.
        ("unswept", "?"),  # The sweep has yet to come to it.
        ("changed", "?"),  # Its arcs have not been tried with this label.
    ],
    align=True,
)


class TimedTree(NamedTuple):
    """One thread's workspace. `want` some nodes, `grow` it, then ask about those nodes."""

    labels: Records  # By vertex.
    heap: Ints
    order: Ints  # The vertices in the order that they were first reached.
    goals: Ints


class Step(NamedTuple):
    """One arc, as it is driven at one time."""

    leave_min: float
    cost_min: float  # Without the penalties.
    penalties: int
    stops_only: bool


class Tariff(NamedTuple):
    """What `add_up` sums along a path."""

    length_km: Floats
    surcharges: Surcharges
    sums: Floats  # Workspace: distance, surcharge and tolls by vertex.


def new_tree(rules: Rules) -> TimedTree:
    vertices = len(rules.arcs.node)
    order, goals = np.empty((2, vertices), np.int32)
    heap = np.empty(2 * len(rules.arcs.head) + vertices + 2, np.int64)
    return TimedTree(np.zeros(vertices, LABEL), heap, order, goals)


def new_tariff(rules: Rules, length_km: Floats, surcharges: Surcharges) -> Tariff:
    return Tariff(length_km, surcharges, np.empty((len(rules.arcs.node), 3)))


@part
def room_for_path(tree: TimedTree) -> int:
    """The most that `write_path` can write. A path may pass a node or a link twice, but never a vertex."""
    return len(tree.labels) + 1


@part
def row_at(times: LinkTimes, table: Floats, at_min: float) -> int:
    """The row of a table by slice that holds at this moment."""
    if len(table) == 1:
        return 0
    return int(min(max((at_min - times.start_min) / times.slice_min, 0.0), len(table) - 1))


@part
def heap_key(cost_min: float, vertex: int) -> int:
    return int(min(cost_min, _DEAREST_MIN) * _KEYS_PER_MIN) << VERTEX_BITS | vertex


@part
def cost_of(key: int) -> float:
    return (key >> VERTEX_BITS) / _KEYS_PER_MIN


@part
def penalties_in_min(key: int) -> float:
    """The part of a key's cost that is whole penalties."""
    return cost_of(key) // U_TURN_PENALTY_MIN * U_TURN_PENALTY_MIN


@part
def _is_final(tree: TimedTree, node: int) -> bool:
    cost_min = tree.labels[node].cost_min
    return cost_min < _DEAREST_MIN and heap_key(cost_min, node) < tree.heap[0]  # type: ignore[no-any-return]


@part
def lead_of_min(arcs: Arcs, approach: int, parents_lead_min: float, step_min: float) -> float:
    """A later arrival may save a turn's delay here, or go back to the last junction without making a U-turn."""
    return max(arcs.slack_min[approach], min(arcs.back_min[approach], parents_lead_min - step_min))


@part
def is_outrun(arcs: Arcs, tree: TimedTree, vertex: int, cost_min: float, in_stops_only: bool) -> bool:
    """Whether an arrival at this cost is behind the best at its junction by that one's lead or more.

    One that is in streets for stops only has paid for entering them, which the best may have yet to do.
    """
    cost_min -= in_stops_only * PENALTIES_PER_ENTRY * U_TURN_PENALTY_MIN
    best = tree.labels[unsigned(arcs.node[vertex])]
    return cost_min >= best.cost_min + best.lead_min  # type: ignore[no-any-return]


@part
def offer_to_node(arcs: Arcs, tree: TimedTree, vertex: int) -> None:
    here, node = tree.labels[vertex], tree.labels[unsigned(arcs.node[vertex])]
    if here.cost_min < node.cost_min:
        node.cost_min = here.cost_min
        node.arrive_min = here.arrive_min
        node.arc = here.arc
        node.lead_min = here.lead_min
        node.penalties = here.penalties


@part
def moment_of(times: LinkTimes, rules: Rules, at_min: float, likely: int = 0) -> tuple[int, float, int, int]:
    """Where a time lies in the link times, and its rows of `steer_min` and of the surcharges."""
    interval, along = locate(times, at_min, likely)
    return interval, along, row_at(times, rules.steer_min, at_min), row_at(times, rules.surcharges.minutes, at_min)


@part
def _turn_min(times: LinkTimes, rules: Rules, here: Any, arc: int, interval: int, along: float) -> float:
    """A path begins beyond the stop line, so its first turn has no wait in a lane."""
    turn_min: float = rules.arcs.delay_min[arc]
    if times.lane_waits_min.shape[1] > 0 and here.arc != ROOT and not rules.passes_queues:
        turn_min += lane_wait_min(times, rules.arcs.lane_choice[arc], interval, along)
    return turn_min


@part
def _came_by(arcs: Arcs, here: Any) -> int:
    return END if here.arc == ROOT else wide(arcs.link[here.arc])


@part
def step_along(
    times: LinkTimes, rules: Rules, here: Any, arc: int, moment: tuple[int, float, int, int], turns: bool
) -> Step:
    """What it takes to drive an arc from the label `here`. Without `turns`, no arc has a delay or is a U-turn."""
    arcs = rules.arcs
    link = unsigned(arcs.link[arc])
    interval, along, steer_row, surcharge_row = moment
    enter_min = here.arrive_min
    penalties = 0
    if turns:
        enter_min += _turn_min(times, rules, here, arc, interval, along)
        penalties += arcs.u_turn[arc] and not (here.arc == ROOT and here.may_turn_round)
    stops_only = rules.access[link] == STOPS_ONLY
    if len(rules.bans) > 0:
        enter_min, stops_only = admission(rules, link, enter_min, arcs.tail[arc])
    if turns or len(rules.bans) > 0:
        interval, along = locate(times, enter_min, interval)
    leave_min = at_top_speed_min(rules, link, enter_min, exit_min(times, link, enter_min, interval, along))
    penalties += PENALTIES_PER_ENTRY * (stops_only and not here.in_stops_only)
    steer_min = rules.steer_min[unsigned(steer_row), link] + surcharge_min(rules.surcharges, surcharge_row, link)
    cost_min = rules.time_weight * max(leave_min - here.arrive_min, 0.0) + steer_min
    if len(rules.tolls.rows) > 0:
        cost_min += toll_cost_min(rules.tolls, link, enter_min, _came_by(arcs, here))
    return Step(leave_min, cost_min, penalties, stops_only)


@part
def relabel(there: Any, here: Any, arc: int, step: Step, cost_min: float) -> None:
    """Make a step from the label `here` the best way to the label `there`."""
    there.cost_min = cost_min
    there.arrive_min = step.leave_min
    there.arc = arc
    there.penalties = here.penalties + step.penalties
    there.in_stops_only = step.stops_only
    there.changed = True


@part
def _try_arcs(
    times: LinkTimes, rules: Rules, tree: TimedTree, vertex: int, size: int, turns: bool, prunes: bool
) -> int:
    """Improve the labels beyond a vertex, and put those that the sweep will not visit on the heap. Returns its size."""
    arcs, here = rules.arcs, tree.labels[vertex]
    moment = moment_of(times, rules, here.arrive_min)
    for position in range(arcs.first_out[vertex], arcs.first_out[vertex + 1]):
        arc = unsigned(position)
        link = unsigned(arcs.link[arc])
        head = unsigned(arcs.head[arc])
        if prunes and is_outrun(arcs, tree, head, here.cost_min, here.in_stops_only):
            continue
        step = step_along(times, rules, here, arc, moment, turns)
        cost_min = here.cost_min + step.cost_min + step.penalties * U_TURN_PENALTY_MIN
        there = tree.labels[head]
        if cost_min < there.cost_min and rules.access[link] != CLOSED and size < len(tree.heap) - 1:
            if prunes and is_outrun(arcs, tree, head, cost_min, step.stops_only):
                continue
            relabel(there, here, arc, step, cost_min)
            if turns:
                there.lead_min = lead_of_min(arcs, head, here.lead_min, step.cost_min)
                offer_to_node(arcs, tree, head)
            if not there.unswept:
                push(tree.heap, size, heap_key(cost_min, head))
                size += 1
    return size


@part
def _scan(times: LinkTimes, rules: Rules, tree: TimedTree, vertex: int, size: int, prunes: bool) -> int:
    """Pass on a vertex's new label. Returns the size of the heap."""
    arcs, here = rules.arcs, tree.labels[vertex]
    here.changed = False
    if here.arc != ROOT and not arcs.through[vertex]:
        return size
    # Hand optimisation: this call is compiled apart, so a network without turns pays nothing for them.
    if len(arcs.node) == arcs.node_count:
        return _try_arcs(times, rules, tree, vertex, size, False, False)
    is_best = here.arc == tree.labels[arcs.node[vertex]].arc
    if prunes and not is_best and is_outrun(arcs, tree, vertex, here.cost_min, here.in_stops_only):
        return size
    return _try_arcs(times, rules, tree, vertex, size, True, prunes)


@part
def _reset(tree: TimedTree, hint: int) -> int:
    """Clear the labels, and move the wanted marks to the list of goals. Returns how many there are."""
    goals = 0
    for vertex in range(len(tree.labels)):
        label = tree.labels[vertex]
        tree.goals[goals] = vertex
        goals += label.wanted
        label.cost_min = np.inf
        label.wanted = label.listed = label.unswept = label.changed = False
    for vertex in tree.order[:hint]:
        tree.labels[vertex].listed = tree.labels[vertex].unswept = True
    return goals


@part
def plant(arcs: Arcs, tree: TimedTree, root: int, depart_min: float, may_turn_round: bool) -> None:
    here = tree.labels[root]
    here.cost_min = 0.0
    here.arrive_min = depart_min
    here.arc = ROOT
    here.lead_min = lead_of_min(arcs, root, np.inf, 0.0)
    here.penalties = 0
    here.in_stops_only = False
    here.may_turn_round = may_turn_round
    here.changed = True
    offer_to_node(arcs, tree, root)
    tree.heap[0] = root


@part
def want(tree: TimedTree, node: int) -> None:
    """Have the next `grow` find the path to this node."""
    tree.labels[node].wanted = True


@hot
def grow(
    times: LinkTimes, rules: Rules, tree: TimedTree, root: int, depart_min: float, hint: int, may_turn_round: bool
) -> int:
    """Label vertices from the root until the wanted nodes are final. Returns the hint for the next tree from it.

    Hand optimisation: trees from one root at nearby times are alike, so the first `hint` vertices of the last order are
    swept without the heap, which then mends what the sweep got wrong. A hint of 0 starts afresh.
    """
    labels, heap = tree.labels, tree.heap
    goals = _reset(tree, hint)
    prunes = goals > 0 and tree.goals[goals - 1] < rules.arcs.node_count  # A wanted approach may be a late one.
    plant(rules.arcs, tree, root, depart_min, may_turn_round)
    size = 1
    listed = hint
    swept = repeats = 0
    while True:
        if swept < hint:
            vertex = wide(tree.order[swept])
            labels[vertex].unswept = False
            swept += 1
        else:
            while goals > 0 and _is_final(tree, tree.goals[goals - 1]):
                goals -= 1
            if size == 0 or goals == 0:
                return listed if repeats * 8 < listed else 0  # An order that needed much mending is stale.
            vertex = heap[0] & VERTEX_MASK
            size -= 1
            pop(heap, size)
            if labels[vertex].listed:
                repeats += labels[vertex].changed
            else:
                labels[vertex].listed = True
                tree.order[listed] = vertex
                listed += 1
        if labels[vertex].changed:
            size = _scan(times, rules, tree, vertex, size, prunes)


@part
def is_reached(tree: TimedTree, node: int) -> bool:
    """For a wanted node: whether there is a way to it."""
    return tree.labels[node].cost_min < np.inf  # type: ignore[no-any-return]


@part
def cost_to(tree: TimedTree, node: int) -> float:
    """The cost of the path to a wanted node; infinite if there is none."""
    label = tree.labels[node]
    return label.cost_min - label.penalties * U_TURN_PENALTY_MIN  # type: ignore[no-any-return]


@part
def arrival_min(tree: TimedTree, node: int) -> float:
    """When the path to a wanted node arrives; infinite if there is none."""
    return tree.labels[node].arrive_min if is_reached(tree, node) else np.inf


def arrivals_min(
    times: LinkTimes, rules: Rules, tree: TimedTree, origin: int, nodes: Ints, depart_min: float
) -> Floats:
    """Grow a tree from Python, and give each node's `arrival_min`."""
    tree.labels["wanted"][nodes] = True
    grow(times, rules, tree, int(origin), float(depart_min), 0, True)
    labels = tree.labels[nodes]
    return np.where(np.isfinite(labels["cost_min"]), labels["arrive_min"], np.inf)


@inline
def write_path(arcs: Arcs, tree: TimedTree, node: int, pool: Ints, at: int) -> int:
    """Write the links to a reached node, then END, at `pool[at]`. Returns the position after them."""
    end = at
    arc = tree.labels[node].arc
    while arc != ROOT:
        pool[end] = arcs.link[arc]
        arc = tree.labels[arcs.tail[arc]].arc
        end += 1
    for step in range((end - at) // 2):
        pool[at + step], pool[end - 1 - step] = pool[end - 1 - step], pool[at + step]
    pool[end] = END
    return end + 1


@part
def clear_sums(tariff: Tariff) -> None:
    """Call it for each new tree, before `add_up`."""
    for vertex in range(len(tariff.sums)):
        tariff.sums[vertex, 0] = np.nan


@part
def add_up(rules: Rules, times: LinkTimes, tree: TimedTree, tariff: Tariff, node: int) -> tuple[float, float, float]:
    """Distance, surcharge and tolls to a reached node: climb to a vertex whose sums are known, and fill in below."""
    arcs, sums, climbed = rules.arcs, tariff.sums, tree.goals
    depth = 0
    vertex = wide(node)
    while np.isnan(sums[vertex, 0]):
        if tree.labels[vertex].arc == ROOT:
            sums[vertex, 0] = sums[vertex, 1] = sums[vertex, 2] = 0.0
            break
        climbed[depth] = vertex
        depth += 1
        vertex = arcs.tail[tree.labels[vertex].arc]
    for step in range(depth - 1, -1, -1):
        child = climbed[step]
        link = arcs.link[tree.labels[child].arc]
        row = row_at(times, tariff.surcharges.minutes, tree.labels[vertex].arrive_min)
        sums[child, 0] = sums[vertex, 0] + tariff.length_km[link]
        sums[child, 1] = sums[vertex, 1] + surcharge_min(tariff.surcharges, row, link)
        sums[child, 2] = sums[vertex, 2]
        if len(rules.tolls.rows) > 0:
            here = tree.labels[vertex]
            interval, along = locate(times, here.arrive_min)
            turned_min = here.arrive_min + _turn_min(times, rules, here, tree.labels[child].arc, interval, along)
            enter_min = admission(rules, link, turned_min, vertex)[0]
            sums[child, 2] += toll(rules.tolls, link, enter_min, _came_by(arcs, here))
        vertex = child
    return sums[node, 0], sums[node, 1], sums[node, 2]


@part
def lane_wait_at_min(times: LinkTimes, delays: TurnDelays, pool: Ints, at: int, now_min: float) -> float:
    """At the end of the link before `pool[at]`, for the lanes that lead there."""
    choice = lane_choice_at(delays, pool, at) if times.lane_waits_min.shape[1] > 0 else ANY_GROUP
    if choice == ANY_GROUP:
        return 0.0
    interval, along = locate(times, now_min)
    return lane_wait_min(times, choice, interval, along)


@inline
def follow(times: LinkTimes, rules: Rules, pool: Ints, at: int, depart_min: float) -> tuple[float, float, float]:
    """For the route at `pool[at]`: the arrival time, what it costs beside time, and the wait for bans."""
    now_min = depart_min
    steer_min = held_min = 0.0
    first, interval = at, wide(0)
    while pool[at] != END and now_min < np.inf:
        link = unsigned(pool[at])
        steer_min += rules.steer_min[row_at(times, rules.steer_min, now_min), link]
        steer_min += surcharge_min(rules.surcharges, row_at(times, rules.surcharges.minutes, now_min), link)
        if at > first and not rules.passes_queues:
            now_min += lane_wait_at_min(times, rules.arcs.delays, pool, at, now_min)
        level = delay_level_at(rules.arcs.delays, pool, at)
        if level != NO_DELAY:
            now_min += rules.arcs.delays.levels_min[level]
        if len(rules.bans) > 0:
            enter_min = admission(rules, link, now_min, vertex_behind(rules, link, pool, at))[0]
            held_min = held_min + enter_min - now_min
            now_min = enter_min
        if len(rules.tolls.rows) > 0:
            steer_min += toll_cost_min(rules.tolls, link, now_min, pool[at - 1] if at > first else END)
        interval, along = locate(times, now_min, interval)
        now_min = at_top_speed_min(rules, link, now_min, exit_min(times, link, now_min, interval, along))
        at += 1
    return now_min, steer_min, held_min


@part
def route_cost_min(times: LinkTimes, rules: Rules, pool: Ints, at: int, depart_min: float) -> float:
    arrive_min, steer_min, _ = follow(times, rules, pool, at, depart_min)
    return rules.time_weight * (arrive_min - depart_min) + steer_min
