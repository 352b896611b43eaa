"""From a scenario file to a Scenario."""

import dataclasses
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scenarios import limits
from scenarios.cycleways import CityMap, zones_with_cycleways
from scenarios.demand import read_demand
from scenarios.document import Document, open_document
from scenarios.events import read_breakdowns, read_incidents, read_restrictions
from scenarios.findings import Findings
from scenarios.freight import FreightTables, build_freight, read_freight_tables
from scenarios.freight_places import snap_places, unplaced_trucks
from scenarios.map_signs import with_map_signs
from scenarios.modules import read_modules
from scenarios.networks import given_network, grid_crs, read_network
from scenarios.new_links import with_new_links
from scenarios.observed import read_observed
from scenarios.one_way import with_one_way_streets
from scenarios.overrides import Overrides
from scenarios.plane import plane_network
from scenarios.planning_size import check_planning_size
from scenarios.readers.turns import with_turn_table
from scenarios.run_hours import RunHours, fleet_shifts, with_night_traffic
from scenarios.schemes import with_schemes
from scenarios.signals import with_signals
from scenarios.vehicles import check_called_classes
from scenarios.zones import read_zones
from sim.core.clock import DAY_MIN, format_clock
from sim.core.errors import InputError
from sim.core.phrases import listed, nearest
from sim.inputs.fleet import Freight
from sim.inputs.scenario import Scenario, controller_names, refuse_controllers
from sim.inputs.settings import TrafficSettings
from sim.inputs.traffic_models import OWN_TIMES_MODEL
from sim.network.network import Network

Source = str | os.PathLike[str] | Mapping[str, Any]

_DAYS_TO_SWEEP_JAMS = 56  # In fewer, the jams of a street map's day can leave a gap of over 0.2%.
_DAYS_TO_SWEEP_FINELY = 300  # A jammed street map can take five sweeps to reach a gap of 0.01%.
_DAYS_TO_SETTLE_TWICE = 100  # Drivers who have settled alone must do so again, round the lanes that trucks block.


def load(
    source: Source, *, seed: int | None = None, overrides: Overrides | None = None, network: Any = None
) -> Scenario:
    """Read and check a scenario.

    source      a TOML file, a folder that holds scenario.toml, a bundled example's name, or a dict of the file's keys,
                in which any table may be a DataFrame, and `network` a NetworkX graph or a sim.Network
    seed        replaces the scenario's own
    overrides   changes keys, as {"traffic.model": "queue"} or ["demand.0.scale=2"]
    network     a graph or a sim.Network, in place of the scenario's own

    Returns the scenario, or raises InputError with every fault that was found.
    """
    return load_with_findings(source, Findings(), seed=seed, overrides=overrides, network=network)


def load_with_findings(
    source: Source,
    findings: Findings,
    *,
    seed: int | None = None,
    overrides: Overrides | None = None,
    network: Any = None,
) -> Scenario:
    """As `load`, and `findings` keeps what was understood even if there are faults."""
    scenario = None
    with (
        findings.collecting(),
        _scenario_file(source) as (found, is_example),
        open_document(found, overrides or (), findings, seed=seed) as written,
    ):
        document = _completed(written, network, findings)
        tables = read_freight_tables(document, findings)
        if ("format",) not in document.broken:
            base_name = document.name_of(document.origin("format").file)
            document.migration.report(tables.by_key() if tables else {}, base_name, findings)
        scenario = _read_scenario(document, tables, findings)
        findings.raise_faults()
        settings = document.resolved(absolute_paths=not is_example)
    findings.raise_faults()
    assert scenario is not None
    return dataclasses.replace(
        scenario, settings=settings, notes=tuple(findings.notes), warnings=tuple(findings.warnings)
    )


@contextmanager
def _scenario_file(source: Source) -> Iterator[tuple[Path | Mapping[str, Any], bool]]:
    """The file or mapping, and whether it is a bundled example that lasts only as long as this block."""
    if isinstance(source, Mapping):
        yield source, False
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a {type(source).__name__} is no scenario; give a path, an example's name or a dict of keys")
    path = Path(os.path.expanduser(source))
    file = path / "scenario.toml" if os.path.isdir(path) else path
    if os.path.isfile(file) or path.suffix or len(path.parts) != 1:
        yield file, False
    else:
        from scenarios.examples import EXAMPLES, write_example

        if path.name not in EXAMPLES:
            meant = nearest(path.name, EXAMPLES)
            fix = f"did you mean {meant!r}?" if meant else f"name a TOML file, or one of: {listed(list(EXAMPLES))}"
            raise InputError(f"{path}: no such file, folder with a scenario.toml, or bundled example; {fix}")
        with tempfile.TemporaryDirectory() as folder:
            yield write_example(path.name, Path(folder, path.name)), True


