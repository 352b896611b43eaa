"""Legs between places on the road network, sampled only at departure times where something ahead changes."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.groups import grouped
from sim.core.progress import Progress, silent
from sim.core.simd import SIMD_WIDTH
from sim.core.threads import map_on_threads
from sim.freight.fleet_guides import FleetGuides
from sim.freight.leg_sampling import CHARGE, FIELDS, SURCHARGE, TIME, keep_breakpoints, sample_legs
from sim.freight.path_options import PathOptions
from sim.freight.skims import FixedPathSkims, PathTree, timed_along
from sim.network.conditions import Conditions
from sim.network.network import Network
from sim.network.places import link_of
from sim.paths.graph import graph_with
from sim.paths.rules import Rules, exemptions_at, with_exemptions
from sim.paths.surcharges import Surcharges
from sim.paths.timed_trees import new_tariff, new_tree
from sim.paths.tolls import toll_times_min
from sim.tours.legs import Legs

_FINE_STEP_MIN = 5.0
# Above this many places × links, legs are sampled once a slice. That takes a third of the time and gives plans as good,
# except round the moments at which a ban, a charge or a speed limit starts or ends.
_FINE_WORK, _FINE_WORK_WITH_RULES = 5_000, 500_000
_NOTICED_MIN = 0.05  # A link must drift by this much, or all together by _NOTICED_SHARE, to call for new trees.
_NOTICED_SHARE = 0.002
_TOLERANCE = 0.01  # Minutes or kilometres that dropping a breakpoint may cost, where there is room for the rest.
_ORIGINS_AT_ONCE = 128


def build_legs(
    network: Network,
    conditions: Conditions,
    classes: Sequence[PathOptions],
    nodes: Ints,
    hours: tuple[float, float],
    *,
    most_breakpoints: float = math.inf,
    guides: FleetGuides | None = None,
    progress: Progress = silent,
) -> Legs:
    """Each class's legs between `nodes`, for departures within `hours`. The mean leg has at most `most_breakpoints`.

    With `guides`, a leg keeps its usual path all day, and only its time changes.
    """
    fine_min, coarse_min = sorted((_FINE_STEP_MIN, conditions.slice_min))
    work = len(nodes) * network.link_count
    step_min, rule_step_min = (fine_min if work <= most else coarse_min for most in (_FINE_WORK, _FINE_WORK_WITH_RULES))
    first = np.zeros(len(classes) * len(nodes) ** 2 + 1, np.int64)
    counts = first[1:].reshape(len(classes) * len(nodes), len(nodes))
    is_charged = any(len(options.first_rules.tolls.rows) for options in classes)
    series = [bytearray() for _ in range(1 + (FIELDS if is_charged else CHARGE))]  # They grow without being copied.
    done = 0
    skims_by_class = [None] * len(classes) if guides is None else map_on_threads(guides.skims, classes)
    for options, skims in zip(classes, skims_by_class, strict=True):
        sampler = _Sampler(network, conditions, options, nodes, hours, step_min, rule_step_min, skims)
        legs_from = partial(sampler.legs_from_each, most_breakpoints=most_breakpoints)
        in_task = 1 if skims is None else SIMD_WIDTH
        for origins in np.array_split(nodes, math.ceil(len(nodes) / _ORIGINS_AT_ONCE)):
            progress("Finding the legs", done, len(counts), "")
            tasks = [origins[first : first + in_task].tolist() for first in range(0, len(origins), in_task)]
            for row, points in chain.from_iterable(map_on_threads(legs_from, tasks)):
                counts[done] = row
                done += 1
                for values, new in zip(series, points, strict=False):
                    values += new.data
    progress("Finding the legs", done, done, "")
    depart_min, time_min, distance_km, surcharge_min, *charge = map(np.frombuffer, series)
    return Legs(
        nodes=nodes,
        first=np.cumsum(first, out=first),
        depart_min=depart_min,
        time_min=time_min,
        distance_km=distance_km,
        surcharge_min=surcharge_min,
        charge=charge[0] if is_charged else None,
    )


class _Sampler:
    def __init__(
        self,
        network: Network,
        conditions: Conditions,
        options: PathOptions,
        nodes: Ints,
        hours: tuple[float, float],
        step_min: float,
        rule_step_min: float,
        skims: FixedPathSkims | None,
    ) -> None:
        self._skims = skims
        self._network, self._times = network, conditions.link_times
        self._options, self._nodes, self._first_min, self._step_min = options, nodes, float(hours[0]), step_min
        rules = options.first_rules
        self._graph = graph_with(network, rules.arcs)
        self._vertices = np.array([self._graph.vertex_of(place) for place in nodes.tolist()], nodes.dtype)
        self._ban_starts_min = np.unique(rules.bans[:, 0])
        self._exemptions = {node: exemptions_at(network, rules, node) for node in nodes.tolist()}
        self._alike_places = grouped(range(len(self._exemptions)), list(self._exemptions.values()).__getitem__)
        drifts_min = _changes_min(conditions, options.surcharges) if skims is None else conditions.slice_starts_min[1:]
        self._rule_step_min, self._rule_changes_min = rule_step_min, np.unique(_rule_changes_min(rules))
        changes_min = np.concatenate([drifts_min, self._rule_changes_min])
        if options.stop_prices is not None:
            changes_min = np.concatenate([changes_min, options.stop_prices.changes_min])
        self._changes_min = np.unique(changes_min[np.isfinite(changes_min)])
        last_min = min(hours[1], self._changes_min.max(initial=hours[0]) + self._times.ramp_min / 2)
        self._grids_min = {each: self._grid_min(each, last_min) for each in (step_min, rule_step_min)}

    def _grid_min(self, step_min: float, last_min: float) -> Floats:
        # Fine samples fall on the corners of the ramps, and coarse ones shortly before the middle of a slice.
        offset_min = self._times.ramp_min / 2 % step_min
        steps = np.arange(math.floor(self._first_min / step_min), (last_min + step_min) / step_min)
        grid_min: Floats = np.round(steps * step_min + offset_min, 9)  # So that two grids share their points exactly.
        return grid_min[grid_min > self._first_min + 0.1]

    def _meeting(self, changes_min: Floats, step_min: float, longest_min: float) -> Floats:
        """The departures, a step apart, whose legs may meet one of these changes."""
        grid_min, near_min = self._grids_min[step_min], step_min + self._times.ramp_min / 2
        passed = np.searchsorted(changes_min, grid_min - near_min, side="right")
        ahead = np.searchsorted(changes_min, grid_min + near_min + 2 * longest_min)
        meeting_min: Floats = grid_min[ahead > passed]
        return meeting_min

    def legs_from_each(self, origins: Sequence[int], most_breakpoints: float) -> list[tuple[Ints, Floats]]:
        """For each origin, how many breakpoints each of its legs has, and their columns."""
        trees: Sequence[PathTree | None] = [None] * len(origins)
        if self._skims is not None:
            trees = self._skims.trees([self._graph.vertex_of(origin) for origin in origins], self._vertices)
        legs = []
        for origin, tree in zip(origins, trees, strict=True):
            depart_min, samples = self._on_best_paths(origin) if tree is None else self._along(tree)
            legs.append(self._breakpoints(origin, depart_min, samples, most_breakpoints))
        return legs

    def _along(self, tree: PathTree) -> tuple[Floats, Floats]:
        """Departure times, and the samples at them."""
        assert self._skims is not None
        depart_min = np.concatenate([[self._first_min], self._skims.worth_sampling(self._grids_min[self._step_min])])
        rules = self._options.first_rules
        return depart_min, timed_along(tree, self._times, rules, self._network.length_km, depart_min)

    def _on_best_paths(self, origin: int) -> tuple[Floats, Floats]:
        """The same, with a tree for each."""
        depart_min = np.array([self._first_min])
        samples = self._sample(origin, depart_min)
        longest_min = samples[np.isfinite(samples[:, 0, TIME]), 0, TIME].max(initial=0.0)
        later_min = np.union1d(
            self._meeting(self._changes_min, self._step_min, longest_min),
            self._meeting(self._rule_changes_min, self._rule_step_min, longest_min),
        )
        samples = np.concatenate([samples, self._sample(origin, later_min)], axis=1)
        return np.concatenate([depart_min, later_min]), samples

    def _breakpoints(
        self, origin: int, depart_min: Floats, samples: Floats, most_breakpoints: float
    ) -> tuple[Ints, Floats]:
        self._add_stop_prices(origin, depart_min, samples)
        if len(self._ban_starts_min):
            depart_min, samples = _with_early_jumps(depart_min, samples, self._ban_starts_min, self._rule_step_min)
        counts, points = np.empty(len(samples), np.int64), np.empty((1 + FIELDS, samples.size // FIELDS))
        room = most_breakpoints * len(counts)
        tolerance = _TOLERANCE
        while (kept := keep_breakpoints(depart_min, samples, counts, points, tolerance)) > room:
            tolerance *= 1.5
        return counts, points[:, :kept].copy()

    def _add_stop_prices(self, origin: int, depart_min: Floats, samples: Floats) -> None:
        prices = self._options.stop_prices
        if prices is not None:
            for place, node in enumerate(self._nodes.tolist()):
                if node != origin and node in prices.by_place:
                    samples[place, :, SURCHARGE] += prices.at(node, depart_min + samples[place, :, TIME])

    def _sample(self, origin: int, depart_min: Floats) -> Floats:
        """The expectation over the class's paths."""
        ways = self._options.all_rules
        tree = new_tree(ways[0])
        tariff = new_tariff(ways[0], self._network.length_km, self._options.surcharges)
        samples = np.empty((len(ways), len(self._nodes), len(depart_min), FIELDS))
        root = self._graph.vertex_of(origin)
        may_turn_round = link_of(origin) is None
        for exemptions, places in self._places_by_exemptions(origin).items():
            goals, part = self._vertices[places], np.empty((len(places), len(depart_min), FIELDS))
            for way, own in zip(ways, samples, strict=True):
                rules = with_exemptions(way, exemptions)
                sample_legs(self._times, rules, tree, tariff, root, may_turn_round, goals, depart_min, part)
                own[places] = part
        if len(ways) > 1:
            shares = np.maximum(self._options.shares(samples[..., TIME] + samples[..., SURCHARGE]), 1e-300)
            samples[0] = (samples * shares[..., None]).sum(axis=0)
        return np.asarray(samples[0])

    def _places_by_exemptions(self, origin: int) -> dict[frozenset[float], list[int]]:
        """Legs can share a tree only if the same bans except them."""
        places: dict[frozenset[float], list[int]] = {}
        for exemptions, alike in self._alike_places.items():
            places.setdefault(self._exemptions[origin] | exemptions, []).extend(alike)
        return places


