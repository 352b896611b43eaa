"""Compiled choice of when to leave: a logit over continuous time.

The day is cut into steps, in each of which a trip has one expected duration and price. Within a step, only earliness
or lateness varies, and it does so evenly. So the logit's density is made of exponential pieces, and a driver's draw is
turned into a time by inverting their running sum.
"""

import math
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.core.compiled import kernel, part, wide
from sim.demand.pools import NO_ROUTE
from sim.inputs.scenario import EARLIEST_MIN, LATEST_MIN
from sim.network.conditions import LinkTimes
from sim.paths.rules import Rules
from sim.paths.timed_trees import follow
from sim.paths.turns import END

STEP_MIN = 5.0

_FIRST_MIN = -EARLIEST_MIN  # Where step 0 begins, on the evening before.
_MOST_ROUTES = 4  # That are tried for one pair of places.
_DRIVERS_ASKED = 16  # For their routes; more would mostly name the same ones again.
_NEGLIGIBLE = 14.0  # A piece that costs this many logit scales more than the best has a millionth of its weight.

_STEP = np.dtype([("trip_min", "f8"), ("cost", "f8")])
_PIECE = np.dtype([("best_min", "f8"), ("span_min", "f8"), ("rate", "f8"), ("cost", "f8"), ("running_weight", "f8")])
"""From its cheapest moment `best_min`, it reaches `span_min` forward or, if negative, back."""


class Rates(NamedTuple):
    """What a minute costs, in units of the logit's scale."""

    travel: float
    early: float
    late: float


class Choosers(NamedTuple):
    """Drivers with the same rules and rates. A party is those of one pair of places who wish to arrive in one step."""

    drivers: Ints  # Sorted by pair and party.
    draw: Floats  # Each one's place in the logit's distribution, from 0 to 1.
    first_driver: Ints  # Of each party, and one beyond the last.
    wished_min: Floats  # The mean of each party.
    first_party: Ints  # Of each pair, and one beyond the last.


