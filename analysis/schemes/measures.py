"""What a scheme is made of: each of its measures in a sentence, and where it lies. No run is needed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.results.amounts import money
from analysis.results.measure import Measure, measure
from analysis.results.wording import joined
from analysis.schemes.freight_measures import freight_measures
from analysis.schemes.matching import NO_LINK, match_links
from scenarios.events import place_of
from sim.core.arrays import Ints
from sim.core.phrases import counted
from sim.inputs.scenario import Scenario
from sim.network.network import Network
from sim.network.place_names import junction_label, links_label

Section = Mapping[str, Any]

_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_LONGEST_TITLE = 28  # A longer one would crowd the rest out of a label.
_ON_PLACES = ("change", "restriction", "charge", "gating")
_SAID_OTHERWISE = {*_ON_PLACES, "signal", "new_link", "bay", "site", "vehicle"}
_SAID_OTHERWISE |= {"freight.sites", "freight.fleet", "freight.customers", "freight.bays", "freight.pooled"}
_NO_MEASURE = {"format", "name", "seed", "currency", "map", "appraisal", "freight.columns", "freight.own_columns"}


def measures_of(base: Scenario, scheme: Scenario) -> list[Measure]:
    """All in which a scheme differs from its base."""
    on_plane = (scheme.settings.get("network") or {}).get("format") == "plane"  # Its links follow from its places.
    return [
        *_rules(base, scheme),
        *(() if on_plane else _roads_and_signals(base.network, scheme.network)),
        *freight_measures(base, scheme),
        *_settings(base.settings, scheme.settings),
    ]


def in_words(measures: Sequence[Measure]) -> str:
    """Their sentences, as in "Closes High Street to all traffic, from 07:00 to 19:00. Adds ..."."""
    return " ".join(each["text"] for each in measures) or "It has no measure of its own."


def _rules(base: Scenario, scheme: Scenario) -> Iterator[Measure]:
    """The sections that the scheme adds, and those of the base that it lacks."""
    for key in _ON_PLACES:
        before, after = base.settings.get(key, []), scheme.settings.get(key, [])
        yield from (_rule(key, section, scheme) for section in after if section not in before)
        for ended in (_rule(key, section, base) for section in before if section not in after):
            text = f"Lifts the rule that {ended['text'][0].lower()}{ended['text'][1:]}"
            yield {**ended, "kind": "lifted", "text": text, "label": f"Lifted: {ended['label']}"}


def _rule(key: str, section: Section, scenario: Scenario) -> Measure:
    network = scenario.network
    place, links, outline = _place(section, scenario)
    if key == "change":
        kind, deed, brief = _change(section, place)
    elif key == "restriction":
        kind, brief = key, f"no {_vehicles(section)}"
        deed = f"Bars {_vehicles(section)} from {place}"
        deed += ", unless they start or stop there" if section.get("except_delivery") else ""
    elif key == "charge":
        currency = scenario.settings.get("currency") or "cost unit" + "s" * (section["amount"] != 1)
        decimals = len(f"{section['amount']:f}".rstrip("0").partition(".")[2])
        price = replace(money(currency, 0), digits=decimals and max(decimals, 2)).text(section["amount"])
        basis = {"entry": "each time to enter", "km": "a km in", "day": "a day to drive in"}[section["per"]]
        kind, deed = key, f"Charges {_vehicles(section)} {price} {basis} {place}"
        brief = f"{price} {'charge' if section['per'] == 'entry' else 'a ' + section['per']}"
    else:
        limit = f"{section['density']:g} cars a lane-km" if "density" in section else "it can carry"
        kind, deed, brief = key, f"Holds traffic at the border of {place} while it has more than {limit}", "gated"
    title = "area" if outline else place
    label = f"{title[0].upper()}{title[1:]}: {brief}" if len(title) < _LONGEST_TITLE else brief
    return measure(kind, f"{deed}, {_hours(section)}.", label, links=_ids(network, links), outline=outline)


def _place(section: Section, scenario: Scenario) -> tuple[str, Ints, list[list[list[float]]]]:
    """Its name, its links and its outline. An area has only the outline."""
    import shapely

    links, areas = place_of(section, scenario)
    if section.get("zone"):
        return f"zone {section['zone']}", links, []
    streets = links_label(scenario.network, links)
    if not areas:
        return streets, links, []
    rings = shapely.get_rings(shapely.get_parts(shapely.get_parts([each.shape for each in areas])))
    return f"an area that takes in {streets}", links[:0], [shapely.get_coordinates(ring).tolist() for ring in rings]


def _change(section: Section, place: str) -> tuple[str, str, str]:
    """Its kind, what it does, and that in brief."""
    if section.get("closed"):
        return "closure", f"Closes {place} to all traffic", "closed"
    effects: dict[str, Callable[[float], str]] = {
        "lanes": lambda lanes: counted(lanes, "lane") + " each way",
        "capacity_factor": lambda factor: f"{100 * factor:g}% of its capacity",
        "speed_kmh": lambda speed_kmh: f"a speed of {speed_kmh:g} km/h",
    }
    refits = joined([words(section[key]) for key, words in effects.items() if key in section])
    if "oneway" in section:
        way = _COMPASS[round(section["oneway"] / 45) % len(_COMPASS)]
        deed = f"Makes {place} one-way, heading {way}"
        return "one-way", f"{deed}, with {refits.replace(' each way', '')}" if refits else deed, f"one-way {way}"
    return "change", f"Gives {place} {refits}", refits.replace("a speed of ", "").replace("of its ", "")


def _vehicles(section: Section) -> str:
    """As in "diesel vans and lorries"."""
    plurals = {"lorry": "lorries", "bus": "buses"}
    classes = [plurals.get(name, name if name.endswith("s") else f"{name}s") for name in section.get("classes") or ()]
    fuels = joined([{"none": "fuel-less"}.get(fuel, fuel) for fuel in section.get("fuels") or ()], "or")
    return f"{fuels} {joined(classes) or 'vehicles'}" if fuels else joined(classes) or "all vehicles"


def _hours(section: Section) -> str:
    start, end = section.get("start"), section.get("end")
    if start and end:
        return f"from {start} to {end}"
    return f"from {start}" if start else f"until {end}" if end else "all day"


def _roads_and_signals(base: Network, scheme: Network) -> Iterator[Measure]:
    """By the two networks, so that an edited map is told like a [[new_link]] or a [[signal]]."""
    matching = match_links(base, scheme)
    both = matching.network
    for road in _roads(both, np.flatnonzero((matching.in_base == NO_LINK) & ~scheme.is_connector[matching.in_scheme])):
        first, last = (junction_label(both, node, without=road) for node in _ends(both, road))
        pairs = {(both.tail[link], both.head[link]) for link in road}
        is_two_way = any(pair[::-1] in pairs for pair in pairs)
        length_m = 1000 * both.length_km[road].sum() / (1 + is_two_way)
        name = next(filter(None, (both.names[link] for link in road)), "")
        what = f"a {'two' if is_two_way else 'one'}-way road of {length_m:,.0f} m"
        text = f"Builds {f'{name}, {what},' if name else what} from {first} to {last}."
        yield measure("new link", text, f"{name}: new" if name else "New road", links=_ids(both, road))
    if len(gone := np.flatnonzero((matching.in_scheme[: base.link_count] == NO_LINK) & ~base.is_connector)):
        place = links_label(base, gone)
        yield measure("closure", f"Takes {place} off the map.", f"{place}: removed", links=_ids(base, gone))

    shared = np.flatnonzero(matching.in_scheme[: base.link_count] != NO_LINK)
    twin = matching.in_scheme[shared]
    differs = (base.green_share[shared] != scheme.green_share[twin]) | (base.cycle_s[shared] != scheme.cycle_s[twin])
    for node in np.unique(scheme.head[twin[differs]]).tolist():
        yield _signal(scheme, node, was_one=(base.green_share[shared[scheme.head[twin] == node]] < 1).any())


def _roads(network: Network, links: Ints) -> list[Ints]:
    """These links, in groups that hang together."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    joins = coo_array((np.ones(len(links)), (network.tail[links], network.head[links])), (network.node_count,) * 2)
    group = connected_components(joins, directed=False)[1][network.tail[links]]
    return [links[group == each] for each in dict.fromkeys(group.tolist())]


