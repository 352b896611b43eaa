"""The customers table: one order a row."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.findings import Findings
from scenarios.places import PLACE_ALIASES, PLACE_COLUMNS, Located, read_places
from scenarios.readers.loads import read_order_loads
from scenarios.readers.order_times import TIME_COLUMNS, OrderTimes
from scenarios.readers.shipments import paired_rows
from scenarios.readers.skills import read_skills
from scenarios.readers.table import AS_IN_MANUAL, Table, TableDialect, column_headed, read_table
from scenarios.shifts import Shifts
from sim.core.clock import DAY_MIN
from sim.core.phrases import quoted
from sim.inputs.fleet import Order, UnplacedOrder, Vehicle
from sim.tours.ties import Ties, broken_ties

_RATES = ("early_per_hour", "late_per_hour", "late_fee")
_SERVICE = ("service_min", "service_min_per_unit")
_WORKING_DAY = ("pickup", "shipment", "skills", "priority", "unserved_cost", "setup_min")
OPTIONAL = (
    *(*PLACE_COLUMNS, "demand", "depot", "carrier", *_SERVICE, *TIME_COLUMNS, *_RATES),
    *("off_street", *_WORKING_DAY, "service_sd_min", "split"),
)
_ALIASES = PLACE_ALIASES | {"customer_id": "id", "order_id": "id", "depot_id": "depot"}
_MOST_PRIORITY = 1_000_000


class Customers:
    """The table's rows, checked, and waiting for their nodes and the fleet's shifts."""

    def __init__(self, path: Path, findings: Findings, dialect: TableDialect = AS_IN_MANUAL) -> None:
        headings = dict(dialect.headings)
        name_heading = headings.pop("name", None)  # It may be the heading of one of our columns too.
        table = read_table(
            path,
            findings,
            required=("id",),
            optional=OPTIONAL,
            aliases=_ALIASES,
            family=("demand", "pickup"),
            dialect=dialect._replace(headings=headings),
            limit=limits.CUSTOMERS,
        )
        self.own_columns = _own_columns(table, name_heading)
        table.clear_placeholders(table.cells.keys() - table.extra.keys() - {"id"})
        self.table = table
        self.places = read_places(table)
        self.demand, self.pickup = read_order_loads(table)
        demand, pickup = (np.column_stack(list(loads.values())) for loads in (self.demand, self.pickup))
        self.partners = paired_rows(table, demand, pickup)
        fixed_min, per_unit_min = (table.numbers(name, default=0, least=0, most=DAY_MIN) for name in _SERVICE)
        with np.errstate(invalid="ignore"):
            self.quantity_min = per_unit_min * (demand[:, 0] + pickup[:, 0])
            self.service_min = fixed_min + self.quantity_min
        if per_unit_min.any() and len(self.demand) > 1:
            findings.note(
                f"{table.name}: service_min_per_unit counts the first load in the alphabet, {min(self.demand)!r}"
            )
        self.times = OrderTimes(table)
        self.rates = {name: table.numbers(name, default=np.nan, least=0) for name in (*_RATES, "unserved_cost")}
        self.off_street = table.flags("off_street")
        self.split = table.flags("split")
        table.refuse(
            self.split & table.filled("shipment"), "split", "is set for a shipment, which goes whole; clear it"
        )
        self.skills = read_skills(table)
        self._collects = (pickup.any(axis=1) | table.filled("shipment")).tolist()
        self.priority = table.numbers("priority", default=0, least=-_MOST_PRIORITY, most=_MOST_PRIORITY)
        table.refuse(self.priority % 1 > 0, "priority", "is not a whole number; give one, higher for what comes first")
        if (both := (self.priority != 0) & table.filled("unserved_cost")).any():
            findings.warn(f"{table.where_all(both)}: priority is not used, as unserved_cost makes the order optional")
        self.setup_min = table.numbers("setup_min", default=0, least=0, most=DAY_MIN)
        self.service_sd_min = table.numbers("service_sd_min", default=0, least=0, most=DAY_MIN)
        no_mean = (self.service_sd_min > 0) & (self.service_min == 0)
        table.refuse(no_mean, "service_sd_min", "varies a service of no time; give service_min too")
        table.report_unused(harmless=("snap_distance_m", "stop_link_id", "stop_along_m"), are_shown=True)

    @property
    def ties(self) -> list[Ties]:
        """By row."""
        return list(map(Ties, self.table.text("depot"), self.table.text("carrier"), self.skills, self._collects))

    def unplaced(self, located: Located) -> dict[int, str]:
        """The reason for each row that is on no road, or is one end of a shipment whose other end is on none."""
        halves = {
            partner: f"unreachable: {quoted(self.places.ids[row])}, the other end of its shipment, is on no road"
            for row, partner in self.partners.items()
            if row in located.reasons
        }
        return halves | located.reasons

    def unplaced_orders(self, located: Located) -> tuple[UnplacedOrder, ...]:
        ids, carriers = self.places.ids, self.table.text("carrier")
        rows = sorted(self.unplaced(located).items(), key=lambda pair: ids[pair[0]])
        return tuple(UnplacedOrder(ids[row], why, carriers[row], self._rate("unserved_cost", row)) for row, why in rows)

    def orders(self, located: Located, vehicles: Sequence[Vehicle], shifts: Shifts) -> tuple[Order, ...]:
        """Those that are not unplaced."""
        table, unplaced = self.table, self.unplaced(located)
        depots, carriers, shipments = table.text("depot"), table.text("carrier"), table.text("shipment")
        times = self.times.on_their_days(self._shifts(vehicles, shifts), self.partners)
        orders = []
        for row in range(len(table)):
            if row in unplaced:
                continue
            pickup = tuple(float(column[row]) for column in self.pickup.values())
            extra = {heading: cells[row] for heading, cells in self.own_columns.items()}
            order = Order(
                id=self.places.ids[row],
                node=int(located.node[row]),
                demand=tuple(float(column[row]) for column in self.demand.values()),
                service_min=float(self.service_min[row]),
                quantity_min=float(self.quantity_min[row]),
                early_per_hour=self._rate("early_per_hour", row),
                late_per_hour=self._rate("late_per_hour", row),
                late_fee=self._rate("late_fee", row),
                depot=depots[row],
                carrier=carriers[row],
                off_street=bool(self.off_street[row]),
                kerbside=located.kerbsides.get(row),
                pickup=pickup if any(pickup) else (),
                shipment=shipments[row],
                split=bool(self.split[row]),
                skills=self.skills[row],
                priority=int(self.priority[row]),
                unserved_cost=self._rate("unserved_cost", row),
                setup_min=float(self.setup_min[row]),
                service_sd_min=float(self.service_sd_min[row]),
                extra=extra | located.cells(row),
                **times[row],
            )
            orders.append(order)
        table.stop_if_faulty()
        return tuple(sorted(orders, key=lambda order: order.id))

    def _rate(self, name: str, row: int) -> float | None:
        rate = float(self.rates[name][row])
        return None if math.isnan(rate) else rate

    def _shifts(self, vehicles: Sequence[Vehicle], all_shifts: Shifts) -> list[Shifts]:
        """For each row, those of the trucks that may serve it, and the other end of its shipment."""
        ties = self.ties

        @cache
        def shifts_of(*asked: Ties) -> Shifts:
            able = (each for each in vehicles if not any(broken_ties(each, one) for one in asked))
            return all_shifts.among((each.shift_start_min, each.shift_end_min) for each in able)

        return [shifts_of(own, ties[self.partners.get(row, row)]) for row, own in enumerate(ties)]


def _own_columns(table: Table, name_heading: str | None) -> dict[str, list[str]]:
    """The columns that are carried through, by their headings. The one with `name_heading` becomes `name`."""
    named = column_headed(table, name_heading) if name_heading else None
    columns = {heading: table.cells[key] for key, heading in table.extra.items() if key != named}
    if named is None:
        return columns
    table.renamed, table.warned = [*table.renamed, "name"], {*table.warned, named}
    others = {
        f"own {heading}" if heading.casefold() == "name" else heading: cells for heading, cells in columns.items()
    }
    return {"name": list(table.cells[named]), **others}
