"""Where on its street each customer is served."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.results.wording import joined
from sim.core.arrays import Floats, Ints
from sim.inputs.fleet import Bay
from sim.network.geometry import point_along
from sim.network.network import Network
from sim.network.place_names import junction_label, street_labels
from sim.network.places import Kerbside

_MAP_ID = re.compile(r"(node|way|relation)/\d+")


def kerbsides(network: Network, table: pd.DataFrame) -> tuple[Ints, Floats]:
    """For each row of `customers` or `stops`: its link, or -1 if it is at a node, and the share of the way along."""
    if not {"stop_link_id", "stop_along_m"} <= set(table.columns):
        return np.full(len(table), -1), np.zeros(len(table))
    link = np.array([network.link_index.get(link_id, -1) for link_id in table["stop_link_id"]], int)
    along_m = pd.to_numeric(table["stop_along_m"], errors="coerce").fillna(0).to_numpy(float)
    return link, np.clip(along_m / np.maximum(1000 * network.length_km[link], 1e-9), 0, 1)


def streets_of(network: Network, table: pd.DataFrame) -> list[str]:
    """For each row of `customers`, `stops` or `bay_use`: its street, or those that meet at its node."""
    labels = street_labels(network)
    links = kerbsides(network, table)[0].tolist()
    nodes = {node for node, link in zip(table["node"], links, strict=True) if link < 0 and node in network.node_index}
    junctions = {node: junction_label(network, network.node_index[node]) for node in nodes}
    return [
        labels[link] if link >= 0 else junctions.get(node, "") for node, link in zip(table["node"], links, strict=True)
    ]


def bay_names(network: Network, bays: pd.DataFrame) -> dict[str, str]:
    """By id. A bay that has only a map's number, such as way/202485897, is called after its street."""
    names, counts = {}, Counter[str]()
    for bay, street in zip(bays["bay"], streets_of(network, bays), strict=True):
        if _MAP_ID.fullmatch(bay) and any(network.names):
            counts[street] += 1
            names[bay] = street if counts[street] == 1 else f"{street} ({counts[street]})"
    return {bay: names.get(bay, bay) for bay in bays["bay"]}


def bay_point(network: Network, kerbside: Kerbside) -> Floats:
    return point_along(network, kerbside.link, kerbside.along_m / max(1000 * network.length_km[kerbside.link], 1e-9))


def bay_place(network: Network, bay: Bay) -> str:
    """Its street, or those that meet at its node."""
    return street_labels(network)[bay.kerbside.link] if bay.kerbside else junction_label(network, bay.node)


def at_place(place: str) -> str:
    return place if place.startswith("off ") else f"at {place}"


def spaces_by_place(spaces: Sequence[tuple[str, int]], most: int = 4) -> str:
    """As in "2 at High Street, 1 off Mill Lane and 3 elsewhere"."""
    named = [f"{count} {at_place(place)}" for place, count in spaces[:most]]
    rest = sum(count for _, count in spaces[most:])
    return joined([*named, f"{rest} elsewhere"] if rest else named)


def points_of(network: Network, table: pd.DataFrame) -> Floats:
    """For each row: where it is served along its street, or else its node. NaN where that is not known."""
    xy = np.full((len(table), 2), np.nan)
    for row, (node, link, share) in enumerate(zip(table["node"], *kerbsides(network, table), strict=True)):
        if network.xy is not None and node in network.node_index:
            xy[row] = network.xy[network.node_index[node]] if link < 0 else point_along(network, link, share)
    return xy
