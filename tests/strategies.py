"""Hypothesis strategies that several tests share."""

import numpy as np
from hypothesis import strategies as st


@st.composite
def short_walks(draw, network):
    """Up to four links, each following the last. At a dead end it may be only one."""
    links = [draw(st.integers(0, len(network.tail) - 1))]
    for _ in range(draw(st.sampled_from([1, 1, 2, 3]))):
        if ways_on := np.flatnonzero(network.tail == network.head[links[-1]]).tolist():
            links.append(draw(st.sampled_from(ways_on)))
    return links
