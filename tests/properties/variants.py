"""Other ways to tell a story, which must not change how it ends."""

import copy
import random
from collections import Counter

from tests.properties.files import TIMES
from tests.properties.stories import DAY_MIN

_TABLES = ("nodes", "links", "sites", "fleet", "customers", "bays", "change", "charge", "restriction", "demand")
_IDS = (
    *("node_id", "link_id", "from_node_id", "to_node_id", "origin", "destination", "node", "id", "links"),
    *("depot", "start_at", "load_at", "reload_at", "end_at", "unload_at", "shipment", "carrier"),
)


def _rows(story):
    rows = [row for name in _TABLES for row in getattr(story, name)]
    return rows + [row for block in story.demand for row in block["rows"]]


def renamed(story):
    """Every id is another, and they sort in another order."""

    def other(name):
        return name if name == "anywhere" else f"{random.Random(f'{story.seed} {name}').randrange(1000)}{name}"

    story = copy.deepcopy(story)
    for row in _rows(story):
        for key in set(row).intersection(_IDS):
            row[key] = [other(name) for name in row[key]] if key == "links" else other(row[key])
    return story


def with_a_link_split(story):
    """A street that no rule names gets a node in its middle."""
    story = copy.deepcopy(story)
    named = {name for rule in (*story.change, *story.charge, *story.restriction) for name in rule["links"]}
    streets = {}
    for link in story.links:
        streets.setdefault(frozenset((link["from_node_id"], link["to_node_id"])), []).append(link)
    free = [(ends, links) for ends, links in streets.items() if not any(each["link_id"] in named for each in links)]
    for ends, links in random.Random(story.seed).sample(free, min(len(free), 1)):
        nodes = [node for node in story.nodes if node["node_id"] in ends]
        story.nodes.append({"node_id": "mid"} | {key: sum(n[key] for n in nodes) / 2 for key in ("x_coord", "y_coord")})
        for link in links:
            link["length"] /= 2
            story.links.append(link | {"link_id": link["link_id"] + "b", "from_node_id": "mid"})
            link["to_node_id"] = "mid"
    return story


def with_a_dead_end(story):
    """It leaves from a junction, since at a mere bend it would make the bend a turn that takes time."""
    story = copy.deepcopy(story)
    ways_out = Counter(link["from_node_id"] for link in story.links)
    node = random.Random(story.seed).choice([each for each in story.nodes if ways_out[each["node_id"]] > 2])
    story.nodes.append({"node_id": "end", "x_coord": node["x_coord"] + 120, "y_coord": node["y_coord"] + 160})
    for tail, head in ((node["node_id"], "end"), ("end", node["node_id"])):
        ids = {"link_id": f"{tail}-{head}", "from_node_id": tail, "to_node_id": head}
        story.links.append(story.links[0] | ids | {"length": 200})
    return story


def twelve_hours_on(story):
    """A day becomes a night, and a night a day."""
    story = copy.deepcopy(story)
    shift_min = 720 if story.fleet[0]["shift_start"] < 720 else -720
    for row in _rows(story):
        if (row.get("opens"), row.get("closes")) != (0, DAY_MIN):
            row |= {key: row[key] + shift_min for key in TIMES if key in row}
    return story


VARIANTS = (renamed, with_a_link_split, with_a_dead_end, twelve_hours_on)
