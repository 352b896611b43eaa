"""Trip matrices in the Open Matrix (OMX) format."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.findings import Findings
from scenarios.readers.columns import as_id
from scenarios.readers.files import check_file
from sim.core.arrays import Bools, Floats
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, quoted, suggestion
from sim.core.plugins import from_extra

MATRIX_CELLS = limits.Limit(100_000_000, "cells in a matrix", "merge zones, or cut out the city that you need")
_CELLS_AT_ONCE = 2_000_000
_SIDES = ("rows", "columns")
_SIDE_BY_DIM = {"0": 0, "row": 0, "1": 1, "col": 1}  # The specification numbers them, and R's library names them.


def read_omx(
    path: Path, matrix: str | None, lookup: str | tuple[str, str] | None, findings: Findings
) -> tuple[list[str], list[str], Floats]:
    """Origin id, destination id and trips, for each cell that has any. Two lookups are for rows and for columns."""
    openmatrix = from_extra("openmatrix", "omx", f"{path.name}: an OMX file")
    check_file(path, limits.MAP_BYTES)
    try:
        with openmatrix.open_file(str(path)) as file:
            cells = _choose(dict(file["/"].get("data", {})), "matrix", matrix, path.name)
            if cells is None:
                raise InputError(f"{path.name}: there is no matrix in it; export it again as OMX")
            where = f"{path.name}, matrix {_name(cells)}"
            _check_shape(cells, where)
            lookups = _lookups(dict(file["/"].get("lookup", {})), lookup, cells.shape, path.name)
            origins, destinations = (
                _zone_ids(lookups[side], cells.shape[side], f"{where}, {_SIDES[side]}", findings) for side in (0, 1)
            )
            return _filled_cells(cells, origins, destinations, where, findings)
    except InputError:
        raise
    except (AttributeError, LookupError, OSError, RuntimeError, TypeError, ValueError):
        raise InputError(f"{path.name}: this is no OMX file, or it is damaged or cut short; export it again") from None


def _choose(found: dict[str, Any], key: str, chosen: str | None, name: str) -> Any:
    if chosen is not None and chosen not in found:
        fix = suggestion(chosen, list(found)) if found else f"it has none, so remove {key} from [[demand]]"
        raise InputError(f"{name}: there is no {key} {quoted(chosen)}; {fix}")
    if chosen is None and len(found) > 1:
        raise InputError(f'{name}: it holds more than one {key} ({listed(list(found))}); choose with {key} = "NAME"')
    return found[chosen] if chosen else next(iter(found.values()), None)


def _name(dataset: Any) -> str:
    return quoted(dataset.name.rpartition("/")[2])


def _attribute(dataset: Any, name: str) -> Any:
    """One value, which writers store alone or in an array of one. None if there is none."""
    key = next((key for key in dataset.attrs if key.upper() == name), None)
    values = np.ravel(dataset.attrs[key]).tolist() if key else []
    return values[0] if values and isinstance(values[0], int | float | str | bytes) else None


def _check_shape(cells: Any, where: str) -> None:
    shape = [int(size) for size in cells.shape]
    if len(shape) != 2 or not all(shape) or cells.dtype.kind not in "iuf":
        raise InputError(f"{where}: it is {' × '.join(map(str, shape))} of {cells.dtype}; give a table of numbers")
    MATRIX_CELLS.check(shape[0] * shape[1], where)
    limits.NODES.check(max(shape), where)


def _lookups(
    found: dict[str, Any], chosen: str | tuple[str, str] | None, shape: tuple[int, int], name: str
) -> list[Any]:
    """That of the rows and that of the columns. Either is None if the file has none."""
    if isinstance(chosen, tuple):
        return [_choose(found, "lookup", one, name) for one in chosen]
    if chosen is not None:
        _choose(found, "lookup", chosen, name)
    lookups = []
    for side in (0, 1):
        fitting = {key: lookup for key, lookup in found.items() if side in _sides_named_by(lookup, shape)}
        if chosen is not None and chosen not in fitting and len(fitting) > 1:
            raise InputError(
                f"{name}: more than one lookup names the {_SIDES[side]} ({listed(list(fitting))}); "
                'choose with lookup = ["FOR ROWS", "FOR COLUMNS"]'
            )
        lookups.append(_choose(fitting, "lookup", chosen if chosen in fitting else None, name))
    return lookups


def _sides_named_by(lookup: Any, shape: tuple[int, int]) -> list[int]:
    """By its DIM attribute, or else by its length."""
    side = _SIDE_BY_DIM.get(as_id(_attribute(lookup, "DIM")).casefold()[:3])
    if side is not None:
        return [side]
    return [side for side in (0, 1) if tuple(lookup.shape) == (shape[side],)] or [0, 1]


def _zone_ids(lookup: Any, count: int, where: str, findings: Findings) -> list[str]:
    if lookup is None:
        findings.note(f"{where}: there is no lookup, so they are taken as ids 1 to {count:,}")
        return [str(number + 1) for number in range(count)]
    if tuple(lookup.shape) != (count,) or lookup.dtype.itemsize > 1000:
        raise InputError(f"{where}: lookup {_name(lookup)} is no list of {count:,} ids; choose another")
    ids = [as_id(value) for value in np.asarray(lookup).tolist()]
    if len(set(ids)) < count:
        twice = Counter(ids).most_common(1)[0][0]
        raise InputError(f"{where}: lookup {_name(lookup)} has the duplicate id {quoted(twice)}; choose another")
    findings.note(f"{where}: {count:,} ids from lookup {_name(lookup)}")
    return ids


def _missing(block: Any, marker: Any) -> Bools:
    """The cells that hold the matrix's NA value, compared in the matrix's own precision."""
    if marker is None:
        return np.zeros(block.shape, np.bool_)
    try:
        value = float(marker)
    except ValueError:  # Such as "NA".
        value = np.nan
    with np.errstate(over="ignore"):
        missing: Bools = np.isnan(block) if np.isnan(value) else block == value
    return missing


def _filled_cells(
    cells: Any, row_ids: list[str], column_ids: list[str], where: str, findings: Findings
) -> tuple[list[str], list[str], Floats]:
    row_names, column_names = np.array(row_ids, object), np.array(column_ids, object)
    step = max(1, _CELLS_AT_ONCE // len(column_ids))
    marker = _attribute(cells, "NA")
    origins: list[str] = []
    destinations: list[str] = []
    trips = []
    gaps = 0
    for start in range(0, len(row_ids), step):
        stored = np.asarray(cells[start : start + step])
        missing = _missing(stored, marker)
        gaps += int(np.count_nonzero(stored[missing]))
        block = np.where(missing, 0, stored).astype(np.float64)
        for row, column in np.argwhere(~(np.isfinite(block) & (block >= 0)))[:1]:
            raise InputError(
                f"{where}, from {quoted(row_ids[start + row])} to {quoted(column_ids[column])}: "
                f"{block[row, column]:g} is no number of trips; give 0 or more"
            )
        rows, columns = np.nonzero(block)
        limits.ROWS.check(len(origins) + len(rows), where)
        origins += row_names[start + rows].tolist()
        destinations += column_names[columns].tolist()
        trips.append(block[rows, columns])
    if gaps:
        findings.note(f"{where}: no trips in {counted(gaps, 'cell')} with its NA value, {as_id(marker)}")
    return origins, destinations, np.concatenate(trips)
