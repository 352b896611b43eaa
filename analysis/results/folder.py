"""A result to and from its folder."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.results import tables
from analysis.results.atomic import atomic_folder
from analysis.results.migration import check_format, upgraded
from analysis.results.network import read_network, write_network
from scenarios.readers.inputs_read import record_read
from sim.core.errors import InputError
from sim.inputs.plan_names import PLANS
from sim.result import Result

ARMS = ("base", "scheme")
"""The two runs of a difference, and the names of their folders in its folder."""

_DETAILS = "details"  # What redrawing needs. Apart, because inputs are also called sites and customers.
_IN_DETAILS = ("sites", "customers", "link_zones", "curves", "car_moves", "queues", "planned_stops", "planned_moves")
_LARGE = ("links", "trips", "truck_moves", "emissions")


def save(result: Result, folder: str | Path) -> None:
    """Write a result's files into `folder`. Earlier results there are replaced, and other files are kept."""
    with atomic_folder(folder) as draft:
        write_result(result, draft)


def write_result(result: Result, folder: Path) -> None:
    """Write a result's files into a draft from `atomic_folder`, where others may then join them."""
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty, and nothing is replaced; use `save`, which keeps your own files")
    (folder / _DETAILS).mkdir(parents=True)
    for name, table in result.tables.items():
        path = folder / _file_of(name, result.summary)
        (tables.write_csv if path.suffix == ".csv" else tables.write_parquet)(table, path)
    for name, plan in getattr(result, "results", {}).items():  # A comparison's or a difference's runs.
        write_result(plan, folder / name)
    if result.network is not None:
        write_network(result.network, folder / _DETAILS)
    types = {name: tables.column_types(table) for name, table in result.tables.items()}
    write_json({"network": result.network is not None, "tables": types}, folder / _DETAILS / "contents.json")
    write_json(result.settings, folder / "settings.json")
    write_json(result.summary, folder / "summary.json")


def load(folder: str | Path) -> Result:
    """Returns the result in a folder. Each plan of a comparison is one of its own, as in `load("folder/total")`."""
    folder = Path(folder)
    summary = read_summary(folder)
    try:
        contents = _read_json(folder / _DETAILS / "contents.json")
        stored = Result(
            summary=summary,
            tables={
                name: _read_table(folder / _file_of(name, summary), types) for name, types in contents["tables"].items()
            },
            network=read_network(folder / _DETAILS) if contents["network"] else None,
            settings=_read_json(folder / "settings.json"),
        )
        return upgraded(stored)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, AttributeError) as error:
        raise _damaged(folder / _DETAILS, error) from error


def read_summary(folder: Path) -> dict[str, Any]:
    """A folder's summary, if this version can read the folder."""
    path = folder / "summary.json"
    if not path.is_file():
        problem = "holds no summary.json" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder}: {problem}; give the folder that a command wrote its results to")
    summary = _read_json(path)
    check_format(summary, path)
    return summary


def compared_plans(summary: Mapping[str, Any]) -> list[str]:
    """The plans that a comparison's summary holds; none for any other summary."""
    return [name for name in PLANS if isinstance(summary.get(name), Mapping)]


def reference_plan(plans: Sequence[str]) -> str:
    """The plan that a comparison sets the others against, and shows."""
    return "total" if "total" in plans else plans[-1]


def is_difference(summary: Mapping[str, Any]) -> bool:
    """Of a scheme from its base. Its table `links` has one row for each link."""
    return "base_name" in summary


def figure_table(summary: Mapping[str, Any]) -> pd.DataFrame:
    """A summary as rows of a dotted name and a value."""
    return pd.DataFrame(list(_flattened(summary, "")), columns=["figure", "value"], dtype=object)


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, Mapping | list):
        yield name, value
        return
    for key, item in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
        yield from _flattened(item, f"{name}.{key}" if name else str(key))


def write_json(content: Mapping[str, Any], path: Path) -> None:
    path.write_text(json.dumps(plain(content), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def plain(value: Any) -> Any:
    """The value in the types of strict JSON, where a number that is not finite is null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA:
        return None
    return value if isinstance(value, int | str) else str(value)


def _file_of(table: str, summary: Mapping[str, Any]) -> str:
    if is_difference(summary):
        return f"{table}.csv"
    if table in _IN_DETAILS:
        return f"{_DETAILS}/{table}.parquet"
    return f"{table}.parquet" if table in _LARGE else f"{table}.csv"


def _read_table(path: Path, types: dict[str, str]) -> pd.DataFrame:
    record_read(path)
    try:
        return (tables.read_csv if path.suffix == ".csv" else tables.read_parquet)(path, types)
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise _damaged(path, error) from error


def _read_json(path: Path) -> dict[str, Any]:
    record_read(path)
    try:
        return {**json.loads(path.read_text(encoding="utf-8-sig"))}
    except (OSError, ValueError, TypeError) as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception) -> InputError:
    problem = "is missing" if not path.exists() else f"is not as it was written ({type(error).__name__}: {error})"
    return InputError(f"{path}: {problem}; run the command that made the folder again")
