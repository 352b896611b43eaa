"""What a story's rows mean, by the manual. Nothing here comes from the code under test."""

import math

from tests.properties.stories import DAY_MIN

TRACE = 1e-6
GRACE = 0.05 + TRACE  # By which a driven tour may pass a limit.


def by_id(rows, key="id"):
    return {row[key]: row for row in rows}


def rows_by(table, column):
    groups = {}
    for row in table.itertuples():
        groups.setdefault(getattr(row, column), []).append(row)
    return groups


def shares(stops):
    """Of its order, at each stop."""
    return stops.reindex(columns=["order_share"])["order_share"].fillna(1.0)


def differ(one, other, tolerance=TRACE):
    return not math.isclose(one, other, rel_tol=1e-7, abs_tol=tolerance)


def names_of(truck):
    return {truck["type"], truck["class"]}


def applies(rule, names):
    return "classes" not in rule or not names.isdisjoint(rule["classes"])


def in_force(rule, at_min):
    """Its hours hold every day."""
    return "start" not in rule or (at_min - rule["start"]) % DAY_MIN < rule["end"] - rule["start"]


def closures(story, names):
    """The rules that shut links to a vehicle with these names."""
    return [rule for rule in (*story.change, *story.restriction) if applies(rule, names) and _shuts(rule)]


def _shuts(rule):
    return rule.get("closed") or "classes" in rule


def charge_for(story, names, link, at_min):
    """With no time, the most that it can be."""
    rules = [rule for rule in story.charge if link["link_id"] in rule["links"] and applies(rule, names)]
    due = [rule for rule in rules if at_min is None or in_force(rule, at_min)]
    return sum(rule["amount"] * (link["length"] / 1000 if rule.get("per") == "km" else 1) for rule in due)


def ends_of(story, order):
    """The order alone, or its shipment's rows in the order of serving."""
    if "shipment" not in order:
        return [order]
    return sorted(
        (row for row in story.customers if row.get("shipment") == order["shipment"]), key=lambda row: row["demand"]
    )


def known_min(story, order):
    return max(end.get("known_at", -math.inf) for end in ends_of(story, order))


def ready_min(story, order):
    return max(known_min(story, order), *(end.get("release", -math.inf) for end in ends_of(story, order)))


def comes_late(story, order):
    return known_min(story, order) > min(row["shift_start"] for row in story.fleet)


def is_loaded_at_a_site(order):
    return order["demand"] > 0 and "shipment" not in order


def belongs(truck, order):
    return all(order[tie] == truck.get(tie) for tie in ("depot", "carrier") if tie in order)


def hub_of(story, truck):
    depot = by_id(story.sites)[truck["depot"]]
    return depot if depot.get("hub") else None


def is_cut_short(story, truck):
    return truck in story.breakdowns or "end" in story.keys["traffic"]


def may_serve(story, truck, order):
    """From a hub, only goods that are fed, and for any carrier unless the truck's own can feed it."""
    if hub_of(story, truck):
        feeds_itself = any(row.get("carrier") == truck.get("carrier") and not hub_of(story, row) for row in story.fleet)
        if order.get("pickup") or "shipment" in order:
            return False
        order = {key: order[key] for key in ("skills", *["carrier"] * feeds_itself) if key in order}
    return belongs(truck, order) and order.get("skills") in (None, truck.get("skills"))


def windows(order):
    found = [(order[f"{name}_start"], order[f"{name}_end"]) for name in ("window", "window2") if f"{name}_end" in order]
    return found or [(-math.inf, math.inf)]


def closes_hard(order):
    return "late_per_hour" not in order and "late_fee" not in order


def window_cost(order, early_min, late_min):
    late_cost = order.get("late_fee", 0) + order.get("late_per_hour", 0) * late_min / 60 if late_min > 0 else 0
    return late_cost + order.get("early_per_hour", 0) * max(early_min, 0) / 60


def site_for(story, truck, *columns):
    """The site in the first of these columns that the truck has, or else its depot."""
    return by_id(story.sites).get(next((truck[name] for name in columns if name in truck), truck["depot"]))


def is_open(site, start_min, end_min):
    """Throughout this time."""
    if site.get("closes", DAY_MIN) - site.get("opens", 0) >= DAY_MIN:
        return True
    since_min = (start_min - site["opens"] + TRACE) % DAY_MIN
    return since_min + end_min - start_min <= site["closes"] - site["opens"] + GRACE + TRACE
