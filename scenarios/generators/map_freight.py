"""Made-up freight for a real map: orders for its own shops, offices and streets, and its own loading bays."""

from collections.abc import Sequence
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from scenarios import limits
from scenarios.findings import Findings
from scenarios.generators.carriers import (
    DEPOT_KM,
    LEGAL_KERB_SHARE,
    OFF_STREET_SHARE,
    WORKING_HOURS_MIN,
    fleet_rows,
    order_rows,
    trade_of,
)
from scenarios.generators.freight import Territory, numbered
from scenarios.kerbs import Kerbs, stopping_links
from scenarios.readers.osm_premises import Premises
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.inputs.vehicle_classes import VehicleClass, goods_vehicle
from sim.maps.road_classes import is_main_road
from sim.network.geometry import METRES_A_DEGREE, flat_xy, shape_of
from sim.network.network import Network
from sim.paths.reach import Range, Reach

_USUAL_ORDERS = 40
_MOST_DEPOT_NODES = 12  # Further carriers share these, as they would a logistics park.
_APPROACH_KMH = 40.0  # Between a depot and the map.
_FARTHEST_DOOR_M = 150.0
_FARTHEST_BAY_M = 30.0
_CLEARLY_NEARER_M = 2.0
_LONGEST_FRONTAGE_KM = 0.3  # A country road has no more addresses than a street of this length.
_SPARE_POINTS = 20  # Drawn beside twice as many as are needed, since some lie too near a street that will not do.


def check_counts(orders: int | None, carriers: int) -> None:
    """Refuses what `map_freight` could not make, before the map is read."""
    for option, count, limit in (("--orders", orders, limits.CUSTOMERS), ("--carriers", carriers, limits.SITES)):
        if count is not None and not 1 <= count <= limit.most:
            raise InputError(f"{option}: cannot make {count:,}; give a number from 1 to {limit.most:,}")
    if orders is not None and orders < carriers:
        raise InputError(f"--carriers: {carriers:,} carriers cannot share {counted(orders, 'order')}; ask for fewer")


