"""Who may use a street, and when, by the signs that OpenStreetMap records."""

import pytest

from sim.inputs.vehicle_classes import CAR, VehicleClass, goods_vehicle
from sim.inputs.vehicle_kinds import usual_size
from sim.maps.opening_hours import weekly_minutes
from sim.network.network import CLOSED, OPEN, STOPS_ONLY
from sim.network.regulations import Size, VehicleKind
from sim.paths.rules import Access
from tests.inputs.city import says
from tests.maps.sketches import ROUND_THE_BACK, SQUARE, map_and_findings, osm_text, signs

VEHICLES = (CAR, goods_vehicle(2.8), goods_vehicle(), goods_vehicle(7.5), goods_vehicle(26))


@pytest.fixture
def street(tmp_path):
    """A square whose south side, way 10, has these tags, and node 5 with the others halfway along it."""

    def street(tags, node_tags=None):
        text = osm_text([(10, [1, 5, 2], tags), *ROUND_THE_BACK], SQUARE | {5: (11.002, 48)}, {5: node_tags or {}})
        return map_and_findings(tmp_path / "map.osm", text)

    return street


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
        ("hov=designated", "xxxxx"),
        ("hov=designated + hgv=yes", "xxooo"),
        ("hov=designated + oneway=yes + hov:lanes=designated|yes", "ooooo"),
        ("oneway=yes + motor_vehicle:lanes=no|no", "xxxxx"),
        # In metres, they are 1.5, 2, 3.3, 3.3 and 4 high; 1.8, 1.9, 2.4, 2.4 and 2.55 wide; and 4.5 to 11 long.
        *[
            (f"maxheight={text}", "oooox")
            for text in ("3.5", "3,5", "3.5 m", "3,50m", "350 cm", "11'6\"", "11 ft 6 in")
        ],
        *[(f"maxheight={text}", "ooxxx") for text in ("10'", "10′ 9″", "10'-9''", "below_default", "4;3")],
        *[(f"maxheight={text}", "ooooo") for text in ("4", "default", "none", "13'2\"")],
        ("maxheight=1.9", "oxxxx"),
        ("maxheight:physical=3.5", "oooox"),
        ("maxheight:legal=3.5", "oooox"),
        ("maxheight=below_default + maxheight:physical=3.5", "oooox"),
        ("maxheight=3 + maxheight:conditional=none @ delivery + maxheight:physical=3.5", "oossx"),
        ("maxheight:forward=3.5 + maxheight:backward=3", "oooox"),
        ("maxheight:lanes=3|3.5", "oooox"),
        ("maxheight:hgv=1.9", "ooxxx"),
        ("maxwidth=6'6\"", "ooxxx"),
        ("maxwidth:physical=2.5", "oooox"),
        ("maxlength=10", "oooox"),
        ("maxlength:bus=6", "ooooo"),
        ("maxaxleload=8", "oooox"),
        ("maxaxleload=4000 kg", "ooxxx"),
        ("maxheight=3.5 + maxlength=6 + maxlength:conditional=none @ destination", "oossx"),
        ("hgv:conditional=no @ (length>10)", "oooox"),
        ("hgv:conditional=no @ (length>7 AND weight<10)", "ooxxo"),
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
        ("maxlength:conditional=10 @ (sunset-sunrise)", {12: "ooooo", 20: "oooox"}),
        ("hov:conditional=designated @ (Mo-Fr 07:00-09:00; SH off)", {8: "xxxxx", 9: "ooooo"}),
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
        ("Sep-Jun Mo-Fr 08:00-09:00", [1] * 5 + [0] * 2),
        ("Mar 15-Oct 15 08:00-10:00; Oct 16-Mar 14: 08:00-09:00", [2] * 7),
        ("08:00-09:00; Jul,Aug off; Dec 24-26 off", [1] * 7),
        ("Nov-Mar", [0] * 7),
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
        ("barrier=height_restrictor + maxheight=1.9", "oxxxx"),
        ("barrier=height_restrictor", "ooxxx"),
        ("maxheight=3.5", "oooox"),
        ("maxaxleload:conditional=8 @ (10:00-14:00)", "oooox"),
        ("amenity=parking_entrance + maxheight=1.9", "ooooo"),
        ("barrier=bollard + maxwidth=2", "ooxxx"),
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
    ("tags", "expected"),
    [
        *[(tags, CLOSED) for tags in ("bicycle=no", "motorroad=yes", "highway=motorway", "maxwidth=0.9")],
        *[(tags, OPEN) for tags in ("hgv=no", "maxweight=2", "motorroad=yes + bicycle=yes")],
        *[(tags, OPEN) for tags in ("goods=no", "motor_vehicle=delivery", "highway=pedestrian + hgv=yes")],
        *[(tags, STOPS_ONLY) for tags in ("access=destination", "bicycle=use_sidepath")],
    ],
)
def test_bikes_use_any_street_unless_a_tag_for_them_bans_it(street, tags, expected):
    network, _ = street(signs(tags))
    bike = VehicleClass(kind=VehicleKind.BIKE, size=usual_size(VehicleKind.BIKE, Size()))
    assert Access(network, bike).always[network.link_index["10-1"]] == expected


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
        ("maxheight=low", None, "size that cannot be read (2)"),
        ("toll:hgv=yes", None, "tolls with no amount"),
        ("oneway=reversible", None, "1 reversible way with no hours"),
        ("hgv:conditional=no @ (2018 May 22-2018 Oct 7)", None, "conditions on a year's dates"),
        ("hgv:conditional=no @ (Mo,Fr 07:00-14:00)", None, "read as on a Wednesday"),
        ("name=A", {"railway": "level_crossing"}, "level crossings (1)"),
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
