"""Points and lines in a network's own coordinates."""

import numpy as np

from sim.core.arrays import Floats
from sim.network.network import Network

EARTH_RADIUS_KM = 6371.0088
METRES_A_DEGREE = 111_195.0


def flat_xy(network: Network, xy: Floats | None = None) -> Floats:
    """These points, or the nodes, with the same scale east and north. On the globe, the unit is the km."""
    assert network.xy is not None
    xy = network.xy if xy is None else xy
    stretch = np.cos(np.radians(network.xy[0, 1])), 1
    return EARTH_RADIUS_KM * np.radians(xy) * stretch if network.geographic else xy


def shape_of(network: Network, link: int) -> Floats:
    """Its points from tail to head."""
    assert network.xy is not None
    shape = network.shapes[link]
    return network.xy[[network.tail[link], network.head[link]]] if shape is None else shape


def point_on_line(points: Floats, share: float, *, geographic: bool) -> Floats:
    """The point that lies this share of the way along a line."""
    east_scale = np.cos(np.radians(points[0, 1])) if geographic else 1.0
    run = np.append(0, np.hypot(*(np.diff(points, axis=0) * [east_scale, 1]).T).cumsum())
    return np.array([np.interp(share * run[-1], run, axis) for axis in points.T])


def point_along(network: Network, link: int, share: float) -> Floats:
    return point_on_line(shape_of(network, link), share, geographic=network.geographic)
