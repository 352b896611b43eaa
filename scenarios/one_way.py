"""Making a street one-way: which of its links run against the direction that stays."""

from contextlib import suppress

import numpy as np

from scenarios.document import Document
from scenarios.events import links_in_place
from scenarios.findings import Findings
from sim.core.arrays import Ints
from sim.core.errors import InputError
from sim.inputs.schemes import Change, changed_network
from sim.network.geometry import flat_xy
from sim.network.network import Network

_LEAST_COSINE = 0.1  # Within 6° of a right angle to the street, a direction could mean either way along it.


def links_against(network: Network, links: Ints, bearing: float, where: str) -> Ints:
    """Those of a street's links that must close. They are judged along its main axis, so that bends do not matter."""
    if network.xy is None:
        raise InputError(f"{where}: this network has no coordinates; give the links of one direction closed = true")
    chords = np.subtract(*flat_xy(network)[[network.head[links], network.tail[links]]])
    lengths = np.maximum(np.linalg.norm(chords, axis=1), 1e-12)
    axis = np.linalg.eigh(chords.T @ (chords / lengths[:, None]))[1][:, -1]
    cosine = axis @ (np.sin(np.radians(bearing)), np.cos(np.radians(bearing)))
    along = round(np.degrees(np.arctan2(*axis))) % 180
    if abs(cosine) < _LEAST_COSINE:
        raise InputError(
            f"{where}: the street runs across this direction; give a bearing near {along} or {along + 180}"
        )
    ahead = chords @ axis * np.sign(cosine)
    against = np.where(ahead == 0, network.tail[links] > network.head[links], ahead < 0)
    if against.all():
        raise InputError(f"{where}: the street is already one-way the other way; to reverse it, edit the network")
    return links[against]


def with_one_way_streets(document: Document, network: Network) -> Network:
    """The network on which to place freight: a door on such a street is served from the direction that stays."""
    closures = []
    for key, section in document.numbered("change"):
        if section.oneway is not None and section.start is None and section.end is None:
            with suppress(InputError):  # The reader of the changes reports it.
                links = links_in_place(document, key, section, network, None, Findings())
                closures.append(Change(links=links_against(network, links, section.oneway, key), closed=True))
    return changed_network(network, closures)
