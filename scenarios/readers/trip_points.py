"""A table of the points between which trips run. Each is put at the nearest node that will do, as the map now is."""

from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from scenarios import limits
from scenarios.findings import Findings
from scenarios.readers.coordinates import on_globe_km
from scenarios.readers.table import read_table
from scenarios.readers.trips import TripTable
from scenarios.trip_ends import TripEnds
from scenarios.trip_places import TripPlaces
from sim.core.errors import InputError
from sim.core.phrases import counted, quoted
from sim.network.network import Network

_FAR_KM = 1.0


def read_trip_points(path: Path, trips: TripTable, network: Network, findings: Findings) -> TripPlaces:
    """By id, the node at which trips from each point start, and the one at which trips to it end."""
    aliases = {"longitude": "lon", "latitude": "lat"}
    table = read_table(path, findings, required=("id", "lon", "lat"), aliases=aliases, limit=limits.NODES)
    ids = table.ids("id")
    lon_lat = np.column_stack([table.numbers("lon", least=-180, most=180), table.numbers("lat", least=-90, most=90)])
    table.stop_if_faulty()
    table.report_unused()
    if network.xy is None or not network.geographic:
        raise InputError(f"{table.name}: the network has no longitude and latitude; set network.crs, or remove places")
    ends = TripEnds(network)
    found = []
    moved_km = np.zeros(len(ids))
    for used, usable in ((set(trips.origins), ends.can_start), (set(trips.destinations), ends.can_end)):
        nodes = np.flatnonzero(usable)
        distance_km, nearest = cKDTree(on_globe_km(network.xy[nodes])).query(on_globe_km(lon_lat))
        found.append(dict(zip(ids, nodes[nearest].tolist(), strict=True)))
        moved_km = np.maximum(moved_km, distance_km * np.array([name in used for name in ids]))
    if len(ids):
        farthest = int(moved_km.argmax())
        text = f"the farthest {1000 * moved_km[farthest]:,.0f} m away ({quoted(ids[farthest])})"
        findings.note(f"{table.name}: trips use the nodes nearest to {counted(len(ids), 'place')}, {text}")
    if (far := moved_km > _FAR_KM).any():
        findings.warn(
            f"{table.where_all(far)}: over {_FAR_KM:g} km from any street that cars can use; check lon and lat"
        )
    return TripPlaces(found[0], found[1], f"is no id in {path.name}; add it there, or check the id")
