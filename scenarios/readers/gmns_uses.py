"""Which vehicles a GMNS table's allowed_uses admits."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from scenarios.readers.gmns_tables import read_side_table
from scenarios.readers.table import Table
from sim.core.arrays import Bools
from sim.core.phrases import counted, listed
from sim.maps.road_classes import NOT_FOR_MOTORS, is_motorway
from sim.network.regulations import VehicleKind

_ALL_MOTORS = {"all", "auto", "a", "drive", "motor_vehicle"}
_CARS = {"car", "sov", "c", "p", "passenger"}
_TRUCKS = {"truck", "trk", "hgv", "lorry"}
_CAR_POOLS = {"hov", "hov2", "hov2+", "hov3", "hov3+"}
_OTHER_MOTORS = {"bus", "transit", "taxi", "emergency"} | _CAR_POOLS
_BIKES = {"bike", "b", "bicycle"}
_OTHERS = {
    *("walk", "w", "foot", "ped", "pedestrian", *_BIKES),
    *("rail", "railway", "tram", "aeroway", "none", "closed", "parking", "shoulder"),
}
_CYCLEWAYS = {"cycleway", "bikeway", "bike", "path", "pedestrian"}
_NO_FACILITY = {"", "none", "no", "unknown", "other", "paved shoulder", "0"}
_KNOWN = _ALL_MOTORS | _CARS | _TRUCKS | _OTHER_MOTORS | _OTHERS
_GOODS = VehicleKind.VAN | VehicleKind.HEAVY  # GMNS does not tell vans from heavy trucks.


@dataclass(frozen=True)
class Uses:
    groups: dict[str, set[str]]  # The members of each use_group.
    trucks_go_as_cars: bool = False

    @classmethod
    def read(cls, folder: Path, links: Table) -> Self:
        groups: dict[str, set[str]] = {}
        required, aliases = ("use_group", "uses"), {"mode": "use_group", "description": "uses"}
        if table := read_side_table(folder, "use_group", links.findings, required=required, aliases=aliases):
            for group, members in zip(table.text("use_group"), table.text("uses"), strict=True):
                groups.setdefault(group.casefold(), set()).update(_words(members))
        uses = cls(groups)
        named = set().union(*map(uses._named, set(links.text("allowed_uses"))))
        if pooled := sum(uses._only_for(links, _CAR_POOLS)):
            links.findings.warn(
                f"{links.name}, allowed_uses: no trip counts as a car pool, so none uses the {counted(pooled, 'link')} "
                "for those alone; write auto to open them to all"
            )
        if named & _CARS and not named & (_ALL_MOTORS | _TRUCKS):
            links.findings.note(f"{links.name}: allowed_uses never names trucks, so they may go where cars go")
            return cls(groups, trucks_go_as_cars=True)
        return uses

    def barred(self, table: Table) -> list[VehicleKind]:
        """Those whom each row keeps out. An empty cell admits all, and bikes go here with any other traffic."""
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
        barred = {
            cell: VehicleKind(VehicleKind.CAR * cars.isdisjoint(uses) | _GOODS * trucks.isdisjoint(uses))
            for cell, uses in named.items()
        }
        return [VehicleKind.ALL if barred[cell] == VehicleKind.MOTORS else barred[cell] for cell in cells]

    def admit_bikes(self, links: Table) -> Bools:
        """By link. A table that never names them lets them go with other traffic, except on motorways."""
        cells = links.text("allowed_uses")
        named = {cell: self._named(cell) for cell in set(cells)}
        names_them = any(uses & _BIKES for uses in named.values())

        @cache
        def admits(cell: str, kind: str, facility: str) -> bool:
            if named[cell] & _BIKES or facility not in _NO_FACILITY:
                return True
            if not cell and kind in NOT_FOR_MOTORS:
                return kind in _CYCLEWAYS
            with_traffic = not names_them and not named[cell] <= _OTHER_MOTORS | _OTHERS
            return (not cell or "all" in named[cell] or with_traffic) and not is_motorway(kind)

        kinds, facilities = (map(str.casefold, links.text(column)) for column in ("facility_type", "bike_facility"))
        return np.array(list(map(admits, cells, kinds, facilities)), np.bool_)

    def reserved(self, table: Table) -> list[bool]:
        """For each row, whether buses, taxis or car pools are the only motor vehicles that it admits."""
        return self._only_for(table, _OTHER_MOTORS)

    def _only_for(self, table: Table, users: set[str]) -> list[bool]:
        cells = table.text("allowed_uses")
        named = {cell: self._named(cell) for cell in set(cells)}
        return [bool(named[cell] & users) and named[cell] <= _OTHER_MOTORS | _OTHERS for cell in cells]

    def _named(self, cell: str) -> set[str]:
        """With each group replaced by its members, which may be groups in turn."""
        waiting = {cell.casefold()} if cell.casefold() in self.groups else _words(cell)
        for word in waiting - _KNOWN - self.groups.keys():
            if self.groups.keys() >= set(word):  # Groups of one letter, run together as in "cpb".
                waiting = waiting - {word} | set(word)
        seen = set(waiting)
        while waiting:
            members = self.groups.get(waiting.pop(), set()) - seen
            seen |= members
            waiting |= members
        return {use for use in seen if use not in self.groups or use in self.groups[use]}


def _words(text: str) -> set[str]:
    return set(re.findall(r"[\w+]+", text.casefold()))
