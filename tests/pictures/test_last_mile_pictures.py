"""Hubs, bikes, batteries and split orders in the report, the sheets and the animation."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import analysis
import scenarios
import sim
from analysis.animation.frames import Frames
from analysis.animation.scene import film_of
from analysis.plots import style
from analysis.report.driver_sheets import driver_sheets
from analysis.report.last_mile import last_mile
from tests.pictures.pages import search, seek


@pytest.fixture(scope="module")
def day():
    """A van feeds a hub 20 km away and charges 3 kWh on the way. A bike takes the order on in two loads."""
    vehicle = {"count": 1, "shift_start": "07:00"}
    tables = {
        "sites": [
            {"id": "D", "x": 0, "y": 0},
            {"id": "H", "x": 20, "y": 0, "hub": True, "handling_min": 10, "loading_min": 5, "fixed_cost": 8},
            {"id": "S", "x": 15, "y": 0, "charger_kw": 12, "cost_per_kwh": 0.5},
        ],
        "fleet": [
            vehicle | {"type": "van", "depot": "D", "capacity": 50, "battery_kwh": 7, "kwh_per_km": 0.25},
            vehicle | {"type": "bike", "depot": "H", "capacity": 10, "max_trips": 2, "skills": "bike"},
        ],
        "customers": [{"id": "a", "x": 20, "y": 5, "demand": 15, "skills": "bike", "split": True}],
    }
    freight = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    keys = {"format": 3, "network": {"format": "plane", "speed_kmh": 60}, "freight": freight}
    return sim.run(scenarios.load(keys | {"planner": {"equilibrium": "partial", "options": {"iterations": 300}}}))


def test_the_report_has_the_hubs_and_the_charging(day):
    hubs, batteries = last_mile(day)
    assert hubs.text == "1 order goes through the hub, at a cost of 8.00 cost units."
    assert batteries.text == "The fleet uses 10.0 kWh, and charges 3.0 kWh at 1 stop, at a cost of 1.50 cost units."
    assert [table.row_count for table in (*hubs.tables, *batteries.tables)] == [1, 1]


def test_the_sheets_say_what_to_leave_and_how_far_to_charge(day):
    van, bike = ([(line.what, *line.details, *line.goods) for line in each.lines] for each in driver_sheets(day))
    assert ("Unload at the hub H", "For a", "Leave 15 units") in van
    assert any(line[0] == "Charge at S" and line[1].startswith("Charge to ") for line in van)
    assert sum(float(line[1].split()[1]) for line in bike if line[0] == "a") == pytest.approx(15)


def test_the_page_shows_the_battery_the_charger_and_the_goods_at_the_hub(visit, day, tmp_path):
    page, charge = visit(analysis.animate(day, tmp_path / "day.html")), day.charging.iloc[0]
    level_kwh = day.activities.query("kind == 'charge'")["battery_kwh"].item() - 1
    seek(page, charge["end_min"] - 5)
    for words, facts in (
        ("D-van-1", ["Now: charging at S", f"Battery: {level_kwh:.1f} of 7 kWh"]),
        ("charging point", ["1 of 1 charging point in use"]),
    ):
        search(page, words)
        seek(page, charge["end_min"] - 5)
        assert all(each in page.text_content("#facts") for each in facts)
    search(page, "hub H")
    seek(page, day.transfers["ready_min"].min())
    assert "goods here for 1 order" in page.text_content("#facts")
    for start_min, served in zip(day.stops["start_min"], (0, 1), strict=True):
        seek(page, start_min + 1)
        assert page.text_content(".status").startswith(f"{served} of 1 served")
    assert "1 bike out" in page.text_content(".status")


def test_a_frame_shows_a_battery_run_down(day):
    frames = Frames(film_of({"": day}), 800)

    def green_pixels(time_min):
        return (np.abs(frames.at(time_min)[..., :3] / 255 - to_rgb(style.GREEN)).max(axis=2) < 0.1).sum()

    assert green_pixels(422) > green_pixels(434) > green_pixels(419.9)
