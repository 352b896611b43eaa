"""Features with a geometry and properties, from GeoJSON, a shapefile or a GeoPackage, and the ids among them."""

import json
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios import limits
from scenarios.findings import Findings
from scenarios.readers.columns import as_id
from scenarios.readers.files import read_bytes, read_text
from sim.core.errors import InputError
from sim.core.phrases import listed, quoted
from sim.core.plugins import from_extra

_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
_ID_NAME = re.compile(r"(taz|zone|district)_?(id|no|nr|num|code)?\d*")


@dataclass(frozen=True)
class Feature:
    where: str
    properties: dict[str, Any]  # Keys in lower case.
    geometry: dict[str, Any]
    own_id: Any = None  # GeoJSON's id, which stands beside the properties.


def holds_features(path: Path) -> bool:
    return path.suffix.casefold() in (".geojson", ".json", *_SIGNATURES)


def read_features(path: Path) -> tuple[list[Feature], str | None]:
    """The features, and the coordinate system if the file names one."""
    return _read_layer(path) if path.suffix.casefold() in _SIGNATURES else _read_geojson(path)


def feature_ids(features: list[Feature], keys: Sequence[str], name: str, fix: str, findings: Findings) -> list[str]:
    """Ids from the first of these properties that any feature has. For "id", the features' own ids may stand in.

    Row numbers do not pass for ids unremarked. `fix` tells the user how to name the right property.
    """
    key = next((key for key in keys if any(f.properties.get(key.casefold()) is not None for f in features)), None)
    if key is not None and (key != "id" or len(keys) == 1):
        return _property_ids(features, key)
    own = key is None and "id" in keys and all(_is_id(feature.own_id) for feature in features)
    columns = {other: _property_ids(features, other) for other in _filled_properties(features)}
    named = [other for other in columns if _ID_NAME.fullmatch(other)]
    if key is None and not own and (len(named) != 1 or len(keys) == 1):
        return _property_ids(features, keys[0], fix)
    ids = [as_id(feature.own_id) for feature in features] if own else _property_ids(features, key or named[0])
    if not all(text.isdecimal() and len(text) < 19 for text in ids):
        return ids
    numbers = list(map(int, ids))
    from_zero = numbers == list(range(len(ids)))
    named = [other for other in named if columns[other] != ids]
    rivals = [other for other, values in columns.items() if values != ids and len(set(values)) == len(ids)]
    if len(named) == 1 and (from_zero or (own and numbers == sorted(numbers))):
        findings.note(f"{name}: the features' ids look like row numbers, so property {quoted(named[0])} names them")
        return columns[named[0]]
    if own and from_zero and (named or rivals):
        raise InputError(f"{name}: the features' ids are only row numbers; {fix} (there are: {listed(list(columns))})")
    numbered_rivals = [other for other in rivals if all(map(str.isdecimal, columns[other]))]
    if named or (own and (from_zero or numbered_rivals)) or (from_zero and numbered_rivals):
        findings.warn(f"{name}: the features are named by their id, which may be a row number; if it is, {fix}")
    return ids


def _is_id(value: object) -> bool:
    return value is not None and not isinstance(value, dict | list) and bool(str(value).strip())


def _filled_properties(features: list[Feature]) -> list[str]:
    keys = list(features[0].properties)[:200]
    return [key for key in keys if all(_is_id(feature.properties.get(key)) for feature in features)]


def _property_ids(features: list[Feature], key: str, fix: str = "give each feature one") -> list[str]:
    for feature in features:
        if not _is_id(feature.properties.get(key.casefold())):
            others = listed([name for name, value in feature.properties.items() if value is not None]) or "none"
            raise InputError(f"{feature.where}: no property {quoted(key)} (it has: {others}); {fix}")
    return [as_id(feature.properties[key.casefold()]) for feature in features]


def _read_geojson(path: Path) -> tuple[list[Feature], str | None]:
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name}, line {error.lineno}: not valid GeoJSON, perhaps cut short ({error.msg}); export it again"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        document = None
    if not isinstance(document, dict):
        raise InputError(f"{path.name}: not GeoJSON; export it as a FeatureCollection")
    items = document.get("features", [document if "geometry" in document else {"geometry": document}])
    if not isinstance(items, list) or not items:
        raise InputError(f"{path.name}: there are no features; export it as a FeatureCollection")
    features = [
        Feature(
            f"{path.name}, feature {number}",
            {key.casefold(): value for key, value in _object(item, "properties").items()},
            _object(item, "geometry"),
            _member(item, "id"),
        )
        for number, item in enumerate(items, start=1)
    ]
    crs = _object(_object(document, "crs"), "properties").get("name")
    return features, crs if isinstance(crs, str) else None


def _member(item: object, key: str) -> Any:
    return item.get(key) if isinstance(item, dict) else None


def _object(item: object, key: str) -> dict[str, Any]:
    value = _member(item, key)
    return value if isinstance(value, dict) else {}


def _read_layer(path: Path) -> tuple[list[Feature], str | None]:
    import shapely

    pyogrio = from_extra("pyogrio", "areas", f"{path.name}: a shapefile or GeoPackage")
    damaged = f"{path.name}: this file is damaged or cut short, or of another format; export it again"
    # GDAL goes by a file's content, and some of its formats lead on to other files.
    if not read_bytes(path, count=16).startswith(_SIGNATURES[path.suffix.casefold()]):
        raise InputError(damaged)
    _check_companions(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            source = str(path.absolute())
            layer = _only_layer(pyogrio.list_layers(source).tolist(), path.name)
            about = pyogrio.read_info(source, layer=layer)
            limits.NODES.check(about["features"], path.name)
            meta, row_ids, outlines, columns = pyogrio.raw.read(source, layer=layer, return_fids=True, force_2d=True)
            shapes = shapely.from_wkb(outlines)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError):
        raise InputError(damaged) from None
    if not len(shapes):
        raise InputError(f"{path.name}: there are no features; export it again")
    values = {name.casefold(): column.tolist() for name, column in zip(meta["fields"], columns, strict=True)}
    if about.get("fid_column"):  # A GeoPackage keeps its key apart from the other columns.
        values.setdefault(about["fid_column"].casefold(), row_ids.tolist())
    features = [
        Feature(
            f"{path.name}, feature {row + 1}",
            {name: _none_for_nan(column[row]) for name, column in values.items()},
            {} if shape is None else shape.__geo_interface__,
        )
        for row, shape in enumerate(shapes)
    ]
    return features, meta["crs"]


def _check_companions(path: Path) -> None:
    if path.suffix.casefold() == ".shp":
        for suffix in (".shx", ".dbf"):
            if not any(path.with_suffix(spelling).is_file() for spelling in (suffix, suffix.upper())):
                raise InputError(f"{path.name}: {path.stem}{suffix} is missing; copy all of the shapefile's files")


def _only_layer(layers: list[list[str]], name: str) -> str:
    drawn = [layer for layer, geometry_type in layers if geometry_type]
    polygons = [layer for layer, geometry_type in layers if "Polygon" in (geometry_type or "")]
    if len(polygons or drawn) != 1:
        raise InputError(f"{name}: it holds the layers {listed(drawn) or 'none'}; save the one you need by itself")
    return (polygons or drawn)[0]


def _none_for_nan(value: object) -> object:
    return None if isinstance(value, float) and math.isnan(value) else value
