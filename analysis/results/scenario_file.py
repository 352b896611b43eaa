"""Writes a changed scenario, with copies of its input files, so that its folder runs wherever it is moved."""

import copy
import shutil
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from scenarios.demand import driver_keys, vehicle_keys
from scenarios.examples import write_example
from scenarios.settings import file_keys
from sim.core.clock import clock_text
from sim.inputs.scenario import Demand, Scenario
from sim.network.network import Network

_INPUTS = "inputs"
_MOST_COPIED_BYTES = 200_000_000  # A larger file is named by its full path instead.
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def copied_settings(scenario: Scenario, source: str, draft: Path, *, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """The settings of a scenario loaded from `source`, less some dotted keys. Its files are copied into the draft."""
    settings = copy.deepcopy(scenario.settings)
    for dotted in without:
        above, _, key = dotted.rpartition(".")
        (settings.get(above, {}) if above else settings).pop(key, None)
    places = [(section, key) for _, section, key in file_keys(settings)]
    copies: dict[str, str] = {}
    if relative := {section[key] for section, key in places if not Path(section[key]).is_absolute()}:
        # Only a bundled example has such paths, and its files were written to a folder that is gone.
        write_example(Path(source).name, draft / _INPUTS).unlink()
        copies = {
            file: f"{_INPUTS}/{file}" for file in relative if ".." not in file and (draft / _INPUTS / file).exists()
        }
    for section, key in places:
        if section[key] not in copies:
            copies[section[key]] = _copy(
                Path(section[key]), draft, whole_folder=key == "path" and section.get("format") == "gmns"
            )
        section[key] = copies[section[key]]
    for name, text in scenario.modules.items():
        path = draft.joinpath(*name.split(".")).with_suffix(".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return settings


def _copy(path: Path, draft: Path, *, whole_folder: bool) -> str:
    files = [path]
    if whole_folder:
        path = (path if path.is_dir() else path.parent).resolve()
        files = [file for file in path.iterdir() if file.is_file() and file.suffix.lower() in _TABLE_SUFFIXES]
    if not all(map(Path.is_file, files)) or sum(file.stat().st_size for file in files) > _MOST_COPIED_BYTES:
        return path.resolve().as_posix()  # A file that the scenario names but does not use may be missing.
    target, number = draft / _INPUTS / path.name, 1
    while target.exists():
        number += 1
        target = target.with_name(f"{number}-{path.name}")
    (target if whole_folder else target.parent).mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, target / file.name if whole_folder else target)
    return target.relative_to(draft).as_posix()


def write_input_table(table: pd.DataFrame, path: Path) -> None:
    """A table for a scenario to read. Unlike in results, ids are written exactly as they are."""
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False, encoding="utf-8", lineterminator="\r\n")


def write_demands(demands: Sequence[Demand], network: Network, draft: Path, stem: str) -> list[dict[str, Any]]:
    """Write one table of trips by class and period, and return a [[demand]] section for each class.

    A class whose drivers differ, as in their value of time, needs a further section and table for each sort.
    """
    sections: list[dict[str, Any]] = []
    sorts: list[dict[str, Any]] = []
    tables: defaultdict[str, list[pd.DataFrame]] = defaultdict(list)
    ids = pd.Index(network.node_ids)
    for demand in (demand for demand in demands if demand.trips.any()):
        sort = vehicle_keys(demand) | driver_keys(demand)
        if sort not in sorts:
            earlier = sum(other["class"] == demand.vehicle_class for other in sorts)
            file = f"{stem}-{earlier + 1}.csv" if earlier else f"{stem}.csv"
            sections.append({"path": file, "ids": "node", "classes": [demand.vehicle_class], **sort})
            sorts.append(sort)
        rows = {"origin": ids[demand.origin], "destination": ids[demand.destination], "trips": demand.trips}
        times = {"start": clock_text(demand.start_min), "end": clock_text(demand.end_min)}
        tables[sections[sorts.index(sort)]["path"]].append(pd.DataFrame(rows | times | {"class": demand.vehicle_class}))
    for file, parts in tables.items():
        write_input_table(pd.concat(parts).round({"trips": 6}), draft / file)
    return sections


def write_scenario(settings: Mapping[str, Any], draft: Path, remark: str, name: str = "scenario.toml") -> None:
    (draft / name).write_text(f"# {remark}\n{tomli_w.dumps(_tidied(settings))}", encoding="utf-8")


def _tidied(value: Any) -> Any:
    """Without the empty lists and tables that only restate a default."""
    if isinstance(value, Mapping):
        return {key: item if key == "options" else _tidied(item) for key, item in value.items() if item not in ([], {})}
    return [_tidied(item) for item in value] if isinstance(value, list) else value
