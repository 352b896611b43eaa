"""A result small enough to work out by hand: a square of 1 km streets, with one truck and two cars."""

import numpy as np
import pandas as pd

from sim.network.network import Network
from sim.result import Result

MARKUP, FORMULA = "</script><b>x", "=1+1"
DOLLARS, LETTERS = r"$5 or $\frac{", "東京 Ωμέγα"
AWKWARD = (MARKUP, FORMULA, DOLLARS, LETTERS)
CORNERS = {"a": (0, 0), "b": (1, 0), "c": (1, 1), "d": (0, 1)}


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def square(*, coordinates=True):
    """The truck drives a, b, c, d, a. Link 2, from b to c, is slow from 08:00 and bends out through (1.5, 0.5)."""
    network = Network.build(
        node_ids=CORNERS,
        xy=list(CORNERS.values()) if coordinates else None,
        tail=[0, 1, 2, 3, 1],
        head=[1, 2, 3, 0, 0],
        free_time_min=2,
        names=[MARKUP, DOLLARS, LETTERS, "", ""],
        shapes=[None, np.array([[1, 0], [1.5, 0.5], [1, 1]]) if coordinates else None, None, None, None],
    )
    tables = {
        "links": table(
            "link_id slice_start_min flow_pcu_h time_min",
            *[("1", 480, 300, 2), ("2", 480, 100, 8), ("5", 480, 40, 2), ("1", 495, 50, 2), ("2", 495, 50, 3.5)],
        ),
        "link_zones": table("link_id zone", ("1", DOLLARS), ("2", DOLLARS), ("3", MARKUP), ("4", LETTERS)),
        "zones": table(
            "zone slice_start_min density flow critical_density unstable",
            *[(DOLLARS, 480, 45, 700, 30, True), (DOLLARS, 495, 9, 400, 30, False)],
            *[(zone, start, 3, 90, 30, False) for zone in (MARKUP, LETTERS) for start in (480, 495)],
        ),
        "trips": table("driver depart_min arrive_min status", (0, 480, 490, "arrived"), (1, 481, 483, "arrived")),
        "car_moves": table("driver link_id enter_min leave_min", (0, "1", 480, 482), (0, "2", 482, 490)),
        "days": table("day relative_gap flow_change freight_cost", (1, 0.1, 1, 30), (2, 0.01, 0.1, 29)),
        "sites": table("site node", (LETTERS, "a")),
        "customers": table("customer node", (MARKUP, "b"), (DOLLARS, "c"), (LETTERS, "d"), (FORMULA, "")),
        "stops": table(
            "truck depot sequence customer arrive_min start_min depart_min window_start_min window_end_min late_min",
            (DOLLARS, LETTERS, 1, MARKUP, 482, 485, 487, 485, 490, 0),
            (DOLLARS, LETTERS, 2, DOLLARS, 495, 495, 500, -np.inf, 493, 2),
            (DOLLARS, LETTERS, 3, LETTERS, 502, 502, 507, -np.inf, np.inf, 0),
        ),
        "trucks": table(
            "truck depot start_node begin_min depart_min return_min distance_km",
            (DOLLARS, LETTERS, "a", 480, 480, 509, 4),
        ),
        "activities": table(
            "truck kind start_min end_min customer node",
            (DOLLARS, "wait", 482, 485, MARKUP, "b"),
            (DOLLARS, "deliver", 485, 487, MARKUP, "b"),
            (DOLLARS, "deliver", 495, 500, DOLLARS, "c"),
            (DOLLARS, "deliver", 502, 507, LETTERS, "d"),
            (DOLLARS, "drive", 507, 509, "", "a"),
        ),
        "truck_moves": table(
            "truck link_id enter_min leave_min",
            *[(DOLLARS, *move) for move in (("1", 480, 482), ("2", 487, 495), ("3", 500, 502), ("4", 507, 509))],
        ),
        "kerbs": table("street link_id stops double_parked_min delay_hours", (MARKUP, "1", 1, 2.0, 0.5)),
        "unserved": table("customer reason", (FORMULA, "too heavy by 1")),
        "events": table(
            "kind start_min end_min link_id truck detail",
            ("incident", 480, 495, "2", "", MARKUP),
            ("restriction", -np.inf, 490, "5", "", ""),
            ("replan", 495, 495, "", DOLLARS, ""),
        ),
    }
    summary = {
        "name": MARKUP + DOLLARS + LETTERS,
        "seed": 4711,
        "converged": False,
        "synthetic_demand": True,
        "trips": {"demanded": 3, "arrived": 2, "unfinished": 1, "mean_min": 6.0},
        "freight": {"orders": 4, "served": 3, "trucks_used": 1, "cost": 29.0, "planned_cost": 23.0}
        | {"driving_min": 20.0, "planned_driving_min": 14.0, "distance_km": 4.0, "late_min": 0.0, "broken_limits": 0},
        "warnings": [MARKUP],
    }
    return Result(summary=summary, tables=tables, network=network, settings={"network": {"path": MARKUP}})
