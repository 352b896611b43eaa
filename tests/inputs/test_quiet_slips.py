"""Input that could change a result without a word gives the right value, or is pointed out."""

import numpy as np
import openpyxl
import pytest

from analysis.nfd import read_points
from scenarios.findings import Findings
from scenarios.readers.table import read_table
from sim.loading.nfd_fit import fit_zones
from tests.inputs.city import ON_GMNS, boxes, pairs, says
from tests.inputs.test_sections import NIGHT, REST, SOUTH

DETECTORS = {"zones.column": "link_type", "zones.detectors": "loops.csv"}


@pytest.mark.parametrize(
    "text",
    [
        "id\tnode\tdemand\tservice_min\nA\t2\t1.200\t7,5\n",
        "id|node|demand|service_min\nA|2|1.200|7,5\n",
        "id;node;demand;service_min\nA;2;1,200;7.5\n",
    ],
)
def test_a_mark_that_the_other_columns_contradict_is_not_guessed(city, text):
    assert says(city.write("customers.csv", text).fault(), "row 2, demand", "thousands")


def loop_rows():
    """A zone that fills along a triangle with its peak at 40, and carries far less while it empties."""
    filling, emptying = np.linspace(2, 90, 30), np.linspace(88, 3, 30)
    flow = np.interp([*filling, *emptying], [0, 40, 130], [0, 1000, 0]) * np.repeat([1, 0.5], 30)
    flow[30:] *= np.interp(emptying, [0, 20, 60], [1, 1.6, 0.5])
    points = enumerate(zip([*filling, *emptying], flow, strict=True))
    return [f"1,{6 + at // 6}:{at % 6}0,{density:.2f},{flow:.1f}\n" for at, (density, flow) in points]


def test_detector_rows_in_any_order_and_with_gaps_give_the_curve_of_fit_nfd(city):
    rows = np.random.default_rng(0).permutation([*loop_rows(), "1,20:00,5,\n"])
    scenario = city.write("loops.csv", "zone,start,density,flow\n" + "".join(rows)).load(DETECTORS)
    assert scenario.zones.curves[0].critical_density == pytest.approx(40, rel=0.03)
    assert max(scenario.zones.curves[0].flow) == pytest.approx(1000, rel=0.03)
    assert scenario.zones.curves[0] == fit_zones(read_points(city.folder / "loops.csv", Findings()))["1"].curve
    assert says(scenario.warnings, "loops.csv", "1 row", "left out")


def test_a_detector_table_without_rows_is_a_fault(city):
    assert says(city.write("loops.csv", "zone,density,flow\n").fault(DETECTORS), "loops.csv", "no row")


def test_a_depot_column_saved_as_decimals_finds_its_sites(city):
    city.write("sites.csv", "id,node\n1,1\n2,2\n")
    city.write("fleet.csv", "type,depot,count,capacity,shift_start,load_at\nvan,1,1,9,8:00,2.0\nbike,2,1,9,8:00,\n")
    freight = city.write("customers.csv", "id,node,demand,depot\nA,3,1,2.0\nB,3,1,\n").load().freight
    assert [order.depot for order in freight.orders] == ["2", ""] and freight.vehicles[0].load_node == 1


def test_cars_of_the_small_hours_that_a_night_shift_would_miss_are_pointed_out(city):
    city.write("fleet.csv", NIGHT)
    assert says(city.load({"demand.0.start": "00:00", "demand.0.end": "24:00"}).warnings, "24:00", "30:00")
    for start, end in (("22:00", "06:00"), ("24:00", "30:00"), ("07:00", "08:00")):
        assert not city.load({"demand.0.start": start, "demand.0.end": end}).warnings


def test_an_incident_outside_the_run_is_pointed_out(city):
    incident = {"link": 2, "start": "5:00", "end": "6:00", "time_factor": 6}
    assert says(city.load({"incident": [incident]}).warnings, "incident.0", "05:00 to 06:00", "no effect")
    assert not city.load({"incident": [incident | {"end": "7:00"}]}).warnings


def test_a_ban_on_one_direction_of_a_two_way_link_says_so(city):
    city.change("gmns/link.csv", "3,5,true", "3,5,false")
    assert says(city.load(ON_GMNS | {"restriction": [{"links": ["008"]}]}).notes, "restriction.0", "'008:back'")
    both = city.load(ON_GMNS | {"restriction": [{"links": ["008", "008:back"]}]})
    assert not says(both.notes, ":back")


@pytest.mark.parametrize(
    ("shift", "window", "taken", "warned"),
    [
        ("21:00,05:00", "02:10,26:40", (26 * 60 + 10, 26 * 60 + 40), True),
        ("21:00,05:00", "26:10,02:40", (26 * 60 + 10, 26 * 60 + 40), False),
        ("21:00,05:00", "00:00,30:00", (0, 30 * 60), False),
        ("08:00,17:00", "02:10,26:40", (130, 26 * 60 + 40), True),
    ],
)
def test_a_window_whose_ends_count_from_different_midnights(city, shift, window, taken, warned):
    city.write("fleet.csv", f"type,depot,count,capacity,shift_start,shift_end\nvan,007,1,9,{shift}\n")
    scenario = city.write("customers.csv", f"id,node,demand,window_start,window_end\nA,2,1,{window}\n").load()
    (order,) = scenario.freight.orders
    assert (order.window_start_min, order.window_end_min) == taken
    assert says(scenario.warnings, "customers.csv, row 2", "24.5 hours") == warned


def test_a_shift_incident_or_ban_of_more_than_a_day_is_doubted(city):
    hours = {"start": "02:10", "end": "26:40"}
    city.change("fleet.csv", "08:00,17:30", "02:10,26:40")
    scenario = city.load({"incident": [hours | {"link": 1, "time_factor": 2}], "restriction": [hours | {"links": 1}]})
    for place in ("fleet.csv, row 2", "incident.0", "restriction.0"):
        assert says(scenario.warnings, place, "write 26:10 to 26:40")


def test_a_repeated_pair_of_districts_is_named(city):
    city.write("areas.geojson", boxes(S=SOUTH, N=REST).replace('"name"', '"district_id"'))
    city.write("demand.csv", "origin,destination,trips\nS,N,10\nN,S,1\nS,N,10\n")
    scenario = city.load({"demand.0.districts": "areas.geojson"})
    assert sum(pairs(scenario).values()) == pytest.approx(21) and says(scenario.warnings, "row 4", "duplicate")


def test_a_stored_number_among_cells_typed_with_commas_is_not_read_as_thousands(tmp_path):
    book = openpyxl.Workbook()
    for row in (["demand"], [1.234], ["1,5"]):
        book.active.append(row)
    book.save(tmp_path / "orders.xlsx")
    findings = Findings()
    read_table(tmp_path / "orders.xlsx", findings, required=("demand",)).numbers("demand")
    assert says(findings.faults[0], "row 2, demand", "thousands")
