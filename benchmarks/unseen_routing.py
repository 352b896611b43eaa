"""The search against PyVRP on instances that had no part in its tuning.

Their customers lie anywhere or in clusters, their tours are short or long, and half have time windows. The list and the
seeds were fixed before any was solved. Never tune on them.
"""

import statistics
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.common import apart
from benchmarks.routing import STATIC_S

_SIDE = 1000
_CLUSTER_REACH = 40.0
_SERVICE, _DAY = 30, 6000


class Recipe(NamedTuple):
    customers: int
    clusters: int  # 0: they lie anywhere.
    orders_a_tour: int
    window: int  # Its width, or 0 for none.


RECIPES = (
    Recipe(150, 0, 6, 0),
    Recipe(300, 5, 20, 0),
    Recipe(600, 0, 12, 0),
    Recipe(900, 8, 4, 0),
    Recipe(150, 4, 15, 600),
    Recipe(300, 0, 8, 300),
    Recipe(600, 6, 25, 1500),
    Recipe(900, 0, 12, 600),
)


def _instance(recipe: Recipe, rng: np.random.Generator) -> str:
    xy = rng.uniform(0, _SIDE, (1 + recipe.customers, 2))
    if recipe.clusters:
        centres = xy[1 + rng.integers(recipe.clusters, size=recipe.customers)]
        angle, reach = rng.uniform(0, 2 * np.pi, recipe.customers), rng.gamma(2, _CLUSTER_REACH, recipe.customers)
        xy[1:] = centres + reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    xy = xy.clip(0, _SIDE).round().astype(int)
    demand = np.append(0, rng.integers(1, 101, recipe.customers))
    lines = [
        "NAME : unseen",
        f"TYPE : {'VRPTW' if recipe.window else 'CVRP'}",
        f"DIMENSION : {len(xy)}",
        "EDGE_WEIGHT_TYPE : EUC_2D",
        f"CAPACITY : {round(recipe.orders_a_tour * demand[1:].mean())}",
    ]
    sections = {"NODE_COORD": xy, "DEMAND": demand[:, None]}
    if recipe.window:
        away = np.ceil(np.hypot(*(xy - xy[0]).T)).astype(int)
        opens = rng.integers(away, _DAY - away - _SERVICE - recipe.window)
        sections["TIME_WINDOW"] = np.vstack([(0, _DAY), np.column_stack([opens, opens + recipe.window])[1:]])
        lines += [f"VEHICLES : {recipe.customers // 3}", f"SERVICE_TIME : {_SERVICE}"]
    for name, rows in sections.items():
        lines += [f"{name}_SECTION", *(" ".join(map(str, [number, *row])) for number, row in enumerate(rows, 1))]
    return "\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF"])


def measure(shared: Path) -> str:
    differences = []
    with TemporaryDirectory() as folder:
        for seed, recipe in enumerate(RECIPES):
            path = Path(folder, f"unseen-{seed}.vrp")
            path.write_text(_instance(recipe, np.random.default_rng(seed)))
            ours, theirs = (
                apart("benchmarks.routing", solver, path, "round", STATIC_S)["cost"] for solver in ("ours", "pyvrp_run")
            )
            differences.append(100 * (ours / theirs - 1))
    sizes = [recipe.customers for recipe in RECIPES]
    return f"""## Routing on unseen instances

On {len(RECIPES)} generated instances of {min(sizes)} to {max(sizes)} customers, on which nothing was tuned, our costs \
after {STATIC_S:g} s on one thread differ from those of PyVRP {version("pyvrp")} by \
{statistics.fmean(differences):+.2f}% on average ({min(differences):+.2f} to {max(differences):+.2f}). It is ahead on \
{sum(each > 0 for each in differences)}.
"""
