"""Whether `diff` can be believed: how often its intervals hold the truth, and whether its warm start loses a saving."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import analysis
import scenarios
from analysis.schemes.pairs import scheme_figures, settled_pair
from analysis.studies.answer import Answer
from analysis.studies.figures import RUN_TABLES, mean_of
from analysis.studies.precision import Replicating
from analysis.studies.statistics import margins, paired
from benchmarks.common import apart, table
from sim.core.progress import silent
from sim.experiments import measured_days, settled_cars, settled_together, with_fleet
from sim.inputs.scenario import Scenario
from sim.inputs.schemes import Change, Charge, changed_network
from sim.result import Result
from tests.builders import city, crosstown, deliveries, grid, roads, trips

_ANSWERS = 20  # Of each of five kinds.
_TRUE_REPLICATIONS = 200
_WARM, _COLD = 12, 24
_NEARLY_FULL = "Roadworks moved, on nearly full roads"
_PHRASES = {
    "vehicle_hours": "hours of driving",
    "vehicle_km": "km of driving",
    "freight_cost": "in carriers' costs",
    "double_parked_min": "of double-parking",
    "co2_kg": "of CO2",
    "revenue": "in charges",
}
_LARGE_EFFECTS = {
    "vehicle_hours": "Cars' hours",
    "driving_min": "Trucks' driving, min",
    "freight_cost": "Carriers' cost",
}


class Case(NamedTuple):
    base: Scenario
    scheme: Scenario
    truth: Mapping[str, float]  # The change in some measures, and in the day's flow on each named street.


def narrowed(scenario: Scenario, links: list[int], factor: float) -> Scenario:
    change = Change(links=np.array(links), capacity_factor=factor)
    return replace(scenario, network=changed_network(scenario.network, [change]))


def charged(scenario: Scenario, links: Any, amount: float) -> Scenario:
    return replace(scenario, charges=(Charge(links=np.array(links), amount=amount),))


def town(model: str = "bpr", *, vans: bool = True, **order: float) -> Scenario:
    """A grid of 48 links with 720 trips. Its vans block a lane at each of twelve stops."""
    network = grid(names=[f"Street {link}" for link in range(48)], capacity_pcu_h=200.0)
    orders = [{"node": node, "service_min": 6, **order} for node in range(2, 14)]
    return city(
        network,
        crosstown(count=60),
        freight=deliveries(*orders, trucks=3, capacity=4.0, start=420.0) if vans else None,
        traffic={"model": model, "queues": True, "end": "10:00"},
        planner={"equilibrium": "partial", "unloading_blocks_lanes": 0.5},
    )


def two_roads() -> Iterator[Case]:
    """Times are 10 + x / 100 and 20 + y / 100 minutes. A charge of 1 is worth three."""
    network = roads((0, 1, 10), (0, 1, 20), alpha=1, beta=1, capacity_pcu_h=[1000, 2000], names=["Near", "Far"])
    base = city(network, trips((0, 1, 3000)), traffic={"model": "static"})
    for size in np.linspace(0.01, 0.1, _ANSWERS // 2):
        for factor, amount in ((1 - size, 0.0), (1.0, 5 * size)):
            near = (40 - 3 * amount) / (0.01 / factor + 0.01)
            hours = (near * (10 + near / 100 / factor) + (3000 - near) * (20 + (3000 - near) / 100)) / 60 - 1500
            truth = {"vehicle_hours": hours, "net_benefit": -20 * hours, "Near": near - 2000, "Far": 2000 - near}
            yield Case(base, charged(narrowed(base, [0], factor), [0], amount), truth)


def equal_roads(capacity_pcu_h: float, factor: float) -> list[Scenario]:
    """Roadworks move from one of two equal roads to the other, so some of 700 trips move and no total changes."""
    links = (0, 1, 2), (1, 3, 2), (0, 2, 2), (2, 3, 2)
    network = roads(*links, alpha=0.15, capacity_pcu_h=capacity_pcu_h, names=["North", "North", "South", "South"])
    usual = city(network, trips((0, 3, 700)), traffic={"queues": True, "end": "10:00"})
    return [narrowed(usual, [link], factor) for link in (1, 3)]


def mirrored() -> Iterator[Case]:
    truth = dict.fromkeys([*_PHRASES, "net_benefit"], 0.0) | {"North": 1.0, "South": -1.0}
    for factor in np.linspace(0.8, 0.99, _ANSWERS):
        base, scheme = equal_roads(550.0, factor)
        yield Case(base, scheme, truth)


def simulated(base: Scenario, scheme: Scenario) -> Iterator[Case]:
    """With the truth from many replications, on seeds that no answer has."""

    def figures(day: Result[Any]) -> dict[str, float]:
        own = scheme_figures(day)
        flows = day.links["flow_pcu_h"].to_numpy().reshape(-1, base.network.link_count).sum(axis=0)
        by_street = dict(zip(base.network.names, flows, strict=True))
        return {name: own[name] for name in _PHRASES} | {"net_benefit": -own["cost_to_all"]} | by_street

    before, after = mean_of(
        [
            dict(enumerate(map(figures, day)))
            for seed in range(10**6, 10**6 + _TRUE_REPLICATIONS)
            for day in measured_days(settled_pair(base, scheme, seed, silent), (*RUN_TABLES, "stops", "links"))
        ]
    ).values()
    yield from [Case(base, scheme, {name: after[name] - before[name] for name in before})] * _ANSWERS


KINDS = {
    "Two roads, narrowed or charged": ("closed form", two_roads),
    "Roadworks moved to an equal road": ("symmetry", mirrored),
    "A street 10% narrower, with vans": ("replications", lambda: simulated(town(), narrowed(town(), [1], 0.9))),
    "A charge of 0.05, in `queue`": (
        "replications",
        lambda: simulated(town("queue", vans=False), charged(town("queue", vans=False), [1], 0.05)),
    ),
    "Stops that vary and take 5% longer": (
        "replications",
        lambda: simulated(town(service_sd_min=2), town(service_sd_min=2, service_min=6.3)),
    ),
}


def claims(answer: str) -> dict[str, int]:
    """The sign of each change that an answer states, as a reader would take it."""
    found = {}
    for sentence in re.split(r"\. (?=[A-Z])|; (?=it )", answer):
        if verb := re.match(r"(?:The scheme|it) (adds|raises|saves|forgoes)", sentence):
            sign = 1 if verb[1] in ("adds", "raises") else -1
            found |= {name: sign for name, phrase in _PHRASES.items() if phrase in sentence}
        if outcome := re.search(r"that is a (gain|loss)", sentence):
            found["net_benefit"] = 1 if outcome[1] == "gain" else -1
        if street := re.match(r"Traffic moves onto (.*?), which", sentence):
            found[street[1]] = 1
    return found


def judged(kind: str) -> dict[str, Any]:
    counts = dict.fromkeys(("noisy", "held", "all", "all_held", "claiming", "wrong"), 0)
    for number, (base, scheme, truth) in enumerate(KINDS[kind][1]()):
        found = analysis.diff(replace(base, seed=number), scheme)
        intervals = {name: each for name, each in _intervals(found).items() if name in truth}
        # The static equilibrium is found to a gap of 1e-6, and an interval of no width leaves that out.
        holds = {
            name: each["low"] - 1e-3 * abs(truth[name]) <= truth[name] <= each["high"] + 1e-3 * abs(truth[name])
            for name, each in intervals.items()
        }
        noisy = [name for name, each in intervals.items() if each["high"] - each["low"] > 2e-3 * abs(truth[name])]
        stated = {name: sign for name, sign in claims(found.summary["answer"]).items() if name in truth}
        counts["noisy"] += "vehicle_hours" in noisy
        counts["held"] += bool(holds["vehicle_hours"])
        counts["all"] += len(noisy)
        counts["all_held"] += sum(bool(holds[name]) for name in noisy)
        counts["claiming"] += bool(stated)
        counts["wrong"] += any(sign != np.sign(truth[name]) for name, sign in stated.items())
    return counts


def large_effect(name: str) -> list[Scenario]:
    """Four carriers at the corners of a grid of 120 links, with 80 orders, and 1,800 trips."""
    network, rng = grid(6, capacity_pcu_h=400.0), np.random.default_rng(0)
    orders = [
        {"node": int(node), "service_min": 4, "carrier": f"K{at % 4}"}
        for at, node in enumerate(rng.integers(0, 36, 80))
    ]
    freight = deliveries(*orders, trucks=4, capacity=8.0, start=420.0, fixed_cost=20.0)
    vehicles = tuple(
        replace(each, id=f"D{number}-{each.id}", depot=f"D{number}", node=node, carrier=f"K{number}")
        for number, node in enumerate((0, 5, 30, 35))
        for each in freight.vehicles
    )
    base = city(
        network,
        crosstown(6, count=150),
        freight=replace(freight, vehicles=vehicles),
        traffic={"queues": True, "end": "12:00"},
        planner={"equilibrium": "partial", "unloading_blocks_lanes": 0.5, "options": {"iterations": 8000}},
    )
    if name == "Pooling the carriers":
        pooled = tuple(replace(order, carrier="") for order in freight.orders)
        return [base, replace(base, freight=replace(freight, vehicles=vehicles, orders=pooled))]
    inside = [node for node in range(36) if 0 < node % 6 < 5 and 0 < node // 6 < 5]
    return [base, charged(base, np.flatnonzero(np.isin(network.head, inside) & ~np.isin(network.tail, inside)), 2)]


def warm_and_cold(name: str) -> dict[str, Any]:
    """In a cold pair, the cars of each run settle from nothing, and its carriers plan from nothing."""
    arms = equal_roads(400.0, 0.9) if name == _NEARLY_FULL else large_effect(name)
    warm = analysis.diff(*arms, _WARM).summary["difference"]
    pairs = []
    for seed in range(1, _COLD + 1):
        seeded = [replace(arm, seed=seed) for arm in arms]
        runs = settled_together([with_fleet(settled_cars(arm), arm) for arm in seeded])
        pairs.append(mean_of([dict(enumerate(map(scheme_figures, day))) for day in measured_days(runs)]))
    cold = {key: paired(*([pair[arm][key] for pair in pairs] for arm in (1, 0))).figures() for key in _LARGE_EFFECTS}
    return {key: [warm[key], cold[key]] for key in _LARGE_EFFECTS}


def on_a_map(base: str, scheme: str) -> dict[str, Any]:
    arms = scenarios.load(base), scenarios.load(scheme)
    summary = analysis.diff(*arms).summary
    return {
        "before": summary["base"]["vehicle_hours"],
        "change": summary["difference"]["vehicle_hours"],
    }


def most_misses(rule: Replicating, miss: float | None = None) -> float:
    """The share of intervals that miss the mean of normal draws, at the precision where stopping misleads most."""
    draws = np.random.default_rng(0).standard_normal((100_000, rule.most))
    errors = np.array([np.abs(draws[:, :count].mean(axis=1)) for count in rule.looks])
    widths = np.array([margins(draws[:, :n].std(axis=1, ddof=1), n, miss or rule.miss(n)) for n in rule.looks])
    shares = []
    for precision in np.geomspace(0.2, 4, 16):
        stop = np.vstack([widths[:-1] <= precision, np.ones(len(draws), np.bool_)]).argmax(axis=0)
        shares.append((errors > widths)[stop, np.arange(len(draws))].mean())
    return float(max(shares))


def _intervals(found: Answer) -> dict[str, Mapping[str, float]]:
    return {name: found.summary["difference"][name] for name in _PHRASES} | {
        "net_benefit": found.summary["net_benefit"]
    }


def _text(each: Mapping[str, float]) -> str:
    return f"{each['mean']:+,.1f} ± {each['high'] - each['mean']:,.1f}"


def measure(shared: Path) -> str:
    helsinki, small_city = (
        apart(__name__, "on_a_map", *(shared / "cases" / folder / f"{name}.toml" for name in ("scenario", scheme)))
        for folder, scheme in (("helsinki", "placebo"), ("small-city", "works"))
    )
    counts = [apart(__name__, "judged", kind) for kind in KINDS]
    sums = {key: sum(each[key] for each in counts) for key in counts[0]}
    nearly_full = map(_text, apart(__name__, "warm_and_cold", _NEARLY_FULL)["vehicle_hours"])
    large = {name: apart(__name__, "warm_and_cold", name) for name in ("Pooling the carriers", "A cordon charge")}
    effects = [[name, *(" and ".join(map(_text, each[key])) for key in _LARGE_EFFECTS)] for name, each in large.items()]
    return f"""
## Sharp differences

At its default precision, `diff` finds {_text(helsinki["change"])} of the cars' {helsinki["before"]:,.0f} hours for a \
scheme in Helsinki that changes next to nothing, and {_text(small_city["change"])} of {small_city["before"]:,.0f} for \
roadworks in a small city.

Of {_ANSWERS * len(KINDS)} small differences, {sums["noisy"]} of them noisy, {sums["held"]} intervals of the cars' \
hours hold the truth. {sums["claiming"]} answers state a change, and {sums["wrong"]} one that has the wrong sign or is \
not there. The truth is from a closed form, from symmetry or from {_TRUE_REPLICATIONS} other replications. Of all \
{sums["all"]} noisy intervals in those answers, {sums["all_held"]} hold it.

For large effects on a grid with four carriers, a cell has the change by `diff` ({_WARM} replications) and by {_COLD} \
pairs of runs from nothing:

{table(["Scheme", *_LARGE_EFFECTS.values()], effects)}

The intervals cover luck, and not where drivers happen to settle. One kind of small difference moves roadworks between \
two equal roads that are 70% full. At 90% that should still change nothing, but `diff` gives {next(nearly_full)} \
hours, and pairs from nothing {next(nearly_full)}.
"""
