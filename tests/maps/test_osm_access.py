"""Who may use a street, and when, by the signs that OpenStreetMap records."""

import pytest

from sim.inputs.vehicle_classes import CAR, goods_vehicle
from sim.maps.opening_hours import weekly_minutes
from sim.paths.rules import Access
from tests.inputs.city import says
from tests.maps.sketches import ROUND_THE_BACK, SQUARE, map_and_findings, osm_text

VEHICLES = (CAR, goods_vehicle(2.8), goods_vehicle(), goods_vehicle(7.5), goods_vehicle(26))


@pytest.fixture
def street(tmp_path):
    """A square whose south side, way 10, has these tags, and node 5 with the others halfway along it."""

    def street(tags, node_tags=None):
        text = osm_text([(10, [1, 5, 2], tags), *ROUND_THE_BACK], SQUARE | {5: (11.002, 48)}, {5: node_tags or {}})
        return map_and_findings(tmp_path / "map.osm", text)

    return street


def signs(text):
    return dict(tag.split("=", 1) for tag in text.split(" + "))


def access(network, hour=12, link_id="10-1"):
    """For a car, a van, a truck of unknown weight, 7.5 t and 26 t: open, for stops only, or closed."""
    if link_id not in network.link_index:
        return "xxxxx"
    return "".join("osx"[Access(network, each).at(60 * hour)[network.link_index[link_id]]] for each in VEHICLES)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("hgv=no", "ooxxx"),
        ("goods=no", "oxooo"),
        ("access=no + goods=delivery", "xsxxx"),
        ("maxweight=3.5", "ooxxx"),
        ("maxweight=2", "oxxxx"),
        ("maxweight=7.5", "oooox"),
        ("maxweight=3.5 + maxweight:hgv=12", "oooox"),
        ("maxweight=7.5 + maxweight:conditional=none @ destination", "oooos"),
        ("maxweightrating:hgv=3.5 + maxweightrating:hgv:conditional=none @ (delivery)", "oosss"),
        ("maxweight=5 + maxweight:conditional=12 @ delivery", "oossx"),
        ("maxweight=7.5 + maxweight:destination=none", "oooos"),
        ("hgv:conditional=no @ (weight>7.5)", "oooox"),
        ("hgv:conditional=destination @ weight>=7.5", "oosss"),
        ("hgv=no + hgv:conditional=yes @ (weight<12)", "oooox"),
        ("motor_vehicle=no + motor_vehicle:conditional=yes @ delivery", "sssss"),
        ("hgv:conditional=no @ wet", "ooooo"),
    ],
)
def test_class_weight_and_purpose(street, tags, expected):
    assert access(street(signs(tags))[0]) == expected


@pytest.mark.parametrize(
    ("tags", "by_hour"),
    [
        ("hgv:conditional=no @ (22:00-06:00)", {5: "ooxxx", 6: "ooooo", 23: "ooxxx", 29: "ooxxx"}),
        ("hgv:conditional=no @ (Sa,Su 00:00-24:00; PH)", {12: "ooooo"}),
        ("hgv:conditional=no @ (weight>7.5 AND Mo-Fr 07:00-09:00)", {8: "oooox", 9: "ooooo"}),
        ("maxweight:conditional=7.5 @ 19:00-07:00", {12: "ooooo", 20: "oooox"}),
        ("access:conditional=no @ 06:00-20:00; destination @ 12:00-14:00", {7: "xxxxx", 13: "sssss", 21: "ooooo"}),
        (
            "highway=pedestrian + vehicle:conditional=delivery @ (Mo-Fr 06:00-11:00,19:00-21:00; Sa 06:00-15:00)",
            {5: "xxxxx", 7: "sssss", 12: "xxxxx", 20: "sssss"},
        ),
        ("highway=pedestrian + access=yes + goods:conditional=yes @ 6:00-10:30", {10: "xoxxx", 11: "xxxxx"}),
    ],
)
def test_hours(street, tags, by_hour):
    network, _ = street(signs(tags))
    assert {hour: access(network, hour) for hour in by_hour} == by_hour


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("24/7", [24] * 7),
        ("Mo-Fr 08:00-12:00; We 08:00-09:00", [4, 4, 1, 4, 4, 0, 0]),
        ("Mo-Fr 08:00-12:00, We 14:00-15:00", [4, 4, 5, 4, 4, 0, 0]),
        ("Fr-Mo 22:00-03:00", [5, 3, 0, 0, 2, 5, 5]),
        ("06:00-11:00; Su,PH off", [5] * 6 + [0]),
    ],
)
def test_hours_of_the_week(text, hours):
    assert (weekly_minutes(text).sum(axis=1) / 60).tolist() == hours


