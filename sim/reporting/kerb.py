"""Where the trucks stood on the reported day: in bays, in yards or in the street."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from sim.core.arrays import Floats
from sim.inputs.scenario import Scenario
from sim.network.place_names import junction_label, street_labels
from sim.summary import KerbFigures
from sim.tours.evaluator import Evaluation
from sim.traffic.day import Day


class _ParkedStop(NamedTuple):
    kind: str
    bay: str
    occupied_min: float
    waiting_min: float


class TimeSpent(NamedTuple):
    """All that the kerbs' tables need of the traffic on a day."""

    on_links_pcu_min: Floats
    arrive_min: Floats
    end_min: float

    @classmethod
    def on(cls, day: Day) -> Self:
        return cls(day.conditions.present_pcu.sum(axis=0) * day.conditions.slice_min, day.arrive_min, day.end_min)


def kerb_summary(scenario: Scenario, driven: Evaluation) -> KerbFigures:
    """For the summary's `freight` block. Empty where it makes no difference where a truck stands."""
    if not _kerb_matters(scenario):
        return {}
    stops = _parked_stops(driven)
    in_street = [stop.occupied_min for stop in stops if stop.kind == "street"]
    in_bays = [stop for stop in stops if stop.kind == "bay"]
    return {
        "double_parked_stops": len(in_street),
        "double_parked_min": math.fsum(in_street),
        "bay_stops": len(in_bays),
        "bay_min": math.fsum(stop.occupied_min for stop in in_bays),
        "bay_wait_min": math.fsum(stop.waiting_min for stop in in_bays),
    }


def bay_tables(scenario: Scenario, driven: Evaluation) -> dict[str, pd.DataFrame]:
    """The table `bay_use`, if there are any."""
    assert scenario.freight is not None
    rows = [(bay.id, scenario.network.node_ids[bay.node], bay.spaces) for bay in scenario.freight.bays]
    if not rows:
        return {}
    bays = pd.DataFrame(rows, columns=["bay", "node", "spaces"])
    kerbsides = [bay.kerbside for bay in scenario.freight.bays]
    if any(kerbsides):
        bays["stop_link_id"] = [scenario.network.link_ids[each.link] if each else "" for each in kerbsides]
        bays["stop_along_m"] = [round(each.along_m) if each else 0 for each in kerbsides]
    stops = pd.DataFrame(_parked_stops(driven), columns=_ParkedStop._fields)
    stops = stops.astype({"occupied_min": float, "waiting_min": float}).assign(stops=1)
    use = stops.groupby("bay")[["stops", "occupied_min", "waiting_min"]].sum()
    return {"bay_use": bays.join(use.reindex(bays["bay"], fill_value=0), on="bay")}


def kerb_tables(scenario: Scenario, day: Day, unblocked: Callable[[], TimeSpent]) -> dict[str, pd.DataFrame]:
    """The table `kerbs`, and `kerb_stops` with a row for each double-parked stop.

    `unblocked` drives the day again with no lane blocked. What the other traffic then gains in all is shared among the
    blocked links by the time that each lost, and among a link's stops by their minutes.
    """
    if not _kerb_matters(scenario):
        return {}
    stops = _street_stops(scenario, day)
    link, minutes = stops.pop("link").to_numpy(), (stops["depart_min"] - stops["start_min"]).to_numpy()
    stops = stops.assign(stops=1, double_parked_min=minutes, delay_hours=0.0)
    blocks = (link >= 0) & (minutes > 0)
    if blocks.any() and scenario.planner.unloading_blocks_lanes and len(day.arrive_min):
        other, link, minutes = unblocked(), link[blocks], minutes[blocks]
        lost = np.maximum(TimeSpent.on(day).on_links_pcu_min - other.on_links_pcu_min, 0.0)
        weights = lost[link] * minutes / np.bincount(link, minutes)[link]
        end_min = max(day.end_min, other.end_min)
        later_min = np.fmin(day.arrive_min, end_min) - np.fmin(other.arrive_min, end_min)
        stops.loc[blocks, "delay_hours"] = max(later_min.sum(), 0.0) / 60 * weights / max(weights.sum(), 1e-9)
    return {"kerbs": kerbs_of(stops), "kerb_stops": stops}


def kerbs_of(stops: pd.DataFrame) -> pd.DataFrame:
    """From `kerb_stops`, by link, the most delay first."""
    kerbs = stops.groupby(["street", "link_id"], as_index=False)[["stops", "double_parked_min", "delay_hours"]].sum()
    return kerbs.sort_values(["delay_hours", "double_parked_min"], ascending=False, kind="stable", ignore_index=True)


def _kerb_matters(scenario: Scenario) -> bool:
    return scenario.freight is not None and bool(scenario.freight.bays or scenario.planner.unloading_blocks_lanes)


def _street_stops(scenario: Scenario, day: Day) -> pd.DataFrame:
    """Each with the link by which its truck came, and which it blocks; -1 for a truck that has not driven yet."""
    network, driven, moves = scenario.network, day.freight, day.truck_moves
    rows = []
    for tour in driven.tours:
        own = moves[moves["vehicle"] == tour.vehicle]
        standing_min = np.add(tour.start_min, tour.leave_min) / 2
        came_by = np.append(-1, own["link"])[np.searchsorted(own["enter_min"], standing_min)].tolist()
        for position, link, parked, *times_min in zip(
            tour.orders, came_by, tour.parking, tour.start_min, tour.leave_min, strict=True
        ):
            if parked.kind == "street":
                order = driven.orders[position]
                street = street_labels(network)[link] if link >= 0 else junction_label(network, order.node)
                rows.append((order.id, street, network.link_ids[link] if link >= 0 else "", link, *times_min))
    types = {"customer": str, "street": str, "link_id": str, "link": int, "start_min": float, "depart_min": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _parked_stops(driven: Evaluation) -> list[_ParkedStop]:
    return [
        _ParkedStop(parked.kind, parked.bay_id, leave_min - start_min, parked.waited_min)
        for tour in driven.tours
        for parked, start_min, leave_min in zip(tour.parking, tour.start_min, tour.leave_min, strict=True)
    ]
