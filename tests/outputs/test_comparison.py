import json
from dataclasses import replace
from unittest.mock import ANY

import pandas as pd
import pytest
from scipy import stats

import analysis
import scenarios
import sim.experiments
from analysis.comparison_answer import opening
from analysis.results.amounts import Unit
from analysis.studies.statistics import paired
from tests.builders import day_of_each_plan
from tests.outputs import village

QUICK = ("--workers", 1, "--set", "planner.options.iterations=1000")


def test_the_interval_is_students():
    first, second = [10.0, 12.5, 9.0, 11.0], [9.5, 11.0, 9.25, 10.0]
    found, known = paired(first, second), stats.ttest_rel(first, second).confidence_interval()
    assert (found.low, found.high) == pytest.approx((known.low, known.high))
    assert found.sign == 0 and found.times(-2).low == pytest.approx(-2 * known.high)


def test_two_depots_save_over_900_minutes(cityhaul, cases, tmp_path):
    folder = tmp_path / "out"
    ended = cityhaul("compare", cases / "two-depots/scenario.toml", "--replications", 2, *QUICK, "-o", folder)
    summary = json.loads((folder / "summary.json").read_text())
    assert 900 <= summary["saving"]["cost"] <= 1760 - 857.04 + 0.01
    assert summary["partial"]["freight"]["planned_cost"] == pytest.approx(800)
    assert summary["congestion_cost"]["cost"] == pytest.approx(960)
    assert "(the total plan) saves the carriers 902.96 cost units (51.3%)" in ended.stdout
    assert "1,760.00" in ended.stdout and "857.04" in ended.stdout
    assert "960.00 cost units more (120.0%) than it promised, because of the trucks' own congestion" in ended.stdout
    assert len(analysis.load(folder).study) == 8 and len(analysis.load(folder / "total").stops) == 40
    assert "(the total plan) saves the carriers" in (folder / "report.html").read_text("utf-8")
    assert (folder / "animation.html").exists()
    assert cityhaul("export", folder, "--to", "xlsx").exit_code == 0
    assert len(pd.read_excel(folder / "export/results.xlsx", "stops").query("plan == 'partial'")) == 40


def test_trucks_that_take_no_room_save_nothing(cases):
    scenario = scenarios.load(cases / "two-depots/scenario.toml")
    ghosts = tuple(replace(vehicle, pcu=0.0) for vehicle in scenario.freight.vehicles)
    scenario = replace(scenario, freight=replace(scenario.freight, vehicles=ghosts))
    summary = analysis.compare(scenario, replications=2).summary
    assert summary["saving"] == {"cost": 0, "low": 0, "high": 0}
    assert "(the total plan) makes no difference to the carriers." in summary["answer"]


def test_one_replication_claims_nothing_and_is_the_first_of_many(tmp_path):
    scenario = scenarios.load(village.write(tmp_path, village.CARS, village.FREIGHT))
    one, two = (analysis.compare(scenario, replications=count) for count in (1, 2))
    assert one.summary["saving"]["low"] is None and "no difference is claimed" in one.summary["answer"]
    pd.testing.assert_frame_equal(one.study, two.study.head(4))
    total = two.study.query("plan == 'total'")
    assert total["mean_trip_min"].nunique() == 2
    assert two.summary["total"]["trips"]["mean_min"] == pytest.approx(total["mean_trip_min"].mean())


def test_a_plan_that_drops_an_order_is_no_saving(tmp_path, monkeypatch):
    scenario = scenarios.load(village.write(tmp_path, village.FREIGHT))
    results = day_of_each_plan(scenario)
    results["total"].tables["unserved"] = results["total"].stops[["customer"]].head(1)
    results["total"].summary["freight"] |= {"served": 4, "cost": 1.0}
    monkeypatch.setattr(sim.experiments, "measured_days", lambda *_, **__: [list(results.values())])
    summary = analysis.compare(scenario, replications=2).summary
    assert summary["saving"] == {"cost": None, "low": None, "high": None}
    assert "different orders" in summary["answer"] and summary["cautions"] == ["2 of 8 runs left orders unserved."]


