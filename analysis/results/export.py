"""Results for GIS, spreadsheets and drivers."""

import re
from itertools import chain
from pathlib import Path
from typing import Any

from analysis.results import tables
from analysis.results.atomic import atomic_folder, check_folder, output_file
from analysis.results.folder import compared_plans, figure_table, load, read_summary
from analysis.results.geojson import as_one_layer, layers, write_features
from analysis.results.gpx import tours_of, write_gpx
from analysis.results.manifest import MANIFEST
from analysis.results.workbook import write_workbook
from scenarios.readers.inputs_read import protecting_inputs, was_read
from sim.core.errors import InputError
from sim.result import Result

_SUFFIXES = {"csv": "csv", "geojson": "geojson", "xlsx": "xlsx", "sheets": "html", "gpx": "gpx"}
_PARTS_OF_RESULTS = ("summary.json", "settings.json", "contents.json", "report.html", "animation.html", MANIFEST)


@protecting_inputs()
def export(folder: str | Path, to: str, output: str | Path | None = None) -> list[Path]:
    """Write a folder of results for other programs.

    to       csv, geojson, xlsx, or sheets or gpx for the drivers
    output   a folder, by default `export` in the results, or one .xlsx, .geojson, .html or .gpx file

    Returns the files written.
    """
    if to not in _SUFFIXES:
        raise InputError(f"--to: {to!r} is not a format; choose from {', '.join(_SUFFIXES)}")
    folder = Path(folder)
    read_summary(folder)  # A wrong folder is named before anything is said about the output inside it.
    output = folder / "export" if output is None else Path(output)
    suffix = _SUFFIXES[to]
    one_file = _is_one_file(output, to)
    in_place = output.resolve() == folder.resolve()
    if one_file and output.name in _PARTS_OF_RESULTS and output.exists():
        raise InputError(f"{output}: this would replace a part of some results; choose another name with -o")
    if not one_file and not in_place and (output / "summary.json").exists():
        raise InputError(f"{output}: holds other results; choose another folder with -o")
    check_folder(output.parent if one_file else output, ())
    results = _with_plans(folder)
    if one_file:
        with output_file(output) as path:
            _write(results, to, path, one_file)
        return [output]
    # An earlier export in this format goes whole, or tables of older results would lie among the new ones.
    with atomic_folder(output, keeping=lambda name: in_place or not name.endswith(f".{suffix}")) as draft:
        _write(results, to, draft, one_file)
        names = [path.relative_to(draft) for path in sorted(draft.rglob(f"*.{suffix}"))]
        for name in names:
            if in_place and was_read(output / name):  # The result's own table is already there as CSV.
                (draft / name).unlink()
    return [output / name for name in names]


def _is_one_file(output: Path, to: str) -> bool:
    suffix = output.suffix.lower().removeprefix(".").replace("geojson", "json")
    if output.is_dir() or suffix not in ("csv", "json", "xlsx", "html", "gpx"):
        return False
    own_suffix = _SUFFIXES[to]
    if to == "csv" or not own_suffix.endswith(suffix):
        raise InputError(
            f"{output}: --to {to} writes a folder{'' if to == 'csv' else f' or a .{own_suffix} file'}; change -o"
        )
    return True


def _with_plans(folder: Path) -> dict[str, Result]:
    """The folder's own result under an empty name, and for a comparison each of its plans."""
    result = load(folder)
    return {"": result} | {plan: load(folder / plan) for plan in compared_plans(result.summary)}


def _write(results: dict[str, Result], to: str, path: Path, one_file: bool) -> None:
    if to == "csv":
        _write_csvs(results, path)
    elif to == "xlsx":
        write_workbook(results, path if one_file else path / "results.xlsx")
    elif to == "geojson":
        (_write_all_layers if one_file else _write_layers)(_mapped(results, to), path)
    else:
        _write_by_truck(_with_tours(results, to), to, path, one_file)


def _write_csvs(results: dict[str, Result], folder: Path) -> None:
    for plan, result in results.items():
        (folder / plan).mkdir(exist_ok=True)
        for name, table in {"summary": figure_table(result.summary), **result.tables}.items():
            # Excel reads UTF-8 only after a byte-order mark, which some other programs trip over.
            encoding = "utf-8" if tables.is_ascii(table) else "utf-8-sig"
            tables.write_csv(table, folder / plan / f"{name}.csv", encoding=encoding)


def _write_by_truck(results: dict[str, Result], to: str, path: Path, one_file: bool) -> None:
    """Sheets or tracks. One file holds a comparison's total plan. Numbers keep apart ids that differ only in signs."""
    from analysis.report.driver_sheets import driver_sheets, write_sheets

    ways: dict[str, tuple[Any, Any]] = {"sheets": (driver_sheets, write_sheets), "gpx": (tours_of, write_gpx)}
    trucks_of, write = ways[to]
    results = _mapped(results, to) if to == "gpx" else results
    if one_file:
        write(trucks_of(results.get("total") or next(iter(results.values()))), path)
        return
    for plan, result in results.items():
        (path / to / plan).mkdir(parents=True, exist_ok=True)
        for number, each in enumerate(trucks_of(result), 1):
            name = re.sub(r"[^\w-]+", "_", each.truck)[:50]
            write([each], path / to / plan / f"{number:03d}-{name}.{_SUFFIXES[to]}")


def _with_tours(results: dict[str, Result], to: str) -> dict[str, Result]:
    found = {
        plan: each for plan, each in results.items() if "stops" in each.tables and len(each.tables.get("trucks", ()))
    }
    if not found:
        raise InputError(
            f"--to {to}: no truck drives in these results; give those of plan, evaluate or run with a fleet"
        )
    return found


def _write_layers(results: dict[str, Result], folder: Path) -> None:
    for plan, result in results.items():
        (folder / plan).mkdir(exist_ok=True)
        for name, features in layers(result).items():
            write_features(features, folder / plan / f"{name}.geojson")


def _write_all_layers(results: dict[str, Result], path: Path) -> None:
    each_plan = [as_one_layer(result, {"plan": plan} if plan else {}) for plan, result in results.items()]
    write_features(chain.from_iterable(each_plan), path)


def _mapped(results: dict[str, Result], to: str) -> dict[str, Result]:
    mapped = {plan: result for plan, result in results.items() if result.network and result.network.geographic}
    if not mapped:
        raise InputError(
            f"--to {to}: these results have no coordinates in longitude and latitude; export to csv, "
            "or run a scenario whose [network] has node coordinates and their crs"
        )
    return mapped
