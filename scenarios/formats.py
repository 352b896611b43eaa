"""The formats of a scenario, and the one migration to the newest. Past it, nothing knows a file's format.

An older file keeps its meaning by keys that any file may have: its old defaults are written out, and the columns that
it could not yet know of are marked as the user's own.
"""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

from pydantic import BaseModel

from scenarios.findings import Findings
from scenarios.readers.columns import Table
from scenarios.readers.unused_columns import looks_binding
from scenarios.settings import ScenarioFile
from sim.core.errors import InputError
from sim.core.phrases import listed, quoted

FORMAT = 3

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class NewDefault:
    """A key whose default changed after format 1."""

    key: str
    old: Any
    effect: str  # Of the new default; it follows "so that".
    matters_with: str = ""  # A section without which the key changes nothing.
    applies: Callable[[ScenarioFile], bool] = lambda _: True  # Where it does not, every format has the old default.


def _has_real_streets(settings: ScenarioFile) -> bool:
    """TNTP's capacities are nominal and its nodes stand for whole junctions, and a plane has neither."""
    return settings.network is None or settings.network.format not in ("tntp", "plane")


def _is_a_map(settings: ScenarioFile) -> bool:
    return settings.network is not None and settings.network.format in ("osm", "graphml")


def _leaves_zones_to_us(settings: ScenarioFile) -> bool:
    return _has_real_streets(settings) and not {"count", "path", "column"} & settings.zones.model_fields_set


NEW_DEFAULTS = (
    NewDefault("traffic.queues", False, "no street carries more than its capacity", applies=_has_real_streets),
    NewDefault("traffic.memory_min", 10.0, "delays follow the traffic sooner", applies=_has_real_streets),
    NewDefault("freight.snap_to", "node", "trucks stop beside their customers", "freight"),
    NewDefault("network.junctions.delays", False, "signals and turns take time", applies=_has_real_streets),
    NewDefault("network.capacity.by_class", False, "minor streets carry less", applies=_has_real_streets),
    NewDefault("network.gateways", False, "one-way roads into and out of the map are kept", applies=_is_a_map),
    NewDefault("zones.lane_km", None, "automatic zones are small enough to jam", applies=_leaves_zones_to_us),
    NewDefault("planner.unloading_blocks_lanes", 0.0, "a truck unloading in the street blocks traffic", "freight"),
)

NEW_COLUMNS: dict[int, dict[str, tuple[str, ...]]] = {
    2: {
        "sites": ("opens", "closes", "loading_min"),
        "fleet": (
            *("name", "skills", "max_trips", "reload_min", "reload_at", "start_at", "end_at"),
            *("break_after_min", "break_min", "max_speed_kmh"),
        ),
        "customers": (
            *("off_street", "pickup", "shipment", "skills", "priority", "unserved_cost", "release"),
            *("window2_start", "window2_end", "setup_min", "known_at", "service_sd_min"),
        ),
        "plan": ("trip",),
    },
    3: {
        "sites": (
            *("hub", "handling_min", "handling_cost", "fixed_cost", "capacity"),
            *("charger_kw", "chargers", "cost_per_kwh"),
        ),
        "fleet": (
            *("kind", "height_m", "width_m", "length_m", "axle_load_t", "fuel"),
            *("battery_kwh", "kwh_per_km", "unload_at"),
        ),
        "customers": ("split",),
    },
}
"""By the format that first reads them, and by table."""


def check_format(number: object, file_name: str) -> None:
    if type(number) is int and number > FORMAT:
        raise InputError(
            f"{file_name}: format {number} is newer than this cityhaul, which reads format {FORMAT}; upgrade cityhaul"
        )


def take_format_of_base(files: Sequence[tuple[str, dict[str, Any]]], findings: Findings, *, is_mapping: bool) -> None:
    """Only the first of these files keeps its `format`. With none, a file is format 1 and a mapping the newest."""
    (base_name, base), *upper = files
    number = base.setdefault("format", FORMAT if is_mapping else 1)
    for name, data in upper:
        if (written := data.pop("format", number)) != number:
            findings.warn(
                f"{name}: format = {quoted(written)} is not used, as a file takes the format of its base, and "
                f"{base_name} is format {quoted(number)}; change it there"
            )


@dataclass(frozen=True)
class Migration:
    written: ScenarioFile

    @property
    def settings(self) -> ScenarioFile:
        """The same scenario in the newest format, with each old default that it relies on written out."""
        settings, number = self.written, self.written.format
        for default in _defaults_in_force(self.written):
            if _keeps_old_defaults(self.written) or not default.applies(self.written):
                settings = _with_key(settings, default.key, default.old)
        if settings.freight is not None and number < FORMAT:
            own = dict(settings.freight.own_columns)
            for later in range(number + 1, FORMAT + 1):
                for table, columns in NEW_COLUMNS[later].items():
                    own[table] = tuple(dict.fromkeys((*own.get(table, ()), *columns)))
            settings = _with_key(settings, "freight.own_columns", own)
            settings = _with_key(settings, "freight.shared_names", True)
        return _with_key(settings, "format", FORMAT)

    @property
    def reads_graphs_in_detail(self) -> bool:
        """Whether a street map that is given as a graph gets the network's new defaults. It has no section for them."""
        return self.written.format > 1

    def report(self, tables: Mapping[str, Table], file_name: str, findings: Findings) -> None:
        """Says what the newest format would change. `tables` are the freight's, by their keys."""
        written = self.written
        changes = [
            f"make {default.key} {json.dumps(attrgetter(default.key)(written))}, so that {default.effect}"
            for default in (_defaults_in_force(written) if _keeps_old_defaults(written) else ())
            if default.applies(written) and (not default.matters_with or getattr(written, default.matters_with))
        ]
        matters = _keeps_old_defaults(written)
        for key, table in tables.items():
            marked: Collection[str] = written.freight.own_columns.get(key, ()) if written.freight else ()
            if unread := [name for name in table.unread if name not in marked and table.carries(name)]:
                changes.append(f"read {listed(unread)} in {table.name}, now not used")
                matters |= any(looks_binding(name, table.cells.get(name, ())) for name in unread)
        if matters or changes:
            (findings.warn if matters else findings.note)(
                f"{file_name}: this is format {written.format}, and keeps its meaning; "
                f"format = {FORMAT} would {'; and '.join(changes) or 'change nothing in it'}"
            )


def _keeps_old_defaults(settings: ScenarioFile) -> bool:
    """No scenario on a SUMO network is as old as they are."""
    return settings.format == 1 and not (settings.network and settings.network.format == "sumo")


def _defaults_in_force(settings: ScenarioFile) -> list[NewDefault]:
    """Those whose section is there and does not give the key."""
    in_force = []
    for default in NEW_DEFAULTS:
        *above, key = default.key.split(".")
        section: Any = settings
        for name in above:
            section = getattr(section, name, None)
        if section is not None and key not in section.model_fields_set:
            in_force.append(default)
    return in_force


def _with_key(section: Model, dotted_key: str, value: Any) -> Model:
    name, _, rest = dotted_key.partition(".")
    return section.model_copy(update={name: _with_key(getattr(section, name), rest, value) if rest else value})