def _rule_changes_min(rules: Rules) -> Floats:
    """The moments at which a ban, a charge or a speed limit starts or ends."""
    moments_min: Floats = np.concatenate([rules.bans[:, :2].ravel(), toll_times_min(rules.tolls), rules.least_from_min])
    return moments_min[np.isfinite(moments_min)]


def _changes_min(conditions: Conditions, surcharges: Surcharges) -> Floats:
    """The slice borders at which links have drifted noticeably since the last such border."""
    costs_min = conditions.time_min + surcharges.by_link()
    borders, reference = [], costs_min[0]
    for start_min, row in zip(conditions.slice_starts_min[1:], costs_min[1:], strict=True):
        drift_min = np.abs(row - reference)
        if drift_min.max() > _NOTICED_MIN or drift_min.sum() > _NOTICED_SHARE * row.sum():
            borders.append(start_min)
            reference = row
    return np.array(borders)


def _with_early_jumps(
    depart_min: Floats, samples: Floats, starts_min: Floats, step_min: float
) -> tuple[Floats, Floats]:
    """A ban that starts makes a leg jump between two samples. Put the jump at the first, so that plans are safe."""
    time_min, next_min = samples[:, :-1, TIME], samples[:, 1:, TIME]
    on_the_road_until_min = depart_min[1:] + time_min + step_min
    meets_ban = np.searchsorted(starts_min, on_the_road_until_min) > np.searchsorted(starts_min, depart_min[:-1])
    both = np.repeat(samples, 2, axis=1)[:, :-1]
    jumps = meets_ban & (next_min > time_min + 2 * step_min)
    both[:, 1::2, TIME] = np.where(jumps, next_min + np.diff(depart_min), time_min)
    return (depart_min[:, None] + [0.0, 1e-3]).ravel()[:-1], np.ascontiguousarray(both)
