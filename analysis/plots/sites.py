"""Depots, hubs and charging points on a map."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.plots import style
from analysis.plots.basemap import DEPOT
from sim.result import Result

BOLT = np.array([[0.35, 1], [-0.65, -0.15], [-0.05, -0.15], [-0.35, -1], [0.65, 0.15], [0.05, 0.15], [0.35, 1]])
SITE_LOOKS: dict[str, dict[str, Any]] = {
    "depot": DEPOT,
    "hub": DEPOT | {"marker": "h", "ms": 10, "mfc": style.UNSTABLE},
    "charger": {"marker": BOLT, "ms": 11, "mfc": style.ORANGE, "mec": style.INK, "mew": 0.6, "ls": ""},
}


def site_roles(result: Result) -> dict[str, str]:
    """By site, its key in SITE_LOOKS. A depot or a hub that has charging points stays what it is."""
    sites = result.tables.get("sites", pd.DataFrame()).reindex(columns=["site", "hub", "chargers"], fill_value=0)
    depots = set(result.tables["trucks"]["depot"]) if "trucks" in result.tables else set()
    return {
        str(site): "hub" if is_hub else "charger" if chargers and site not in depots else "depot"
        for site, is_hub, chargers in sites.itertuples(index=False)
    }
