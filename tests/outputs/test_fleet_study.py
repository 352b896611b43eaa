import pandas as pd
import pytest
from typer.testing import CliRunner

import scenarios
from analysis import studies
from analysis.cli.app import build_app
from sim.core.errors import InputError
from tests.routing.plane_files import write_plane

FLEET = "type,depot,count,capacity,shift_start,fixed_cost"


def full_loads(folder, loads, vans):
    """Each load fills a van, at a cost of 5 and 20 minutes."""
    customers = "id,x,y,demand " + " ".join(f"C{number},10,0,1" for number in range(loads))
    return write_plane(folder, sites="id,x,y D,0,0", customers=customers, fleet=f"{FLEET} van,D,{vans},1,08:00,5")


def studied(path, **keywords):
    return studies.fleet(scenarios.load(path, overrides=["planner.options.iterations=200"]), replications=1, **keywords)


def test_each_van_serves_one_full_load(tmp_path):
    answer = studied(full_loads(tmp_path, 3, vans=5))
    assert answer.fleets[["vehicles", "served", "cost"]].round(2).values.tolist() == [
        [1, 1, 25],
        [2, 2, 50],
        [3, 3, 75],
    ]
    assert answer.summary["answer"] == (
        "3 vehicles can serve all 3 orders at a cost of 75.00 cost units; 2 can serve only 2 orders."
    )
    assert not answer.summary["cautions"]


def test_a_fleet_that_is_too_small_is_told_how_many_it_lacks(tmp_path):
    answer = studied(full_loads(tmp_path, 14, vans=4))
    assert answer.summary["answer"].startswith("14 vehicles (10 more than the fleet has) can serve all 14 orders")
    assert "; 13 can serve only 13 orders" in answer.summary["answer"]


def test_the_fewest_vehicles_need_not_be_the_cheapest(tmp_path):
    """Each depot has a customer 1 km away, and the two customers are 98 km apart."""
    customers, fleet = "id,x,y,demand A,1,0,1 B,99,0,1", f"{FLEET} van,D,1,9,08:00,5 van,E,1,9,08:00,5"
    answer = studied(write_plane(tmp_path, sites="id,x,y D,0,0 E,100,0", customers=customers, fleet=fleet))
    assert list(answer.fleets["cost"]) == [5 + 198, 2 * (5 + 2)]
    assert (answer.summary["fewest_vehicles"], answer.summary["cheapest_vehicles"]) == (1, 2)
    assert "; 2 cost 189.00 cost units less" in answer.summary["answer"]


def test_a_lorry_that_the_cheapest_plan_leaves_idle_may_be_enough_by_itself(tmp_path):
    customers, fleet = "id,x,y,demand A,10,0,1 B,10,0,1", f"{FLEET} van,D,2,1,08:00,5 lorry,D,1,2,08:00,100"
    answer = studied(write_plane(tmp_path, sites="id,x,y D,0,0", customers=customers, fleet=fleet))
    assert answer.summary["answer"].startswith("1 vehicle can serve all 2 orders at a cost of 120.00")
    assert answer.fleets["cost"].min() == pytest.approx(50, abs=0.01)


def test_no_vehicles_are_added_for_an_order_that_none_can_carry(tmp_path):
    customers = "id,x,y,demand A,1,0,1 B,2,0,7"
    answer = studied(
        write_plane(tmp_path, sites="id,x,y D,0,0", customers=customers, fleet=f"{FLEET} van,D,2,1,08:00,5")
    )
    assert answer.summary["answer"].startswith("1 vehicle can serve 1 order of 2, as many as any")
    assert "left orders unserved" in answer.summary["cautions"][0]


@pytest.mark.parametrize("vehicles", [[], [0], [2.5], [float("nan")]])
def test_numbers_of_vehicles_must_be_whole_and_positive(tmp_path, vehicles):
    with pytest.raises(InputError, match="--vehicles"):
        studied(full_loads(tmp_path, 3, vans=5), vehicles=vehicles)


def test_the_command_writes_its_table_and_chart(tmp_path):
    asked = ["--vehicles", "9,2", "--replications", "2", "--workers", "1", "-o", str(tmp_path / "out")]
    done = CliRunner().invoke(build_app(), ["study", "fleet", str(full_loads(tmp_path, 3, vans=5)), *asked])
    assert done.exit_code == 0, done.output
    table = pd.read_csv(tmp_path / "out/fleets.csv")
    assert table[["vehicles", "trucks_used", "cost"]].round(2).values.tolist() == [[2, 2, 50], [9, 3, 75]]
    assert (tmp_path / "out/chart.png").exists()
