"""Made-up freight for a real map: orders for its own shops, offices and streets, and its own loading bays."""

from collections.abc import Sequence
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from scenarios import limits
from scenarios.findings import Findings
from scenarios.generators.freight import GeneratedFreight, Shift, Territory, depot_nodes, made_up_tables
from scenarios.kerbs import METRES_A_DEGREE, Kerbs, shape_of, stopping_links
from scenarios.readers.osm_premises import read_premises
from sim.core.arrays import Ints
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.inputs.vehicle_classes import VehicleClass, goods_vehicle
from sim.network.network import Network
from sim.paths.reach import Range, Reach

_GROSS_WEIGHTS_T = {"lorry": 12.0, "van": 3.5}
_SHIFT = Shift(start_min=7.5 * 60, length_min=4 * 60)
_USUAL_ORDERS = 40
_MOST_DEPOT_NODES = 12  # Further carriers share these, as they would a logistics park.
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
    network: Network, map_path: Path, findings: Findings, *, orders: int | None, carriers: int, seed: int
) -> dict[str, pd.DataFrame]:
    """The tables `sites`, `fleet`, `customers` and, if the map has any, `bays`. Places are longitude and latitude.

    One carrier has two depots, and each of several has one. With no number of `orders`, there are about 40.
    """
    assert network.xy is not None
    rng = np.random.default_rng(seed)
    trucks = [goods_vehicle(weight_t) for weight_t in _GROSS_WEIGHTS_T.values()]
    territory = Territory.of(network, trucks, _SHIFT)
    if len(off_ramps := np.setdiff1d(territory.nodes, network.head[~network.can_stop])) > 1:
        territory = territory._replace(nodes=off_ramps)
    streets = _Streets(territory, trucks)
    orders = orders or max(carriers, min(_USUAL_ORDERS, network.node_count // 2))
    depot_count = carriers if carriers > 1 else 1 + (network.node_count > 20)
    spread = min(depot_count, _MOST_DEPOT_NODES, max(len(territory.nodes) // 2, 1))
    depots = np.resize(depot_nodes(territory, spread, rng), depot_count)

    businesses, bays = read_premises(map_path)
    shops = streets.beside(businesses.drop_duplicates(["lon", "lat"]), _FARTHEST_DOOR_M)
    doors = shops.iloc[rng.permutation(len(shops))[:orders]]
    text = f"{map_path.name}: trucks reach {len(shops):,} of its shops and offices"
    if len(doors) < orders:
        findings.note(f"{text}, so {counted(orders - len(doors), 'order')} go to made-up addresses along its streets")
        doors = pd.concat([doors, streets.addresses(orders - len(doors), rng)]).iloc[rng.permutation(orders)]
    else:
        findings.note(f"{text}, and the orders go to those")
    doors = doors.reset_index(drop=True)

    tables = made_up_tables(territory, depots, doors["node"].to_numpy(np.int64), rng, _SHIFT, rivals=carriers > 1)
    found = _by_coordinates(tables, network, depots, doors)
    bays = streets.beside(bays, _FARTHEST_BAY_M).drop(columns="node")
    limits.BAYS.check(len(bays), map_path.name)
    if len(bays):
        findings.note(f"{map_path.name}: {counted(len(bays), 'loading bay')}, taken to be free for trucks all day")
        return found | {"bays": bays}
    findings.note(f"{map_path.name}: it marks no loading bay, so trucks unload in the street")
    return found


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


def _by_coordinates(
    tables: GeneratedFreight, network: Network, depots: Ints, doors: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Places go by longitude and latitude, as they will in the user's own tables."""
    assert network.xy is not None
    lon, lat = network.xy[depots].round(7).T
    addresses = doors[["name", "lon", "lat"]]
    orders = tables.customers
    return {
        "sites": tables.sites[["id"]].assign(lon=lon, lat=lat),
        "fleet": tables.fleet.assign(gross_weight_t=tables.fleet["type"].map(_GROSS_WEIGHTS_T)),
        "customers": pd.concat([orders[["id"]], addresses, orders.drop(columns=["id", "node"])], axis=1),
    }
