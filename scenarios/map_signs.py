"""A map's tolls, and its lanes and speed limits by the hour, as the charges and changes that they amount to."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenarios.run_hours import RunHours
from sim.inputs.scenario import Scenario
from sim.inputs.schemes import Change, Charge
from sim.network.network import Network
from sim.network.regulations import LaneUse, Sign, SpeedLimit, Toll


def with_map_signs(scenario: Scenario, run: RunHours) -> Scenario:
    """The map's come first, so that a scheme's own changes are made to them."""
    network = scenario.network
    narrowed = [link for change in scenario.lasting_changes if change.lanes for link in change.links.tolist()]
    changes = [
        replace(change, start_min=start_min, end_min=end_min)
        for sign, change in _changes(network, narrowed)
        for start_min, end_min in sign.periods_min
        if run.meets(start_min, end_min)
    ]
    charges = [
        Charge(
            links=np.array(toll.links),
            amount=toll.amount,
            per_km=toll.per_km,
            toll=toll,
            start_min=start_min,
            end_min=end_min,
        )
        for toll in network.signs_of(Toll)
        for start_min, end_min in toll.periods_min
        if run.meets(start_min, end_min)
    ]
    return replace(scenario, changes=(*changes, *scenario.changes), charges=(*charges, *scenario.charges))


def _changes(network: Network, narrowed: list[int]) -> Iterator[tuple[Sign, Change]]:
    """No sign gives back lanes on the `narrowed` links, from which a scheme has taken them."""
    for limit in network.signs_of(SpeedLimit):
        if limit.is_for_all:
            yield limit, Change(links=np.array(limit.links), speed_kmh=limit.speed_kmh, only_slows=True)
    for use in network.signs_of(LaneUse):
        links = np.array(use.links)
        links = links[~np.isin(links, narrowed) | (network.lanes[links] > (use.lanes or 0))]
        if len(links):
            yield use, Change(links=links, lanes=use.lanes, capacity_factor=use.capacity_factor)
