"""A scheme in words, and where it lies, for every kind of measure."""

import pytest

import scenarios
from analysis.plots.flow_maps import scheme_map
from analysis.schemes.measures import in_words, measures_of
from sim.result import Result
from tests.pictures import quarter

SCHEMES = {
    'change = [{ street = "Elm Avenue", oneway = "north", speed_kmh = 20 }]': (
        "Makes Elm Avenue one-way, heading north, with a speed of 20 km/h, all day."
    ),
    'change = [{ links = ["1-1"], capacity_factor = 0.5, start = "08:00" }]': (
        "Gives part of First Street 50% of its capacity, from 08:00."
    ),
    'restriction = [{ zone = "1", classes = ["van"], except_delivery = true, end = "10:00" }]': (
        "Bars vans from zone 1, unless they start or stop there, until 10:00."
    ),
    'charge = [{ street = "Ash Avenue", amount = 1.5, per = "km", classes = ["car"] }]': (
        "Charges cars 1.50 EUR a km in Ash Avenue, all day."
    ),
    'charge = [{ zone = "1", amount = 12, per = "day", fuels = ["diesel", "petrol"] }]': (
        "Charges diesel or petrol vehicles 12 EUR a day to drive in zone 1, all day."
    ),
    'gating = [{ zone = "2" }]': "Holds traffic at the border of zone 2 while it has more than it can carry, all day.",
    'new_link = [{ from = "10", to = "21", name = "Short Cut" }]': (
        "Builds Short Cut, a two-way road of 315 m, from Ash Avenue / First Street to Birch Avenue / Second Street."
    ),
    'signal = [{ node = "32", cycle_s = 60, green = { "Market Street" = 0.7 } }]': (
        "Adds a signal at Cedar Avenue / Market Street: of a cycle of 60 s, green is 70% for Market Street and 30% for "
        "Cedar Avenue."
    ),
    'bay = [{ id = "new", lon = 25.006, lat = 60.004, spaces = 2 }]': "Adds 2 loading spaces at Market Street.",
    'site = [{ id = "Yard", node = "33", hub = true }]\nvehicle = [{ type = "trike", depot = "Yard", capacity = 2, '
    'count = 3, carrier = "East Ltd", shift_start = "08:00" }]': (
        "Opens the hub Yard at Cedar Avenue / Fourth Street. Adds to the fleet 3 × trike at Yard."
    ),
    "freight = { pooled = true }": "Pools 20 orders, so that any carrier may deliver them.",
    'planner = { equilibrium = "social" }': "Changes planner.equilibrium from partial to social.",
    "appraisal = { cost_per_day = 5 }": "It has no measure of its own.",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return quarter.write(tmp_path_factory.mktemp("quarter")).parent


@pytest.fixture(scope="module")
def base(folder):
    return scenarios.load(folder)


def scheme_of(folder, text):
    (folder / "scheme.toml").write_text(f'extends = "scenario.toml"\n{text}\n')
    return scenarios.load(folder / "scheme.toml")


@pytest.mark.parametrize("text", SCHEMES, ids=lambda text: text.split()[0])
def test_a_measure_is_said_and_one_with_a_place_is_labelled_on_the_map(folder, base, text):
    scheme = scheme_of(folder, text)
    measures = measures_of(base, scheme)
    assert in_words(measures) == SCHEMES[text]
    if labels := {each["label"] for each in measures} - {""}:
        ax = scheme_map(Result(summary={}, network=scheme.network), measures).axes[0]
        assert labels <= {each.get_text() for each in ax.texts}


def test_what_a_scheme_takes_away_is_said_too(folder, base):
    with_more = scheme_of(
        folder, "\n".join(text for text in SCHEMES if text.startswith(("charge = [{ street", "bay", "new_link")))
    )
    assert in_words(measures_of(with_more, base)) == (
        "Lifts the rule that charges cars 1.50 EUR a km in Ash Avenue, all day. Takes Short Cut off the map. "
        "Removes 2 loading spaces at Market Street."
    )
