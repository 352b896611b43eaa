"""Pools of routes, against plain lists."""

from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sim.demand import pools
from sim.demand.pools import NO_ROUTE, Choice
from sim.paths.turns import END


def links_of(choice, driver):
    if choice.route[driver] == NO_ROUTE:
        return None
    links = choice.pool[choice.route[driver] :].tolist()
    return links[: links.index(END)]


def random_choice(rng, drivers):
    """Some routes are shared, some unused and some empty."""
    routes = [[*rng.integers(5, size=rng.integers(4)), END] for _ in range(drivers)]
    places = [NO_ROUTE, *np.cumsum([0, *map(len, routes[:-1])])]
    return Choice(rng.choice(places, drivers).astype(np.int32), np.concatenate(routes).astype(np.int32))


@given(st.integers(0, 10_000))
def test_a_large_pool_holds_each_route_once_in_the_order_of_its_first_driver(seed):
    rng = np.random.default_rng(seed)
    members = np.array_split(rng.permutation(20), 3)
    choices = [random_choice(rng, len(own)) for own in members]
    order = rng.permutation(20).astype(np.int32)
    with patch.object(pools, "_CACHED_LINKS", 0):
        ordered = pools.joined_in_order(members, choices, order)

    for own, choice in zip(members, choices, strict=True):
        assert [links_of(ordered, driver) for driver in own] == [links_of(choice, row) for row in range(len(own))]
    places = list(dict.fromkeys(place for place in ordered.route[order].tolist() if place != NO_ROUTE))
    assert places == sorted(places)
    assert len(places) == (ordered.pool == END).sum() == sum(len(set(each.route) - {NO_ROUTE}) for each in choices)
