"""What differs between two scenes: key figures, how customers are served, and which streets each uses more."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.animation.packing import Packer
from analysis.animation.scene import Scene
from analysis.plots.tables import has, numbers, positions
from analysis.results.amounts import measure, money
from analysis.schemes.matching import NO_LINK, match_links
from sim.core.arrays import Floats, Ints
from sim.core.phrases import counted

# Label, unit (None for money), and place in a summary.
_FIGURES = (
    ("Carriers' cost", None, "freight", "cost"),
    ("Orders served", "", "freight", "served"),
    ("Trucks used", "", "freight", "trucks_used"),
    ("Trucks' distance", "km", "freight", "distance_km"),
    ("Lateness", "min", "freight", "late_min"),
    ("Double-parked", "min", "freight", "double_parked_min"),
    ("Mean car trip", "min", "trips", "mean_min"),
    ("CO₂ of all vehicles", "kg", "emissions", "co2_kg"),
)
_NOTICED_MIN = 15.0  # Traffic alone moves most arrivals by a few minutes.
_LEAST_SHARE_OF_LARGEST = 0.25  # Marking every small difference would mark the whole map.
_CHANCE_DEVIATIONS = 2.0  # Counts of cars that lie closer than this many Poisson deviations may differ by chance.


def contrast_data(first: Scene, second: Scene, packer: Packer) -> dict[str, Any]:
    """Plans differ in where their trucks go. A scheme moves all traffic, and if it moves only trucks, those count.

    `surplus` and `twins` have an array for each scene, with an entry for each link that it draws.
    """
    twins = _twins(first, second)
    counts, surplus = "trucks", _surplus([_truck_passes(first), _truck_passes(second)], twins, 0)
    if second.name == "scheme" and first.cars.simulated:
        of_all = _surplus([_day_pcu(first), _day_pcu(second)], twins, _CHANCE_DEVIATIONS)
        if any(each.any() for each in of_all):
            counts, surplus = "PCU", of_all
    return {
        "caution": _caution(first, second),
        "figures": _figures(first, second),
        "customers": packer.nested(served_differently(first, second)),
        "counts": counts,
        "surplus": [packer.array(each, "float32") for each in surplus],
        "twins": [packer.array(each, "int32") for each in twins],
    }


def _caution(first: Scene, second: Scene) -> str:
    """Work that is left undone costs nothing, so its scene looks the cheaper."""
    unserved = _figure(first, "freight", "served") - _figure(second, "freight", "served")
    stranded = _figure(second, "trips", "unreachable") - _figure(first, "trips", "unreachable")
    cautions = [
        f"{(second if more > 0 else first).name.capitalize()} leaves {counted(abs(more), noun)} {how}."
        for more, noun, how in ((unserved, "more order", "unserved"), (stranded, "more trip", "with no way"))
        if more
    ]
    return " ".join([*cautions, "A lower figure there may be only work left undone."]) if cautions else ""


def _figure(scene: Scene, group: str, key: str) -> float:
    return (scene.result.summary.get(group) or {}).get(key) or 0


def _figures(first: Scene, second: Scene) -> list[list[str]]:
    rows = []
    for label, unit_name, group, key in _FIGURES:
        before, after = (_figure(scene, group, key) for scene in (first, second))
        if not before and not after:
            continue
        currency = second.result.summary.get("currency")
        unit = money(currency, max(before, after)) if unit_name is None else measure(unit_name, before, after)
        change = unit.between(before, after)
        words = f"{unit.figure(abs(change))} {'more' if change > 0 else 'less'}" if change else "same"
        rows.append(
            [f"{label} ({unit.label})" if unit.label else label, unit.figure(before), unit.figure(after), words]
        )
    return rows


def served_differently(first: Scene, second: Scene) -> list[tuple[str, str]]:
    """Alike trucks may swap tours, which changes nothing. So a visit is known by its depot and the stop before it."""
    one, other = _visits(first).align(_visits(second))
    apart_min = (one["arrive_min"] - other["arrive_min"]).abs()
    tests = {
        f"served only in {first.name}": other["depot"].isna(),
        f"served only in {second.name}": one["depot"].isna(),
        "from another depot": one["depot"] != other["depot"],
        "at another time": apart_min >= _NOTICED_MIN,
        "after another stop": one["previous"] != other["previous"],
    }
    found: dict[str, str] = {}
    for how, differs in tests.items():
        for customer in apart_min[differs].sort_values(ascending=False, kind="stable").index:
            found.setdefault(customer, how)
    return list(found.items())


def _visits(scene: Scene) -> pd.DataFrame:
    stops = scene.stops.reindex(columns=["customer", "truck", "depot", "arrive_min"])
    stops = stops.astype({"customer": str, "depot": str, "arrive_min": float})
    stops["previous"] = stops.groupby("truck", observed=True)["customer"].shift(fill_value="")
    return stops[scene.stops["completes"]].set_index("customer")


def _twins(first: Scene, second: Scene) -> list[Ints]:
    matching = match_links(first.layout.network, second.layout.network)
    in_both = (matching.in_base != NO_LINK) & (matching.in_scheme != NO_LINK)
    one = pd.Index(first.layout.links).get_indexer(matching.in_base[in_both])
    other = pd.Index(second.layout.links).get_indexer(matching.in_scheme[in_both])
    drawn = (one >= 0) & (other >= 0)
    twins = [np.full(len(scene.layout.links), -1) for scene in (first, second)]
    twins[0][one[drawn]] = other[drawn]
    twins[1][other[drawn]] = one[drawn]
    return twins


def _surplus(counts: list[Floats], twins: list[Ints], least_deviations: float) -> list[Floats]:
    surplus = []
    for own, other, twin in zip(counts, counts[::-1], twins, strict=True):
        beside = np.append(other, 0)[twin]
        surplus.append(np.where(own - beside > least_deviations * np.sqrt(own + beside), own - beside, 0))
    largest = max(each.max(initial=0) for each in surplus)
    return [np.where(each >= _LEAST_SHARE_OF_LARGEST * largest, each.round(), 0) for each in surplus]


def _truck_passes(scene: Scene) -> Floats:
    if not has(scene.result, "truck_moves"):
        return np.zeros(len(scene.layout.links))
    return _by_link(scene, scene.result.truck_moves, np.ones(len(scene.result.truck_moves)))


def _day_pcu(scene: Scene) -> Floats:
    links = scene.result.links
    slice_h = scene.result.settings.get("traffic", {}).get("slice_min", 15) / 60
    return _by_link(scene, links, numbers(links, "flow_pcu_h") * slice_h)


def _by_link(scene: Scene, table: pd.DataFrame, amounts: Floats) -> Floats:
    link = positions(scene.layout.link_ids, table["link_id"])
    return np.bincount(link[link >= 0], amounts[link >= 0], len(scene.layout.links)).astype(np.float64)
