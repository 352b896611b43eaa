"""The inputs of goods demand: its settings, its table of zones, and a scenario that may have no customers yet."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from scenarios import limits
from scenarios.document import open_document
from scenarios.findings import Findings
from scenarios.freight import read_freight_tables
from scenarios.loading import load
from scenarios.overrides import Overrides, apply_overrides
from scenarios.own_headings import dialect_of
from scenarios.places import PLACE_ALIASES, PLACE_COLUMNS, Snapper, read_places
from scenarios.readers.fleet import Fleet
from scenarios.readers.loads import column_name
from scenarios.readers.table import read_table
from sim.core.errors import InputError
from sim.core.key_fixes import key_fix
from sim.core.phrases import counted, quoted, suggestion
from sim.freight.goods import GoodsZones
from sim.freight.goods_orders import GoodsSettings, Window
from sim.inputs.scenario import Scenario

GOODS_ZONES = limits.Limit(2_000, "zones of goods demand", "merge them into larger zones")
_NO_CUSTOMERS = "customers-to-come.csv"


def read_goods_settings(overrides: Sequence[str]) -> GoodsSettings:
    """From texts such as goods.shipment_kg=250."""
    findings = Findings()
    data: dict[str, Any] = {"goods": GoodsSettings().model_dump(mode="json")}
    apply_overrides(data, overrides, findings)
    findings.raise_faults()
    try:
        return GoodsSettings.model_validate(data["goods"])
    except ValidationError as error:
        raise InputError(*map(_in_words, error.errors())) from None


def _in_words(problem: Any) -> str:
    place = problem["loc"]
    where = f"--set goods.{'.'.join(map(str, place))}"
    if problem["type"] == "extra_forbidden":
        keys = list((Window if len(place) > 1 else GoodsSettings).model_fields)
        return f"{where}: unknown key; {suggestion(str(place[-1]), keys)}"
    return f"{where}: {quoted(problem['input'])} will not do; {key_fix(problem)}"


def load_without_customers(source: str, seed: int | None, overrides: Sequence[str]) -> Scenario:
    """The scenario with its sites and fleet. Its customers are about to be replaced, so they need not exist."""
    path = Path(source).expanduser()
    path = path / "scenario.toml" if path.is_dir() else path
    with tempfile.TemporaryDirectory() as folder:
        stand_in = Path(folder, _NO_CUSTOMERS)
        changes: dict[str, Any] = {"freight.customers": stand_in}
        if path.is_file():
            changes |= _write_no_customers(path, [*overrides, *changes.items()], stand_in)
        scenario = load(source, seed=seed, overrides=[*overrides, *(changes.items() if stand_in.exists() else ())])
    scenario.settings.get("freight", {}).pop("customers", None)
    return replace(
        scenario,
        notes=tuple(note for note in scenario.notes if not note.startswith(("freight:", _NO_CUSTOMERS))),
        warnings=tuple(warning for warning in scenario.warnings if _NO_CUSTOMERS not in warning),
    )


def _write_no_customers(scenario: Path, overrides: Overrides, path: Path) -> dict[str, Any]:
    """A table with no rows, whose loads are those of the scenario's fleet, if it has one.

    Returns the change by which the user's own headings hold for the other tables alone.
    """
    with open_document(scenario, overrides, Findings()) as document:
        network, freight = document.settings.network, document.settings.freight
        if network and network.format == "plane":
            raise InputError(f"{scenario.name}: a plane network has no places but its customers; give a road network")
        if freight:
            dimensions = Fleet(document.locate(freight.fleet), Findings(), dialect_of(document, "fleet")).capacity
            header = ["id", "node", *(column_name("demand", suffix) for suffix in dimensions)]
            path.write_text(",".join(header) + "\n", encoding="utf-8")
        if freight and freight.columns and (tables := read_freight_tables(document, Findings())):
            parts = {"sites": tables.sites, "fleet": tables.fleet, "bays": tables.bays}
            columns = {
                name: {column: dialect_of(document, name).headings[column] for column in part.table.renamed}
                for name, part in parts.items()
                if part
            }
            return {"freight.columns": columns}
    return {}


def read_goods_zones(path: Path, scenario: Scenario, findings: Findings) -> GoodsZones:
    """Sorted by id, so that the order of rows cannot change a result."""
    aliases = PLACE_ALIASES | {"zone": "id", "zone_id": "id", "population": "residents"}
    required, optional = ("id", "residents", "shops"), (*PLACE_COLUMNS, "warehouses")
    table = read_table(path, findings, required=required, optional=optional, aliases=aliases, limit=GOODS_ZONES)
    table.report_unused()
    places = read_places(table)
    columns = [name for name in ("residents", "shops", "warehouses") if table.has(name)]
    sizes = {name: table.numbers(name, default=0, least=0) for name in columns}
    findings.raise_faults()
    crs, max_snap_m = (
        scenario.settings.get(section, {}).get(key) for section, key in (("network", "crs"), ("freight", "max_snap_m"))
    )
    located = Snapper(scenario.network, crs, max_snap_m).locate(places, findings)
    for row, reason in located.reasons.items():
        table.fault(row, "id", f"is {reason}")
    for name in columns:
        if not sizes[name].any():
            findings.fault(f"{table.name}, {name}: no zone has any; fill the column in")
    findings.raise_faults()
    findings.note(f"{table.name}: {counted(len(table), 'zone')} with {counted(sizes['residents'].sum(), 'resident')}")
    order = np.array(sorted(range(len(table)), key=places.ids.__getitem__))
    return GoodsZones(
        ids=tuple(sorted(places.ids)), node=located.node[order], **{name: size[order] for name, size in sizes.items()}
    )
