"""A fleet's trucks as a fixed load on the links."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sim.assignment.periods import period_borders_min
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.progress import Progress
from sim.inputs.fleet import Vehicle
from sim.inputs.scenario import Scenario
from sim.inputs.traffic_models import ASSIGNED_MODEL
from sim.result import Result


@dataclass
class FleetLoad:
    borders_min: tuple[float, ...]
    pcu_h: Floats | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def fleet_load(scenario: Scenario, fleet: Result | bool, progress: Progress) -> FleetLoad:
    """The load of an earlier result's trucks, of the scenario's own fleet (True), or none (False)."""
    load = FleetLoad(period_borders_min(scenario))
    if isinstance(fleet, Result):
        _add_moves(load, scenario, fleet)
    elif scenario.freight and fleet:
        from sim.runs import run  # Which itself assigns, and brings in the whole simulator.

        load.notes.append("The fleet was planned on the static model, and its trucks are a fixed load.")
        static = replace(
            scenario, incidents=(), breakdowns=(), traffic=scenario.traffic.model_copy(update={"model": ASSIGNED_MODEL})
        )
        _add_moves(load, scenario, run(static, progress=progress))
    elif scenario.freight:
        load.notes.append("The scenario's fleet is left out.")
    return load


def _add_moves(load: FleetLoad, scenario: Scenario, driven: Result) -> None:
    """Each move counts in the period in which the truck enters the link."""
    if "truck_moves" not in driven.tables:
        raise InputError("trucks: that result has no truck_moves; give the result of a run or evaluation with a fleet")
    moves = driven.truck_moves
    if unserved := len(driven.tables.get("unserved", ())):
        load.warnings.append(f"The fleet's plan leaves {unserved:,} of its orders unserved.")
    if driven.summary.get("converged") is False:
        load.warnings.append("The trucks' routes come from a run that was not converged.")
    if moves.empty:
        return
    enter_min = moves["enter_min"].to_numpy(float)
    if not load.borders_min:
        load.borders_min = tuple(range(60 * math.floor(enter_min.min() / 60), int(enter_min.max()) + 61, 60))
    hours = np.diff(load.borders_min) / 60
    period = np.searchsorted(load.borders_min, enter_min, side="right") - 1
    inside = (period >= 0) & (period < len(hours))
    links, pcu = _links(scenario, moves, driven), _truck_pcu(load, scenario, moves)
    load.pcu_h = np.zeros((len(hours), scenario.network.link_count))
    np.add.at(load.pcu_h, (period[inside], links[inside]), pcu[inside] / hours[period[inside]])
    if not inside.all():
        load.warnings.append(
            f"{(~inside).sum():,} of the trucks' {len(moves):,} moves fall outside the periods and add no load; "
            "widen traffic.periods to take them in."
        )


def _links(scenario: Scenario, moves: pd.DataFrame, driven: Result) -> np.ndarray:
    ours, theirs = scenario.network, driven.network
    link_ids = moves["link_id"].astype(str).tolist()
    for link_id in dict.fromkeys(link_ids):
        ends = [
            (each.node_ids[each.tail[link]], each.node_ids[each.head[link]])
            for each in (ours, theirs or ours)
            if (link := each.link_index.get(link_id)) is not None
        ]
        if len(ends) < 2 or ends[0] != ends[1]:
            raise InputError(
                f"truck_moves, link_id: {link_id!r} is not the same link in this network; give a result made on it"
            )
    return np.array([ours.link_index[link_id] for link_id in link_ids])


def _truck_pcu(load: FleetLoad, scenario: Scenario, moves: pd.DataFrame) -> Floats:
    known = {vehicle.id: vehicle.pcu for vehicle in scenario.freight.vehicles} if scenario.freight else {}
    trucks = moves["truck"].astype(str).tolist()
    if not known.keys() >= set(trucks):
        load.notes.append(f"Trucks that are not in this scenario's fleet count as {Vehicle.pcu:g} PCU each.")
    return np.array([known.get(truck, Vehicle.pcu) for truck in trucks])