def _completed(document: Document, graph: Any, findings: Findings) -> Document:
    """With the defaults that follow from the file's place and its other keys."""
    settings, path = document.settings, document.path
    traffic = settings.traffic
    if traffic.times or traffic.speed_factors:
        if "model" not in traffic.model_fields_set:
            traffic = traffic.model_copy(update={"model": OWN_TIMES_MODEL})
        elif not traffic.traits.has_own_times:
            findings.warn(
                f'traffic.times and traffic.speed_factors are not used unless traffic.model is "{OWN_TIMES_MODEL}"'
            )
    trucks_block_lanes = settings.freight is not None and settings.planner.unloading_blocks_lanes > 0
    if "max_days" not in traffic.model_fields_set:
        if traffic.traits.has_spillback:
            traffic = traffic.model_copy(update={"max_days": _DAYS_TO_SWEEP_JAMS})
        elif traffic.queues and traffic.traits.has_delay_curves and traffic.gap < TrafficSettings().gap:
            traffic = traffic.model_copy(update={"max_days": _DAYS_TO_SWEEP_FINELY})
        elif trucks_block_lanes and traffic.traits.has_delay_curves:
            traffic = traffic.model_copy(update={"max_days": _DAYS_TO_SETTLE_TWICE})
    name = settings.name or (path.resolve().parent.name if path.name == "scenario.toml" else path.stem) or "scenario"
    update = {"name": name, "traffic": traffic, "network": settings.network if graph is None else None}
    graph = document.graph if graph is None else graph
    return dataclasses.replace(document, settings=settings.model_copy(update=update), graph=graph)


def _read_scenario(document: Document, tables: FreightTables | None, findings: Findings) -> Scenario:
    settings = document.settings
    city_map, freight = _map_and_freight(document, tables, findings)
    network = city_map.streets if city_map else None
    demand = read_demand(document, network, findings)
    modules = read_modules(document, findings)
    if not findings.faults:
        check_called_classes(document, freight, findings)
        demand = with_night_traffic(demand, fleet_shifts(freight), findings)
    if city_map is None or network is None:
        raise InputError(*findings.faults)
    if not settings.demand and not settings.freight and not findings.faults:
        findings.warn(f"{document.path.name}: there is no [[demand]] and no [freight], so nothing will move")
    run = RunHours(demand, freight, settings.traffic.end, findings)
    start_min, end_min = run.period_min
    traffic = TrafficSettings.model_construct(
        **{key: getattr(settings.traffic, key) for key in TrafficSettings.model_fields}
    )
    zones = observed = None
    with findings.collecting():
        _check_day(document, network, start_min, end_min)
    with findings.collecting():
        if ("zones",) not in document.broken:
            zones = read_zones(document, network, findings)
    network = city_map.network_for([*demand, *(freight.vehicles if freight else ())])
    network, zones = with_new_links(network, zones and zones_with_cycleways(zones, network), document, findings)
    with findings.collecting():
        if traffic.traits.has_own_times:
            observed = read_observed(document, network, end_min, findings)
    scenario = Scenario(
        network=network,
        name=settings.name or "",
        seed=settings.seed,
        demand=demand,
        freight=freight,
        zones=zones,
        incidents=read_incidents(document, network, run, findings),
        breakdowns=read_breakdowns(document, freight, run, findings),
        restrictions=read_restrictions(document, network, zones, run, findings),
        observed=observed,
        traffic=traffic,
        planner=settings.planner,
        modules=modules,
    )
    scenario = dataclasses.replace(scenario, network=with_signals(network, document, findings))
    scenario = with_schemes(scenario, document, run, findings)
    scenario = with_map_signs(scenario, run)
    if not traffic.traits.has_moving_traffic:
        with findings.collecting():
            refuse_controllers(scenario, controller_names(scenario))
    check_planning_size(scenario, findings)
    return scenario


def _map_and_freight(
    document: Document, tables: FreightTables | None, findings: Findings
) -> tuple[CityMap | None, Freight | None]:
    """They come together because a plane network is made from the freight's places."""
    settings, section = document.settings, document.settings.network
    on_plane = section is not None and section.format == "plane"
    network = freight = None
    with findings.collecting():
        if document.graph is not None:
            network = given_network(document.graph, document.migration.reads_graphs_in_detail, findings)
        elif section is None and not document.broken:
            raise InputError(f"{document.path.name}: there is no [network] section; add one with format and path")
        elif section is not None and not on_plane:
            network = read_network(document, section, findings)
            if section.turns:
                network = with_turn_table(network, document.locate(section.turns), findings)
        elif on_plane and not settings.freight and not document.broken:
            raise InputError(f"{document.where('network')}: a plane joins the freight's places; add [freight]")
    city_map = CityMap(document, network, findings) if network else None
    if tables:
        with findings.collecting():
            if on_plane and section:
                network, located = plane_network(tables.sound_places(findings), section.speed_kmh, findings)
                city_map = CityMap(document, network, findings)
                freight = build_freight(tables, located, findings)
            elif city_map is not None:
                network = city_map.network_for(unplaced_trucks(tables))
                located = snap_places(tables, with_one_way_streets(document, network), grid_crs(document), findings)
                freight = build_freight(tables, located, findings)
    return city_map, freight


def _check_day(document: Document, network: Network, start_min: float, end_min: float) -> None:
    if end_min <= start_min:
        raise InputError(
            f"{document.where('traffic.end')}: {format_clock(end_min)} is not after the first departure at "
            f"{format_clock(start_min)}; give a later time, such as {format_clock(end_min + DAY_MIN)} for the next day"
        )
    limits.DAY_HOURS.check(end_min / 60, document.where("traffic.end"))
    slices = (end_min - start_min) / document.settings.traffic.slice_min
    limits.SLICES.check(slices, document.where("traffic.slice_min"))
    limits.LINK_SLICES.check(slices * network.link_count, document.where("traffic.slice_min"))
