"""The user's own columns in a result, as people are shown them."""

import pandas as pd

from analysis.results.tables import column_types
from sim.inputs.own_columns import PLACED_COLUMNS

FOR_EVALUATE = ("begin_min", "before_stop", "after_stop", "tour_key", "fed_by")
"""The columns of `stops` that only let `evaluate` drive the same day again."""

_NAMES = ("name", "customer name", "company")


def own_columns(customers: pd.DataFrame) -> list[str]:
    """Those of the table `customers` that the user added. They are text, and all of ours but the ids are numbers."""
    ours = ("customer", "node", *PLACED_COLUMNS)
    types = column_types(customers) if len(customers) else {}
    return [name for name, kind in types.items() if kind == "text" and name not in ours]


def name_column(customers: pd.DataFrame) -> str | None:
    """The column that holds the customers' names, if any does."""
    spelt = {name.casefold().replace("_", " "): name for name in customers}
    return "name" if "name" in customers else next((spelt[name] for name in _NAMES if name in spelt), None)


def address_column(customers: pd.DataFrame) -> str | None:
    return next((name for name in customers if name.casefold() == "address"), None)
