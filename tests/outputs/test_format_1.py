"""A scenario and its results as the first release wrote them. Never renew these files: they stand for users' own."""

from pathlib import Path

import pytest

import analysis
import scenarios
import sim

KEPT = Path(__file__).parent / "format-1"


def test_the_scenario_still_runs():
    freight = sim.run(scenarios.load(KEPT / "scenario/scenario.toml")).summary["freight"]
    assert (freight["served"], freight["driving_min"]) == (3, pytest.approx(56))


def test_a_newer_scenario_is_refused_by_name(tmp_path):
    (tmp_path / "new.toml").write_text(
        (KEPT / "scenario/scenario.toml").read_text().replace("format = 1", "format = 4")
    )
    with pytest.raises(sim.InputError, match=r"format.* 4"):
        scenarios.load(tmp_path / "new.toml")


def test_the_results_still_load_export_and_redraw(tmp_path):
    result = analysis.load(KEPT / "results")
    assert list(result.stops["customer"]) == ["C2", "C4", "C3"]
    assert result.trucks["return_min"].item() == pytest.approx(480 + 56)
    assert result.network.link_count == 7
    assert analysis.export(KEPT / "results", "xlsx", tmp_path)[0].exists()
    assert analysis.animate(KEPT / "results", tmp_path / "day.html").exists()
