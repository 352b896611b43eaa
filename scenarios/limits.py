"""The largest input that is read. Anything larger is refused before it takes time or memory."""

from dataclasses import dataclass

from sim.core.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    fix: str

    def check(self, amount: float, where: str) -> None:
        """Raises InputError if `amount` is past the limit."""
        if not amount <= self.most:
            raise InputError(f"{where}: {self.excess(amount)}")

    def excess(self, amount: float) -> str:
        """What to say of an amount that is past the limit."""
        shown = f"{amount:,.0f}" if amount < 1e18 else f"{amount:.3g}" if amount < 1e300 else "countless"
        return f"{shown} {self.unit} is over the limit of {self.most:,}; {self.fix}"


SCENARIO_BYTES = Limit(5_000_000, "bytes in a scenario file or module", "keep data in files of their own")
BASES = Limit(20, "files that a scenario extends, one upon another", "merge some of them")
FILE_BYTES = Limit(300_000_000, "bytes in a data file", "keep only the area and the columns that you need")
MAP_BYTES = Limit(2_000_000_000, "bytes in a map or matrix file", "cut out the city that you need")
UNPACKED_BYTES = Limit(200_000_000, "bytes in an unpacked workbook", "save the sheet as CSV")
ROWS = Limit(10_000_000, "rows in a table", "leave out the rows that you do not need")
CELLS = Limit(50_000_000, "cells in a table", "leave out the rows and columns that you do not need")
NODES = Limit(2_000_000, "nodes", "cut the network down to one city")
LINKS = Limit(2_000_000, "links", "cut the network down to one city")
TURNS = Limit(500_000, "rows in a table of turns", "keep those that are banned or slow")
PLANE_PLACES = Limit(500, "places on a plane network", "use a road network, or a VRPLIB file with `cityhaul plan`")
TRIPS = Limit(50_000_000, "trips", "check the table's unit and `scale`")
PAIRS = Limit(100_000_000, "origin-destination pairs over all periods", "use fewer zones or a coarser profile")
DAY_HOURS = Limit(68, "hours from the first midnight to the end of the run", "set an earlier traffic.end")
SLICES = Limit(3_000, "slices", "raise traffic.slice_min or set an earlier traffic.end")
LINK_SLICES = Limit(100_000_000, "links × slices", "raise traffic.slice_min or set an earlier traffic.end")
CUSTOMERS = Limit(20_000, "customers", "split them by depot or by day")
SITES = Limit(2_000, "sites", "keep those that the fleet uses")
BAYS = Limit(20_000, "loading bays", "keep those near your customers")
TRUCKS = Limit(20_000, "trucks", "lower `count`")
SKILLS = Limit(1_000, "different skills in a table", "name what a truck has, such as fridge")
LOADS = Limit(8, "load dimensions", "remove or rename the columns that are not loads")
ZONES = Limit(1_000, "zones", "merge them: an NFD describes a district, not a block")

_JOIN = "join those that differ only in their links"
LISTS = {
    "demand": Limit(2_000, "demand sections", "use a profile, or a table whose rows have their own times"),
    "restriction": Limit(2_000, "restrictions", _JOIN),
    "change": Limit(2_000, "changes", _JOIN),
    "charge": Limit(2_000, "charges", _JOIN),
    "signal": Limit(5_000, "signals", "give a whole city's plans in GMNS's or SUMO's files"),
    "gating": Limit(ZONES.most, "gatings", "give each zone one at most"),
    "new_link": Limit(200, "new links", "draw them into the network's own file"),
    **{key: Limit(2_000, f"[[{key}]] sections", "put them in their table") for key in ("bay", "site", "vehicle")},
    "incident": Limit(20_000, "incidents", "give link times of your own as traffic.times"),
    "profile": Limit(1_440, "weights in a profile", "merge them into longer parts"),
}
"""The lengths of a scenario file's lists, by their keys."""
