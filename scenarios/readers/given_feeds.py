"""The column `fed_by` of a result's stops, read back: which feeder brings which goods to their hub."""

from collections import defaultdict
from collections.abc import Sequence

from scenarios.readers.table import Table
from sim.inputs.fleet import Freight
from sim.tours.goods import Feed, Lot
from sim.tours.plan import RELOAD, Tour, calls_of, feeds_of, portions_of, with_calls
from sim.tours.schedule_columns import SOURCES, FeederTour, Source, extra_stops_in, tour_key


def with_sources(table: Table, freight: Freight, tours: Sequence[Tour], rows: Sequence[Sequence[int]]) -> list[Tour]:
    """The tours, and those of the trucks that only feed hubs. `rows` are each tour's orders' in the table.

    Where edits have left any goods without their feeds, all feeds stay empty, as those of a typed plan are.
    """
    positions = {vehicle.id: position for position, vehicle in enumerate(freight.vehicles) if not vehicle.hub}
    by_truck = {tour.vehicle: tour for tour in tours}
    lots: dict[tuple[int, int], list[Lot]] = defaultdict(list)  # By truck, and the number of its feed.
    is_whole = True
    for tour, own_rows in zip(tours, rows, strict=True):
        if (hub := freight.vehicles[tour.vehicle].hub) is None:
            continue
        for row, order, portion in zip(own_rows, tour.orders, portions_of(tour), strict=True):
            share = 0.0
            for source in _sources(table, row):
                truck = positions.get(source.truck)
                if truck is not None and truck not in by_truck and source.tour:
                    by_truck[truck] = _feeder_tour(table, row, freight, truck, source.tour)
                feeds = feeds_of(by_truck[truck])[source.feed - 1 :] if truck in by_truck else []
                if truck is not None and feeds and feeds[0].hub.id == hub.id:
                    lots[truck, source.feed].append(Lot(freight.orders[order], portion.part, source.share))
                    share += source.share
            is_whole &= abs(share - portion.share) < 1e-9
    return [_filled(tour, lots) if is_whole and lots else tour for _, tour in sorted(by_truck.items())]


def _sources(table: Table, row: int) -> list[Source]:
    try:
        return SOURCES.validate_json(table.text("fed_by")[row] or "[]")
    except ValueError:
        table.fault(row, "fed_by", "is not as cityhaul wrote it; empty the cell")
        return []


def _feeder_tour(table: Table, row: int, freight: Freight, truck: int, written: FeederTour) -> Tour:
    """It keeps its departure, breaks and charges, unless the truck's hours have changed."""
    vehicle = freight.vehicles[truck]
    try:
        calls = extra_stops_in(written.stops, vehicle, {site.id: site for site in freight.sites})
    except ValueError:
        table.fault(row, "fed_by", "is not as cityhaul wrote it; empty the cell")
        calls = []
    if written.tour_key == tour_key(vehicle, (), ()):
        return with_calls(Tour(truck, (), written.begin_min, keeps_breaks=True), calls)
    return with_calls(Tour(truck, ()), [each for each in calls if isinstance(each, Feed) or each == RELOAD])


def _filled(tour: Tour, lots: dict[tuple[int, int], list[Lot]]) -> Tour:
    calls = calls_of(tour)
    feeds = [(at, each) for at, each in enumerate(calls) if isinstance(each, Feed)]
    for number, (at, feed) in enumerate(feeds, 1):
        calls[at] = Feed(feed.hub, tuple(lots[tour.vehicle, number]))
    return with_calls(tour, calls) if feeds else tour
