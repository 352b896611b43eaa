"""Which vehicles a GMNS table's allowed_uses admits."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from scenarios.readers.gmns_tables import read_side_table
from scenarios.readers.table import Table
from sim.core.arrays import Bools
from sim.core.phrases import counted, listed
from sim.network.regulations import VehicleKind

_ALL_MOTORS = {"all", "auto", "a", "drive", "motor_vehicle"}
_CAR_POOLS = {"hov", "hov2", "hov2+", "hov3", "hov3+"}
_CARS = {"car", "sov", "c", "p", "passenger"} | _CAR_POOLS
_TRUCKS = {"truck", "trk", "hgv", "lorry"}
_OTHERS = {
    *("walk", "w", "foot", "ped", "pedestrian", "bike", "b", "bicycle"),
    *("bus", "transit", "rail", "railway", "tram", "aeroway", "none", "closed"),
}
_KNOWN = _ALL_MOTORS | _CARS | _TRUCKS | _OTHERS


@dataclass(frozen=True)
class Uses:
    groups: dict[str, set[str]]  # The members of each use_group.
    trucks_go_as_cars: bool = False

    @classmethod
    def read(cls, folder: Path, links: Table) -> Self:
        groups: dict[str, set[str]] = {}
        if table := read_side_table(folder, "use_group", links.findings, required=("use_group", "uses")):
            for group, members in zip(table.text("use_group"), table.text("uses"), strict=True):
                groups.setdefault(group.casefold(), set()).update(_words(members))
        uses = cls(groups)
        named = set().union(*map(uses._named, set(links.text("allowed_uses"))))
        if named & _CARS and not named & (_ALL_MOTORS | _TRUCKS):
            links.findings.note(f"{links.name}: allowed_uses never names trucks, so they may go where cars go")
            return cls(groups, trucks_go_as_cars=True)
        return uses

    def admitted(self, table: Table) -> tuple[Bools, Bools]:
        """For each row, whether it admits cars, and whether trucks. An empty cell admits both."""
        cells = table.text("allowed_uses")
        named = {cell: self._named(cell) if cell else {"all"} for cell in set(cells)}
        unknown = set().union(*named.values()) - _KNOWN
        if unknown:
            table.findings.warn(
                f"{table.name}, allowed_uses: {listed(sorted(unknown))} not understood, and taken to admit cars and "
                "trucks; write all, auto, car, truck, bus, bike or walk, or list the members in use_group.csv"
            )
        cars = _ALL_MOTORS | _CARS | unknown
        trucks = cars | _TRUCKS if self.trucks_go_as_cars else _ALL_MOTORS | _TRUCKS | unknown
        pooled = {cell for cell, uses in named.items() if uses & _CAR_POOLS and uses & cars <= _CAR_POOLS}
        if pooled:
            count = counted(sum(cell in pooled for cell in cells), "row")
            table.findings.warn(f"{table.name}, allowed_uses: {count} for car pools alone, but all cars may use them")
        admits_cars = np.array([bool(named[cell] & cars) for cell in cells], np.bool_)
        admits_trucks = np.array([bool(named[cell] & trucks) for cell in cells], np.bool_)
        return admits_cars, admits_trucks

    def _named(self, cell: str) -> set[str]:
        """With each group replaced by its members, which may be groups in turn."""
        waiting = {cell.casefold()} if cell.casefold() in self.groups else _words(cell)
        seen = set(waiting)
        while waiting:
            members = self.groups.get(waiting.pop(), set()) - seen
            seen |= members
            waiting |= members
        return {use for use in seen if use not in self.groups or use in self.groups[use]}


def barred_kinds(for_cars: Bools, for_trucks: Bools) -> list[VehicleKind]:
    """Row by row. GMNS does not tell vans from heavy trucks."""
    trucks = VehicleKind.ALL & ~VehicleKind.CAR
    return [
        (VehicleKind.NONE if car else VehicleKind.CAR) | (VehicleKind.NONE if truck else trucks)
        for car, truck in zip(for_cars, for_trucks, strict=True)
    ]


def _words(text: str) -> set[str]:
    return set(re.findall(r"[\w+]+", text.casefold()))
