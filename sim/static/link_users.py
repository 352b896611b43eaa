"""Who uses some links in a static equilibrium.

In a bush, the flow into a vertex comes over its arcs in fixed shares. So one pass forward gives the share of it that
has kept off the links, and one pass back gives the flows of those who keep off them all the way. The rest are users.
"""

import numpy as np
import pandas as pd

from sim.assignment.bushes import Bushes
from sim.assignment.periods import assign_periods
from sim.assignment.streams import PairFlows
from sim.assignment.trees import place_trips
from sim.core.arrays import Bools, Floats
from sim.core.compiled import kernel
from sim.core.errors import InputError
from sim.core.progress import silent
from sim.inputs.scenario import Scenario
from sim.inputs.traffic_models import USUAL_MODEL
from sim.paths.ways import ArcGraph
from sim.result import Result
from sim.static.fleet_load import fleet_load

_LEAST_TRIPS = 1e-6  # Less is what rounding leaves.


def assigned_users(scenario: Scenario, day: Result, is_chosen: Bools) -> tuple[pd.DataFrame, Floats]:
    """The users' origin, destination and trips, and their vehicles by link. `day` gives the fleet's load."""
    network = scenario.network
    load = fleet_load(scenario, day if scenario.freight else False, silent)
    objective = "sue" if scenario.traffic.choice == "logit" else "ue"
    flows = assign_periods(scenario, load.borders_min, fixed_pcu_h=load.pcu_h, objective=objective)
    if flows.trips.assigned and not any(flows.routings):
        raise InputError(
            f"{scenario.name}: too many origins to follow in the static model; set traffic.model={USUAL_MODEL}"
        )
    pairs = [pd.DataFrame({"origin": 0, "destination": 0, "trips": 0.0}, index=[])]
    by_link = np.zeros(network.link_count)
    for routings, hours in zip(flows.routings, np.diff(flows.borders_min) / 60, strict=True):
        for stream, rows, bushes in routings:
            is_chosen_item = np.pad(is_chosen, (0, int(stream.graph.link.max()) + 1))
            pair_pcu_h, item_pcu_h = _user_flows(stream.graph, rows, bushes, is_chosen_item)
            origin, destination = np.divmod(stream.pairs, network.node_count)
            trips = pair_pcu_h * hours / stream.drives_as.pcu
            pairs.append(pd.DataFrame({"origin": origin, "destination": destination, "trips": trips}))
            by_link += item_pcu_h[: network.link_count] * hours / stream.drives_as.pcu
    users = pd.concat(pairs)
    return users[users["trips"] > _LEAST_TRIPS], np.where(by_link > _LEAST_TRIPS, by_link, 0.0)


@kernel
def _user_flows(graph: ArcGraph, trips: PairFlows, bushes: Bushes, is_chosen: Bools) -> tuple[Floats, Floats]:
    """By pair and by item."""
    by_pair = np.zeros(len(trips.pcu_h))
    by_item = np.zeros(len(is_chosen))
    onward_pcu_h = np.zeros(len(graph.first_in) - 1)  # From each vertex, the flow that keeps off the links from there.
    for index in range(len(bushes.size)):
        slots = np.arange(bushes.first[index], bushes.first[index] + bushes.size[index])
        inflow_pcu_h = np.zeros(len(onward_pcu_h))
        for slot in slots:
            inflow_pcu_h[graph.head[bushes.arc[slot]]] += bushes.pcu_h[slot]

        kept_off = np.zeros(len(onward_pcu_h))
        kept_off[trips.origin[index]] = 1.0
        for slot in slots:
            arc = bushes.arc[slot]
            if bushes.pcu_h[slot] > 0 and not is_chosen[graph.link[arc]]:
                share = bushes.pcu_h[slot] / inflow_pcu_h[graph.head[arc]]
                kept_off[graph.head[arc]] += share * kept_off[graph.tail[arc]]
        for pair in range(trips.first_pair[index], trips.first_pair[index + 1]):
            by_pair[pair] = trips.pcu_h[pair] * (1 - kept_off[trips.destination[pair]])

        place_trips(trips, index, onward_pcu_h)
        for slot in slots[::-1]:
            arc = bushes.arc[slot]
            by_item[graph.link[arc]] += bushes.pcu_h[slot]
            if bushes.pcu_h[slot] > 0 and not is_chosen[graph.link[arc]]:
                pcu_h = onward_pcu_h[graph.head[arc]] * bushes.pcu_h[slot] / inflow_pcu_h[graph.head[arc]]
                onward_pcu_h[graph.tail[arc]] += pcu_h
                by_item[graph.link[arc]] -= pcu_h * kept_off[graph.tail[arc]]
    return by_pair, by_item
