"""Paired differences and their 95% intervals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analysis.results.amounts import Unit
from sim.core.arrays import Floats

ROUNDING = 1e-9
"""A difference this small beside its terms is floating-point noise."""


@dataclass(frozen=True)
class MeanEstimate:
    """A mean with Student's 95% interval, which one value does not have."""

    mean: float
    low: float | None
    high: float | None

    @property
    def margin(self) -> float:
        """Half the interval, or 0 where there is none."""
        return 0.0 if self.high is None else self.high - self.mean

    @property
    def sign(self) -> int:
        """1 or -1 where the interval excludes zero, and otherwise 0."""
        if self.low is None or self.high is None:
            return 0
        return 1 if self.low > 0 else -1 if self.high < 0 else 0

    def times(self, factor: float) -> "MeanEstimate":
        if self.low is None or self.high is None:
            return MeanEstimate(factor * self.mean, None, None)
        return MeanEstimate(factor * self.mean, *sorted((factor * self.low, factor * self.high)))

    def moved_to(self, mean: float) -> "MeanEstimate":
        """With an interval as wide, round another mean."""
        if self.low is None or self.high is None:
            return MeanEstimate(mean, None, None)
        return MeanEstimate(mean, self.low + mean - self.mean, self.high + mean - self.mean)

    def text(self, unit: Unit) -> str:
        return unit.figure(self.mean) + unit.plus_minus(self.margin)

    def figures(self, name: str = "mean") -> dict[str, float | None]:
        return {name: self.mean, "low": self.low, "high": self.high}


def columns(name: str, found: MeanEstimate | None) -> dict[str, float]:
    """An estimate as three columns of a table, blank where it is unknown."""
    values = (found.mean, found.low, found.high) if found else (None, None, None)
    names = (name, f"{name}_low", f"{name}_high")
    return {each: np.nan if value is None else value for each, value in zip(names, values, strict=True)}


def estimate(values: Iterable[float]) -> MeanEstimate:
    sample = np.array(list(values), float)
    mean = float(sample.mean())
    if len(sample) < 2:
        return MeanEstimate(mean, None, None)
    half_width = float(half_widths(sample))
    return MeanEstimate(mean, mean - half_width, mean + half_width)


def half_widths(samples: Floats) -> Floats:
    """Of the interval of each column's mean. NaN with one row."""
    if len(samples) < 2:
        return np.full(samples.shape[1:], np.nan)
    return np.asarray(stdtrit(len(samples) - 1, 0.975) * samples.std(ddof=1, axis=0) / np.sqrt(len(samples)))


def paired(first: Iterable[float], second: Iterable[float]) -> MeanEstimate:
    """The first minus the second, pair by pair."""
    pairs = zip(first, second, strict=True)
    return estimate(0.0 if abs(one - other) <= ROUNDING * abs(one) else one - other for one, other in pairs)


def from_columns(name: str, row: Mapping[str, float]) -> MeanEstimate:
    """Undo `columns`."""
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    return MeanEstimate(row[name], None, None) if np.isnan(low) else MeanEstimate(row[name], low, high)
