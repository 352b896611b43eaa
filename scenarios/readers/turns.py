"""A user's table of banned and slow turns."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.findings import Findings
from scenarios.readers.table import read_table
from sim.core.errors import InputError
from sim.core.phrases import counted, quoted
from sim.network.network import Network
from sim.network.regulations import Turn, VehicleKind

_ALIASES = {"from_link_id": "from_link", "to_link_id": "to_link", "ib_link_id": "from_link", "ob_link_id": "to_link"}
_LONGEST_DELAY_S = 3600


def with_turn_table(network: Network, path: Path, findings: Findings) -> Network:
    """A filled cell replaces what the map says of that turn's ban or delay, and an empty one leaves it."""
    table = read_table(
        path,
        findings,
        required=("from_link", "to_link"),
        optional=("banned", "delay_s"),
        aliases=_ALIASES,
        limit=limits.TURNS,
    )
    if not table.has("banned") and not table.has("delay_s"):
        raise InputError(f"{table.name}: no column says what holds for a turn; add banned or delay_s")
    table.report_unused()
    from_link = table.lookup("from_link", network.link_index, "a link of the network")
    to_link = table.lookup("to_link", network.link_index, "a link of the network")
    banned = table.flags("banned")
    delay_s = table.numbers("delay_s", default=0, least=0, most=_LONGEST_DELAY_S)
    says_ban, says_delay = table.filled("banned"), table.filled("delay_s")
    first = "banned" if table.has("banned") else "delay_s"
    table.refuse(~says_ban & ~says_delay, first, "is empty; give banned or delay_s, or delete the row")
    are_known = (from_link >= 0) & (to_link >= 0)
    for at in np.flatnonzero(are_known & (network.head[from_link] != network.tail[to_link])).tolist():
        node = quoted(network.node_ids[network.head[from_link[at]]])
        table.fault(at, "to_link", f"does not start at node {node}, where from_link ends; check their directions")
    table.stop_if_faulty()
    moves = list(zip(from_link.tolist(), to_link.tolist(), strict=True))
    table.refuse_repeats(moves, "to_link", "keep one row for each turn")
    table.stop_if_faulty()

    row_of = {move: row for row, move in enumerate(moves)}
    rules = []
    for turn in network.turns:
        row = None if turn.via_links else row_of.get((turn.from_link, turn.to_link))
        if row is not None and says_ban[row]:
            turn = replace(turn, banned_to=VehicleKind.NONE)
        if row is not None and says_delay[row]:
            turn = replace(turn, delay_min=0.0)
        rules.append(turn)
    for (entered_from, left_by), row in sorted(row_of.items()):
        banned_to = VehicleKind.ALL if banned[row] else VehicleKind.NONE
        delay_min = float(delay_s[row]) / 60
        rules.append(Turn(from_link=entered_from, to_link=left_by, banned_to=banned_to, delay_min=delay_min))
    findings.note(
        f"{table.name}: {counted(banned.sum(), 'banned turn')}, and {np.count_nonzero(delay_s):,} with a delay"
    )
    return replace(network, turns=tuple(turn for turn in rules if turn.banned_to or turn.delay_min))
