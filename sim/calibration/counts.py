"""Counts on links, and how well a model's flows match them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from sim.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts:
    """One row for each observation over a span of the day. NaN stands for what was not observed."""

    link: Ints
    flow_pcu_h: Floats
    vehicles: Floats  # In the whole span. A row has these or a flow.
    time_min: Floats
    start_min: Floats  # Infinite for a count that spans all the demand's hours.
    end_min: Floats

    @property
    def has_flow(self) -> Bools:
        return ~np.isnan(self.flow_pcu_h) | ~np.isnan(self.vehicles)

    def rows(self, chosen: Bools) -> Self:
        return type(self)(**{each.name: getattr(self, each.name)[chosen] for each in fields(self)})

    def overlap_min(self, borders_min: Sequence[float]) -> Floats:
        """How long each count (row) lasts in each period (column)."""
        ends = np.minimum.outer(self.end_min, borders_min[1:])
        starts = np.maximum.outer(self.start_min, borders_min[:-1])
        overlap: Floats = np.maximum(ends - starts, 0)
        return overlap


def geh(modelled: Floats, counted: Floats) -> Floats:
    """The GEH statistic of hourly flows. Under 5 is the usual mark of a good match."""
    return np.sqrt(2 * (modelled - counted) ** 2 / np.maximum(modelled + counted, 1e-9))


def rmse(modelled: Floats, observed: Floats) -> float | None:
    """Over the rows that were observed."""
    errors = (modelled - observed)[~np.isnan(observed)]
    return float(np.sqrt(np.mean(errors**2))) if len(errors) else None


def fit_figures(flow: Floats, observed: Floats, time_min: Floats, observed_min: Floats) -> dict[str, float | None]:
    """Of hourly flows and of times. `r2` is the square of the correlation, and the shares are of the observed."""
    flow, observed = flow[~np.isnan(observed)], observed[~np.isnan(observed)]
    gehs, error = geh(flow, observed), rmse(flow, observed)
    return {
        "counts": len(gehs),
        "rmse_pcu_h": error,
        "rmse_share": error / float(observed.mean()) if error is not None and observed.any() else None,
        "total_share": float(flow.sum() / observed.sum()) if observed.any() else None,
        "r2": float(np.corrcoef(flow, observed)[0, 1] ** 2) if len(flow) > 2 and flow.std() * observed.std() else None,
        "mean_geh": float(gehs.mean()) if len(gehs) else None,
        "share_geh_under_5": float((gehs < 5).mean()) if len(gehs) else None,
        "time_rmse_min": rmse(time_min, observed_min),
    }
