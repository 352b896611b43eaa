"""Gauss-Newton steps on the demand, each judged at a new equilibrium, in turn with fits of the link costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from sim.assignment.periods import PeriodFlows, assign_periods
from sim.calibration.counts import Counts
from sim.calibration.factors import DemandFactors
from sim.calibration.link_costs import fit_link_costs
from sim.calibration.shares import RouteShares
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.progress import Progress
from sim.inputs.scenario import Scenario
from sim.network.junctions import Controls
from sim.network.network import Network

MOST_ROUNDS = 30
_GAP = 1e-6
_LEAST_GAIN = 0.005  # A round that lowers the sum of squares by a smaller share is the last.
_LARGEST_STEP = 1.0  # In any pair's logarithm; the linear model holds no further.
_STEP_SHARES = (1.0, 0.4, 0.15)


@dataclass(frozen=True, eq=False)
class DemandEstimate:
    unknowns: Floats
    scenario: Scenario
    flows: PeriodFlows
    shares: list[tuple[int, Ints, RouteShares]]  # With their period and their pairs' cells.


class Estimator:
    def __init__(self, scenario: Scenario, borders_min: Sequence[float], counts: Counts, pull: float) -> None:
        self.scenario, self.borders_min, self.pull = scenario, borders_min, pull
        overlap_min = counts.overlap_min(borders_min)[~np.isnan(counts.flow_pcu_h)]
        self.factors = DemandFactors(scenario, borders_min, np.flatnonzero(overlap_min.sum(axis=0)))

    def start(self) -> DemandEstimate:
        return self._equilibrium(np.zeros(self.factors.size), self.scenario.network)

    def weights(self, counts: Counts) -> Floats:
        """Each period's share in each count. Hours in which the scenario has no demand are passed over."""
        middles_min = np.add(self.borders_min[:-1], self.borders_min[1:]) / 2
        half_min = np.diff(self.borders_min) / 2
        has_demand = np.any(
            [abs(middles_min - np.clip(middles_min, d.start_min, d.end_min)) < half_min for d in self.scenario.demand],
            axis=0,
        )
        overlap_min = counts.overlap_min(self.borders_min) * has_demand
        weights: Floats = overlap_min / np.maximum(overlap_min.sum(axis=1, keepdims=True), 1e-9)
        return weights

    def at_counts(self, counts: Counts, by_period_and_link: Floats) -> Floats:
        means: Floats = (self.weights(counts) * by_period_and_link[:, counts.link].T).sum(axis=1)
        return means

    def fit(self, counts: Counts, now: DemandEstimate, progress: Progress, stage: str) -> tuple[DemandEstimate, bool]:
        """The best estimate from this start, and whether the rounds came to rest."""
        counted = counts.rows(~np.isnan(counts.flow_pcu_h))
        for done in range(MOST_ROUNDS):
            network = self._link_costs(counts, now)
            costs_moved = not np.allclose(
                [network.alpha, network.beta],
                [now.scenario.network.alpha, now.scenario.network.beta],
                rtol=0.002,
                atol=0,
            )
            if costs_moved:
                now = self._equilibrium(now.unknowns, network)
            before = self._squares(counted, now)
            progress(stage, done, MOST_ROUNDS, f"sum of squares {before:,.0f}")
            now = self._improved(counted, now)
            if not costs_moved and before - self._squares(counted, now) <= _LEAST_GAIN * before:
                return now, True
        return now, False

    def _link_costs(self, counts: Counts, now: DemandEstimate) -> Network:
        """Noise in counts flattens the fitted curve. So once the model's flows have been fitted, they count as much."""
        modelled = self.at_counts(counts, now.flows.flow_pcu_h)
        blended = (counts.flow_pcu_h + modelled) / 2 if now.unknowns.any() else counts.flow_pcu_h
        flow_pcu_h = np.where(np.isnan(blended), modelled, blended)
        network = self.scenario.network
        controls = Controls(*(by_link[counts.link] for by_link in network.controls))
        running_min = counts.time_min - controls.delay_min(flow_pcu_h / network.capacity_pcu_h[counts.link])
        return fit_link_costs(network, counts.link, flow_pcu_h, running_min, self.pull)

    def _improved(self, counts: Counts, now: DemandEstimate) -> DemandEstimate:
        if not len(counts.link):
            return now
        step = self._linear_best(counts, now) - now.unknowns
        step /= max(float(np.abs(self.factors.to_logs @ step).max()) / _LARGEST_STEP, 1.0)
        for share in _STEP_SHARES:
            trial = self._equilibrium(now.unknowns + share * step, now.scenario.network)
            if self._squares(counts, trial) < self._squares(counts, now):
                return trial
        return now

    def _misses(self, counts: Counts, now: DemandEstimate) -> Floats:
        return (counts.flow_pcu_h - self.at_counts(counts, now.flows.flow_pcu_h)) / _expected_error(counts)

    def _squares(self, counts: Counts, now: DemandEstimate) -> float:
        return float((self._misses(counts, now) ** 2).sum() + self.pull * (now.unknowns**2).sum())

    def _linear_best(self, counts: Counts, now: DemandEstimate) -> Floats:
        """The unknowns that would be best if routes kept their shares and flows were linear in the logarithms."""
        weights = self.weights(counts) / _expected_error(counts)[:, None]
        to_logs, links = self.factors.to_logs, self.scenario.network.link_count

        def forward(unknowns: Floats) -> Floats:
            logs, change = np.append(to_logs @ unknowns, 0.0), np.zeros(len(counts.link))
            for period, cells, shares in now.shares:
                change += weights[:, period] * shares.link_flows(shares.stream.trips.pcu_h * logs[cells])[counts.link]
            return change

        def backward(misses: Floats) -> Floats:
            by_cell = np.zeros(to_logs.shape[0] + 1)
            for period, cells, shares in now.shares:
                by_link = np.bincount(counts.link, misses * weights[:, period], links).astype(np.float64)
                by_cell[cells] += shares.stream.trips.pcu_h * shares.route_sums(by_link)
            return np.asarray(to_logs.T @ by_cell[:-1])

        jacobian = LinearOperator((len(counts.link), self.factors.size), forward, backward, dtype=np.float64)
        wanted = self._misses(counts, now) + forward(now.unknowns)
        return np.asarray(lsqr(jacobian, wanted, damp=self.pull**0.5, atol=1e-6, btol=1e-6, iter_lim=150)[0])

    def _equilibrium(self, unknowns: Floats, network: Network) -> DemandEstimate:
        scenario = replace(self.scenario, network=network, demand=self.factors.demand(unknowns))
        flows = assign_periods(scenario, self.borders_min, gap=_GAP)
        if flows.method != "bush":
            raise InputError(f"{scenario.name}: too many origins to calibrate on this network; merge them into fewer")
        shares = [
            (period, self.factors.cells(period, stream.pairs), RouteShares(stream, bushes, network.link_count))
            for period, routings in enumerate(flows.routings)
            for stream, _, bushes in routings
        ]
        return DemandEstimate(unknowns, scenario, replace(flows, memory=None, routings=[]), shares)


def _expected_error(counts: Counts) -> Floats:
    """Chance, as in GEH; 3% for the counting; and a floor that keeps an empty street from ruling the fit."""
    return np.sqrt(counts.flow_pcu_h + (0.03 * counts.flow_pcu_h) ** 2 + 100)