@pytest.mark.parametrize(
    ("tags", "back"),
    [
        ("oneway:hgv=yes", "ooxxx"),
        ("oneway=yes + oneway:hgv=no", "xxooo"),
        ("oneway=yes + oneway:bicycle=no", "xxxxx"),
        ("oneway:motorcar=yes", "xxxxx"),
        ("oneway:conditional=yes @ (11:00-13:00)", "xxxxx"),
        ("hgv:backward=no", "ooxxx"),
    ],
)
def test_one_way_by_class(street, tags, back):
    network, _ = street(signs(tags))
    assert (access(network), access(network, link_id="10-1:back")) == ("ooooo", back)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("barrier=gate", "ooooo"),
        ("barrier=gate + hgv=no", "ooxxx"),
        ("barrier=gate + locked=yes", "xxxxx"),
        ("barrier=gate + locked=yes + hgv=delivery", "xxsss"),
        ("barrier=lift_gate + access=private + goods=yes", "xoxxx"),
        ("barrier=lift_gate + maxweight=7.5", "oooox"),
        ("barrier=bollard", "xxxxx"),
        ("barrier=bollard + access=destination", "sssss"),
        ("barrier=bollard + motorcar=yes + hgv=no", "ooxxx"),
        ("barrier=bollard + motor_vehicle:conditional=yes @ (06:00-11:00)", "xxxxx"),
        ("barrier=bollard + motor_vehicle:conditional=yes @ (11:00-13:00)", "ooooo"),
    ],
)
def test_a_barriers_own_tags_override_its_type(street, tags, expected):
    network, _ = street({}, signs(tags))
    assert access(network) == access(network, link_id="10-1:back") == expected


@pytest.mark.parametrize(
    ("tags", "can_stop"),
    [
        ("tunnel=yes", False),
        ("bridge=viaduct", False),
        ("motorroad=yes", False),
        ("tunnel=building_passage", True),
        ("highway=trunk + oneway=yes + maxspeed=100", False),
        ("highway=trunk + oneway=yes + maxspeed=50", True),
    ],
)
def test_where_one_can_stop(street, tags, can_stop):
    network, _ = street(signs(tags))
    assert network.can_stop[network.link_index["10-1"]] == can_stop


@pytest.mark.parametrize(
    ("tags", "node_tags", "words"),
    [
        ("maxheight=3", None, "axle load (2)"),
        ("toll:hgv=yes", None, "tolls (2)"),
        ("hgv:conditional=no @ (Nov-Mar)", None, "conditions other than"),
        ("hgv:conditional=no @ (Mo,Fr 07:00-14:00)", None, "read as on a Wednesday"),
        ("name=A", {"barrier": "height_restrictor", "maxheight": "2"}, "axle load (1)"),
        ("highway=track + motor_vehicle=yes", None, "track (1)"),
        ("highway=residental", None, "residental (1)"),
        (
            "highway=no + route=ferry + motorcar=yes + name=Old Ferry",
            None,
            "1 ferry route that may carry cars: Old Ferry",
        ),
    ],
)
def test_what_could_change_a_result_and_is_not_used_is_a_warning(street, tags, node_tags, words):
    assert says(street(signs(tags), node_tags)[1].warnings, words)


def test_a_footpath_is_only_a_note(street):
    _, findings = street({"highway": "footway"})
    assert not findings.warnings and says(findings.notes, "footway (1)")
