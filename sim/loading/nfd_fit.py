"""Fits a zone's network fundamental diagram (NFD) to noisy points of density and flow.

A triangle and a rounded curve that fit the same cloud equally well can peak a quarter apart, so no one shape will do.
Several are fitted, with a loss that forgives outliers, and the Bayesian information criterion chooses among them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.optimize import least_squares

from sim.core.arrays import Bools, Floats
from sim.core.errors import InputError
from sim.core.progress import Progress, silent
from sim.network.zones import Nfd

LEAST_POINTS = 6
_MOST_POINTS, _GROUPS = 1000, 500  # More points are averaged in groups of like density.
_LEAST_FALL = 0.03  # Of the peak flow. With less, the top is a plateau and its place is unknown.
_LEAST_STANDARD_ERRORS = 3.5
_LOOP_SHARE = 0.85  # A zone that carries less than this of its filling flow while it empties shows a loop.
_LEAST_REACH = 1.2  # Times the critical density. A dip in the last few points is too easily chance.
_BANDS = 20
_POINTS_A_SIDE = 8


@dataclass(frozen=True, kw_only=True)
class NfdFit:
    """If the data never reach the peak, `critical_density` is NaN, and the curve past the data is an assumption."""

    curve: Nfd
    critical_density: float
    reached_peak: bool
    shape: str
    points: int  # With traffic.
    filling_only: bool  # The points form a loop, and those in which the zone empties were left out.
    lowest_density: float
    highest_density: float
    rmse: float  # Of flow.

    @property
    def verdict(self) -> str:
        if self.reached_peak and _LEAST_REACH * self.lowest_density > self.critical_density:
            return (
                f"a peak at {self.critical_density:.3g} cars a km of lane is only a guess: the data begin at "
                f"{self.lowest_density:.3g} and show no rise to the peak; add points from quieter hours"
            )
        if self.reached_peak:
            branch = ", while the zone fills (it carries less while it empties)" * self.filling_only
            return f"flow peaks at {self.critical_density:.3g} cars a km of lane, the critical density{branch}"
        if self.points < LEAST_POINTS:
            return f"too few points with traffic to find a peak ({self.points}; at least {LEAST_POINTS} are needed)"
        return f"the data never reach the peak: flow does not fall up to {self.highest_density:.3g} cars a km of lane"


class _Shape(NamedTuple):
    """Flow at each density, from the critical density, the peak flow and the shape's own positive parameters."""

    name: str
    flow: Callable[..., Floats]
    start: tuple[float, ...]


def _triangle(density: Floats, critical: float, peak: float, fall: float) -> Floats:
    ratio = density / critical
    return peak * np.clip(1 - fall * (ratio - 1), 0, ratio)


def _tailed_triangle(density: Floats, critical: float, peak: float, fall: float) -> Floats:
    ratio = density / critical
    return peak * np.minimum(ratio, np.maximum(ratio, 1) ** -fall)


def _trapezoid(density: Floats, critical: float, peak: float, fall: float, width: float) -> Floats:
    """The critical density is the middle of the level top."""
    ratio, half = density / critical, width / (1 + width)
    return peak * np.clip(1 - fall * (ratio - 1 - half), 0, np.minimum(ratio / (1 - half), 1))


def _parabola(density: Floats, critical: float, peak: float, skew: float = 1.0) -> Floats:
    ratio = density / critical
    return np.maximum(peak * ratio * (1 + skew - ratio**skew) / skew, 0)


def _bell(density: Floats, critical: float, peak: float, sharpness: float) -> Floats:
    ratio = density / critical
    flow: Floats = peak * ratio * np.exp((1 - ratio**sharpness) / sharpness)
    return flow


def _tailed_bell(density: Floats, critical: float, peak: float, sharpness: float, tail: float) -> Floats:
    """In a jam, flow settles at a trickle."""
    bell = _bell(density, critical, peak, sharpness)
    return np.where(density > critical, (bell + tail * peak) / (1 + tail), bell)


def _rounded_triangle(density: Floats, critical: float, peak: float, fall: float, rounding: float) -> Floats:
    """The slope passes from 1 to −`fall` along a logistic curve, and is 0 at the critical density."""

    def integral(ratio: Floats | float) -> Floats:
        bend: Floats = ratio - (1 + fall) * rounding * np.logaddexp(0, (ratio - 1) / rounding - np.log(fall))
        return bend

    return np.maximum(peak * (integral(density / critical) - integral(0.0)) / (integral(1.0) - integral(0.0)), 0)


