"""Input past a limit is refused by name. benchmarks/reading.py measures how soon."""

import zipfile

import pytest

from scenarios import limits
from tests.inputs.city import pairs, says
from tests.inputs.test_table_forms import workbook


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("demand.csv", "1200", "1e12", ["demand.csv", "1,000,000,000,011 trips", "50,000,000"]),
        ("scenario.toml", "[freight]", "scale = 1e9\n[freight]", ["demand.0", "trips is over the limit"]),
        (
            "scenario.toml",
            "[freight]",
            "[traffic]\nslice_min = 0.0000167\n[freight]",
            ["traffic.slice_min", "give 1 or more"],
        ),
        ("scenario.toml", "[freight]", "[traffic]\nslice_min = 1\nend = '60:00'\n[freight]", ["slices is over"]),
        ("scenario.toml", "[freight]", "[traffic]\nend = '70:00'\n[freight]", ["traffic.end", "limit of 68"]),
        ("net.tntp", "NODES> 5", "NODES> 1000000000", ["line 2", "1,000,000,000 nodes", "2,000,000"]),
        ("net.tntp", "ZONES> 4", "ZONES> 1e999", ["line 1", "nodes is over the limit"]),
        ("fleet.csv", ",2,", ",1000000000,", ["fleet.csv, count", "trucks is over the limit"]),
    ],
)
def test_absurd_sizes_are_refused(city, name, old, new, words):
    assert says(city.change(name, old, new).fault(), *words)


def test_a_workbook_is_measured_before_it_is_unpacked(city):
    path = city.write("customers.csv", workbook([["id", "node", "demand"]])).folder / "customers.csv"
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/sharedStrings2.xml", "")
        archive.filelist[-1].file_size = 3_000_000_000  # The stated size, past which zipfile would not unpack.
    assert says(city.fault(), "customers.csv", "unpacked workbook is over the limit")


def test_a_workbook_that_understates_its_size_is_not_read(city):
    path = city.write("customers.csv", workbook([["id", "node", "demand"]])).folder / "customers.csv"
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", " " * 1_000_000)
        archive.filelist[-1].file_size = 10
    assert says(city.fault(), "customers.csv", "not a whole XLSX workbook")


def test_a_huge_file_is_not_read(city):
    with (city.folder / "customers.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)
    assert says(city.fault(), "customers.csv", "bytes in a data file")


def test_links_times_slices_are_bounded(city):
    city.write("net.tntp", "1 2 9 1 2\n" * 40_000)
    overrides = {"network.nodes": None, "freight": None, "demand": None, "traffic.end": "48:00", "traffic.slice_min": 1}
    assert says(city.fault(overrides), "115,200,000 links × slices")


def test_ten_million_trips_and_thousands_of_customers_are_within_the_limits(city):
    city.write("demand.csv", "origin,destination,trips\n1,2,1e7\n")
    city.write("customers.csv", "id,node,demand\n" + "".join(f"{row},2,1\n" for row in range(5000)))
    scenario = city.load({"demand.0.start": "00:00", "demand.0.end": "24:00", "demand.0.profile": [1] * 96})
    assert pairs(scenario)["1", "2"] == pytest.approx(1e7) and len(scenario.freight.orders) == 5000


def test_too_many_customers_or_places_on_a_plane_are_refused(city):
    def customers(count):
        return "id,x,y,demand\n" + "".join(f"{row},{row},0,1\n" for row in range(count))

    plane = {"network": {"format": "plane"}, "demand": None}
    city.write("sites.csv", "id,x,y\n007,0,0\nSüd,0,0\n")
    assert says(city.write("customers.csv", customers(501)).fault(plane), "501 places on a plane")
    assert says(city.write("customers.csv", customers(20_001)).fault(plane), "customers is over the limit of 20,000")


@pytest.mark.parametrize(
    ("key", "section"), [("change", {"closed": True}), ("charge", {"amount": 1}), ("restriction", {})]
)
def test_too_many_sections_get_the_usual_message(city, key, section):
    fault = city.fault({key: [{"links": 1, **section}] * 2001})
    assert says(fault, f"2,001 {key}s is over the limit of 2,000; join")


@pytest.mark.parametrize(
    ("key", "value", "fix"),
    [
        ("demand.0.profile", [1] * 1441, "1,441 weights in a profile is over the limit of 1,440"),
        ("currency", "x" * 21, "give at most 20 characters"),
        ("name", "", "give some text"),
        ("restriction", [{"links": 1, "classes": []}], "classes is empty; name one"),
        ("map.water", [[[0, 0], [1, 1]]], "give a list of at least 3"),
        ("zones.curve", [{"zone": "A", "points": [[1, 2, 3]]}], "give a list of at most 2"),
        ("traffic.gap", float("inf"), "give a finite number"),
        ("seed", 1.5, "give a whole number"),
        ("planner.path_sets", 3, "give a {table}"),
    ],
)
def test_no_fault_has_the_validators_own_words(city, key, value, fix):
    assert says(city.fault({key: value}), fix)
