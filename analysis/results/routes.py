"""Where each truck calls in the course of its day, for drawing a tour whose streets are not known."""

import pandas as pd

from sim.result import Result


def is_driven(result: Result) -> bool:
    """Whether the trucks drove through a simulated day. A plan's times and streets are only expected."""
    return "links" in result.tables


def calls(result: Result) -> pd.DataFrame:
    """Rows of `truck`, `node` and `customer`, in each truck's order: its start, loads, customers and end.

    `customer` is empty at a site. A tour that ends at its last customer has no further row.
    """
    spells = result.tables.get("activities", pd.DataFrame(columns=["truck", "kind", "node", "customer"]))
    spells = spells[~spells["kind"].isin(("wait", "break"))]
    following = spells.groupby("truck", observed=True)[["kind", "node"]].shift(-1)
    ends_at_a_call = (
        (spells["kind"] == "drive") & (following["kind"] != "drive") & (following["node"] == spells["node"])
    )
    trucks = result.tables.get("trucks", pd.DataFrame(columns=["truck", "start_node"]))
    starts = pd.DataFrame({"truck": trucks["truck"], "node": trucks["start_node"], "customer": ""})
    return pd.concat([starts, spells.loc[~ends_at_a_call, list(starts)]], ignore_index=True)
