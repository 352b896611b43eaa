"""The legs of a tour that follows given paths, on expected link times."""

from collections.abc import Sequence

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.core.compiled import hot
from sim.network.conditions import LinkTimes
from sim.network.network import Network
from sim.paths.navigator import Navigator
from sim.paths.rules import EXEMPTION, Rules
from sim.paths.surcharges import NO_SURCHARGES, Surcharges
from sim.paths.timed_trees import follow
from sim.paths.turns import END, Heading
from sim.tours.logbook import ARRIVE, CHARGE, HELD, KM, SURCHARGE, new_log
from sim.tours.stop_lists import StopList
from sim.tours.visit import Leg, set_out, visit

_BETWEEN_PATHS = np.full(
    2, END, np.int32
)  # The end of one, and room for the link by which the truck comes to the next.
_NO_EXEMPTIONS = np.empty((0, 0))


def log_along(
    network: Network,
    navigator: Navigator,
    surcharges: Surcharges,
    stop_list: StopList,
    paths: Sequence[Ints],
    depart_min: float,
    heading: Heading,
) -> Floats:
    """The tour's log, with its legs written in. There is one path to each stop."""
    if len(paths) != len(stop_list.stops):
        raise ValueError(f"a tour of {len(stop_list.stops)} stops has {len(paths)} paths")
    pool = np.concatenate(
        [each for path in paths for each in (_BETWEEN_PATHS, path)] + [_BETWEEN_PATHS], dtype=np.int32
    )
    if len(heading.came_by):
        pool[1] = heading.came_by[-1]
    exemptions = _NO_EXEMPTIONS
    if navigator.has_exemptions:
        exemptions = np.array([navigator.rules_along(path).bans[:, EXEMPTION] for path in paths])

    def filled(rules: Rules) -> Floats:
        log = new_log(len(paths))
        own = rules._replace(bans=rules.bans.copy()) if len(exemptions) else rules
        terms, stops = stop_list.terms(), stop_list.packed
        _follow_all(navigator.times, own, exemptions, network.length_km, terms, stops, pool, float(depart_min), log)
        return log

    log = filled(navigator.rules_to_follow(surcharges, 0.0))
    if len(navigator.rules.tolls.rows):
        log[:, CHARGE] = filled(navigator.rules_to_follow(NO_SURCHARGES, 1.0))[:, SURCHARGE]
    return log


@hot
def _follow_all(
    times: LinkTimes,
    rules: Rules,
    exemptions: Floats,
    length_km: Floats,
    terms: Records,
    stops: Records,
    pool: Ints,
    depart_min: float,
    log: Floats,
) -> None:
    """`exemptions` has, for each leg, that column of the rules' bans."""
    last = set_out(terms[0], depart_min)
    at = 2
    for k in range(len(stops)):
        for ban in range(exemptions.shape[1]):
            rules.bans[ban, EXEMPTION] = exemptions[k, ban]
        log[k, ARRIVE], log[k, SURCHARGE], log[k, HELD] = follow(times, rules, pool, at, last.leave_min)
        while pool[at] != END:
            log[k, KM] += length_km[pool[at]]
            at += 1
        pool[at + 1] = pool[at - 1]
        at += 2
        last = visit(terms[0], last, stops[k], Leg(log[k, ARRIVE], log[k, KM], 0.0))
