"""The unknowns of the demand: the logarithms of factors, which multiply to give each pair's change in each period.

Counts are too few to settle every pair, so the broad factors are the cheapest to move, and they carry what is learnt to
links without a count.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from sim.assignment.streams import pair_keys
from sim.core.arrays import Bools, Floats, Ints
from sim.inputs.scenario import Demand, Scenario
from sim.network.geometry import flat_xy
from sim.network.network import Network

# How far each logarithm is expected to be from 0. These are assumptions.
_WHOLE_SPREAD, _PERIOD_SPREAD, _LENGTH_SPREAD, _END_SPREAD, _PAIR_SPREAD = 1.0, 0.5, 0.2, 0.2, 0.2


class DemandFactors:
    """Unknowns are in units of their spread, so the pull toward the starting demand is their sum of squares.

    A cell is a pair in a period. Only the periods that are `counted` change.
    """

    def __init__(self, scenario: Scenario, borders_min: Sequence[float], counted: Bools) -> None:
        nodes = scenario.network.node_count
        self.pieces = [piece for demand in scenario.demand for piece in demand.cut_at(borders_min)]
        keys = [
            bisect_right(borders_min, piece.start_min) * nodes**2 + pair_keys(piece.origin, piece.destination, nodes)
            for piece in self.pieces
        ]
        cells, position = np.unique(np.concatenate(keys), return_inverse=True)
        self.piece_cells = np.split(position, np.cumsum(list(map(len, keys)))[:-1])
        period, self.cell_pairs = np.divmod(cells, nodes**2)
        origin, destination = np.divmod(self.cell_pairs, nodes)
        # Trips in a period without counts, or that use no road, are beyond what counts can tell.
        seen = np.pad(counted, 1)[period] & (origin != destination)

        def factors(spread: float, *keys: Ints) -> csr_array:
            """One for each value of the keys. A cell has that of each of its keys."""
            column = np.unique(np.concatenate(keys), return_inverse=True)[1]
            row = np.tile(np.arange(len(cells)), len(keys))
            return csr_array((spread * seen[row], (row, column)))

        groups = [
            factors(_WHOLE_SPREAD, np.zeros_like(period)),
            factors(_PERIOD_SPREAD, period),
            factors(_LENGTH_SPREAD, _length_band(scenario.network, origin, destination)),
            factors(_END_SPREAD, origin, destination),
            factors(_END_SPREAD, period * nodes + origin),
            factors(_END_SPREAD, period * nodes + destination),
            factors(_PAIR_SPREAD, cells),
        ]
        self.to_logs = csr_array(hstack(groups))
        self.size: int = self.to_logs.shape[1]

    def of_cells(self, unknowns: Floats) -> Floats:
        factor: Floats = np.exp(self.to_logs @ unknowns)
        return factor

    def demand(self, unknowns: Floats) -> tuple[Demand, ...]:
        """The scenario's demand, cut at the periods' borders and scaled."""
        factor = self.of_cells(unknowns)
        return tuple(
            replace(piece, trips=piece.trips * factor[cells])
            for piece, cells in zip(self.pieces, self.piece_cells, strict=True)
        )


def _length_band(network: Network, origin: Ints, destination: Ints) -> Ints:
    """Pairs in one band are equally far apart, to within a factor of 2."""
    if network.xy is None:
        return np.zeros_like(origin)
    apart = np.linalg.norm(np.subtract(*flat_xy(network)[[origin, destination]]), axis=1)
    band: Ints = np.floor(np.log2(np.maximum(apart / (apart.max() or 1), 1e-3))).astype(np.int64)
    return band
