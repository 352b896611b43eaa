"""Link conditions by slice: what every traffic model yields, and all that paths and the planner see."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import part, unsigned
from sim.network.network import Network

TABLES = "time_min", "flow_pcu_h", "present_pcu", "queue_min", "capacity_pcu_h"
"""Those of `Conditions`."""

_LONGEST_RAMP_MIN = 5.0


class LinkTimes(NamedTuple):
    """Slice means as a continuous first-in first-out function, for compiled code.

    Interval j starts half a ramp before slice j. In it, time moves from row j to row j + 1 of `steps_min` and stays.
    """

    start_min: float
    slice_min: float
    ramp_min: float
    steps_min: Floats
    earliest_exit_min: Floats  # The latest exit of anyone who entered before the interval. No columns if none binds.
    # Where a link has lane groups, its own time is the quickest's. This is what each choice of them takes beyond that.
    lane_waits_min: Floats  # With the rows of `steps_min`. No columns if they are not known.


class LaneWaits(NamedTuple):
    """How the lane groups of some links differ. Tables have a row for each slice."""

    links: Ints
    saving_min: Floats  # By these links: what the quickest group takes less than the mean.
    wait_min: Floats  # By choice of groups, as are the rest: what its quickest takes more than the link's quickest.
    flow_pcu_h: Floats
    capacity_pcu_h: Floats

    def in_slices(self, rows: Any) -> "LaneWaits":
        return LaneWaits(self.links, *(table[rows] for table in self[1:]))


@part
def locate(times: LinkTimes, at_min: float, likely: int = 0) -> tuple[int, float]:
    """The interval of a moment, and how far along that interval's ramp it is.

    Hand optimisation: where the `likely` interval is right, the processor need not wait for a division to read on.
    """
    since_min = at_min - (times.start_min - times.ramp_min / 2)
    interval, within_min = likely, since_min - likely * times.slice_min
    if not 0 <= within_min < times.slice_min:
        interval = int(min(max(since_min, 0.0) / times.slice_min, len(times.earliest_exit_min) - 1))
        within_min = max(since_min - interval * times.slice_min, 0.0)
    return interval, min(within_min * (1 / times.ramp_min), 1.0)


@part
def exit_min(times: LinkTimes, link: int, enter_min: float, interval: int, along: float) -> float:
    before_min, after_min = times.steps_min[unsigned(interval), link], times.steps_min[unsigned(interval + 1), link]
    leave_min: float = enter_min + before_min + along * (after_min - before_min)
    if times.earliest_exit_min.shape[1] == 0:
        return leave_min
    return max(leave_min, times.earliest_exit_min[interval, link])


@part
def lane_wait_min(times: LinkTimes, choice: int, interval: int, along: float) -> float:
    """0 for a negative choice, which stands for any lane."""
    if choice < 0:
        return 0.0
    before_min: float = times.lane_waits_min[interval, choice]
    return before_min + along * (times.lane_waits_min[interval + 1, choice] - before_min)  # type: ignore[no-any-return]


def link_times_of(
    start_min: float, slice_min: float, time_min: Floats, lane_waits_min: Floats | None = None
) -> LinkTimes:
    """From a row of mean times for each slice."""
    ramp_min = 2 * min(_LONGEST_RAMP_MIN, slice_min / 2)
    steps_min = np.concatenate([time_min[:1], time_min])
    no_columns = np.empty((len(time_min), 0))
    waits_min = no_columns if lane_waits_min is None else lane_waits_min
    waits_min = np.ascontiguousarray(np.concatenate([waits_min[:1], waits_min]), np.float64)
    for before_min, after_min in pairwise(waits_min if waits_min.size else ()):
        np.maximum(after_min, before_min - ramp_min, out=after_min)  # First in, first out.
    times = LinkTimes(float(start_min), float(slice_min), float(ramp_min), steps_min, no_columns, waits_min)
    if not any((before_min > after_min + ramp_min).any() for before_min, after_min in pairwise(time_min)):
        return times  # No time falls faster than the clock runs, so nobody could overtake.
    slice_starts_min = start_min + slice_min * np.arange(len(time_min), dtype=np.float64)
    exits_min = steps_min[:-1] + (slice_starts_min - ramp_min / 2)[:, None]
    exits_min[0] = -np.inf
    for interval in range(1, len(exits_min)):  # Row by row is several times faster than `accumulate`.
        np.maximum(exits_min[interval], exits_min[interval - 1], out=exits_min[interval])
    return times._replace(earliest_exit_min=exits_min)


def times_joined(early: LinkTimes, late: LinkTimes, at_min: float) -> LinkTimes:
    """The first up to this border of their steps, and the second from there."""
    end, first = (round((at_min - each.start_min) / each.slice_min) for each in (early, late))

    def joined(own: Floats, other: Floats) -> Floats:
        return np.concatenate([own[1:].take(np.arange(end), axis=0, mode="clip"), other[1 + first :]])

    tables = joined(early.steps_min, late.steps_min), joined(early.lane_waits_min, late.lane_waits_min)
    return link_times_of(early.start_min, early.slice_min, *tables)


@dataclass(frozen=True, eq=False, kw_only=True)
class Conditions:
    """Each array has a row for each slice and a column for each link. The first and last rows hold beyond them."""

    start_min: float
    slice_min: float
    time_min: Floats
    flow_pcu_h: Floats
    present_pcu: Floats  # Mean PCU on the link.
    queue_min: Floats | None = None  # The part of `time_min` spent queueing for capacity; None where nobody can.
    capacity_pcu_h: Floats | None = None  # The flow that fills its fullest lane group. None: as in the network.
    lanes: LaneWaits | None = None

    @classmethod
    def empty(cls, network: Network, start_min: float, slice_min: float, slices: int = 1) -> Self:
        time_min = np.tile(network.time_min(np.zeros(network.link_count)), (slices, 1))
        nothing = np.zeros_like(time_min)
        return cls(start_min=start_min, slice_min=slice_min, time_min=time_min, flow_pcu_h=nothing, present_pcu=nothing)

    @property
    def slice_starts_min(self) -> Floats:
        return self.start_min + self.slice_min * np.arange(len(self.time_min), dtype=np.float64)

    def slice_at(self, at_min: Floats | float) -> np.ndarray:
        index = np.floor((np.asarray(at_min) - self.start_min) / self.slice_min + 1e-9)
        return np.clip(index, 0, len(self.time_min) - 1).astype(np.int64)  # type: ignore[no-any-return]

    @cached_property
    def link_times(self) -> LinkTimes:
        if self.lanes is None:
            return link_times_of(self.start_min, self.slice_min, self.time_min)
        links, time_min = self.lanes.links, self.time_min.copy()
        time_min[:, links] = np.maximum(time_min[:, links] - self.lanes.saving_min, 0.0)
        return link_times_of(self.start_min, self.slice_min, time_min, self.lanes.wait_min)

    def capacities_pcu_h(self, network: Network) -> Floats:
        """By slice and link: what each can carry of the traffic that it had, with its turns and those in their way."""
        own_pcu_h = network.capacity_pcu_h if self.capacity_pcu_h is None else self.capacity_pcu_h
        return np.broadcast_to(own_pcu_h, self.time_min.shape)

    def slope(self, network: Network) -> Floats:
        """Minutes that one more PCU/h adds: a signal's slope, and BPR's, scaled down where less delay was seen."""
        capacity_pcu_h = self.capacities_pcu_h(network)
        saturation = self.flow_pcu_h / capacity_pcu_h
        running_min = self.time_min - network.controls.delay_min(saturation)
        bpr_delay_min = network.bpr_time_min(saturation * network.capacity_pcu_h) - network.free_time_min
        delay_min = np.clip(running_min - network.free_time_min, 0, bpr_delay_min)
        signal_slope = network.controls.slope_min(saturation) / capacity_pcu_h
        return network.beta * delay_min / np.maximum(self.flow_pcu_h, 1e-9) + signal_slope

    def flow_change(self, previous: "Conditions") -> float:
        """Σ |flow − previous flow| / Σ flow. The two days need not start or end together."""
        early, late = sorted((self, previous), key=lambda day: day.start_min)
        overlap = early.flow_pcu_h[round((late.start_min - early.start_min) / self.slice_min) :][: len(late.time_min)]
        kept = np.minimum(overlap, late.flow_pcu_h[: len(overlap)]).sum()
        total = self.flow_pcu_h.sum()
        return float(max(total + previous.flow_pcu_h.sum() - 2 * kept, 0.0) / max(total, 1e-9))

    def only(self, links: Ints) -> "Conditions":
        return self._picked(self.start_min, (slice(None), links), None)

    def regridded(self, start_min: float, slices: int) -> "Conditions":
        """The same conditions for another stretch of the day. They may share their arrays with these."""
        if start_min == self.start_min and slices <= len(self.time_min):
            return self.in_slices(start_min, slice(slices))
        return self.in_slices(start_min, self.slice_at(start_min + self.slice_min * (np.arange(slices) + 0.5)))

    def followed_by(self, later: "Conditions") -> "Conditions":
        """These slices, and then those that another account of the day has after them. Both must have queues."""
        first = len(self.time_min) - round((later.start_min - self.start_min) / self.slice_min)

        def joined(own: Any, other: Any) -> Any:
            return None if own is None else np.concatenate([own, other[first:]])

        lanes = self.lanes and later.lanes and LaneWaits(later.lanes[0], *map(joined, self.lanes[1:], later.lanes[1:]))
        tables = {name: joined(getattr(self, name), getattr(later, name)) for name in TABLES}
        return replace(self, **tables, lanes=lanes)

    def in_slices(self, start_min: float, rows: Any) -> "Conditions":
        """These rows, as the slices from another start."""
        return self._picked(start_min, rows, self.lanes and self.lanes.in_slices(rows))

    def _picked(self, start_min: float, index: Any, lanes: LaneWaits | None) -> "Conditions":
        tables = {name: table[index] for name in TABLES if (table := getattr(self, name)) is not None}
        return replace(self, start_min=start_min, lanes=lanes, **tables)