@part
def _routes_in_use(drivers: Ints, route: Ints, pool: Ints, found: Ints, keys: Ints) -> int:
    """Fill `found` with different routes of these drivers, and return how many there are."""
    count = 0
    last = NO_ROUTE
    for driver in drivers[:: 1 + len(drivers) // _DRIVERS_ASKED]:
        if route[driver] == NO_ROUTE or route[driver] == last:
            continue
        last = at = route[driver]
        key = wide(0)
        while pool[at] != END:
            key = key * 1_000_003 + pool[at] + 1
            at += 1
        is_new = True
        for other in range(count):
            is_new &= keys[other] != key
        if is_new:
            found[count] = last
            keys[count] = key
            count += 1
            if count == len(found):
                break
    return count


@part
def _price_step(
    times: LinkTimes, rules: Rules, pool: Ints, routes: Ints, rates: Rates, step: int, record: Records
) -> None:
    """The cheapest of the routes, for one who leaves in the middle of the step."""
    depart_min = _FIRST_MIN + (step + 0.5) * STEP_MIN
    record["cost"] = np.inf
    record["trip_min"] = 0.0
    for at in routes:
        arrive_min, priced_min, _ = follow(times, rules, pool, wide(at), depart_min)
        cost = rates.travel * (arrive_min - depart_min + priced_min)
        if cost < record["cost"]:
            record["cost"] = cost
            record["trip_min"] = arrive_min - depart_min


@part
def _price_steps(
    times: LinkTimes, rules: Rules, pool: Ints, routes: Ints, rates: Rates, first: int, end: int, steps: Records
) -> None:
    """Hand optimisation: with no charge or ban, costs have no jumps, so every other step takes its neighbours' mean."""
    is_smooth = len(rules.tolls.rows) == 0 and len(rules.bans) == 0
    for step in range(first, end):
        if not is_smooth or (step - first) % 2 == 0 or step == end - 1:
            _price_step(times, rules, pool, routes, rates, step, steps[step])
    if is_smooth:
        for step in range(first + 1, end - 1, 2):
            steps[step]["cost"] = (steps[step - 1]["cost"] + steps[step + 1]["cost"]) / 2
            steps[step]["trip_min"] = (steps[step - 1]["trip_min"] + steps[step + 1]["trip_min"]) / 2


@part
def _steps_open_to(wished_min: float) -> tuple[int, int]:
    """The first, and one beyond the last."""
    first = max(math.ceil((wished_min - EARLIEST_MIN - _FIRST_MIN) / STEP_MIN), 0)
    return first, max(math.floor((wished_min + LATEST_MIN - _FIRST_MIN) / STEP_MIN), 1)


@part
def _set_piece(piece: Records, best_min: float, span_min: float, rate: float, cost: float) -> None:
    piece["best_min"] = best_min
    piece["span_min"] = span_min
    piece["rate"] = rate
    piece["cost"] = cost


@part
def _cut_pieces(steps: Records, rates: Rates, wished_min: float, pieces: Records) -> int:
    """One piece for each step, or two where it holds the moment to leave for arriving on time. Returns how many."""
    count = 0
    first, end = _steps_open_to(wished_min)
    for step in range(first, end):
        start_min = _FIRST_MIN + step * STEP_MIN
        on_time_min = wished_min - steps[step]["trip_min"]
        turn_min = min(max(on_time_min, start_min), start_min + STEP_MIN)
        if turn_min > start_min:
            cost = steps[step]["cost"] + rates.early * (on_time_min - turn_min)
            _set_piece(pieces[count], turn_min, start_min - turn_min, rates.early, cost)
            count += 1
        if turn_min < start_min + STEP_MIN:
            cost = steps[step]["cost"] + rates.late * (turn_min - on_time_min)
            _set_piece(pieces[count], turn_min, start_min + STEP_MIN - turn_min, rates.late, cost)
            count += 1
    return count


@part
def _fading_min(rate: float, length_min: float) -> float:
    """The integral of exp(−rate · t) from 0 to this length."""
    return -math.expm1(-rate * length_min) / rate if rate > 0 else length_min


@part
def _weigh(pieces: Records, rates: Rates) -> bool:
    """Sum the pieces' weights. False if there is no way at any time."""
    least_cost = np.inf
    for piece in pieces:
        least_cost = min(least_cost, piece["cost"])
    whole_early_min = _fading_min(rates.early, STEP_MIN)
    whole_late_min = _fading_min(rates.late, STEP_MIN)
    total = 0.0
    for piece in pieces:
        if piece["cost"] < least_cost + _NEGLIGIBLE:
            if abs(piece["span_min"]) < STEP_MIN:
                length_min = _fading_min(piece["rate"], abs(piece["span_min"]))
            else:
                length_min = whole_early_min if piece["span_min"] < 0 else whole_late_min
            total += math.exp(least_cost - piece["cost"]) * length_min
        piece["running_weight"] = total
    return total > 0


@part
def _time_at(pieces: Records, draw: float) -> float:
    """The moment by which this share of the weight has passed."""
    weight = draw * pieces[len(pieces) - 1]["running_weight"]
    low, high = 0, len(pieces) - 1
    while low < high:
        middle = (low + high) // 2
        if pieces[middle]["running_weight"] > weight:
            high = middle
        else:
            low = middle + 1
    piece = pieces[low]
    before = pieces[low - 1]["running_weight"] if low > 0 else 0.0
    share = (weight - before) / (piece["running_weight"] - before)
    if piece["span_min"] < 0:
        share = 1 - share
    length_min = abs(piece["span_min"])
    offset_min = share * length_min
    if piece["rate"] > 0:
        offset_min = min(-math.log1p(share * math.expm1(-piece["rate"] * length_min)) / piece["rate"], length_min)
    return float(piece["best_min"] + math.copysign(offset_min, piece["span_min"]))


@kernel
def choose_departures(
    times: LinkTimes, rules: Rules, rates: Rates, choosers: Choosers, route: Ints, pool: Ints, depart_min: Floats
) -> None:
    """Set the choosers' entries of `depart_min`. A pair's drivers weigh each time on the best of their routes."""
    steps = np.empty(_steps_open_to(choosers.wished_min.max())[1], _STEP)
    pieces = np.empty(2 * len(steps), _PIECE)
    routes = np.empty(_MOST_ROUTES, np.int64)
    keys = np.empty(_MOST_ROUTES, np.int64)
    for pair in range(len(choosers.first_party) - 1):
        first, end = choosers.first_party[pair], choosers.first_party[pair + 1]
        drivers = choosers.drivers[choosers.first_driver[first] : choosers.first_driver[end]]
        in_use = routes[: _routes_in_use(drivers, route, pool, routes, keys)]
        first_step = _steps_open_to(choosers.wished_min[first])[0]
        end_step = _steps_open_to(choosers.wished_min[end - 1])[1]
        _price_steps(times, rules, pool, in_use, rates, first_step, end_step, steps)
        for party in range(first, end):
            own = pieces[: _cut_pieces(steps, rates, choosers.wished_min[party], pieces)]
            if _weigh(own, rates):
                for position in range(choosers.first_driver[party], choosers.first_driver[party + 1]):
                    depart_min[choosers.drivers[position]] = _time_at(own, choosers.draw[position])
