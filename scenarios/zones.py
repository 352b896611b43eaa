"""The [zones] section: which links form each zone, and each zone's NFD."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.city_settings import ZoneCurveSettings, ZoneSettings
from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.readers.areas import link_areas, read_areas
from scenarios.readers.detectors import Detectors
from scenarios.readers.features import holds_features
from scenarios.readers.gmns_tables import find_table, read_gmns_table
from scenarios.readers.table import Table, read_table
from scenarios.readers.tntp import read_tntp_links
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, quoted, suggestion
from sim.network.clustering import cluster_zones
from sim.network.network import Network
from sim.network.zones import USUAL_JAM_DENSITY, Nfd, Zones

_ALIASES = {"link": "link_id", "zone_id": "zone"}
_SECTIONS_THAT_MAY_NAME_A_ZONE = ("restriction", "change", "charge", "gating")


def read_zones(document: Document, network: Network, findings: Findings) -> Zones:
    settings = document.settings.zones
    names_a_zone = any(
        section.zone for kind in _SECTIONS_THAT_MAY_NAME_A_ZONE for _, section in document.numbered(kind)
    )
    where = document.where("zones")
    if settings.path and settings.column and not holds_features(Path(settings.path)):
        raise InputError(f"{where}: path and column both say which links form a zone; remove one")
    if settings.path or settings.column:
        zones = _named_zones(_zone_of_each_link(document, network, findings), network, where, findings)
    else:
        zones = cluster_zones(network, settings.count, settings.lane_km)
    defaults = dict(zip(zones.names, zones.curves, strict=True))
    curves = {
        name: _triangle(settings.critical_density, settings.jam_density, curve, where)
        for name, curve in defaults.items()
    }
    if settings.detectors:
        curves |= _fitted(document.locate(settings.detectors), zones.names, findings)
    for number, section in enumerate(settings.curve):
        with findings.collecting():
            curves[section.zone] = _own_curve(section, settings, defaults, document.where(f"zones.curve.{number}"))
    if settings != ZoneSettings(lane_km=settings.lane_km) or names_a_zone:
        critical = [f"{name} ({curves[name].critical_density:.3g})" for name in zones.names]
        findings.note(f"zones, with critical density in PCU a lane-km: {listed(critical) or 'none'}")
    return Zones(zones.names, zones.link_zone, tuple(curves[name] for name in zones.names))


def _zone_of_each_link(document: Document, network: Network, findings: Findings) -> Sequence[str]:
    """Empty for a link in no zone."""
    settings = document.settings.zones
    if settings.column and not settings.path:
        return _link_column(document, settings.column, network, findings)
    assert settings.path is not None
    path = document.locate(settings.path)
    if holds_features(path):
        id_keys = (settings.column,) if settings.column else ("zone", "zone_id", "name", "id")
        areas = read_areas(path, network, findings, id_keys=id_keys, id_setting="zones.column")
        names = [area.id for area in areas] + [""]
        found = link_areas(areas, network)
        if empty := sorted(set(names[:-1]) - {names[area] for area in np.unique(found)}):
            findings.warn(f"{path.name}: no link lies in {listed(empty)}; check the coordinates")
        return [names[area] for area in found]
    table = read_table(path, findings, required=("link_id", "zone"), aliases=_ALIASES)
    table.ids("link_id")
    links = table.lookup("link_id", network.link_index, "a link of the network")
    table.stop_if_faulty()
    table.report_unused()
    by_link = dict(zip(links.tolist(), table.text("zone"), strict=True))
    return [by_link.get(link, "") for link in range(network.link_count)]


def _link_column(document: Document, column: str, network: Network, findings: Findings) -> Sequence[str]:
    if column == "road_class":
        return network.road_classes
    source = document.settings.network
    table: Table | None = None
    if source and source.path and source.format == "gmns":
        path = find_table(document.locate(source.path), "link")
        assert path is not None
        table = read_gmns_table(path, findings, required=("link_id", column))
        by_id = dict(zip(table.text("link_id"), table.text(column), strict=True))
        # The way back of a two-way link has that link's id and an ending.
        return [by_id.get(link_id, by_id.get(link_id.rpartition(":")[0], "")) for link_id in network.link_ids]
    if source and source.path and source.format == "tntp":
        table = read_tntp_links(document.locate(source.path), findings).table
        if table.has(column.casefold()):
            cells = table.text(column.casefold())
            return [cells[int(link_id) - 1] for link_id in network.link_ids]
    columns = ["road_class", *(table.cells if table else ())]
    raise InputError(f"{document.where('zones.column')}: links have no {quoted(column)}; {suggestion(column, columns)}")


def _named_zones(by_link: Sequence[str], network: Network, where: str, findings: Findings) -> Zones:
    names = sorted(set(by_link) - {""}, key=lambda name: (len(name) if name.isdecimal() else np.inf, name))
    limits.ZONES.check(len(names), where)
    if not names:
        raise InputError(f"{where}: no link is in any zone; check that the zones belong to this network")
    position = {name: zone for zone, name in enumerate(names)}
    link_zone = np.array([position.get(name, -1) for name in by_link], np.int32)
    if outside := int(((link_zone < 0) & ~network.is_connector).sum()):
        findings.note(f"zones: no NFD applies on {counted(outside, 'link')} outside every zone")
    return Zones.of_streets(tuple(names), link_zone, network)


def _triangle(critical_density: float | None, jam_density: float | None, default: Nfd, where: str) -> Nfd:
    """The curve with the densities that were given, if any were."""
    if critical_density is None and jam_density is None:
        return default
    jam_density = jam_density or USUAL_JAM_DENSITY
    critical_density = critical_density or min(default.critical_density, jam_density / 2)
    if jam_density <= critical_density:
        raise InputError(
            f"{where}: jam_density {jam_density:g} is not above critical_density {critical_density:g}; raise it"
        )
    return Nfd.triangle(critical_density, jam_density)


def _own_curve(section: ZoneCurveSettings, usual: ZoneSettings, defaults: Mapping[str, Nfd], where: str) -> Nfd:
    names = list(defaults)
    if section.zone not in names:
        raise InputError(f"{where}: there is no zone {quoted(section.zone)}; {suggestion(section.zone, names)}")
    if not section.points:
        critical_density = section.critical_density or usual.critical_density
        return _triangle(critical_density, section.jam_density or usual.jam_density, defaults[section.zone], where)
    if section.critical_density or section.jam_density:
        raise InputError(f"{where}: points already fix the critical and the jam density; give one or the other")
    points = section.points if section.points[0] == (0, 0) else ((0.0, 0.0), *section.points)
    density, flow = zip(*points, strict=True)
    if len(points) < 2 or flow[1] <= 0 or any(later <= earlier for earlier, later in pairwise(density)):
        raise InputError(f"{where}: points must rise in density and start with some flow, like [[30, 900], [133, 0]]")
    return Nfd(density, flow)


def _fitted(path: Path, names: Sequence[str], findings: Findings) -> dict[str, Nfd]:
    from sim.loading.nfd_fit import fit_zones

    detectors = Detectors(path, findings)
    table = detectors.table
    zone = table.lookup("zone", {name: at for at, name in enumerate(names)}, f"a zone ({listed(names)})")
    table.stop_if_faulty()
    curves = {}
    for name, fit in fit_zones(detectors.points().assign(zone=np.array(names)[zone[detectors.whole]])).items():
        where = f"{table.name}, zone {quoted(name)}"
        if fit.reached_peak:
            curves[name] = fit.curve
            findings.note(f"{where}: {fit.verdict}, fitted to {counted(fit.points, 'point')}")
        else:
            findings.warn(f"{where}: {fit.verdict}; the zone keeps the default curve")
    return curves