def _ends(network: Network, road: Ints) -> tuple[int, int]:
    """The first and last of its nodes that other links meet."""
    nodes = list(dict.fromkeys(np.column_stack([network.tail[road], network.head[road]]).ravel().tolist()))
    others = set(np.delete(network.tail, road)) | set(np.delete(network.head, road))
    met = [node for node in nodes if node in others]
    ends = met if len(met) > 1 else nodes
    return ends[0], ends[-1]


def _signal(network: Network, node: int, *, was_one: bool) -> Measure:
    place, nodes = junction_label(network, node), [network.node_ids[node]]
    held = np.flatnonzero((network.head == node) & (network.green_share < 1))
    if not len(held):
        return measure("signal", f"Removes the signal at {place}.", "Signal removed", nodes=nodes)
    cycle_s = network.cycle_s[held].max() or (network.junctions.cycle_s if network.junctions else 0)
    greens = [f"{network.green_share[k]:.0%} for {network.names[k] or f'link {network.link_ids[k]}'}" for k in held]
    deed = "Retimes the signal" if was_one else "Adds a signal"
    text = f"{deed} at {place}: of a cycle of {cycle_s:g} s, green is {joined(list(dict.fromkeys(greens)))}."
    return measure("signal", text, "Signal retimed" if was_one else "New signal", nodes=nodes)


def _settings(base: Section, scheme: Section) -> Iterator[Measure]:
    """Whatever else differs, by its key."""
    before, after = dict(_flat(base)), dict(_flat(scheme))
    changes = [
        f"{key} {f'from {before[key]} ' if key in before else ''}to {after.get(key, 'nothing')}"
        for key in {**before, **after}
        if before.get(key) != after.get(key)
    ]
    if changes and base and scheme:
        yield measure("setting", f"Changes {joined(changes)}.", "")


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if key in _SAID_OTHERWISE | _NO_MEASURE:
        return
    if isinstance(value, list) and all(isinstance(item, Mapping) for item in value):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}" if key else name)
    elif isinstance(value, str):
        yield key, Path(value).name if Path(value).is_absolute() else value
    else:
        yield key, f"{value:g}" if isinstance(value, float) else str(value).lower()


def _ids(network: Network, links: Ints) -> list[str]:
    return [network.link_ids[link] for link in links]
