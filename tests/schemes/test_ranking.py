import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import analysis
import scenarios
from analysis.cli.app import build_app
from analysis.schemes.difference import settle
from analysis.schemes.ranking import folder_names
from sim.core.errors import InputError
from sim.inputs.schemes import Change, Charge
from sim.result import Result
from tests.builders import city, deliveries, roads, trips
from tests.schemes.test_diff import TOWN, TWO_ROADS, with_change

TOLL = replace(TWO_ROADS, name="toll", charges=(Charge(links=np.array([0]), amount=1),))
WORKS = replace(with_change(TWO_ROADS, 0, capacity_factor=0.5), name="works")


def priced(scenario, **appraisal):
    return replace(scenario, settings={"appraisal": appraisal})


def test_the_command_ranks_the_toll_of_two_roads_above_its_works(shared, tmp_path):
    files = [str(shared / "cases/two-roads" / f"{name}.toml") for name in ("scenario", "works", "toll")]
    out = tmp_path / "out"
    done = CliRunner().invoke(build_app(), ["diff", *files, "--workers", "1", "--replications", "2", "-o", str(out)])
    assert done.exit_code == 0, done.output
    ranking = pd.read_csv(out / "ranking.csv")
    assert ranking.scheme.tolist() == ["toll", "works"] and ranking.too_close_to.isna().all()
    assert ranking.vehicle_hours.tolist() == pytest.approx([-17.5, 1000 / 3])
    assert ranking.net_benefit.tolist() == pytest.approx([20 * 17.5, -20 * 1000 / 3])
    assert json.loads((out / "toll/summary.json").read_text())["difference"]["revenue"]["mean"] == pytest.approx(1850)
    assert 'href="works/report.html"' in (out / "report.html").read_text(encoding="utf-8")
    again = analysis.rank({name: analysis.load(out / name) for name in ("works", "toll")})
    assert again.summary["answer"] == analysis.load(out).summary["answer"] in done.output


def test_a_schemes_cost_and_the_price_of_emissions_count():
    plain = analysis.diff(TWO_ROADS, TOLL, 2).summary
    answer = analysis.diff(TWO_ROADS, priced(TOLL, cost_per_day=400, co2_per_t=100, nox_per_kg=7), 2)
    co2_kg, nox_kg = (plain["difference"][name]["mean"] for name in ("co2_kg", "nox_kg"))
    assert co2_kg and nox_kg
    assert answer.summary["net_benefit"]["mean"] == pytest.approx(350 - 400 - 0.1 * co2_kg - 7 * nox_kg)
    gains = answer.gains[answer.gains.kind != "trips from zone"]
    assert gains.gain.sum() == pytest.approx(answer.summary["net_benefit"]["mean"])
    assert "the scheme itself costs 400" in answer.summary["answer"]


def test_a_scheme_that_strands_has_no_rank_however_much_it_saves():
    base = city(roads((0, 1, 5), (1, 0, 5), (1, 2, 50), (2, 1, 50)), trips((0, 1, 6)), freight=deliveries(1, 2))
    cut, slow = replace(with_change(base, 2, closed=True), name="cut"), with_change(base, 0, speed_kmh=15)
    answer = analysis.diff(base, [cut, replace(slow, name="slow")], 2)
    assert answer.ranking.scheme.tolist() == ["slow", "cut"] and answer.ranking.remark[1] == "strands 1 order"
    assert answer.ranking[["rank", "net_benefit"]].loc[1].isna().all()
    assert "None is clearly better than leaving things as they are" in answer.summary["answer"]


@pytest.fixture(scope="module")
def with_benefits():
    """The summary of a real difference, with other net benefits in its replications."""
    summary = analysis.diff(TWO_ROADS, TOLL, 2).summary

    def result(values):
        mean = float(np.mean(values))
        net = {"mean": mean, "low": mean - 1, "high": mean + 1}
        return Result(summary={**summary, "net_benefit": net, "net_benefit_by_replication": list(values)})

    return result


def test_ranks_are_told_apart_in_pairs_whatever_luck_they_share(with_benefits):
    luck = np.array([-300, 200, 500, -100, 100, 50])
    own = {"a": [10, 10.1, 10, 10.1, 60, 60], "b": [0, 3, 0, 3], "c": [3, 0, 2, 0]}
    clear = analysis.rank({name: with_benefits(1000 + luck[: len(each)] + each) for name, each in own.items()})
    assert clear.ranking.too_close_to.tolist() == ["", "c", "b"]
    assert "'a' is best" in clear.summary["answer"] and "Too close to call: 'b' and 'c'" in clear.summary["answer"]


def test_equal_schemes_are_seldom_told_apart_though_there_are_many_pairs(with_benefits):
    draws = np.random.default_rng(1).normal(size=(60, 6, 4))
    rankings = (analysis.rank({str(name): with_benefits(each) for name, each in enumerate(draw)}) for draw in draws)
    assert sum(any(lead["clear"] for lead in each.summary["leads"]) for each in rankings) <= 6


def test_answers_on_other_bases_are_not_ranked_together():
    answers = {"toll": analysis.diff(TWO_ROADS, TOLL, 1), "undo": analysis.diff(WORKS, TWO_ROADS, 1)}
    with pytest.raises(InputError, match="'undo': it had another base"):
        analysis.rank(answers)


