"""Zones, restrictions, incidents and observed times."""

import math

import numpy as np
import pytest

from sim.network.zones import Nfd
from tests.inputs.city import ON_GMNS, boxes, says

SOUTH, REST = (24.8, 60.0, 25.0, 60.102), (24.8, 60.102, 25.0, 60.2)
NIGHT = "type,depot,count,capacity,shift_start,shift_end\nvan,007,1,9,22:00,06:00\n"


def zone_names(scenario):
    return "".join((*scenario.zones.names, "-")[zone] for zone in scenario.zones.link_zone)


def test_zones_come_from_polygons_a_table_or_a_link_column(city):
    assert city.load().zones.names == ("1",)
    city.write("zones.geojson", boxes(S=SOUTH, N=REST)).write("zones.csv", "link_id,zone\n1,B\n9,A\n")
    assert zone_names(city.load({"zones.path": "zones.geojson"})) == "SSNNNNNNN"
    assert zone_names(city.load({"zones.path": "zones.csv"})) == "B-------A"
    assert zone_names(city.load({"zones.column": "link_type"})) == "111122223"
    assert zone_names(city.load(ON_GMNS | {"zones.column": "from_node_id"})) == "122334413"
    assert says(city.fault({"zones.column": "link_typ"}), "did you mean 'link_type'")


def test_each_zone_takes_its_own_figures_or_points_or_the_defaults(city):
    city.add('[zones]\ncolumn = "link_type"\ncritical_density = 20')
    city.add("[[zones.curve]]\nzone = 1\njam_density = 90\n[[zones.curve]]\nzone = 2\npoints = [[25, 700], [100, 0]]")
    assert city.load().zones.curves == (Nfd.triangle(20, 90), Nfd((0, 25, 100), (0, 700, 0)), Nfd.triangle(20, 133))
    assert says(city.fault({"zones.curve.0.jam_density": 10}), "zones.curve.0", "not above critical_density 20")
    assert says(city.fault({"zones.curve.1.zone": "9"}), "no zone '9'", "1, 2, 3")
    assert says(city.fault({"zones.curve.1.points": [[25, 700], [20, 0]]}), "must rise")


def test_detector_data_are_fitted_and_a_missing_peak_is_said(city):
    density = np.linspace(2, 90, 45)
    flow = np.interp(density, [0, 42, 120], [0, 1000, 0]) * np.random.default_rng(1).normal(1, 0.03, 45)
    rows = [f"{zone},{k},{q}\n" for zone in (1, 2) for k, q in zip(density, flow, strict=True) if zone == 1 or k < 25]
    city.write("loops.csv", "zone,density,flow\n" + "".join(rows))
    scenario = city.load({"zones.column": "link_type", "zones.detectors": "loops.csv"})
    assert scenario.zones.curves[0].critical_density == pytest.approx(42, rel=0.1)
    assert [curve.from_streets for curve in scenario.zones.curves] == [False, True, True]
    assert says(scenario.warnings, "zone '2'", "never reach the peak")


def test_a_restriction_covers_an_area_links_or_a_zone(city):
    city.write("centre.geojson", boxes(centre=SOUTH))
    city.add('[[restriction]]\narea = "centre.geojson"\nstart = "07:00"\nend = "09:00"\nexcept_delivery = true')
    city.add('[[restriction]]\nlinks = [9, "3"]\nclasses = ["van", "car"]\n[[restriction]]\nzone = "1"')
    area, links, zone = city.load().restrictions
    assert (area.links.tolist(), area.start_min, area.end_min, area.except_delivery) == ([0, 1], 420, 540, True)
    assert (links.links.tolist(), links.classes, links.end_min) == ([2, 8], ("van", "car"), math.inf)
    assert len(zone.links) == 9  # So small a network is one zone.


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"links": [1], "classes": ["trucks"]}, ["restriction.0.classes", "did you mean 'truck'"]),
        ({"links": [1, 99]}, ["restriction.0.links", "no link '99'"]),
        ({"zone": "old town"}, ["no zone 'old town'"]),
        ({"area": "far.geojson"}, ["far.geojson", "no link lies"]),
        ({"zone": "1", "links": [1]}, ["exactly one of"]),
    ],
)
def test_a_restriction_that_would_bar_nothing_is_a_fault(city, section, words):
    assert says(city.write("far.geojson", boxes(a=(0, 0, 1, 1))).fault({"restriction": [section]}), *words)


def test_a_night_ban_holds_on_both_sides_of_midnight(city):
    bans = city.load({"restriction": [{"links": [1], "start": "22:00", "end": "07:00"}]}).restrictions
    assert [(ban.start_min, ban.end_min) for ban in bans] == [(0, 420), (1320, 1860)]


def test_events_in_the_small_hours_meet_a_night_shift(city):
    hours = {"start": "00:30", "end": "02:00"}
    events = {"restriction": [{"links": [1], **hours}], "incident": [{"link": 2, "time_factor": 6, **hours}]}
    scenario = city.write("fleet.csv", NIGHT).load(events | {"demand": None})
    (incident,) = scenario.incidents
    assert (incident.link, incident.start_min, incident.end_min, incident.time_factor) == (1, 1470, 1560, 6)
    assert (1470, 1560) in [(ban.start_min, ban.end_min) for ban in scenario.restrictions]


def rows(observed, link):
    own = observed.link == link
    return list(zip(observed.start_min[own], observed.time_min[own], strict=True))


def test_link_times_and_speed_factors_make_the_observed_model(city):
    city.write("times.csv", "link_id,start,time_min\n1,08:00,30\n1,07:00,10\n")
    city.write("factors.csv", "road_class,hour,factor\n1,7,0.5\n1,9,1\n*,0,0.8\n")
    scenario = city.load({"traffic.times": "times.csv", "traffic.speed_factors": "factors.csv"})
    assert scenario.traffic.model == "observed"
    assert rows(scenario.observed, 0) == [(420, 10), (480, 30)]
    assert rows(scenario.observed, 1) == [(420, 4), (540, 2)]
    assert rows(scenario.observed, 8) == [(0, 2.5)]
    assert says(city.load({"traffic.times": "times.csv", "traffic.model": "bpr"}).warnings, "not used")


def test_the_hours_of_one_day_repeat_after_midnight(city):
    city.write("fleet.csv", NIGHT).write("factors.csv", "hour,factor\n0,1\n7,0.5\n")
    observed = city.load({"traffic.speed_factors": "factors.csv"}).observed
    assert rows(observed, 0) == [(0, 2), (420, 4), (1440, 2), (1860, 4)]


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("times", "link_id,start,time_min\n77,8:00,1\n", ["row 2, link_id", "'77'"]),
        ("times", "link_id,start,time_min\n1,8:00,1\n1,08:00,2\n", ["row 3", "duplicate"]),
        ("speed_factors", "road_class,hour,factor\nprimary,7,0.5\n", ["no row fits", "1, 2, 3"]),
        ("speed_factors", "hour,factor\n7,80\n", ["row 2, factor", "3 or less"]),
    ],
)
def test_faults_in_observed_times_are_named(city, key, text, words):
    assert says(city.write("table.csv", text).fault({f"traffic.{key}": "table.csv"}), "table.csv", *words)
