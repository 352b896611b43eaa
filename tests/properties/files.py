"""A story as the files that a user would write."""

import csv
import json

from tests.properties.stories import DAY_MIN

TIMES = (
    *("start", "end", "shift_start", "shift_end", "opens", "closes", "release", "known_at"),
    *("window_start", "window_end", "window2_start", "window2_end"),
)


def write(story, folder):
    """Returns the scenario file."""
    (folder / "net").mkdir(parents=True, exist_ok=True)
    _table(folder / "net/config.csv", [{"dataset_name": "story", "long_length": "meter", "speed": "kph"}])
    _table(folder / "net/node.csv", story.nodes)
    _table(folder / "net/link.csv", [link | {"directed": True} for link in story.links])
    keys = story.keys | {name: getattr(story, name) for name in ("change", "charge", "restriction", "incident")}
    keys["network"] = keys["network"] | {"format": "gmns", "path": "net", "crs": "local", "capacity_per": "lane"}
    keys["demand"] = [
        {key: block[key] for key in block if key != "rows"} | {"path": _table(folder / f"trips{k}.csv", block["rows"])}
        for k, block in enumerate(story.demand)
    ]
    tables = [name for name in ("sites", "fleet", "customers", "bays") if getattr(story, name)]
    keys["freight"] = {name: _table(folder / f"{name}.csv", getattr(story, name)) for name in tables}
    traffic = dict(keys["traffic"])
    if story.speed_factors:
        traffic["speed_factors"] = _table(folder / "speeds.csv", story.speed_factors)
    if "end" in traffic:
        traffic["end"] = _clock(traffic["end"])
    lines = [f"{key} = {_toml(value)}\n" for key, value in (keys | {"traffic": traffic}).items()]
    (folder / "scenario.toml").write_text("".join(lines))
    return folder / "scenario.toml"


def _clock(time_min):
    return f"{time_min // 60:02d}:{time_min % 60:02d}"


def _on_the_clock(row):
    """Only a shift's start says its day, since all else is put on a day by the shifts."""

    def clock(key, time_min):
        counts_on = key == "shift_start" or (time_min == DAY_MIN and key in ("closes", "end"))
        return _clock(time_min if counts_on else time_min % DAY_MIN)

    return {key: clock(key, cell) if key in TIMES and isinstance(cell, int) else cell for key, cell in row.items()}


def _table(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(map(_on_the_clock, rows))
    return path.name


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(cell)}" for key, cell in _on_the_clock(value).items()) + " }"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)