def test_each_scheme_has_a_folder_of_its_own_inside_the_rankings():
    folders = folder_names(["../Up", "up", "Details", "ranking.csv", "?"])
    assert list(folders.values()) == ["Up", "up-2", "Details-3", "ranking-csv", "scheme"]


@pytest.mark.parametrize("equilibrium", ["partial", "total"])
def test_a_kept_base_is_not_settled_again_and_changes_no_figure(tmp_path, monkeypatch, equilibrium):
    base = replace(TOWN, planner=TOWN.planner.model_copy(update={"equilibrium": equilibrium}))
    slow = replace(with_change(base, 0, speed_kmh=5), name="slow")
    alone = analysis.diff(base, slow, 1)
    analysis.diff(base, with_change(base, 5, closed=True), 1, bases=tmp_path / "bases")
    monkeypatch.setattr("analysis.schemes.pairs.cars_of", None)
    monkeypatch.setattr("sim.experiments.going_on", None)
    ranked = analysis.diff(base, [slow], 1, bases=tmp_path / "bases")
    pd.testing.assert_frame_equal(ranked.results["slow"].study, alone.study, check_exact=True)
    assert ranked.ranking.net_benefit[0] == alone.summary["net_benefit"]["mean"]

    shutil.copytree(tmp_path / "bases", tmp_path / "sent")  # Its pickles might be anyone's.
    with pytest.raises(TypeError, match="not callable"):
        analysis.diff(base, slow, 1, bases=tmp_path / "sent")


def test_interim_answers_begin_with_a_first_look_and_leave_the_last_as_it_is(tmp_path):
    base = city(roads((0, 1, 10), (1, 0, 10)), trips((0, 1, 60)), freight=deliveries(1))
    slow, seen = with_change(base, 0, speed_kmh=15), []
    settle(base, bases=tmp_path, replications=1)
    last = analysis.diff(base, slow, 3, bases=tmp_path, interim=lambda answer: seen.append(answer.summary))
    assert [(each["replications"], "is_first_look" in each) for each in seen] == [(1, True), (1, False), (2, False)]
    assert seen[0]["net_benefit"]["mean"] == pytest.approx(-20 * 10 - 10)
    pd.testing.assert_frame_equal(last.study, analysis.diff(base, slow, 3).study, check_exact=True)


def test_a_first_look_strands_only_the_orders_behind_a_closure():
    network = roads((0, 1, 10), (1, 0, 10), (0, 2, 10), (2, 0, 10))
    orders = {"node": 1, "window_end_min": 495.0}, {"node": 2}
    base = city(network, trips((0, 2, 6)), freight=deliveries(*orders, shift_end_min=600.0))
    closed, seen = replace(base, changes=(Change(links=np.array([0]), start_min=420, end_min=1140, closed=True),)), []
    analysis.diff(base, closed, 1, interim=seen.append)
    assert seen[0].stranded.customer.tolist() == ["C1"]


def test_pooled_orders_leave_their_gains_with_their_owners():
    orders = [{"node": 1, "carrier": "A"}, {"node": 1, "carrier": "A"}, {"node": 1, "carrier": "B"}]
    freight = deliveries(*orders, trucks=2, fixed_cost=10.0)
    vehicles = tuple(replace(each, carrier=name) for each, name in zip(freight.vehicles, "AB", strict=True))
    base = city(roads((0, 1, 10), (1, 0, 10)), freight=replace(freight, vehicles=vehicles))
    pooled = replace(base.freight, orders=tuple(replace(each, carrier="") for each in freight.orders))
    answer = analysis.diff(base, replace(base, freight=pooled), 1)
    # Each had a tour of 30. Now they share one, in the ratio of their orders.
    assert answer.gains.set_index("name").gain.to_dict() == pytest.approx({"A": 10, "B": 20})


def test_a_shared_hubs_costs_fall_on_the_owners_of_the_orders_that_pass_through_it():
    depot = {"type": "van", "depot": "D", "count": 1, "capacity": 9, "shift_start": "8:00"}
    freight = {
        "sites": pd.DataFrame({"id": ["D"], "node": [0]}),
        "fleet": pd.DataFrame([depot | {"carrier": name} for name in "AB"]),
        "customers": pd.DataFrame({"id": ["a1", "a2", "b"], "node": 2, "demand": 1, "carrier": list("AAB")}),
    }
    network = roads((0, 1, 30), (1, 0, 30), (1, 2, 10), (2, 1, 10))
    hub = {
        "freight": freight | {"pooled": True},
        "site": [{"id": "H", "node": 1, "hub": True, "fixed_cost": 3}],
        "vehicle": [depot | {"type": "trike", "kind": "bike", "depot": "H", "cost_per_hour": 6, "carrier": "City"}],
    }
    base, scheme = (
        scenarios.load({"planner": {"options": {"iterations": 500}}, **keys}, network=network)
        for keys in ({"freight": freight}, hub)
    )
    answer = analysis.diff(base, scheme, 1)
    assert len(answer.results["scheme"].transfers) == 3
    # Each had a tour of 80, one a few seconds behind the other. They share a feeder of 60, a bike of 6 and a hub of 3.
    gains = answer.gains.set_index("name").gain.to_dict()
    assert gains == pytest.approx({"A": 80 - 46, "B": 80 - 23, "City": 0}, abs=0.2)
