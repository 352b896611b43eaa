"""The body of a report. Each section takes what it can from a result, and is left out when that is nothing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.plots.fleet import MOST_TRUCKS, at_work, deliveries, truck_timeline
from analysis.plots.kerb import kerb_map, parked_trucks
from analysis.plots.layout import layout_of, link_day
from analysis.plots.maps import congestion_map, route_map
from analysis.plots.style import small_axes
from analysis.plots.tables import has, numbers
from analysis.plots.tracks import places
from analysis.plots.traffic import convergence, cost_by_day, delay_profile, traffic_profile, zone_nfd
from analysis.report import fleet_tables
from analysis.report.page import PageSection, Picture
from analysis.report.tables import PageTable, table_of
from analysis.results.amounts import percent
from analysis.results.day_answer import kerb_sentence
from analysis.results.streets import named_links
from analysis.results.wording import natural_key
from sim.core.phrases import count_text, counted
from sim.network.network import Network
from sim.network.place_names import links_label, street_labels
from sim.result import Result
from sim.summary import DaySummary

MOST_ZONES = 12
SLOWEST_LINKS = 10
_TRUCKS_A_PAGE = 50
_DELAY = (
    "Delay is all the time beyond driving each street at its free speed: what signals, giving way and turning take "
    "even on empty roads, and what congestion adds. The map shows congestion alone."
)


def unserved(result: Result) -> Iterator[PageSection]:
    tables = list(fleet_tables.failures(result))
    if tables:
        yield PageSection("What went wrong", tables=tables)


def fleet(result: Result) -> Iterator[PageSection]:
    if not has(result, "stops"):
        return
    pictures = list(routes(result, "Each truck's tour", large=True))
    if pictures and result.network:
        pictures.append(Picture(deliveries(result, small_axes()), "Deliveries through the day"))
    if has(result, "days") and len(np.unique(_known(result.days, "freight_cost"))) > 1:
        pictures.append(Picture(cost_by_day(result, small_axes()), "Driven cost, while the plan settled"))
    pictures += timelines(result, "Each truck's day")
    yield PageSection(
        "The fleet", pictures=pictures, tables=[*fleet_tables.trucks(result), *fleet_tables.stops(result)]
    )


def kerb(result: Result[DaySummary], heading: str = "The kerb") -> Iterator[PageSection]:
    text = kerb_sentence(result.summary)
    if text and has(result, "stops"):
        pictures = [Picture(parked_trucks(result, small_axes()), "Where the trucks stand while they unload")]
        if has(result, "kerbs") and layout_of(result).is_street.any():
            pictures.insert(0, Picture(kerb_map(result), "Where they double-park", large=True))
        yield PageSection(heading, text, pictures, [*fleet_tables.kerbs(result), *fleet_tables.bays(result)])


def routes(result: Result, caption: str, *, large: bool = False) -> Iterator[Picture]:
    if has(result, "stops") and places(result, layout_of(result) if result.network else None, "customers"):
        yield Picture(route_map(result), caption, large)


def timelines(result: Result, caption: str, most_trucks: int = MOST_TRUCKS) -> Iterator[Picture]:
    """As many trucks in each as fit on a page."""
    if not has(result, "stops", "trucks"):
        return
    trucks = at_work(result, result.trucks)
    for first in range(0, min(len(trucks), most_trucks), _TRUCKS_A_PAGE):
        some = trucks[first : min(first + _TRUCKS_A_PAGE, most_trucks)]
        which = f" (trucks {first + 1} to {first + len(some)} of {len(trucks):,})" if len(some) < len(trucks) else ""
        yield Picture(truck_timeline(replace(result, tables=result.tables | {"trucks": some})), caption + which)


def traffic(result: Result, heading: str = "The traffic") -> Iterator[PageSection]:
    pictures: list[Picture] = []
    tables: list[PageTable] = []
    text = _trip_account(result)
    if result.network and (has(result, "links") or has(result, "flows")) and layout_of(result).is_street.any():
        caption = "Congestion at its worst, each direction on its own side"
        pictures.append(Picture(congestion_map(result), caption, large=True))
        tables += _slowest_links(result)
        if has(result, "links"):
            pictures.append(Picture(delay_profile(result, small_axes()), "Delay through the day"))
            text += f" {_DELAY}"
    if has(result, "trips"):
        pictures.append(Picture(traffic_profile(result, small_axes()), "Cars on the road"))
    tables += _events(result)
    if pictures or tables:
        yield PageSection(heading, text.strip(), pictures, tables)


def zones(result: Result, heading: str = "The zones", most: int = MOST_ZONES) -> Iterator[PageSection]:
    if not has(result, "zones", "trips"):
        return
    names = result.zones["zone"].astype(str)
    densest = result.zones["density"].groupby(names, sort=False).max()
    shown = sorted(densest.nlargest(most).index, key=natural_key)
    text = (
        "Up to a point, the more vehicles a zone holds, the more traffic it moves. Past that point (shaded) it jams, "
        "and is called unstable (red); it jams sooner where queues block its junctions. Each dot is a slice of the "
        "day, and the grey line is the zone's curve, or NFD."
    )
    if len(shown) < len(densest):
        text += f" These are the {len(shown)} densest of {len(densest)} zones."
    yield PageSection(heading, text, [Picture(zone_nfd(result, zone=name), "") for name in shown])


def settling(result: Result, heading: str = "How it settled") -> Iterator[PageSection]:
    if has(result, "days") and (_known(result.days, "relative_gap") > 0).any():
        text = (
            "The day is repeated until it settles. The relative gap is the share of their time that drivers could "
            "still save by changing route, and the flow change the share of traffic that has moved since yesterday."
        )
        caption = f"The relative gap ended at {percent(result.summary.get('relative_gap') or 0)}"
        yield PageSection(heading, text, [Picture(convergence(result), caption)])


def _events(result: Result) -> Iterator[PageTable]:
    """One row for a restriction, however many links it closes."""
    if has(result, "events") and (network := result.network) is not None:
        alike = result.events.groupby(["kind", "start_min", "end_min", "truck", "detail"], sort=False, dropna=False)
        links = alike["link_id"].agg(lambda ids: _place_of(network, ids))
        caption = "Incidents, breakdowns, restrictions and replans"
        yield table_of(caption, fleet_tables.filled(links.rename("where").reset_index()))


def _place_of(network: Network, ids: pd.Series) -> str:
    links = [network.link_index[link_id] for link_id in ids if link_id in network.link_index]
    return links_label(network, np.array(links)) if links else ""


def _slowest_links(result: Result) -> Iterator[PageTable]:
    layout = layout_of(result)
    day = link_day(result, layout)
    lost = day.flow_pcu_h * (day.time_min - day.free_time_min) * layout.is_street
    streets = pd.Series(np.array(street_labels(layout.network), object)[layout.links])
    worst = (
        streets.iloc[np.argsort(-lost.max(axis=0), kind="stable")].drop_duplicates().index[:SLOWEST_LINKS].to_numpy()
    )
    worst = worst[lost.max(axis=0)[worst] > 0]
    row = lost.argmax(axis=0)[worst]
    links = named_links(layout.network).iloc[layout.links[worst]].set_axis(["link", "street", "from", "to"], axis=1)
    if any(layout.network.names):
        links = links.assign(street=streets[worst].to_numpy())[["street", "link"]]
    columns = {
        "worst_in": [day.labels[each] for each in row],
        "flow_pcu_h": day.flow_pcu_h[row, worst].round(),
        "time_min": day.time_min[row, worst],
        "when_empty_min": day.free_time_min[worst],
    }
    if len(worst):
        caption = "Streets that lose the most time, each at its worst link"
        yield table_of(caption, fleet_tables.filled(links.assign(**columns)))


def _trip_account(result: Result) -> str:
    trips = result.summary.get("trips") or {}
    fates = {"arrived": "arrived", "unfinished": "unfinished", "unreachable": "unreachable"}
    fates |= {"outside_periods": "outside the periods", "banned": "barred by a restriction"}
    fates["within_centroid"] = "began and ended at one place"
    parts = [f"{count_text(round(trips[key], 1))} {words}" for key, words in fates.items() if trips.get(key)]
    return (
        f"Of {counted(round(trips['demanded'], 1), 'trip')}: {'; '.join(parts)}."
        if trips.get("demanded") and parts
        else ""
    )


def _known(table: pd.DataFrame, column: str) -> np.ndarray:
    values = numbers(table, column)
    return values[np.isfinite(values)]
