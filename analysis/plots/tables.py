"""Reading a result for drawing, when any of its tables may be absent or empty."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.result import Result


def has(result: Result, *names: str) -> bool:
    return all(len(result.tables.get(name, ())) > 0 for name in names)


def need(result: Result, name: str, picture: str) -> pd.DataFrame:
    if not has(result, name):
        raise InputError(f"{picture} needs rows in the table {name!r}, and this result has none")
    return result.tables[name]


def numbers(table: pd.DataFrame, column: str) -> Floats:
    """A column as floats; NaN where it is blank or absent."""
    if column not in table:
        return np.full(len(table), np.nan)
    values: Floats = table[column].to_numpy(dtype=np.float64, na_value=np.nan)
    return values


def positions(ids: pd.Index, column: pd.Series) -> Ints:
    """Where each value of a column stands among `ids`, or -1. Each distinct value is looked up once."""
    codes, distinct = pd.factorize(column)
    found: Ints = np.append(ids.get_indexer([str(value) for value in distinct]), -1)[codes]
    return found


def slice_borders_min(result: Result, starts_min: Floats) -> Floats:
    """The slices' starts, and the end of the last."""
    if len(starts_min) > 1:
        return np.append(starts_min, 2 * starts_min[-1] - starts_min[-2])
    return np.append(starts_min, starts_min[-1] + result.settings.get("traffic", {}).get("slice_min", 15))


def busy_span_min(result: Result) -> tuple[float, float] | None:
    """From the first departure to the last arrival. A result's slices often run on for empty hours."""
    columns = {
        "trips": ("depart_min", "arrive_min"),
        "car_moves": ("enter_min", "leave_min"),
        "trucks": ("depart_min", "return_min"),
        "truck_moves": ("enter_min", "leave_min"),
    }
    ends: list[float] = []
    day_end_min = result.summary.get("end_min") or np.inf
    for name in filter(lambda name: has(result, name), columns):
        for column in columns[name]:
            times = numbers(result.tables[name], column)
            known = np.isfinite(times)
            ends += [times.min(where=known, initial=np.inf), times.max(where=known, initial=-np.inf)]
            if not known.all():  # Somebody was still out when the day ended.
                ends.append(day_end_min)
    ends = [float(min(end, day_end_min)) for end in ends if np.isfinite(end)]
    return (min(ends), max(*ends, min(ends) + 1)) if ends else None


@dataclass(frozen=True, eq=False)
class LinkDay:
    """Flow and time with one row for each slice (or each period of an assignment) and one column for each link."""

    starts_min: Floats  # An assignment's periods are only numbered.
    labels: tuple[str, ...]
    flow_pcu_h: Floats
    time_min: Floats
    free_time_min: Floats  # Of a lone car, which also waits at signals.

    @property
    def slowness(self) -> Floats:
        """Time over free-flow time; 1 on links that take none."""
        slowness = np.ones_like(self.time_min)
        np.divide(self.time_min, self.free_time_min, out=slowness, where=self.free_time_min > 0)
        return slowness

    @property
    def delay_pcu_min(self) -> Floats:
        """For each slice, the time lost in an hour of its flow."""
        lost: Floats = (self.flow_pcu_h * np.maximum(self.time_min - self.free_time_min, 0)).sum(axis=1)
        return lost

    @property
    def delay_percent(self) -> Floats:
        """For each slice, how much longer its traffic takes than it would on empty roads."""
        free = (self.flow_pcu_h * self.free_time_min).sum(axis=1)
        percent: Floats = 100 * self.delay_pcu_min / np.where(free > 0, free, np.inf)
        return percent
