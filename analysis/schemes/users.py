"""Who uses a link or a street: where they come from and go to, and which other roads they take."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

import sim
from analysis.plots.flow_maps import users_map
from analysis.results.amounts import percent
from analysis.results.doubts import unsettled, work_undone
from analysis.results.folder import plain
from analysis.results.streets import named_links
from analysis.studies.answer import Answer
from scenarios.events import links_of
from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import count_text, counted, listed
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Scenario
from sim.network.network import Network
from sim.network.street_names import links_of_street
from sim.reporting.common import provenance
from sim.result import Result
from sim.static.link_users import assigned_users

_EVERY_CAR = 2**31 - 1
_CAPTIONS = {"chart": "The whole journeys of those who use it.", "users": "Where they come from and go to"}


def select_link(
    scenario: Scenario, *, links: Sequence[str] = (), street: str | None = None, progress: Progress = silent
) -> Answer:
    """Count every vehicle of the reported day that uses any of some `links`, by id, or the `street` of this name.

    A trip counts once, however many of the links it takes. A truck makes a trip from each stop to the next.
    `progress` is as for `sim.run`. Returns a result with the tables `users` and `user_flows`, and a map as `chart()`.
    """
    network = scenario.network
    if bool(links) == (street is not None):
        raise InputError("--link and --street: give one of the two, such as --link 12 or --street 'High Street'")
    chosen = links_of(links, network, "--link") if street is None else links_of_street(network, street, "--street")
    is_chosen = np.isin(np.arange(network.link_count), chosen)
    in_flows = scenario.traffic.traits.is_assigned and bool(scenario.demand)
    traffic = scenario.traffic.model_copy(update={"traced_cars": 0 if in_flows else _EVERY_CAR})
    day = sim.run(replace(scenario, traffic=traffic), progress=progress)

    if in_flows:
        car_pairs, car_flows = assigned_users(scenario, day, is_chosen)
    else:
        car_pairs, car_flows = _users(network, day.car_moves["driver"].to_numpy(), day.car_moves, is_chosen)
        # Its moves would make a trip that is unfinished end where it has got to.
        car_pairs["destination"] = day.trips.set_index("driver")["destination"].cat.codes[car_pairs.index]
    truck_moves = day.tables.get("truck_moves", day.car_moves[:0])
    truck_pairs, truck_flows = _users(
        network, _truck_trips(day) if len(truck_moves) else np.empty(0, np.int64), truck_moves, is_chosen
    )
    users = _users_table(network, car_pairs, truck_pairs)
    flows = named_links(network)[["link_id", "name"]].assign(selected=is_chosen, vehicles=car_flows + truck_flows)

    place = network.names[chosen[0]] if street is not None else f"link {listed(links)}"
    summary = {
        **provenance(scenario),
        "converged": day.summary["converged"],
        "question": f"Who uses {place}?",
        "answer": _answer(place, users),
        "cautions": [*unsettled(day.summary), *work_undone(day.summary)],
        "links": [network.link_ids[link] for link in chosen],
        "users": {name: users[name].sum() for name in ("trips", "truck_trips")},
        "notes": day.summary["notes"],
        "warnings": day.summary["warnings"],
        "timing": day.summary["timing"],
    }
    tables = {"users": users, "user_flows": flows}
    return Answer(
        summary=plain(summary),
        tables=tables,
        network=network,
        settings=scenario.settings,
        draw=users_map,
        captions=_CAPTIONS,
    )


def _users(network: Network, trip: Ints, moves: pd.DataFrame, is_chosen: Bools) -> tuple[pd.DataFrame, Floats]:
    """The users' ends by trip, and their entries by link. `moves` are in order, and `trip` numbers their trips."""
    link = moves["link_id"].cat.codes.to_numpy()
    is_user = np.isin(trip, trip[is_chosen[link]])
    by_trip = pd.Series(link[is_user]).groupby(trip[is_user])
    pairs = pd.DataFrame({"origin": network.tail[by_trip.first()], "destination": network.head[by_trip.last()]})
    pairs = pairs.set_index(by_trip.first().index)
    return pairs.assign(trips=1.0), np.bincount(link[is_user], minlength=network.link_count).astype(np.float64)


def _truck_trips(day: Result) -> Ints:
    """The number of each move's trip. A new one begins with each truck, and wherever a truck has stopped."""
    moves = day.truck_moves
    begins = moves["truck"] != moves["truck"].shift()
    begins |= moves["enter_min"] > moves["leave_min"].shift()
    arrivals = pd.MultiIndex.from_arrays([day.stops["truck"], day.stops["arrive_min"].round(6)])
    begins |= pd.MultiIndex.from_arrays([moves["truck"], moves["leave_min"].shift().round(6)]).isin(arrivals)
    return np.asarray(begins.cumsum())


def _users_table(network: Network, cars: pd.DataFrame, trucks: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([cars.assign(truck_trips=0.0), trucks.assign(truck_trips=trucks["trips"])])
    users = both.groupby(["origin", "destination"]).sum().reset_index()
    users = users.sort_values("trips", ascending=False, kind="stable", ignore_index=True)
    node_ids = np.array(network.node_ids, object)
    return users.assign(**{end: pd.Series(node_ids[users[end]], dtype=str) for end in ("origin", "destination")})


def _answer(place: str, users: pd.DataFrame) -> str:
    if users.empty:
        return f"Nobody uses {place}."
    total, trucks = users["trips"].sum(), users["truck_trips"].sum()
    most = users.iloc[0]
    of_trucks = f" The fleet's trucks make {trucks:,.0f} of them ({percent(trucks / total)})." if trucks else ""
    return (
        f"{place[0].upper()}{place[1:]} carries {counted(round(total, 1), 'trip')} in the day, between "
        f"{counted(len(users), 'pair')} of places.{of_trucks} "
        f"The most, {count_text(round(most['trips'], 1))} ({percent(most['trips'] / total)}), go from junction "
        f"{most['origin']} to junction {most['destination']}."
    )