_SHAPES = (
    _Shape("triangle", _triangle, (0.3,)),
    _Shape("parabola", _parabola, ()),
    _Shape("skewed parabola", _parabola, (1.0,)),
    _Shape("bell", _bell, (1.5,)),
    _Shape("bell with a tail", _tailed_bell, (2.0, 0.2)),
    _Shape("triangle with a tail", _tailed_triangle, (0.7,)),
    _Shape("rounded triangle", _rounded_triangle, (0.3, 0.15)),
    _Shape("trapezoid", _trapezoid, (0.5, 0.3)),
)


def fit_nfd(density: ArrayLike, flow: ArrayLike) -> NfdFit:
    """Fit flow (PCU/h a lane) against density (PCU a lane-km). Points that are empty or not finite are skipped.

    Give the points in time order if they have one, so that a hysteresis loop can be seen.
    """
    densities, flows = np.asarray(density, np.float64).ravel(), np.asarray(flow, np.float64).ravel()
    if len(densities) != len(flows):
        raise InputError(f"{len(densities)} densities but {len(flows)} flows; give one of each for every point")
    usable = np.isfinite(densities) & np.isfinite(flows) & (densities > 0) & (flows >= 0)
    densities, flows = densities[usable], flows[usable]
    chosen = _without_loops(densities, flows)
    order = np.flatnonzero(chosen)[np.lexsort((flows[chosen], densities[chosen]))]
    densities, flows = densities[order], flows[order]
    highest = float(densities.max(initial=0))
    name, critical, curve = "none", math.nan, _assumed_curve(densities, flows)
    if len(densities) >= LEAST_POINTS and flows.any():
        grouped = _thinned(densities), _thinned(flows)
        shape, parameters = _best_shape(*grouped)
        if _falls(*grouped, shape, parameters):
            name, curve = shape.name, _curve(shape, parameters, highest)
            critical = curve.critical_density
    errors = flows - np.interp(densities, curve.density, curve.flow)
    return NfdFit(
        curve=curve,
        critical_density=critical,
        reached_peak=not math.isnan(critical),
        shape=name,
        points=len(densities),
        filling_only=not chosen.all(),
        lowest_density=float(densities.min(initial=highest)),
        highest_density=highest,
        rmse=math.sqrt(float((errors**2).sum()) / max(len(errors), 1)),
    )


def fit_zones(points: pd.DataFrame, progress: Progress = silent) -> dict[str, NfdFit]:
    """From rows of zone, density and flow. By their slice_start_min, a fit can tell filling from emptying."""
    if "slice_start_min" in points and not points.duplicated(["zone", "slice_start_min"]).any():
        points = points.sort_values("slice_start_min", kind="stable")  # Rows of several days stay as they are.
    zones = points.groupby("zone", sort=False, observed=True)
    fits: dict[str, NfdFit] = {}
    for zone, rows in zones:
        progress("Fitting zones", len(fits), zones.ngroups, "")
        fits[str(zone)] = fit_nfd(rows["density"], rows["flow"])
    return {name: fits[name] for name in sorted(fits)}


def _without_loops(density: Floats, flow: Floats) -> Bools:
    """All points; or, in a time series with hysteresis, those in which the zone fills.

    Jams clear unevenly, so a zone carries less on the way down. A curve through both branches would match neither.
    """
    everything = np.ones(len(density), np.bool_)
    if len(density) < 2 * LEAST_POINTS or np.abs(np.diff(density)).mean() > 0.6 * density.std():
        return everything
    filling, record, nearly_empty = ~everything, 0.0, 0.1 * density.max()
    for index, now in enumerate(density):
        filling[index] = now > record
        record = now if now < nearly_empty else max(record, now)
    emptying = ~filling & (density > nearly_empty)
    if filling.sum() < LEAST_POINTS or emptying.sum() < 3:
        return everything
    order = np.argsort(density[filling])
    when_filling = np.interp(density[emptying], density[filling][order], flow[filling][order])
    return filling if flow[emptying].sum() < _LOOP_SHARE * when_filling.sum() else everything


