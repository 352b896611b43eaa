"""A scenario from a SUMO configuration."""

from dataclasses import replace
from importlib.resources import files as package_files
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd
import tomli_w

from scenarios.demand import read_demand
from scenarios.document import open_document
from scenarios.findings import Findings
from scenarios.generators.map_freight import check_counts, map_freight
from scenarios.networks import read_network
from scenarios.readers.sumo import sumo_city
from scenarios.readers.sumo_routes import VEHICLE_TAGS
from scenarios.readers.sumo_xml import Element, read_elements, sumolib_for
from sim.core.clock import DAY_MIN, clock_text
from sim.core.errors import InputError
from sim.core.phrases import listed
from sim.network.geometry import METRES_A_DEGREE
from sim.network.network import Network

_SHORT_NAMES = {"n": "net-file", "r": "route-files", "a": "additional-files", "b": "begin", "e": "end"}
_SHORT_NAMES |= {"net": "net-file", "routes": "route-files", "additional": "additional-files"}
_READ = {*_SHORT_NAMES.values(), "step-length", "scale"}
_TRAFFIC_SECTIONS = ("input", "time", "processing", "routing", "mesoscopic")  # The others are about output.
_FREIGHT = """[freight]
sites = "sites.csv"        # depots
fleet = "fleet.csv"
customers = "customers.csv"
synthetic = true           # remove this line once the tables are your own"""
_NO_FREIGHT = "# Add a [freight] section as on any map, or have init make one up with --orders."


def sumo_files(
    config: Path, folder: Path, seed: int, findings: Findings, *, orders: int | None, carriers: int | None
) -> dict[str, str]:
    """The text of each file, by name, for a scenario that will lie in `folder`. SUMO's files stay where they are.

    Freight is made up only if `orders` or `carriers` is given.
    """
    carrier_count = 1 if carriers is None else carriers
    check_counts(orders, carrier_count)
    sumolib_for(config)
    network, demand = _sections(config, findings)
    keys = {"network": {"format": "sumo", **network}, "demand": demand}
    with open_document(keys, (), findings) as document:
        findings.raise_faults()
        assert document.settings.network is not None
        roads = read_network(document, document.settings.network, findings)
        read_demand(document, roads, findings)
        findings.raise_faults()
        spacing_m = sumo_city(document, findings).car.following.spacing_m
    tables = {}
    if (orders, carriers) != (None, None):
        tables = _freight(roads, config, findings, orders, carrier_count, seed)

    def written(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(written, value))
        inside = isinstance(value, str) and Path(value).is_relative_to(folder.resolve())
        return Path(value).relative_to(folder.resolve()).as_posix() if inside else value

    def lines_of(section: dict[str, Any]) -> str:
        return tomli_w.dumps({key: written(value) for key, value in section.items()})

    text = Template(package_files(__package__).joinpath("sumo_starter.toml").read_text(encoding="utf-8")).substitute(
        config=config.name,
        seed=seed,
        spacing_m=f"{spacing_m:.1f}",
        network_lines=lines_of(network),
        demand_lines="\n".join(f"[[demand]]\n{lines_of(section)}keep_routes = true\n" for section in demand),
        freight_lines=_FREIGHT if tables else _NO_FREIGHT,
    )
    csv = {f"{name}.csv": table.to_csv(index=False, lineterminator="\n") for name, table in tables.items()}
    return {"scenario.toml": text, **csv}


def _freight(
    network: Network, config: Path, findings: Findings, orders: int | None, carriers: int, seed: int
) -> dict[str, pd.DataFrame]:
    """A network with no projection is laid on the equator meanwhile, and its places get x and y."""
    assert network.xy is not None
    on_globe = network
    if not network.geographic:
        shapes = tuple(None if shape is None else shape / METRES_A_DEGREE for shape in network.shapes)
        on_globe = replace(network, xy=network.xy / METRES_A_DEGREE, shapes=shapes, geographic=True)
    tables = map_freight(on_globe, config, findings, orders=orders, carriers=carriers, seed=seed)
    for name in () if network.geographic else ("sites", "customers"):
        tables[name][["lon", "lat"]] = (tables[name][["lon", "lat"]] * METRES_A_DEGREE).round(2)
        tables[name] = tables[name].rename(columns={"lon": "x", "lat": "y"})
    return tables


def _sections(config: Path, findings: Findings) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The keys of [network] and of each [[demand]]. A file goes by whether it has vehicles, wherever SUMO lists it."""
    options = _options(config, findings)
    if "net-file" not in options:
        raise InputError(f"{config.name}: it names no net-file; give a SUMO configuration, such as city.sumocfg")
    nets, additional, routes = (
        _paths(options[name]) if name in options else [] for name in ("net-file", "additional-files", "route-files")
    )
    if len(nets) != 1:
        raise options["net-file"].fault("value", "name one network; netconvert can join several")
    with_vehicles = [path for path in additional + routes if _has_vehicles(path)]
    additional += [path for path in routes if path not in with_vehicles]
    network: dict[str, Any] = {"path": nets[0].as_posix()}
    if additional:
        network["additional"] = [path.as_posix() for path in additional]
    if "step-length" in options:
        network["step_s"] = options["step-length"].seconds("value", least=1e-3)
    shared: dict[str, Any] = {}
    for name, key in (("begin", "start"), ("end", "end")):
        if name in options and 0 < (at_s := round(options[name].seconds("value", least=-1))) <= 2 * 60 * DAY_MIN:
            shared[key] = clock_text(at_s / 60)
    if "scale" in options:
        shared["scale"] = options["scale"].number("value")
    return network, [{"path": path.as_posix(), **shared} for path in with_vehicles]


def _options(config: Path, findings: Findings) -> dict[str, Element]:
    options, unused = {}, []
    elements = read_elements(config)
    next(elements)
    for section in elements:
        for option in section.children or [section]:
            if value := option.keys.get("value", option.keys.get("v")):
                name = _SHORT_NAMES.get(option.tag, option.tag)
                options[name] = Element(name, {"value": value}, config, option.line)
                unused += [name] * (name not in _READ and section.tag in _TRAFFIC_SECTIONS)
    if unused:
        findings.warn(f"{config.name}: these options are not used: {listed(unused, 20)}")
    return options


def _paths(option: Element) -> list[Path]:
    """Commas part them, and in old files spaces do."""
    text, folder = option.text("value"), option.path.parent
    names = [name.strip().replace("\\", "/") for name in text.split(",")]
    if len(names) == 1 and not (folder / names[0]).exists():
        names = names[0].split()
    paths = [(folder / name).resolve() for name in names if name]
    if odd := [path for path in (option.path, *paths) if not str(path).isprintable()]:
        raise InputError(f"{str(odd[0])!a}: a scenario file cannot hold this path; rename the file")
    return paths


def _has_vehicles(path: Path) -> bool:
    return any(each.tag in VEHICLE_TAGS or each.all("flow") for each in read_elements(path) if each.tag != "calibrator")