def map_freight(
    network: Network,
    map_path: Path,
    findings: Findings,
    *,
    orders: int | None,
    carriers: int,
    seed: int,
    premises: Premises | None = None,
) -> dict[str, pd.DataFrame]:
    """The tables `sites`, `fleet`, `customers` and, if the map has any, `bays`. Places are longitude and latitude.

    One carrier has two depots, and each of several has one. With no number of `orders`, there are about 40.
    `premises` are the businesses and bays of an OpenStreetMap file.
    """
    assert network.xy is not None
    rng = np.random.default_rng(seed)
    weights_t = {trade_of(carrier).truck.gross_weight_t for carrier in range(carriers)}
    trucks = [goods_vehicle(weight_t) for weight_t in sorted(weights_t, reverse=True)]
    territory = Territory.of(network, trucks, WORKING_HOURS_MIN)
    if len(territory.nodes) < 2:
        raise InputError(f"{map_path.name}: it has no two junctions between which trucks can drive; use a larger map")
    if len(off_ramps := np.setdiff1d(territory.nodes, network.head[~network.can_stop])) > 1:
        territory = territory._replace(nodes=off_ramps)
    streets = _Streets(territory, trucks)
    orders = orders or max(carriers, min(_USUAL_ORDERS, network.node_count // 2))

    nothing = pd.DataFrame(columns=["id", "name", "lon", "lat"])
    businesses, bays = (premises.businesses[nothing.columns], premises.bays) if premises else (nothing, nothing)
    shops = streets.beside(businesses.drop_duplicates(["lon", "lat"]), _FARTHEST_DOOR_M)
    doors = shops.iloc[rng.permutation(len(shops))[:orders]]
    text = f"{map_path.name}: trucks reach {len(shops):,} of its shops and offices"
    if len(doors) < orders:
        findings.note(f"{text}, so {counted(orders - len(doors), 'order')} go to made-up addresses along its streets")
        doors = pd.concat([doors, streets.addresses(orders - len(doors), rng)]).iloc[rng.permutation(orders)]
    else:
        findings.note(f"{text}, and the orders go to those")
    doors = doors.reset_index(drop=True)

    bays = streets.beside(bays, _FARTHEST_BAY_M).drop(columns="node")
    limits.BAYS.check(len(bays), map_path.name)
    if len(bays):
        findings.note(f"{map_path.name}: {counted(len(bays), 'loading bay')}, taken to be free for trucks all day")
    else:
        findings.note(f"{map_path.name}: it marks no loading bay, so stops at a legal kerb count as off_street")
    is_off_street = rng.random(orders) < OFF_STREET_SHARE + (0 if len(bays) else LEGAL_KERB_SHARE)
    doors = doors.assign(off_street=np.where(is_off_street, "true", "false"))

    depot_count = carriers if carriers > 1 else 1 + (network.node_count > 20)
    depots, beyond_km = _depots(territory, doors["node"].to_numpy(np.int64), depot_count)
    if beyond_km.max() > 0:
        findings.note(
            f"sites.csv: depots are taken to lie {DEPOT_KM:g} km from the middle of the orders. Beyond the map, a site "
            "is where its trucks enter, and the rest of the way is in their fixed_cost, not in their km and minutes"
        )
    return _tables(territory, depots, beyond_km, doors, carriers, rng) | ({"bays": bays} if len(bays) else {})


def _depots(territory: Territory, customers: Ints, count: int) -> tuple[Ints, Floats]:
    """Nodes on main roads, far apart and as nearly `DEPOT_KM` out as the map allows, and by how much each falls short.

    Within a km of that distance, a depot is on the map.
    """
    network = territory.network
    on_main_road = np.intersect1d(territory.nodes, network.head[[is_main_road(kind) for kind in network.road_classes]])
    nodes = on_main_road if len(on_main_road) > 1 else territory.nodes
    flat_km = flat_xy(network)
    out_km = np.linalg.norm(flat_km[nodes] - np.median(flat_km[customers], axis=0), axis=1)
    miss_km = np.abs(out_km - DEPOT_KM)
    apart_km = np.full(len(nodes), np.inf)
    chosen: list[int] = []
    for _ in range(min(count, _MOST_DEPOT_NODES)):
        chosen.append(int((miss_km - np.minimum(apart_km, out_km.max()) / 2).argmin()))
        apart_km = np.minimum(apart_km, np.linalg.norm(flat_km[nodes] - flat_km[nodes[chosen[-1]]], axis=1))
    short_km = DEPOT_KM - out_km[np.resize(chosen, count)]
    return nodes[np.resize(chosen, count)], np.where(short_km > 1, short_km, 0.0)


def _tables(
    territory: Territory, depots: Ints, beyond_km: Floats, doors: pd.DataFrame, carriers: int, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """The carriers get the orders in turn. Places go by longitude and latitude, as they will in a user's own tables."""
    assert territory.network.xy is not None
    lon, lat = territory.network.xy[depots].round(7).T
    sites = pd.DataFrame({"id": numbered("D", len(depots)), "lon": lon, "lat": lat})
    approach_km = dict(zip(sites["id"], 2 * beyond_km, strict=True))
    round_trips_min = {node: territory.round_trips_min(np.array([node])) for node in set(depots.tolist())}
    fleets, orders = [], []
    for number, name in enumerate(numbered("Carrier ", carriers)):
        trade, own = trade_of(number), slice(number, None, carriers)
        served = doors.iloc[own]
        loads = order_rows(trade, len(served), rng).set_index(served.index)
        longest_min = max(round_trips_min[node][served["node"]].max() for node in depots[own].tolist())
        fleet = fleet_rows(trade, sites["id"].iloc[own].tolist(), loads["demand"].sum(), longest_min)
        approach_per_km = trade.truck.cost_per_km + trade.truck.cost_per_hour / _APPROACH_KMH
        fleet["fixed_cost"] = (fleet["fixed_cost"] + approach_per_km * fleet["depot"].map(approach_km)).round(2)
        owner = {"carrier": name} if carriers > 1 else {}
        fleets.append(fleet.assign(**owner))
        orders.append(served[["name", "lon", "lat", "off_street"]].join(loads).assign(**owner))
    customers = pd.concat(orders).sort_index()
    customers.insert(0, "id", numbered("C", len(customers)))
    return {"sites": sites, "fleet": pd.concat(fleets, ignore_index=True), "customers": customers}


class _Streets:
    """The kerbs at which every truck can stop at any time, and the other kerbs to which a place could be snapped."""

    def __init__(self, territory: Territory, trucks: Sequence[VehicleClass]) -> None:
        self._territory = territory
        self._network = network = territory.network
        at_times = reduce(Range.joined, (Reach(network, truck).main for truck in trucks))
        sure = stopping_links(network, territory.sure)
        self._links = np.flatnonzero(sure)
        self._sure, self._doubtful = (
            Kerbs(network, np.flatnonzero(links), METRES_A_DEGREE) if links.any() else None
            for links in (sure, stopping_links(network, at_times) & ~sure)
        )

    def beside(self, table: pd.DataFrame, farthest_m: float) -> pd.DataFrame:
        """The rows whose nearest kerb is a sure one and this near, with that link's head as `node`."""
        if self._sure is None or not len(table):
            return table.iloc[:0].assign(node=0)
        lon_lat = table[["lon", "lat"]].to_numpy()
        kerbsides, distance_m = self._sure.nearest(lon_lat)
        is_served = distance_m <= farthest_m
        if self._doubtful:
            is_served &= distance_m + _CLEARLY_NEARER_M < self._doubtful.nearest(lon_lat)[1]
        return table.assign(node=self._network.head[[kerbside.link for kerbside in kerbsides]])[is_served]

    def addresses(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """Points along the streets, named after them. A map with no street to stop in has only its junctions."""
        network = self._network
        assert network.xy is not None
        points = pd.DataFrame()
        if self._sure:
            frontage_km = np.clip(network.length_km[self._links], 1e-6, _LONGEST_FRONTAGE_KM)
            links = rng.choice(self._links, 2 * count + _SPARE_POINTS, p=frontage_km / frontage_km.sum())
            lines = [shapely.LineString(shape_of(network, link)) for link in links.tolist()]
            along = shapely.line_interpolate_point(lines, rng.uniform(0.1, 0.9, len(links)), normalized=True)
            drawn = pd.DataFrame(shapely.get_coordinates(along).round(7), columns=["lon", "lat"])
            points = self.beside(drawn.assign(name=[network.names[link] for link in links]), _FARTHEST_DOOR_M)
        if not len(points):
            nodes = rng.permutation(self._territory.nodes)
            points = pd.DataFrame(network.xy[nodes].round(7), columns=["lon", "lat"]).assign(node=nodes)
        return points.iloc[np.arange(count) % len(points)]
