"""What a scheme does to the bays, sites, fleet and orders, whichever files or keys it does it by."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from analysis.results.measure import Measure, measure
from analysis.results.stop_points import at_place, bay_place, bay_point, spaces_by_place
from analysis.results.times import span_text
from analysis.results.wording import joined
from sim.core.phrases import counted
from sim.inputs.fleet import Bay, Freight, Order, Site, Vehicle
from sim.inputs.scenario import Scenario
from sim.network.network import Network
from sim.network.place_names import junction_label

_NO_FREIGHT = Freight(sites=(), vehicles=(), orders=())
# A closure or a new link moves and renumbers places, which is no measure of its own.
_PLACES = {"node", "start_node", "load_node", "kerbside", "start_at", "load_at", "reload_at", "unload_at", "end_at"}
_WORDS = {
    **dict.fromkeys(("window_start_min", "window_end_min", "window2_start_min", "window2_end_min"), "delivery hours"),
    **dict.fromkeys(("shift_start_min", "shift_end_min"), "shift"),
    **dict.fromkeys(("opens_min", "closes_min"), "opening hours"),
    **dict.fromkeys(("height_m", "width_m", "length_m", "axle_load_t", "gross_weight_t", "payload_t", "pcu"), "size"),
    **dict.fromkeys(("fixed_cost", "cost_per_hour", "cost_per_km", "cost_per_empty_km", "handling_cost"), "costs"),
    **dict.fromkeys(("battery_kwh", "kwh_per_km"), "battery"),
    **dict.fromkeys(("charger_kw", "chargers", "cost_per_kwh"), "chargers"),
}


def freight_measures(base: Scenario, scheme: Scenario) -> Iterator[Measure]:
    before, after = base.freight or _NO_FREIGHT, scheme.freight or _NO_FREIGHT
    yield from _bays("Adds", "New", after.bays, before.bays, scheme.network)
    yield from _bays("Removes", "Removed", before.bays, after.bays, base.network)
    yield from _sites(before.sites, after.sites, base.network, scheme.network)
    yield from _fleet(before.vehicles, after.vehicles)
    yield from _orders(before, after)


def _bays(verb: str, state: str, bays: Sequence[Bay], others: Sequence[Bay], network: Network) -> Iterator[Measure]:
    """The spaces that `others` lack."""
    had = {bay.id: bay.spaces for bay in others}
    more = {bay: bay.spaces - had.get(bay.id, 0) for bay in bays if bay.spaces > had.get(bay.id, 0)}
    if not more:
        return
    streets: Counter[str] = Counter()
    nodes, points = [], []
    for bay, spaces in more.items():
        streets[bay_place(network, bay)] += spaces
        if bay.kerbside is None or network.xy is None:
            nodes.append(network.node_ids[bay.node])
        else:
            points.append(bay_point(network, bay.kerbside).tolist())
    where = f" {at_place(*streets)}" if len(streets) == 1 else f": {spaces_by_place(streets.most_common())}"
    text = f"{verb} {counted(streets.total(), 'loading space')}{where}."
    yield measure("bay", text, f"{state} loading bay{'s' * (len(more) > 1)}", nodes=nodes, points=points)


def _sites(before: Sequence[Site], after: Sequence[Site], base: Network, scheme: Network) -> Iterator[Measure]:
    had = {site.id: site for site in before}
    for site in after:
        old, node_id = had.pop(site.id, None), scheme.node_ids[site.node]
        noun = "hub" if site.hub else "site" if site.chargers else "depot"
        place, changed = at_place(junction_label(scheme, site.node)), _changed([old], [site]) if old else ""
        if old is None:
            chargers = f", with {counted(site.chargers, 'charger')} of {site.charger_kw:g} kW" if site.chargers else ""
            text = f"Opens the {noun} {site.id} {place}{chargers}."
        elif site.hub and not old.hub:
            text = f"Makes {site.id}, {place}, a hub."
        elif changed:
            text = f"Changes the {changed} of the {noun} {site.id}, {place}."
        elif base.node_ids[old.node] != node_id:
            text = f"Moves the {noun} {site.id}, which is then {place}."
        else:
            continue
        yield measure("hub", text, f"{site.id}: {noun}", nodes=[node_id])
    for site in had.values():
        text = f"Closes the {'hub' if site.hub else 'depot'} {site.id} {at_place(junction_label(base, site.node))}."
        yield measure("hub", text, f"{site.id}: closed", nodes=[base.node_ids[site.node]])


def _fleet(before: Sequence[Vehicle], after: Sequence[Vehicle]) -> Iterator[Measure]:
    had, has = ({each.id: each for each in vehicles} for vehicles in (before, after))
    for verb, ours, others in (("Adds to the fleet", has, had), ("Takes from the fleet", had, has)):
        counts = Counter((each.type, each.depot) for key, each in ours.items() if key not in others)
        if counts:
            kinds = [f"{count} × {kind} at {depot}" for (kind, depot), count in counts.items()]
            yield measure("fleet", f"{verb} {joined(kinds)}.", "")
    altered = [each for key, each in has.items() if key in had and _changed([had[key]], [each])]
    if altered:
        what = _changed([had[each.id] for each in altered], altered)
        shifts = [(each.shift_start_min, each.shift_end_min) for each in altered] if "shift" in what else []
        fuels = f": they are {joined(sorted({each.fuel for each in altered}), 'or')}" if "fuel" in what else ""
        yield measure("fleet", f"Changes the {what} of {counted(len(altered), 'vehicle')}{_span(shifts) or fuels}.", "")


def _orders(before: Freight, after: Freight) -> Iterator[Measure]:
    had, has = ({each.id: each for each in freight.orders} for freight in (before, after))
    ids = [{each.id for each in freight.orders} | {each.id for each in freight.unplaced} for freight in (before, after)]
    for verb, count in (("Adds", len(ids[1] - ids[0])), ("Drops", len(ids[0] - ids[1]))):
        if count:
            yield measure("orders", f"{verb} {counted(count, 'order')}.", "")
    altered: list[Order] = [each for key, each in has.items() if key in had and _changed([had[key]], [each])]
    pooled = [each for each in altered if had[each.id].carrier and not each.carrier]
    if pooled:
        yield measure("orders", f"Pools {counted(len(pooled), 'order')}, so that any carrier may deliver them.", "")
    skipped = ("carrier", "depot") if pooled else ()
    if altered := [each for each in altered if _changed([had[each.id]], [each], skipped)]:
        what = _changed([had[each.id] for each in altered], altered, skipped)
        windows = [(each.window_start_min, each.window_end_min) for each in altered] if "hours" in what else []
        yield measure("orders", f"Changes the {what} of {counted(len(altered), 'order')}{_span(windows)}.", "")


def _changed(before: Sequence[Any], after: Sequence[Any], skipped: Sequence[str] = ()) -> str:
    """The fields in which any of these pairs differs, in words."""
    names = [
        field.name
        for field in fields(after[0])
        if field.compare and field.name not in _PLACES and field.name not in skipped
        if any(getattr(old, field.name) != getattr(new, field.name) for old, new in zip(before, after, strict=True))
    ]
    words = [_WORDS.get(name, name.replace("_min", " time").replace("_", " ")) for name in names]
    return joined(list(dict.fromkeys(words)))


def _span(periods: Sequence[tuple[float, float]]) -> str:
    if not periods or not np.isfinite(periods).all():
        return ""
    return f", now within {span_text(min(start for start, _ in periods), max(end for _, end in periods))}"
