"""A GMNS link's capacity, which the standard gives for one lane and many files for the whole link."""

import numpy as np

from scenarios.readers.gmns_links import LinkNumbers
from scenarios.readers.table import Table
from sim.core.arrays import Bools, Floats
from sim.core.errors import InputError
from sim.core.phrases import counted

# The Highway Capacity Manual has 2,400 for a freeway lane and 1,900 for a street's. These leave room above both.
_MOST_ON_A_LANE_PCU_H = 2600
_MOST_ON_A_STREET_LANE_PCU_H = 2300
_STREET_KMH = 70
_FIX = 'set network.capacity_per = "link", or "lane"'


def given_capacity_pcu_h(
    links: Table, given: LinkNumbers, lanes: Floats, speed_kmh: Floats, capacity_per: str | None
) -> tuple[Floats, bool]:
    """For the whole link, or NaN where the row gives none; and whether the column `capacity` is for one lane.

    `capacity_per` is the user's word on that.
    """
    link_capacity = given.link_capacity
    wide = (lanes > 1) & ~np.isnan(link_capacity)
    if wide.any() and np.array_equal(link_capacity[wide], given.capacity[wide]):
        # Either both columns are for the link, or, as osm2gmns before 1.0 writes them, both for a lane.
        link_capacity = np.where(np.isnan(given.capacity), link_capacity, np.nan)
        if capacity_per is None:
            capacity_per = "lane" if links.has("osm_way_id") else "link"
            links.findings.warn(
                f"{links.name}: capacity and the delay curve's capacity are equal on links with several lanes, "
                f"and both were read as for the {capacity_per}; to say which, {_FIX}"
            )
    capacity = np.where(np.isnan(link_capacity) & np.isnan(given.lane_capacity), given.capacity, np.nan)
    if not np.isnan(capacity).all():
        if capacity_per is None:
            _check_is_per_lane(links, capacity, lanes, speed_kmh)
        links.findings.note(f"{links.name}: capacity per {capacity_per or 'lane'}")
    if capacity_per != "link":
        capacity = capacity * lanes
    capacity = np.where(np.isnan(capacity), given.lane_capacity * lanes, capacity)
    return np.where(np.isnan(link_capacity), capacity, link_capacity), capacity_per != "link"


def _check_is_per_lane(links: Table, capacity: Floats, lanes: Floats, speed_kmh: Floats) -> None:
    # A capacity that is too much even for all the lanes stands for "never full", and tells nothing.
    telling = (lanes > 1) & (capacity > 0) & (capacity <= _MOST_ON_A_LANE_PCU_H * lanes)
    impossible = telling & (capacity > _MOST_ON_A_LANE_PCU_H)
    unlikely = telling & (capacity > _MOST_ON_A_STREET_LANE_PCU_H) & (speed_kmh < _STREET_KMH)
    doubted = impossible | unlikely | (telling & _grows_with_lanes(links, capacity, lanes))
    if not doubted.any():
        return
    row = int(np.argmax(impossible if impossible.any() else doubted))
    text = (
        f"{links.where(row)}, capacity: {capacity[row]:,.0f} with {lanes[row]:g} lanes looks like that of the whole "
        f"link ({counted(doubted.sum(), 'such link')}), but GMNS gives it per lane"
    )
    if impossible.sum() > telling.sum() / 2:
        raise InputError(f"{text}; {_FIX}")
    links.findings.warn(f"{text}, and so it was read; {_FIX}")


def _grows_with_lanes(links: Table, capacity: Floats, lanes: Floats) -> Bools:
    """Links of a facility type whose capacity is always the same multiple of its differing numbers of lanes."""
    known = (capacity > 0) & (lanes > 0)
    kinds = list(zip(links.text("facility_type"), known.tolist(), strict=True))
    widths: dict[tuple[str, bool], set[float]] = {}
    multiples: dict[tuple[str, bool], set[float]] = {}
    for kind, width, multiple in zip(kinds, lanes.tolist(), (capacity / np.maximum(lanes, 1)).tolist(), strict=True):
        widths.setdefault(kind, set()).add(width)
        multiples.setdefault(kind, set()).add(multiple)
    grows: Bools = known & np.array([len(widths[kind]) > 1 and len(multiples[kind]) == 1 for kind in kinds])
    return grows
