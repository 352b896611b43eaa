"""The time–space diagram of a street."""

from collections.abc import Collection, Sequence

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.plots import style
from analysis.plots.layout import layout_of
from analysis.plots.tables import has, numbers, positions
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import quoted
from sim.network.network import Network
from sim.network.street_names import links_of_street
from sim.result import Result

MOST_LINES = 200  # More than these merge into a block of colour.
_OFF_STREET_WEIGHT = 3  # So that a way along a street leaves it only to bridge a gap, such as a roundabout.
_HEADINGS = ("eastbound", "northbound", "westbound", "southbound")


def time_space(
    result: Result,
    ax: Axes | None = None,
    *,
    street: str | Sequence[str],
    reverse: bool = False,
    start_min: float | None = None,
    end_min: float | None = None,
) -> Figure:
    """The trajectories of the traced cars and the trucks along a `street`: the flatter a line, the slower.

    street               its name in any letter case, or a list of its links' ids
    reverse              shows the quieter direction in place of the busier
    start_min, end_min   the part of the day; by default the busiest in which single lines can be told apart

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    network = result.network
    if network is None or not (has(result, "car_moves") or has(result, "truck_moves")):
        raise InputError("a time–space diagram needs the traced cars or the trucks of a run, and this result has none")
    links = _links_of(network, street)
    name = network.names[links[0]] or f"From link {network.link_ids[links[0]]}"
    ways = [(way, _moves_along(result, network, way)) for way in _directions(network, links)]
    ways.sort(key=lambda each: -len(each[1]))
    if len(ways) <= reverse:
        raise InputError(f"time_space: {name!r} {'is one-way; leave out reverse' if ways else 'has no length'}")
    way, moves = ways[reverse]
    if not len(moves):
        raise InputError(f"time_space: no traced car and no truck drove this way along {name!r}")

    ax = style.new_axes(ax, (7.0, 3.6), (0.72, 0.5, 0.25, 0.32))
    borders_km = np.append(0, np.cumsum(network.length_km[way]))
    for label, colour, width_pt in (("car", style.BLUE, 0.6), ("truck", style.RED, 1.6)):
        if len(own := moves[moves["kind"] == label]):
            ax.plot(*_lines(own, borders_km).T, color=colour, linewidth=width_pt, label=label)
    ax.set(xlim=_span_min(moves, start_min, end_min), ylim=(0, borders_km[-1]))
    ax.hlines(borders_km, *ax.get_xlim(), color=style.RULE, linewidth=0.5, zorder=0)
    ax.set_title(style.plain(name, 40) + _heading(result, way), loc="left", fontsize=style.FONT_PT, color=style.INK)
    style.legend(ax, loc="lower right", bbox_to_anchor=(1, 1))
    return style.dress_day(ax, "Distance along the street (km)", grid="")


def _links_of(network: Network, street: str | Sequence[str]) -> Ints:
    if isinstance(street, str):
        return links_of_street(network, street, "time_space")
    links = np.array([network.link_index.get(str(link), -1) for link in street], np.int32)
    if not len(links) or links.min() < 0:
        raise InputError(f"time_space: {quoted(street)} are not all links; give a street's name, or a list of link ids")
    return links


def _directions(network: Network, street: Ints) -> list[Ints]:
    """The links of the longest way along a street, and of the longest way back, if there is one."""
    nodes = np.union1d(network.tail[street], network.head[street])
    near = np.flatnonzero((np.isin(network.tail, nodes) | np.isin(network.head, nodes)) & ~network.is_connector)
    there = _longest_way(network, np.union1d(near, street), set(street.tolist()))
    back = _longest_way(network, np.setdiff1d(np.union1d(near, street), there), set(street.tolist()))
    return [way for way in (there, back) if len(way)]


def _longest_way(network: Network, links: Ints, street: Collection[int]) -> Ints:
    """Of the shortest paths on these links, that which has most km on the street, less those off it.

    A path counts for no more than its ends lie apart on foot, or it would go down a dual carriageway and back up.
    """
    graph = nx.DiGraph()
    for link in links[np.argsort(-network.length_km[links], kind="stable")].tolist():  # Of twins, the shorter stays.
        km = network.length_km[link]
        weight, gain = (km, km) if link in street else (_OFF_STREET_WEIGHT * km, -km)
        graph.add_edge(int(network.tail[link]), int(network.head[link]), link=link, weight=weight, gain=gain)
    best: list[int] = []
    best_km, on_foot = 0.0, graph.to_undirected()
    for start in sorted({tail for tail, _, link in graph.edges(data="link") if link in street}):
        distances, paths = nx.single_source_dijkstra(graph, start)
        gained_km, apart_km = {start: 0.0}, nx.single_source_dijkstra_path_length(on_foot, start)
        for node in list(distances)[1:]:  # The nearest come first.
            before = paths[node][-2]
            gained_km[node] = gained_km[before] + graph[before][node]["gain"]
            if (km := min(gained_km[node], apart_km[node])) > best_km:
                best, best_km = paths[node], km
    return np.array([graph.edges[pair]["link"] for pair in nx.utils.pairwise(best)], np.int32)


def _moves_along(result: Result, network: Network, way: Ints) -> pd.DataFrame:
    """Each vehicle's finished passages of the way's links, in order. `step` is the link's position in the way.

    A passage `goes_on` if the vehicle's next link is the way's next.
    """
    link_ids = pd.Index([network.link_ids[link] for link in way], dtype=object)
    parts = []
    for kind, name, column in (("car", "car_moves", "driver"), ("truck", "truck_moves", "truck")):
        if has(result, name):
            moves = result.tables[name].sort_values([column, "enter_min"], kind="stable")
            step, vehicle = positions(link_ids, moves["link_id"]), pd.factorize(moves[column])[0]
            step[np.isnan(numbers(moves, "leave_min"))] = -1
            goes_on = np.append((np.diff(vehicle) == 0) & (np.diff(step) == 1), False)
            parts.append(moves[["enter_min", "leave_min"]].assign(kind=kind, step=step, goes_on=goes_on)[step >= 0])
    return pd.concat(parts)


def _lines(moves: pd.DataFrame, borders_km: Floats) -> Floats:
    """Rows of time and distance, with a row of NaN wherever a vehicle leaves the street."""
    step, gap = moves["step"].to_numpy(), np.full(len(moves), np.nan)
    columns = [numbers(moves, "enter_min"), borders_km[step], numbers(moves, "leave_min"), borders_km[step + 1]]
    points: Floats = np.column_stack([*columns, gap, gap]).reshape(-1, 2)
    is_drawn = np.ones(len(points), np.bool_)
    is_drawn[2::3] = ~moves["goes_on"].to_numpy()
    return points[is_drawn]


def _span_min(moves: pd.DataFrame, start_min: float | None, end_min: float | None) -> tuple[float, float]:
    """The times asked for. With neither, all the traffic, or the shortest time in which `MOST_LINES` lines end."""
    first_min, last_min = moves["enter_min"].min(), moves["leave_min"].max()
    ends_min = np.sort(numbers(moves[~moves["goes_on"]], "leave_min"))
    if start_min is None and end_min is None and len(ends_min) > MOST_LINES:
        first = int(np.argmin(ends_min[MOST_LINES:] - ends_min[:-MOST_LINES]))
        return ends_min[first], max(ends_min[first + MOST_LINES], ends_min[first] + 1)
    span_min = first_min if start_min is None else start_min, last_min if end_min is None else end_min
    if not span_min[0] < span_min[1]:
        raise InputError(f"time_space: from minute {span_min[0]:g} to {span_min[1]:g} is no time; start before the end")
    return span_min


def _heading(result: Result, way: Ints) -> str:
    layout = layout_of(result)
    if layout.schematic:
        return ""
    east, north = layout.node_xy[layout.network.head[way[-1]]] - layout.node_xy[layout.network.tail[way[0]]]
    return f", {_HEADINGS[round(np.arctan2(north, east) / (np.pi / 2)) % 4]}"
