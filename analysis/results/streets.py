"""A network's streets as tables and maps show them, and those that an answer names."""

import numpy as np
import pandas as pd

from sim.core.arrays import Floats
from sim.network.network import Network

_NAMELESS_WEIGHT = 0.7  # A reader knows a street better than the nameless ramp that leads to it.


def named_links(network: Network) -> pd.DataFrame:
    """A row for each link: its `link_id`, `name`, `from_node` and `to_node`."""
    node_ids = np.array(network.node_ids, object)
    links = pd.DataFrame({"link_id": pd.Series(network.link_ids, dtype=str), "name": network.names})
    return links.assign(from_node=node_ids[network.tail], to_node=node_ids[network.head])


def largest_changes(links: pd.DataFrame, change: Floats, above: float) -> pd.Series:
    """The names of the streets whose change is above a limit, largest first, each at the index of its top link."""
    is_named = links["name"] != ""
    rank = pd.Series(change, links.index).where(is_named, _NAMELESS_WEIGHT * change)[change > above]
    names = links["name"].where(is_named, "link " + links["link_id"])
    return names[rank.sort_values(ascending=False, kind="stable").index].drop_duplicates()
