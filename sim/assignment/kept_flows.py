"""Vehicles that keep their routes, as a load that a static equilibrium does not move."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.vehicle_classes import VehicleClass
from sim.network.network import Network
from sim.paths.graph import Walk
from sim.paths.kept_routes import keeps_route
from sim.paths.movements import NO_RULES, movements_of
from sim.paths.turns import END, NO_DELAY, delay_levels, turn_delays
from sim.paths.ways import item_count, movement_items


class KeptFlow(NamedTuple):
    """Those of one class in one part of a period. What they pay and count is as in a `Stream`."""

    period: int
    drives_as: VehicleClass
    item_pcu_h: Floats
    toll: Floats
    toll_min: Floats
    least_min: Floats


def split_off_kept(scenario: Scenario, demand: Demand) -> tuple[Demand, Floats]:
    """A listed demand with only those who choose a route, and by row the trips of the others."""
    assert demand.listed is not None
    depart_min = demand.start_min + demand.listed.depart_share * (demand.end_min - demand.start_min)
    kept = demand.trips * keeps_route(scenario, demand, np.arange(len(demand.trips)), depart_min)
    return replace(demand, trips=demand.trips - kept), kept


def item_flows(network: Network, routes: tuple[Walk, ...], flow: Floats) -> Floats:
    """What so much flow on each route puts on each item: the links, and the turns between them."""
    pool = np.fromiter(chain.from_iterable((*route, END) for route in routes), np.int64)
    weight = np.repeat(flow, [len(route) + 1 for route in routes])
    is_link = pool != END
    turns = np.flatnonzero(is_link[:-1] & is_link[1:])
    items = np.append(pool[is_link], _turn_items(network, pool[turns], pool[turns + 1]))
    return np.bincount(items, np.append(weight[is_link], weight[turns]), item_count(network)).astype(np.float64)


def _turn_items(network: Network, from_link: Ints, to_link: Ints) -> Ints:
    level = delay_levels(network, from_link, to_link)
    items = np.where(level == NO_DELAY, item_count(network) - 1, network.link_count + level)
    first = movements_of(network).first[from_link]
    ruled = first != NO_RULES
    items[ruled] = movement_items(network)[first[ruled] + 1 + turn_delays(network).rank[to_link[ruled]]]
    return items