def test_no_difference_is_claimed_for_a_plan_that_has_not_settled(cases):
    scenario = scenarios.load(
        cases / "two-depots", overrides={"traffic.max_days": 3, "planner.options.iterations": 500}
    )
    summary = analysis.compare(scenario, replications=2, plans=["total", "partial"]).summary
    assert summary["answer"] == (
        "No plan can be called the best. The total plan has not settled, so no difference is claimed for it."
    )
    assert summary["saving"] == {"cost": pytest.approx(880), "low": ANY, "high": ANY, "settled": False}
    assert summary["differences"]["partial minus total"]["cost"]["settled"] is summary["settled"] is False


def test_the_chosen_plans_alone_are_made_shown_and_summed(cityhaul, tmp_path):
    scenario, folder = village.write(tmp_path, village.CARS, village.FREIGHT), tmp_path / "out"
    ended = cityhaul(
        "compare", scenario, "--plans", "Social, partial", "--replications", 2, "--workers", 1, "-o", folder
    )
    assert ended.exit_code == 0 and "Cars' hours" in ended.stdout and "±" in ended.stdout
    found = analysis.load(folder)
    assert set(found.study.plan) == {"partial", "social"} and not (folder / "total").exists()
    first, social = found.study.query("plan == 'social'").iloc[0], analysis.load(folder / "social")
    car_hours = (social.trips.arrive_min - social.trips.depart_min).sum() / 60
    assert first.cost_to_all == pytest.approx(first.cost + 20 * first.car_hours)
    assert social.summary["trips"]["vehicle_hours"] == pytest.approx(car_hours, rel=1e-4)
    assert first.car_hours == pytest.approx(car_hours, rel=0.01) and first.car_hours != pytest.approx(car_hours)
    assert cityhaul("export", folder, "--to", "xlsx").exit_code == 0
    refused = cityhaul("compare", scenario, "--plans", "total,socal", "-o", tmp_path / "other")
    assert refused.exit_code == 2 and "did you mean 'social'?" in refused.output


def test_the_answer_opens_with_the_best_plan_for_each_and_ends_with_its_sharpness(tmp_path):
    scenario = scenarios.load(village.write(tmp_path, village.CARS, village.FREIGHT))
    found = analysis.compare(scenario, plans=["free-flow", "partial"], precision=0.5)
    summary, (step,) = found.summary, found.summary["steps"]
    assert (summary["replications"], summary["precision"]["stopped_by"]) == (4, "precision")
    driving = found.study.pivot(index="replication", columns="plan", values="driving_min")
    assert step["driving_min"]["mean"] == pytest.approx((driving["partial"] - driving["free-flow"]).mean())
    first, *_ = summary["answer"].split(". ")
    assert first.startswith("For the carriers ") and "; for the cars " in first
    assert "meets the precision of 50%" in summary["answer"]


def changes(*rows):
    """To the total plan, from plans that cost 1,000: each plan's name, its change, and that change's margin."""
    found = {plan: {"before": 1000, "mean": by, "low": by - wide, "high": by + wide} for plan, by, wide in rows}
    return {"cost": {"plan": "total", "from": found}, "car_hours": None}


@pytest.mark.parametrize(
    ("best", "words"),
    [
        (changes(("free-flow", -1, 3), ("partial", 0, 1)), "no plan is clearly best: they are equal to within 0.4%"),
        (
            changes(("free-flow", -50, 3), ("partial", -5, 1)),
            "the total plan is best, and saves €50 (5.0%; give or take €3) on the free-flow plan",
        ),
        (changes(("free-flow", -50, 3), ("partial", -1, 1.0)), "though the partial plan equals it to within 0.2%"),
    ],
)
def test_no_plan_is_called_better_than_one_that_luck_may_put_ahead(best, words):
    assert opening(best, Unit(0, symbol="€")).endswith(f" {words}.")


def test_for_one_owner_the_total_plan_costs_no_more_than_the_partial(shared):
    scenario = scenarios.load(shared / "cases/awkward/total-worse")
    runs = analysis.compare(scenario, replications=2, plans=["free-flow", "partial", "total"]).study
    costs = runs.pivot(index="replication", columns="plan", values="cost")
    assert (costs["total"] <= costs["partial"] + 1e-3).all()
