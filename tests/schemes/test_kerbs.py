"""What double-parking costs the other traffic, and where new bays should go."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from typer.testing import CliRunner

import analysis
import scenarios
import sim
from analysis import studies
from analysis.cli.app import build_app
from analysis.studies.bay_siting import sited_spaces
from sim.core.errors import InputError
from sim.experiments import with_planner
from sim.network.places import Kerbside
from tests.builders import city, deliveries, roads, trips

# A van drives round a triangle. The cars use only High Street.
STREETS = roads(
    (0, 1, 1),
    (1, 2, 1),
    (2, 0, 1),
    names=["High Street", "Quiet Lane", "Back Lane"],
    xy=[(0, 0), (0.5, 0), (0.25, 0.43)],
)


def high_street(model="bpr", **traffic):
    orders = {"node": 1, "service_min": 10}, {"node": 2, "service_min": 60}
    return city(
        STREETS,
        trips((0, 1, 1500)),
        freight=deliveries(*orders, start=430.0, pcu=1.0),
        traffic={"model": model, "queues": True, "max_days": 3, **traffic},
        planner={"unloading_blocks_lanes": 0.5, "equilibrium": "partial"},
    )


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_a_kerbs_delay_is_the_area_under_its_queue_even_where_that_spills_back(model):
    day = sim.run(high_street(model))
    kerbs = day.kerbs.set_index("street")
    assert kerbs[["link_id", "stops", "double_parked_min"]].to_numpy().tolist() == [["1", 1, 10], ["2", 1, 60]]
    # 1,500 an hour meet 900 for ten minutes, so 100 queue, and they clear in twenty more.
    assert kerbs.delay_hours.tolist() == pytest.approx([100 * 30 / 2 / 60, 0], rel=0.08)


def test_the_kerbs_of_the_double_parking_case_have_its_known_delay(shared):
    scenario = scenarios.load(shared / "cases/double-parking")
    total, social = (sim.run(with_planner(scenario, equilibrium=name)).kerbs for name in ("total", "social"))
    assert 11_500 <= 60 * total.delay_hours.sum() <= 13_600 and 60 * social.delay_hours.sum() < 500


def test_bays_go_to_the_busy_street_though_the_longest_stops_are_on_a_quiet_one():
    by_delay, by_minutes = (studies.bays(high_street(), add=1, by=by, replications=1) for by in ("delay", "minutes"))
    assert (by_delay.summary["bay"], by_minutes.bays.node.tolist()) == (
        [{"id": "new-1", "node": "1", "spaces": 1}],
        ["2"],
    )
    assert by_delay.bays.delay_hours[0] == pytest.approx(25, rel=0.1)
    assert "1 of the spaces are not needed" in studies.bays(high_street(), add=3, replications=1).summary["answer"]


def test_a_space_takes_one_truck_at_a_time_from_the_doors_within_a_walk():
    doors = [{"node": 1, "kerbside": Kerbside(0, along_m)} for along_m in (100, 140, 180, 400)]
    scenario = city(STREETS, freight=deliveries(*doors))
    rows = [("C1", 0, 10, 3), ("C3", 10, 20, 3), ("C2", 5, 15, 2), ("C4", 0, 10, 4)]
    stops = pd.DataFrame(rows, columns=["customer", "start_min", "depart_min", "delay_hours"]).assign(day=0)
    spaces = sited_spaces(scenario, stops, 9, "delay_hours")
    assert [space.rows for space in spaces] == [[0, 1], [3], [2]] and spaces[0].bay.kerbside.along_m == 140


def test_a_study_of_bays_needs_double_parking_that_can_delay():
    with pytest.raises(InputError, match="unloading_blocks_lanes is 0"):
        studies.bays(with_planner(high_street(), unloading_blocks_lanes=0), add=1)
    in_a_yard = replace(high_street(), freight=deliveries({"node": 1, "off_street": True}))
    with pytest.raises(InputError, match="no truck double-parks"):
        studies.bays(in_a_yard, add=1, replications=1)


def test_the_proposed_scheme_saves_what_the_study_says(shared, tmp_path):
    base, out = shared / "cases/double-parking/scenario.toml", tmp_path / "out"
    once = ["--workers", "1", "--replications", "1"]
    done = CliRunner().invoke(build_app(), ["study", "bays", str(base), "--add", "1", "-o", str(out), *once])
    assert done.exit_code == 0, done.output
    assert pd.read_csv(out / "bays.csv")[["node", "spaces"]].to_numpy().tolist() == [[2, 1]]
    saved = -analysis.diff(base, out / "scheme.toml", 1).summary["difference"]["vehicle_hours"]["mean"]
    assert saved == pytest.approx(json.loads((out / "summary.json").read_text())["taken"]["delay_hours"], rel=0.05)
