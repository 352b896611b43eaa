"""When a vehicle is expected on each link of its path."""

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import hot
from sim.network.conditions import LinkTimes
from sim.network.network import Network
from sim.paths.navigator import Navigator
from sim.paths.rules import Rules, exemptions_at, with_exemptions
from sim.paths.timed_trees import follow, lane_wait_at_min
from sim.paths.turns import END, NO_DELAY, Heading, delay_level_at


def timetable_min(network: Network, navigator: Navigator, path: Ints, depart_min: float, heading: Heading) -> Floats:
    """For each link, the times of entering and leaving it. A turn counts towards the link before it, as on the road."""
    last_link = heading.came_by[-1:]
    route = np.concatenate([last_link, path, [END]]).astype(np.int32)
    exempt = exemptions_at(network, navigator.rules, *network.tail[path[:1]], *network.head[path[-1:]])
    times_min = np.empty((len(path), 2))
    _write_times(navigator.times, with_exemptions(navigator.rules, exempt), route, float(depart_min), times_min)
    return times_min


@hot
def _write_times(times: LinkTimes, rules: Rules, route: Ints, now_min: float, times_min: Floats) -> None:
    """For the last links of the route, as many as `times_min` has rows."""
    first = len(route) - 1 - len(times_min)
    for row in range(len(times_min)):
        at = first + row
        if row and not rules.passes_queues:
            now_min += lane_wait_at_min(times, rules.arcs.delays, route, at, now_min)
        level = delay_level_at(rules.arcs.delays, route, at)
        turned_min = now_min if level == NO_DELAY else now_min + rules.arcs.delays.levels_min[level]
        next_link = route[at + 1]
        route[at + 1] = END  # So that it follows one link.
        now_min, _, held_min = follow(times, rules, route, at, now_min)
        route[at + 1] = next_link
        if row:
            times_min[row - 1, 1] = turned_min
        times_min[row, 0] = turned_min + held_min
        times_min[row, 1] = now_min
