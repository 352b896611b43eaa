import pytest

import scenarios
from tests.inputs.city import ON_GMNS, pairs, says

CLEAN = {("1", "3"): 10.5, ("2", "4"): 1200, ("4", "1"): 0.25}
TNTP = (
    "<NUMBER OF ZONES> 4\n<TOTAL OD FLOW> 1210.75\n<END OF METADATA>\n~ Origin 9\n"
    "Origin 1\n 2 : 0; 3 : 10.5;\nOrigin 2\n4:1.2e+003\nOrigin 3\nOrigin\t4\n1 : 0.25;\n"
)


@pytest.mark.parametrize(
    "matrix",
    [
        ",1,2,3,4\n1,0,0,10.5,0\n2,0,0,0,1200\n3,0,0,0,0\n4,0.25,0,0,0\n",
        "Morning peak\nfrom/to;4;3;2;1\n1;;10,5;;\n2;1200;;;\n3;;;;\n4;-;;;0,25\n",
        "origin,1,2,3,4,Total\n1,0,0,10.5,0,10.5\n2,0,0,0,1200,1200\n4,0.25,0,0,0,0.25\nTotal,0.25,0,10.5,1200,1210.75\n",
    ],
)
def test_a_square_matrix_has_its_origins_down_the_side(city, matrix):
    assert pairs(city.write("demand.csv", matrix).load()) == CLEAN


def test_a_long_table_without_a_header_is_not_taken_for_a_matrix(city):
    assert says(city.write("demand.csv", "1,2,3\n2,1,4\n3,1,1\n").faults(), "no column 'origin'")


def test_tntp_trips_are_read_and_their_faults_named_by_line(city):
    tntp = {"demand.0.path": "trips.tntp"}
    assert pairs(city.write("trips.tntp", TNTP).load(tntp)) == CLEAN
    assert says(city.write("trips.tntp", TNTP.replace("4:1", "9:1")).fault(tntp), "line 8, destination", "'9'")
    assert says(city.write("trips.tntp", TNTP.replace("10.5", "-1")).fault(tntp), "line 6", "negative")
    assert says(city.write("trips.tntp", TNTP[:-6]).fault(tntp), "line 11", "cut short")
    assert says(city.write("trips.tntp", TNTP.partition("Origin 2")[0]).load(tntp).warnings, "1,210.8", "10.5")


def test_small_unreachable_and_inner_trips_all_reach_the_model_unrounded(city):
    scenario = city.write("demand.csv", "origin,destination,trips\n5,1,5\n1,1,3\n1,2,0.4\n").load()
    assert pairs(scenario) == {("1", "1"): 3, ("1", "2"): 0.4, ("5", "1"): 5}
    assert scenario.demand[0].trips.tolist() == [3, 0.4, 5]


def test_a_profile_shares_the_scaled_trips_among_equal_parts(city):
    demand = city.load({"demand.0.profile": [1, 0, 3], "demand.0.end": "10:00", "demand.0.scale": 2}).demand
    assert [(block.start_min, block.end_min) for block in demand] == [(420, 480), (540, 600)]
    assert [block.trips.sum() for block in demand] == pytest.approx([1210.75 / 2, 1210.75 * 1.5])


def test_demand_may_run_past_midnight(city):
    (block,) = city.load({"demand.0.start": "23:00", "demand.0.end": "01:00"}).demand
    assert (block.start_min, block.end_min) == (23 * 60, 25 * 60)


def test_a_class_has_one_size(city):
    city.add('[[demand]]\npath = "demand.csv"\nstart = "7:00"\nend = "9:00"\nclass = "lorry"\npcu = 2.5')
    assert [(block.vehicle_class, block.pcu) for block in city.load().demand] == [("car", 1), ("lorry", 2.5)]
    assert says(city.fault({"demand.0.class": "lorry", "demand.0.pcu": 2}), "demand.1.pcu", "2.5")


def test_zone_ids_of_a_gmns_network_are_not_mistaken_for_its_node_ids(city):
    city.write("demand.csv", "o_zone_id,d_zone_id,volume\n1,2,7\n")
    assert pairs(city.load(ON_GMNS)) == {("4", "3"): 7}


def test_synthetic_demand_puts_its_peak_hour_in_the_busiest_hour_of_the_profile(city):
    section = {"synthetic": True, "peak_delay": 0.2, "start": "07:00", "end": "08:00"}
    (hour,) = city.load({"demand": [section]}).demand
    day = city.load({"demand": [section | {"end": "09:00", "profile": [1, 2, 2, 1]}]}).demand
    assert hour.synthetic and hour.trips.sum() > 0
    assert [block.trips.sum() / hour.trips.sum() for block in day] == pytest.approx([0.25, 0.5, 0.5, 0.25])


def test_a_day_of_several_periods_adds_up(shared):
    demand = scenarios.load(shared / "cases/anaheim/day.toml").demand
    assert sum(block.trips.sum() for block in demand) == pytest.approx(104_694.4 * 10.9)


def test_the_limit_on_trips_holds_after_their_scale(city):
    city.write("year.tntp", "<TOTAL OD FLOW> 9e7\n<END OF METADATA>\nOrigin 1\n2 : 9e7;\n")
    assert pairs(city.load({"demand.0.path": "year.tntp", "demand.0.scale": 1e-6})) == {("1", "2"): pytest.approx(90)}
    assert says(city.fault({"demand.0.path": "year.tntp"}), "trips is over the limit")


TIMED = "origin,destination,trips,start,end\n1,3,4,23:55,00:00\n1,3,2,07:00,07:05\n2,4,1,07:00,07:05\n"
UNTIMED = {"demand.0.start": None, "demand.0.end": None}


def test_rows_may_have_their_own_times(city):
    demand = city.write("demand.csv", TIMED).load(UNTIMED | {"demand.0.scale": 2}).demand
    found = [(block.start_min, block.end_min, block.trips.tolist()) for block in demand]
    assert found == [(420, 425, [4, 2]), (1435, 1440, [8])]
    assert says(city.load().warnings, "demand.csv", "not used", "'start'")
    faults = city.write("demand.csv", "origin,destination,trips\n1,3,4\n").faults(UNTIMED)
    assert says(faults, "demand.0.start", "missing", "their own start and end")


def test_places_are_put_at_nodes_that_cars_can_leave_or_reach(city):
    city.write("places.csv", "id,lon,lat\nhome,24.9001,60.1\nend,24.936,60.109\n")  # No road leaves node 5.
    city.write("demand.csv", "origin,destination,trips\nhome,end,3\nend,home,2\n")
    assert pairs(city.load({"demand.0.places": "places.csv"})) == {("1", "5"): 3, ("3", "1"): 2}
