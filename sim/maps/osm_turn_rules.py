"""Whom a turn restriction binds and when, by the tags of its relation in OpenStreetMap."""

from functools import lru_cache
from itertools import zip_longest

from sim.maps.opening_hours import weekly_minutes
from sim.maps.osm_signs import ANY_MODE, MODES, Picked, Ruling, Signs, picker
from sim.maps.osm_values import STOP_PURPOSES, Circumstances, Tags, values

_OLD_TIME_KEYS = ("day_on", "day_off", "hour_on", "hour_off", "time", "date_on")
_pick = picker(("restriction", "type", "except", *_OLD_TIME_KEYS), ANY_MODE)


def turn_rules(tags: Tags) -> tuple[list[Ruling[str]], list[str]]:
    """Each rule, such as no_left_turn, with the vehicles and hours that it binds; and what is doubtful in the tags."""
    stated = (text.strip().casefold() for key, text in tags.items() if key.startswith("restriction"))
    if not any("no_" in text or "only_" in text for text in stated):
        return [], ["not used, because they name no turn"]
    return _read(_pick(tags))


@lru_cache(maxsize=1024)
def _read(picked: Picked) -> tuple[list[Ruling[str]], list[str]]:
    tags = dict(picked)
    doubts = []
    hours = _old_hours(tags)
    if "date_on" in tags or (hours and weekly_minutes(hours) is None):
        doubts.append("applied at all times, despite dates or hours that cannot be read")
        hours = ""
    for key in [key for key in tags if key.startswith("restriction") and f"{key}:conditional" not in tags]:
        if not key.endswith(":conditional") and (hours or "@" in tags[key]):
            text = tags.pop(key)
            tags[f"{key}:conditional"] = text if "@" in text else f"{text} @ ({hours})"
    signs = Signs(tags.items())
    excepted = set(values(tags.get("except", "").replace(",", ";")))
    only_for = tags.get("type", "").removesuffix(":conditional").partition(":")[2]  # An older restriction:hgv.

    def rule_for(vehicle: Circumstances) -> str:
        modes = MODES[vehicle.kind]
        keys = [f"restriction:{mode}" for mode in modes] + ["restriction"] * (only_for in ("", *modes))
        rule = next(signs.in_force(keys, vehicle), "")
        binds = rule.startswith(("no_", "only_")) and not rule.endswith("_on_red") and excepted.isdisjoint(modes)
        return rule if binds else ""

    rules = [ruling for ruling in signs.tabulate(rule_for) if ruling.value]
    if rules and (excepted.intersection(STOP_PURPOSES) or any(part.for_stops for part in signs.conditions)):
        doubts.append("applied to all trips, despite an exception for those that end nearby")
    return rules, doubts + [f"with {doubt}" for doubt in signs.doubts()]


def _old_hours(tags: Tags) -> str:
    """The days and hours that were once given in keys of their own, as a condition would write them."""
    days = "-".join(tags[key][:2] for key in ("day_on", "day_off") if key in tags)
    starts, ends = (values(tags.get(key, "").replace(",", ";")) for key in ("hour_on", "hour_off"))
    spans = [f"{start}-{end}" for start, end in zip_longest(starts, ends, fillvalue="")]
    return f"{days} {','.join(spans or values(tags.get('time', '')))}".strip()
