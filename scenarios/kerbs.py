"""The nearest point of a street where a truck may stop."""

import numpy as np
import shapely

from sim.core.arrays import Bools, Floats, Ints
from sim.network.geometry import shape_of
from sim.network.network import Network
from sim.network.places import Kerbside
from sim.paths.reach import Range

_SAME_M = 0.5  # Links that are this close to being the nearest are the two directions of a street, or meet there.
_STEP_M = 0.1  # Along a street, to see which way it runs.


def stopping_links(network: Network, within: Range) -> Bools:
    """The links of a range on which a truck may stop."""
    stopping: Bools = within.links & network.can_stop & (network.cycleway | ~network.is_connector)
    # Where a banned turn runs along a link, the way on depends on more than the link, which is all that a place holds.
    stopping[[link for turn in network.turns for link in turn.via_links]] = False
    return stopping


class Kerbs:
    """The kerbs of these links. `metres_per_unit` is the scale of the network's y."""

    def __init__(self, network: Network, links: Ints, metres_per_unit: float) -> None:
        assert network.xy is not None
        self._network = network
        self._links = links
        self._metres_per_unit = metres_per_unit
        self._origin = network.xy[network.tail[links[len(links) // 2]]]
        shapes = [shape_of(network, link) for link in links.tolist()]
        owners = np.repeat(np.arange(len(links)), [len(shape) for shape in shapes])
        self._lines = shapely.linestrings(self._flat_m(np.concatenate(shapes)), indices=owners)
        self._tree = shapely.STRtree(self._lines)

    def nearest(self, xy: Floats, *, whole_streets: bool = False) -> tuple[list[Kerbside], Floats]:
        """For each point its kerbside, and how many metres away that is.

        Of a street's two directions, it is the one whose traffic has the point on its kerb's side. At a corner, it is
        a link that ends there. With `whole_streets`, both sides of a street share one direction and one place.
        """
        flat_m = self._flat_m(xy)
        points = shapely.points(flat_m)
        _, distance_m = self._tree.query_nearest(points, return_distance=True, all_matches=False)
        point, line = self._tree.query(points, predicate="dwithin", distance=distance_m + _SAME_M)
        lines = self._lines[line]
        along_m = shapely.line_locate_point(lines, points[point])
        drawn_m = np.maximum(shapely.length(lines), 1e-9)
        at_start = along_m < _SAME_M
        across_the_road = self._is_on_the_left(lines, along_m, flat_m[point]) != self._network.keeps_left
        ranked = np.lexsort((line, across_the_road & (not whole_streets), at_start, point))
        best = ranked[np.searchsorted(point[ranked], np.arange(len(xy)))]
        links = self._links[line[best]]
        along_m = np.round(along_m[best] / drawn_m[best] * 1000 * self._network.length_km[links], 1)
        points_along = zip(links.tolist(), along_m.tolist(), strict=True)
        return [Kerbside(link, at_m, whole_streets) for link, at_m in points_along], distance_m

    def _flat_m(self, xy: Floats) -> Floats:
        """Metres east and north of a point in the city."""
        offset = xy - self._origin
        if self._network.geographic:
            offset[:, 0] = ((offset[:, 0] + 180) % 360 - 180) * np.cos(np.radians(self._origin[1]))
        flat_m: Floats = offset * self._metres_per_unit
        return flat_m

    @staticmethod
    def _is_on_the_left(lines: Floats, along_m: Floats, flat_m: Floats) -> Bools:
        before = shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along_m - _STEP_M, 0)))
        after = shapely.get_coordinates(shapely.line_interpolate_point(lines, along_m + _STEP_M))
        ahead = after - before
        aside = flat_m - before
        on_the_left: Bools = ahead[:, 0] * aside[:, 1] > ahead[:, 1] * aside[:, 0]
        return on_the_left
