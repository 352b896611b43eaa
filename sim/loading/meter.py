"""Counts every driver's entry into a link, and charges it at the moment when it happens."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import part, unsigned
from sim.paths.tolls import NO_TOLL_ROWS, Tolls, bill


class Meter(NamedTuple):
    driver_class: Ints  # Vehicles beyond its end are not counted: trucks, and on a day of learning everyone.
    entries: Ints  # By class, slice and link.
    tolls: Tolls  # Of all classes, one after another: class c has link l at `c * link count + l`.
    set_charges: Floats  # By link: what controllers now charge on top. Empty until one does.
    paid: Floats  # By driver.
    day_passes: Ints  # By driver.
    takings: Floats  # By class and link.


def new_meter(driver_class: Ints, class_tolls: Sequence[Tolls], slices: int, link_count: int) -> Meter:
    rows_by_link = np.concatenate([[0], *(np.diff(each.first) for each in class_tolls)])
    rows = np.concatenate([NO_TOLL_ROWS, *(each.rows for each in class_tolls)])
    return Meter(
        driver_class=driver_class.astype(np.int16),
        entries=np.zeros((len(class_tolls), slices, link_count), np.int32),
        tolls=Tolls(np.cumsum(rows_by_link).astype(np.int32), rows, 0.0),
        set_charges=np.empty(0),
        paid=np.zeros(len(driver_class)),
        day_passes=np.zeros(len(driver_class), np.int64),
        takings=np.zeros((len(class_tolls), link_count)),
    )


def no_meter(slices: int) -> Meter:
    """One that counts nobody."""
    return new_meter(np.empty(0, np.int16), (), slices, 0)


@part
def count_entry(meter: Meter, vehicle: int, link: int, slice_index: int, at_min: float) -> None:
    if vehicle < len(meter.driver_class):
        driver_class = meter.driver_class[vehicle] if len(meter.entries) > 1 else 0  # Spares a read from memory.
        meter.entries[unsigned(driver_class), unsigned(slice_index), unsigned(link)] += 1
        if len(meter.tolls.rows) + len(meter.set_charges) > 0:
            own = driver_class * meter.entries.shape[2] + link
            amount, meter.day_passes[vehicle] = bill(meter.tolls, own, at_min, meter.day_passes[vehicle])
            if len(meter.set_charges) > 0:
                amount += meter.set_charges[link]
            meter.paid[vehicle] += amount
            meter.takings[driver_class, link] += amount
