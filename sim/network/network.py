"""The road network as flat arrays. Nodes and links are numbered by position; their ids are text."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.network.backdrop import Backdrop
from sim.network.junctions import Controls, JunctionSettings, Movement, controls_of
from sim.network.regulations import AnySign, Sign, Turn, VehicleKind

OPEN, STOPS_ONLY, CLOSED = 0, 1, 2
"""A link's access: free to use, only to start or end a trip there, or not at all."""

LANE_CAPACITY_PCU_H = 1800.0

_AT_JUNCTIONS = {"green_share": 1.0, "cycle_s": 0.0, "gives_way": False, "roundabout": False}
_DEFAULTS = {"can_stop": True, "cycleway": False, **_AT_JUNCTIONS}  # Of the columns that may be left out.
_NOT_BY_LINK = {
    *("node_ids", "through", "xy", "geographic", "backdrop"),
    *("signs", "turns", "movements", "toll_weight", "junctions", "keeps_left"),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Network:
    """Build one with `Network.build`, which fills in what is not given."""

    node_ids: tuple[str, ...]
    through: Bools  # False: trips start and end here, but none passes through.
    xy: Floats | None  # One row for each node: longitude and latitude if `geographic`, else any plane grid.
    geographic: bool
    link_ids: tuple[str, ...]
    tail: Ints
    head: Ints
    length_km: Floats
    free_time_min: Floats
    capacity_pcu_h: Floats
    alpha: Floats
    beta: Floats
    lanes: Floats
    toll_min: Floats  # What drivers count beside time and money, such as the weighted length. The fleet does not.
    closed_to: Ints  # A mask of VehicleKind, as is the next.
    stops_only_to: Ints
    names: tuple[str, ...]
    road_classes: tuple[str, ...]
    shapes: tuple[Floats | None, ...]  # Points from tail to head, like `xy`; None is a straight line.
    can_stop: Bools = field(default_factory=lambda: np.empty(0, np.bool_))  # To unload; by default on every link.
    cycleway: Bools = field(default_factory=lambda: np.empty(0, np.bool_))  # It is in the network only for bikes.
    signs: tuple[Sign, ...] = ()
    toll_weight: float | None = None  # Minutes that drivers count for a unit of a sign's toll; None: by their own rate.
    turns: tuple[Turn, ...] = ()
    junctions: JunctionSettings | None = None  # None: junctions take no time, and the next five count for nothing.
    green_share: Floats = field(default_factory=lambda: np.empty(0))  # Of the signal at a link's end; 1 with none.
    cycle_s: Floats = field(default_factory=lambda: np.empty(0))  # Of that signal; 0 for the junctions' usual one.
    gives_way: Bools = field(default_factory=lambda: np.empty(0, np.bool_))  # At its end, where it has no signal.
    roundabout: Bools = field(default_factory=lambda: np.empty(0, np.bool_))  # It is a part of the ring.
    movements: tuple[Movement, ...] = ()  # Those of which more is known than the links' columns and shapes tell.
    keeps_left: bool = False  # Traffic does, and stops at the left kerb. The junctions' `drive_on` overrides it.
    backdrop: Backdrop | None = None

    def __post_init__(self) -> None:
        for name, default in _DEFAULTS.items():
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(self.link_count, default))
        if self.junctions and self.junctions.drive_on:
            object.__setattr__(self, "keeps_left", self.junctions.drive_on == "left")

    @classmethod
    def build(cls, *, node_ids: Any, tail: Any, head: Any, free_time_min: Any, **given: Any) -> Self:
        """A network from sequences or single values, named as the fields are."""
        links = len(tail)

        def column(name: str, default: Any, dtype: Any = np.float64, size: int = links) -> Any:
            value = given.pop(name, None)
            return np.broadcast_to(np.asarray(default if value is None else value, dtype), size).copy()

        def listed(name: str, default: Any) -> Any:
            value = given.pop(name, None)
            return tuple(default if value is None else value)

        capacity_pcu_h = column("capacity_pcu_h", LANE_CAPACITY_PCU_H)
        xy = given.pop("xy", None)
        return cls(
            node_ids=tuple(map(str, node_ids)),
            through=column("through", True, np.bool_, len(node_ids)),
            xy=None if xy is None else np.array(xy, np.float64),
            geographic=given.pop("geographic", False),
            link_ids=tuple(map(str, listed("link_ids", range(1, links + 1)))),
            tail=np.array(tail, np.int32),
            head=np.array(head, np.int32),
            free_time_min=column("free_time_min", free_time_min),
            length_km=column("length_km", 1.0),
            capacity_pcu_h=capacity_pcu_h,
            alpha=column("alpha", 0.15),
            beta=column("beta", 4.0),
            lanes=column("lanes", capacity_pcu_h / LANE_CAPACITY_PCU_H),
            toll_min=column("toll_min", 0.0),
            closed_to=column("closed_to", VehicleKind.NONE, np.uint8),
            stops_only_to=column("stops_only_to", VehicleKind.NONE, np.uint8),
            names=listed("names", [""] * links),
            road_classes=listed("road_classes", [""] * links),
            shapes=listed("shapes", [None] * links),
            **{name: column(name, default, type(default)) for name, default in _DEFAULTS.items()},
            movements=listed("movements", ()),
            signs=listed("signs", ()),
            turns=listed("turns", ()),
            **given,
        )

    def only(self, links: Ints) -> Self:
        """These links alone, with all the nodes, and without the rules that name links."""

        def picked(column: Any) -> Any:
            if isinstance(column, tuple):
                return tuple(column[link] for link in links.tolist())
            return column[links]

        names = [each.name for each in fields(self) if each.name not in _NOT_BY_LINK]
        return replace(self, signs=(), turns=(), movements=(), **{name: picked(getattr(self, name)) for name in names})

    def with_links_of(self, other: "Network") -> Self:
        """With the other's links after its own. Their ends are nodes of this network, and their rules are left out."""
        columns: dict[str, Any] = {}
        for name in (each.name for each in fields(self) if each.name not in _NOT_BY_LINK):
            own, added = getattr(self, name), getattr(other, name)
            columns[name] = own + added if isinstance(own, tuple) else np.append(own, added.astype(own.dtype))
        return replace(self, **columns)

    def access(self, kind: VehicleKind) -> Ints:
        """OPEN, STOPS_ONLY or CLOSED for each link, to one kind of vehicle, with the signs left aside."""
        is_closed, is_for_stops = (mask & int(kind) > 0 for mask in (self.closed_to, self.stops_only_to))
        return np.where(is_closed, CLOSED, is_for_stops * STOPS_ONLY).astype(np.int8)

    def signs_of(self, what: type[AnySign]) -> list[AnySign]:
        return [sign for sign in self.signs if isinstance(sign, what)]

    def __repr__(self) -> str:
        return f"Network({self.node_count:,} nodes, {self.link_count:,} links)"

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def link_count(self) -> int:
        return len(self.link_ids)

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {node_id: node for node, node_id in enumerate(self.node_ids)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {link_id: link for link, link_id in enumerate(self.link_ids)}

    @cached_property
    def is_connector(self) -> Bools:
        """Links that stand for no street: they take no time, or touch a node that nobody passes through.

        Cycleways count among them, so that they make no junction and add nothing to a zone.
        """
        connector: Bools = (self.free_time_min == 0) | ~self.through[self.tail] | ~self.through[self.head]
        return connector | self.cycleway

    @cached_property
    def out_links(self) -> Ints:
        """Links sorted by tail: those that leave node n are `out_links[first_out[n]:first_out[n + 1]]`."""
        return np.argsort(self.tail, kind="stable").astype(np.int32)

    @cached_property
    def first_out(self) -> Ints:
        return np.searchsorted(self.tail[self.out_links], np.arange(self.node_count + 1)).astype(np.int32)

    @cached_property
    def controls(self) -> Controls:
        """The signals and give-way lines at the links' ends."""
        return controls_of(self.junctions, self.green_share, self.cycle_s, self.gives_way)

    @property
    def lone_time_min(self) -> Floats:
        """What each link takes when it is empty, with the wait at any signal or give-way line."""
        return self.free_time_min + self.controls.lone_min

    def time_min(self, flow_pcu_h: Floats) -> Floats:
        """Link times at these flows, with the wait at any signal or give-way line; the last axis is the link."""
        return self.bpr_time_min(flow_pcu_h) + self.controls.delay_min(flow_pcu_h / self.capacity_pcu_h)

    def bpr_time_min(self, flow_pcu_h: Floats) -> Floats:
        """Running times at these flows; the last axis is the link."""
        return self.free_time_min * (1 + self.alpha * (flow_pcu_h / self.capacity_pcu_h) ** self.beta)


def access_masks(levels: Mapping[VehicleKind, Any]) -> dict[str, Any]:
    """A network's `closed_to` and `stops_only_to`, from the access of some kinds to each link."""

    def mask(level: int) -> Any:
        return np.asarray(sum((np.asarray(each) == level) * int(kinds) for kinds, each in levels.items()), np.uint8)

    return {"closed_to": mask(CLOSED), "stops_only_to": mask(STOPS_ONLY)}


def open_share(lanes: Floats, blocked_lanes: float) -> Floats:
    """The share of its capacity that a link keeps. Traffic squeezes past a parked truck, so it is at least half."""
    return np.maximum(1 - blocked_lanes / np.maximum(lanes, 1e-9), 0.5)
