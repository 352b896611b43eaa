"""The [[signal]] sections: a junction's own cycle and greens."""

from contextlib import suppress
from dataclasses import replace
from functools import reduce

import numpy as np

from scenarios.document import Document
from scenarios.events import node_named
from scenarios.findings import Findings
from scenarios.settings import SignalSettings
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import listed, quoted
from sim.maps.green_shares import shared_green
from sim.network.junctions import JunctionSettings
from sim.network.network import Network
from sim.network.street_names import links_of_street
from sim.paths.turn_geometry import are_crossing, bearings_degrees

_ONLY_SIGNALS = JunctionSettings(give_way_s=0, turn_s=0)  # For a network whose junctions took no time.
_LEAST_GREEN = 0.05


def with_signals(network: Network, document: Document, findings: Findings) -> Network:
    """A later section for a node changes what an earlier one has set, as a scheme does to its base."""
    for key, section in document.numbered("signal"):
        with findings.collecting():
            where = document.where(key)
            nodes = junctions_of(network, section, where)
            greens = _greens(network, section, nodes, document.where(f"{key}.green"))
            for node in nodes:
                own = {link: share for link, share in greens.items() if network.head[link] == node}
                network = _with_signal(network, node, own, section.cycle_s, where, findings)
    return network


def _with_signal(
    network: Network, node: int, greens: dict[int, float], new_cycle_s: float | None, where: str, findings: Findings
) -> Network:
    """Its approaches are the streets that end at the node, and any connector that is given a green."""
    named = list(greens)
    approaches = np.flatnonzero(network.head == node)
    approaches = approaches[~network.is_connector[approaches] | np.isin(approaches, named)]
    if not len(approaches):
        raise InputError(f"{where}.node: no street ends at {quoted(network.node_ids[node])}; name a junction")
    green_share = network.green_share.copy()
    is_new = (green_share[approaches] == 1).all()
    if is_new:
        signal = np.full(network.link_count, -1)
        signal[approaches] = 0
        green_share[approaches] = shared_green(network, signal)[approaches]
    green_share[named] = list(greens.values())
    crosses = _crossing(network, approaches)
    is_named = np.isin(approaches, named)
    for at in np.flatnonzero(~is_named & is_new & bool(named)):
        green_share[approaches[at]] = _left_over(green_share[approaches][is_named], crosses[at, is_named])
    held = green_share[approaches] < 1
    if (np.add.outer(*[green_share[approaches]] * 2)[crosses & np.outer(held, held)] > 1.001).any() and named:
        findings.warn(
            f"{where}.green: roads that cross have more than the whole cycle between them; give each approach its share"
        )

    cycle_s, gives_way = network.cycle_s.copy(), network.gives_way.copy()
    cycle_s[approaches] = new_cycle_s or cycle_s[approaches]
    gives_way[approaches[held]] = False
    factor = green_share / network.green_share
    retimed = set(approaches[held | (factor[approaches] != 1)].tolist())
    movements = tuple(
        replace(
            each,
            green_share=None if is_new or each.green_share is None else each.green_share * factor[each.from_link],
            protected_share=each.protected_share * factor[each.from_link],
            gives_way_to=None if is_new else each.gives_way_to,
            progression=1.0 if new_cycle_s else each.progression,
        )
        if each.from_link in retimed
        else each
        for each in network.movements
    )
    junctions = network.junctions or _ONLY_SIGNALS
    shares = listed([f"{network.link_ids[link]} {green_share[link]:.0%}" for link in approaches[held]])
    findings.note(
        f"{where}: {'a new' if is_new else 'the'} signal at node {network.node_ids[node]} has a cycle of "
        f"{cycle_s[approaches].max() or junctions.cycle_s:g} s, and green for {shares}"
    )
    return replace(
        network,
        junctions=junctions,
        capacity_pcu_h=network.capacity_pcu_h * factor,
        green_share=green_share,
        cycle_s=cycle_s,
        gives_way=gives_way,
        movements=movements,
    )


def junctions_of(network: Network, section: SignalSettings, where: str) -> list[int]:
    """Its node, or those at which its streets meet: a dual carriageway meets another street twice."""
    if section.node is not None:
        return [node_named(section.node, network, f"{where}.node")]
    streets = [links_of_street(network, name, f"{where}.streets") for name in section.streets]
    nodes = reduce(np.intersect1d, (np.union1d(network.tail[links], network.head[links]) for links in streets))
    if not len(nodes):
        raise InputError(f"{where}.streets: {listed(list(map(quoted, section.streets)))} do not meet; check the names")
    return [int(node) for node in nodes]


def _greens(network: Network, section: SignalSettings, nodes: list[int], where: str) -> dict[int, float]:
    """By link. A street's share holds for each of its approaches."""
    ending = np.flatnonzero(np.isin(network.head, nodes)).tolist()
    greens: dict[int, float] = {}
    for name, share in section.green.items():
        links = [link for link in ending if network.link_ids[link] == name]
        with suppress(InputError):
            links = links or np.intersect1d(ending, links_of_street(network, name, where)).tolist()
        if not links:
            known = dict.fromkeys(text for link in ending for text in (network.link_ids[link], network.names[link]))
            raise InputError(
                f"{where}: link {quoted(name)} does not end at node {quoted(network.node_ids[nodes[0]])}; "
                f"use {listed(list(filter(None, known))) or 'another node'}"
            )
        greens |= dict.fromkeys(links, share)
    return greens


def _crossing(network: Network, approaches: Ints) -> np.ndarray:
    """For each two approaches, whether they are on different roads. With no coordinates, none is known to be."""
    degrees = np.zeros(len(approaches)) if network.xy is None else bearings_degrees(network)[1][approaches]
    return are_crossing(degrees[:, None], degrees)


def _left_over(named_shares: Floats, crosses: np.ndarray) -> float:
    """At a new signal, an approach that is not named has the green of its own road, or else what the others leave."""
    return float(max(1 - named_shares.max(), _LEAST_GREEN) if crosses.all() else named_shares[~crosses].max())
