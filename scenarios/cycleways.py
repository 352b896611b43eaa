"""A map's links for bikes. They are read only for a scenario that has a bike, and move none of its trips or zones."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from scenarios import limits
from scenarios.document import Document
from scenarios.findings import Findings
from sim.core.phrases import counted
from sim.inputs.fleet import Vehicle
from sim.inputs.scenario import Demand
from sim.inputs.vehicle_classes import class_of
from sim.maps.cycleways import with_cycleways
from sim.network.network import Network
from sim.network.regulations import VehicleKind
from sim.network.zones import Zones


class CityMap:
    """`streets` is the network as its file gave it."""

    def __init__(self, document: Document, streets: Network, findings: Findings) -> None:
        self._document = document
        self.streets = streets
        self._findings = findings

    def network_for(self, users: Iterable[Demand | Vehicle]) -> Network:
        """The streets, and the cycleways too if any of these is a bike."""
        has_bike = any(class_of(each).kind == VehicleKind.BIKE for each in users)
        return self._with_cycleways if has_bike else self.streets

    @cached_property
    def _with_cycleways(self) -> Network:
        settings = self._document.settings.network
        if settings is None or settings.path is None or settings.format not in ("osm", "gmns"):
            return self.streets
        from scenarios.readers.gmns import read_gmns_cycleways
        from scenarios.readers.osm_cycleways import read_osm_cycleways

        path = self._document.locate(settings.path)
        links = (read_osm_cycleways if settings.format == "osm" else read_gmns_cycleways)(path, settings, self.streets)
        count, length_km = links.cycleways.link_count, links.cycleways.length_km.sum()
        limits.LINKS.check(self.streets.link_count + count, path.name)
        if count:
            self._findings.note(f"{path.name}: bikes have {counted(count, 'more link')}, {length_km:,.1f} km in all")
        return with_cycleways(self.streets, links)


def zones_with_cycleways(zones: Zones, network: Network) -> Zones:
    """Each cycleway lies in the zone of the nearest street, so that a rule for a zone holds on it too."""
    from scipy.spatial import KDTree

    streets = len(zones.link_zone)
    link_zone = np.pad(zones.link_zone, (0, network.link_count - streets), constant_values=-1)
    if network.xy is not None and network.link_count > streets:
        middles = np.nan_to_num(network.xy[network.tail] + network.xy[network.head])
        link_zone[streets:] = link_zone[KDTree(middles[:streets]).query(middles[streets:])[1]]
    return replace(zones, link_zone=link_zone)
