import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import analysis
import scenarios
import sim
from analysis.cli.app import build_app
from sim.loading.nfd_fit import fit_nfd

CURVES = {
    "triangle": (lambda density: np.minimum(50 * density, 1500 * (133 - density) / 103), 30),
    "Greenshields": (lambda density: 50 * density * (1 - density / 120), 60),
    "Underwood": (lambda density: 50 * density * np.exp(-density / 35), 35),
    "cubic, which is none of the shapes": (lambda density: 50 * density * (1 - density / 120) ** 2, 40),
}


def points(curve, highest, seed, count=150):
    random = np.random.default_rng(seed)
    density = random.uniform(1, highest, count)
    return density * random.normal(1, 0.03, count), curve(density) * random.normal(1, 0.1, count)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", CURVES)
def test_a_known_critical_density_comes_back(name, seed):
    curve, critical = CURVES[name]
    fit = fit_nfd(*points(curve, 100, seed))
    assert fit.reached_peak
    assert fit.curve.critical_density == fit.critical_density == pytest.approx(critical, rel=0.1)
    assert (np.diff(fit.curve.density) > 0).all()
    assert (np.diff(np.divide(fit.curve.flow[1:], fit.curve.density[1:])) < 1e-9).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", CURVES)
def test_data_short_of_the_peak_give_no_figure(name, seed):
    curve, critical = CURVES[name]
    fit = fit_nfd(*points(curve, 0.85 * critical, seed))
    assert not fit.reached_peak
    assert math.isnan(fit.critical_density)
    assert "never reach the peak" in fit.verdict


@pytest.mark.parametrize(("lowest", "guessed"), [(50, True), (10, False)])
def test_a_peak_with_no_data_before_it_is_called_a_guess(lowest, guessed):
    density = np.linspace(lowest, 120, 30)
    assert ("only a guess" in fit_nfd(density, CURVES["triangle"][0](density)).verdict) == guessed


def test_a_loop_is_fitted_on_its_filling_branch():
    filling, emptying = np.linspace(2, 80, 14), np.linspace(78, 1, 60)
    flow = np.append(CURVES["triangle"][0](filling), 11 * emptying)
    fit = fit_nfd(np.append(filling, emptying), flow)
    assert fit.filling_only
    assert fit.critical_density == pytest.approx(30, rel=0.03)


def test_a_long_gridlock_does_not_hide_the_peak():
    density = np.append(np.linspace(3, 110, 12), np.linspace(120, 125, 70))
    flow = CURVES["triangle"][0](density) * np.random.default_rng(0).normal(1, 0.03, 82)
    flow[-1] = 4000
    assert fit_nfd(density, flow).critical_density == pytest.approx(30, rel=0.1)


def test_dead_detectors_do_not_move_the_peak():
    density, flow = points(CURVES["triangle"][0], 100, 0, count=3000)
    flow[::20], density[::50] = 0, np.nan
    assert fit_nfd(density, flow).critical_density == pytest.approx(30, rel=0.1)


@pytest.mark.parametrize(
    ("density", "flow"),
    [([], []), ([0] * 9, [0] * 9), ([5] * 9, [200] * 9), ([1, 2], [50, 40]), (range(20), range(0, 1000, 50))],
)
def test_data_that_say_nothing(density, flow):
    assert not fit_nfd(density, flow).reached_peak


@pytest.mark.parametrize("as_folder", [False, True])
def test_the_command_writes_curves_that_a_scenario_takes(tmp_path, as_folder):
    zones = [
        pd.DataFrame({"zone": zone, "slice_start_min": np.arange(150.0), "density": density, "flow": flow})
        for zone, highest in (("centre", 100), ("<b>quiet", 20))
        for density, flow in [points(CURVES["triangle"][0], highest, 0)]
    ]
    name = scenarios.load("town").zones.names[0]
    table, source = pd.concat(zones).replace({"centre": name}), tmp_path / ("run" if as_folder else "points.csv")
    if as_folder:
        analysis.save(sim.Result(summary={"model": "queue"}, tables={"zones": table}), source)
    else:
        table.to_csv(source, index=False)
    done = CliRunner().invoke(build_app(), ["fit-nfd", str(source), "-o", str(tmp_path / "nfd")])
    assert "<b>quiet: the data never reach the peak" in done.output
    assert "<b>quiet" not in (tmp_path / "nfd/report.html").read_text(encoding="utf-8")
    curves = tomllib.loads((tmp_path / "nfd/curves.toml").read_text())["zones"]["curve"]
    critical = scenarios.load("town", overrides={"zones.curve": curves}).zones.curves[0].critical_density
    assert critical == pytest.approx(30, rel=0.1)
    assert pd.read_csv(tmp_path / "nfd/slices.csv")["unstable"].tolist() == (table["density"] > critical).tolist()