def _thinned(values: Floats) -> Floats:
    if len(values) <= _MOST_POINTS:
        return values
    return np.array([part.mean() for part in np.array_split(values, _GROUPS)])


def _best_shape(density: Floats, flow: Floats) -> tuple[_Shape, Floats]:
    smooth = median_filter(flow, 3, mode="mirror")
    top = float(smooth.max() or flow.max())
    # A long jam leaves many points at one density. They weigh less, or they would drown the few around the peak.
    band = (density / density[-1] * _BANDS).astype(int)
    crowd = np.bincount(band)
    weight = np.sqrt(np.minimum(2 * np.median(crowd[crowd > 0]) / crowd[band], 1))
    # Neighbours differ by noise alone, which grows with flow and sets the size of error that makes an outlier.
    spread = np.maximum(uniform_filter1d(flow, 5) / top, 0.1) ** 0.75
    noise = spread * max(float(np.median(np.abs(np.diff(flow)) / spread[1:])), 0.02 * top) / weight
    starts = (float(density[smooth.argmax()]), float(density[-1]) / 2)

    def attempt(shape: _Shape, critical: float) -> tuple[float, _Shape, Floats]:
        start = np.log([critical, top, *shape.start])
        found = least_squares(
            lambda logs: (shape.flow(density, *np.exp(logs)) - flow) / (2 * noise),
            start,
            bounds=(start - 3.5, start + 3),
            loss="soft_l1",
            ftol=1e-5,
            max_nfev=40,
        )
        count = len(density)
        return count * math.log(found.cost / count + 1e-9) + len(start) * math.log(count), shape, np.exp(found.x)

    return min((attempt(shape, start) for shape in _SHAPES for start in starts), key=lambda fit: fit[0])[1:]


def _falls(density: Floats, flow: Floats, shape: _Shape, parameters: Floats) -> bool:
    """Whether the data show the falling branch: they fit it clearly better than a level top."""
    critical = parameters[0]
    fitted = shape.flow(density, *parameters)
    past = density > critical
    if density[-1] < _LEAST_REACH * critical or (past & (fitted < (1 - _LEAST_FALL) * parameters[1])).sum() < 2:
        return False
    top, errors = past | (fitted >= 0.9 * parameters[1]), np.abs(flow - fitted)
    top &= errors < max(8 * float(np.median(errors[top])), 0.3 * parameters[1])  # Outliers are no evidence either way.
    if top.sum() < 3:
        return False
    level_error, fit_error = ((flow[top] - flow[top].mean()) ** 2).sum(), ((flow[top] - fitted[top]) ** 2).sum()
    return bool(level_error - fit_error > _LEAST_STANDARD_ERRORS**2 * fit_error / (top.sum() - 2))


def _curve(shape: _Shape, parameters: Floats, highest_density: float) -> Nfd:
    """Points along the shape as far as the data go, and from there a straight line to the jam."""
    critical = parameters[0]
    rising = np.linspace(0, critical, _POINTS_A_SIDE, endpoint=False)
    density = np.append(rising, np.geomspace(critical, highest_density, _POINTS_A_SIDE + 1))
    flow = shape.flow(density, *parameters)
    flow[density != critical] = np.minimum(flow[density != critical], 0.9999 * parameters[1])  # One highest point.
    moving = (flow > 1e-6 * parameters[1]) | (density == 0)
    density, flow = density[moving], flow[moving]
    drop = (flow[-2] - flow[-1]) / (density[-1] - density[-2])
    jam = _default_jam(density[-1])
    if drop > 0:
        jam = min(jam, density[-1] + flow[-1] / drop)
    return Nfd((*density.tolist(), float(jam)), (0.0, *flow[1:].tolist(), 0.0))


def _assumed_curve(density: Floats, flow: Floats) -> Nfd:
    """A usual triangle at the speed seen, with its peak moved past the data if they are denser."""
    if not flow.any():
        return Nfd.triangle()
    critical = max(Nfd.triangle().critical_density, float(density[-1]))
    return Nfd.triangle(critical, _default_jam(critical), float(np.median((flow / density)[flow > 0])))


def _default_jam(density: float) -> float:
    return max(Nfd.triangle().density[-1], 1.25 * density)
