"""Opening hours and windows recur daily, and each moment falls on the day that is meant."""

import io
import math
import os
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from sim.core.clock import format_clock
from sim.runs import fleet_problem
from tests.inputs.city import says
from tests.inputs.nights import random_night

DAY, NIGHT = "08:00,16:00", "22:00,06:00"
NIGHTS = int(os.environ.get("CITYHAUL_NIGHTS", "20"))
WINDOW = "window_start,window_end"


def on_a_plane(shifts, columns, *orders, hours=",", **keys):
    """Vans at x = 0 with these shifts, and orders given as x and then `columns`."""
    texts = {
        "sites": f"id,x,y,opens,closes\nD,0,0,{hours}",
        "fleet": "type,depot,count,capacity,shift_start,shift_end\n"
        + "\n".join(f"v{number},D,1,9,{shift}" for number, shift in enumerate(shifts)),
        "customers": f"id,y,demand,x,{columns}\n" + "\n".join(f"c{n},0,1,{row}" for n, row in enumerate(orders)),
    }
    tables = {name: pd.read_csv(io.StringIO(text), dtype=str) for name, text in texts.items()}
    planner = {"equilibrium": "free-flow", "options": {"iterations": 100}}
    return scenarios.load(
        {"network": {"format": "plane", "speed_kmh": 60}, "freight": tables, "planner": planner} | keys
    )


def outcome(result):
    assert not result.summary["freight"]["broken_limits"]
    return len(result.unserved), pytest.approx(result.summary["freight"]["cost"], abs=0.01)


def clock(time_min):
    return format_clock(time_min) if math.isfinite(time_min) else ""


@pytest.mark.parametrize("seed", range(NIGHTS))
def test_a_random_night_costs_what_brute_force_finds_and_the_same_twelve_hours_later(seed):
    night = random_night(seed, releases=seed % 2)
    best, scenario = night.best(), scenarios.load(night.keys())
    assert best == outcome(sim.plan(scenario))
    assert best == outcome(sim.run(scenario))
    assert best == outcome(sim.plan(scenarios.load(night.keys(moved_by=720))))
    if not seed % 2:
        exact = {"planner.solver": "exact", "planner.options.iterations": 0}
        assert best == outcome(sim.plan(scenarios.load(night.keys(), overrides=exact)))


@pytest.mark.parametrize("seed", range(NIGHTS))
def test_with_soft_windows_and_a_flexible_start_no_other_tour_or_departure_is_cheaper(seed):
    night, rng = random_night(seed, releases=False), np.random.default_rng(seed)
    night.vans, night.orders = [(367, 367 + 22 * 60, 0)], night.orders[:3]
    keys = night.keys()
    keys["freight"]["fleet"]["flexible_start"] = seed % 3 > 0
    for column in ("early_per_hour", "late_per_hour", "late_fee"):
        keys["freight"]["customers"][column] = rng.choice([np.nan, 5, 200], len(night.orders))
    scenario = scenarios.load(keys, overrides={"planner.solver": "exact", "planner.options.iterations": 0})
    problem = fleet_problem(scenario)
    result = sim.plan(scenario)
    served = [n for n, order in enumerate(problem.orders) if order.id in set(result.stops["customer"])]
    for tour in permutations(served) if served else ():
        for depart_min in range(367, 1700, 23 if seed % 3 else 2000):
            other = problem.price(sim.Plan((sim.Tour(0, tour, depart_min),)))
            assert other.breaches or other.tours[0].cost > result.summary["freight"]["cost"] - 1e-4


@pytest.mark.parametrize("seed", range(NIGHTS))
def test_times_that_are_all_read_off_a_clock_mean_the_same_twelve_hours_later(seed):
    """One van, perhaps with no end to its shift, and orders with soft, open-ended and second windows, and news."""
    rng = np.random.default_rng(seed)
    start_min = 60 * rng.integers(24) + 7
    shift = start_min, start_min + 60 * rng.choice([3, 8, 11, np.nan])
    orders = []
    for _ in range(3):
        times_min = start_min - 7 + rng.integers(-3, 6) * 30 + np.cumsum([0, 120, 60, 60.0])
        times_min[rng.choice([[2, 3, 3], [0, 2, 3], [1, 2, 3], [3, 3, 3], [0, 0, 0]])] = np.nan
        moments_min = np.where(rng.random(2) < 0.3, start_min + rng.integers(-200, 100, 2), np.nan)
        orders.append((rng.integers(-30, 30), [*times_min, *moments_min], rng.choice(["", "20"], 2)))

    def planned(moved_by):
        def clocks(times_min):
            return ",".join(clock((each + moved_by) % 1440) for each in times_min)

        columns = f"{WINDOW},window2_start,window2_end,release,known_at,early_per_hour,late_per_hour"
        rows = [f"{x},{clocks(times_min)},{','.join(rates)}" for x, times_min, rates in orders]
        result = sim.plan(on_a_plane([clocks(shift)], columns, *rows))
        return len(result.unserved), result.summary["freight"]["cost"]

    assert planned(0) == pytest.approx(planned(720), abs=0.01)


def test_bread_that_is_ready_after_midnight_is_loaded_then_whatever_other_vans_there_are():
    scenario = on_a_plane([DAY, NIGHT], f"{WINDOW},release", "10,01:00,02:00,00:30")
    for result in (sim.plan(scenario), sim.run(scenario)):
        assert result.trucks["depart_min"].tolist() == [24.5 * 60]


@pytest.mark.parametrize("hours", ["00:00,24:00", "00:00,23:59", "20:00,10:00"])
def test_a_depot_and_a_customer_that_are_open_at_midnight_do_not_close_then(hours):
    scenario = on_a_plane([NIGHT], WINDOW, "10,23:00,23:30", "20,01:00,02:00", f"20,{hours}", hours=hours)
    assert outcome(sim.plan(scenario)) == (0, 200)


def test_a_window_just_after_a_night_shift_is_not_that_of_the_night_before():
    columns = f"{WINDOW},early_per_hour,late_per_hour"
    result = sim.plan(on_a_plane(["22:30,00:30"], columns, "2,00:45,01:15,20,60", "2,00:45,01:15,,"))
    assert outcome(result) == (1, 4 + 133 / 3) and result.stops["late_min"].tolist() == [0]
    assert "opens only at 24:45" in result.unserved["reason"].item()


def test_a_day_van_may_be_late_for_a_window_that_the_night_van_meets_tomorrow():
    scenario = on_a_plane([DAY, NIGHT], f"{WINDOW},late_per_hour", "70,05:00,09:00,60")
    for result in (sim.plan(scenario), sim.run(scenario)):
        assert outcome(result) == (0, 150) and result.stops["late_min"].item() == pytest.approx(10, abs=0.01)


def test_a_van_that_misses_a_window_does_not_wait_for_a_day_on_which_it_does_not_work():
    result = sim.evaluate(on_a_plane([DAY, NIGHT], WINDOW, "70,05:00,09:00"), sim.Plan((sim.Tour(0, (0,)),)))
    assert result.breaches["limit"].tolist() == ["window_end"]
    assert result.trucks["return_min"].item() == pytest.approx(620, abs=0.01)


@pytest.mark.parametrize("column", ["release", "known_at"])
@pytest.mark.parametrize(
    ("shifts", "window", "written", "meant"),
    [
        ([DAY, NIGHT], "01:00,02:00", "21:00", "21:00"),
        ([DAY, NIGHT], "09:00,10:00", "00:30", "00:30"),
        ([DAY], "09:00,10:00", "22:00", "-02:00"),
        ([DAY, NIGHT], ",", "00:30", "24:30"),
        ([DAY, NIGHT], ",", "06:30", "06:30"),
        ([DAY, NIGHT], "00:00,24:00", "00:30", "24:30"),
        ([NIGHT], ",", "20:00", "20:00"),
        ([NIGHT], ",", "06:30", "30:30"),
        ([DAY], ",", "17:00", "17:00"),
        (["05:00,13:00"], ",", "23:00", "-01:00"),
        (["14:00,22:00"], ",", "05:00", "05:00"),
        (["22:00,"], ",", "00:30", "24:30"),
        (["14:00,"], ",", "05:00", "05:00"),
        (["00:00,"], ",", "20:00", "20:00"),
        (["06:00,22:00"], "20:00,10:00", "07:00", "07:00"),
        ([DAY, NIGHT], "05:00,09:00", "04:00 day 1", "04:00"),
        ([DAY, NIGHT], "05:00,09:00", "28:00", "28:00"),
        (["06:00,54:00"], "30:00,40:00", "07:00", "07:00"),
    ],
)
def test_a_moment_falls_on_the_day_that_is_meant(column, shifts, window, written, meant):
    (order,) = on_a_plane(shifts, f"{WINDOW},{column}", f"1,{window},{written}").freight.orders
    assert clock(order.release_min) == meant


@pytest.mark.parametrize(
    ("shifts", "written", "meant"),
    [
        ([NIGHT], ",02:00", ",26:00"),
        ([NIGHT], ",21:00", ",21:00"),
        (["18:00,02:00"], ",11:59", ",35:59"),
        (["01:00,09:00"], ",23:59", ",23:59"),
        (["16:00,24:00"], ",07:00", ",07:00"),
        ([DAY, NIGHT], "00:15,", "24:15,"),
        (["14:00,22:00"], "05:00,", "05:00,"),
        (["22:00,"], "01:00,02:00", "25:00,26:00"),
        (["00:00,"], "22:00,23:00", "22:00,23:00"),
        (["08:00,"], "32:00,34:00", "32:00,34:00"),
        (["16:00,23:45"], "00:15,00:45", "24:15,24:45"),
        (["06:00,54:00"], "01:00,02:00", "01:00,02:00"),
        ([NIGHT], "00:00,06:00,18:00,24:00", "18:00,30:00"),
        ([NIGHT], "05:00,07:00,21:00,23:00", "21:00,23:00,29:00,31:00"),
        ([NIGHT], ",23:00,01:00,", ",23:00,25:00,"),
    ],
)
def test_a_window_falls_on_the_day_that_is_meant(shifts, written, meant):
    columns = f"{WINDOW},window2_start,window2_end"
    (order,) = on_a_plane(shifts, columns, f"1,{written}").freight.orders
    second = () if order.window2_start_min is None else (order.window2_start_min, order.window2_end_min)
    assert ",".join(map(clock, (order.window_start_min, order.window_end_min, *second))) == meant
    assert not order.more_days


@pytest.mark.parametrize(
    ("shifts", "times", "words"),
    [
        ([DAY, NIGHT], "05:00,09:00,04:00", "release: '04:00' .* write '04:00 day 1' or '04:00 day 2'"),
        (["04:00,12:00", NIGHT], ",,05:00", "release: '05:00' .* write '05:00 day 1' or '05:00 day 2'"),
        (["04:00,12:00", NIGHT], ",05:00,", "window_end: '05:00' .* both a start and an end"),
    ],
)
def test_a_time_that_may_be_on_either_day_is_refused(shifts, times, words):
    with pytest.raises(sim.InputError, match=words):
        on_a_plane(shifts, f"{WINDOW},release", f"1,{times}")


@pytest.mark.parametrize("column", ["release", "known_at"])
@pytest.mark.parametrize("times", [("09:00", ""), ("", "09:00"), ("08:00", "09:00")])
def test_a_moment_on_either_row_of_a_shipment_binds_both(city, column, times):
    city.write("fleet.csv", "type,depot,count,capacity,shift_start\nvan,007,1,9,07:00\n")
    city.write(
        "customers.csv", f"id,node,demand,pickup,shipment,{column}\na,2,0,1,S,{times[0]}\nb,3,1,0,S,{times[1]}\n"
    )
    scenario = replace(city.load({"planner.equilibrium": "free-flow"}), demand=())
    for result in (sim.plan(scenario), sim.run(scenario)):
        assert result.stops["customer"].tolist() == ["a", "b"] and result.stops["service_start_min"].min() >= 540


@pytest.fixture
def night(city):
    city.write("customers.csv", "id,node,demand\nA,2,1\n")
    return city.write(
        "fleet.csv", f"type,depot,count,capacity,shift_start,shift_end\nday,007,1,9,{DAY}\nnight,007,1,9,{NIGHT}\n"
    )


def hours_of(events):
    return [f"{clock(each.start_min)}-{clock(each.end_min)}" for each in events]


def test_an_incident_strikes_on_the_day_on_which_vehicles_are_out(night):
    def incident(start, end, **keys):
        return {"incident": [{"link": 1, "time_factor": 2, "start": start, "end": end, **keys}]}

    assert hours_of(night.load(incident("00:30", "01:00")).incidents) == ["24:30-25:00"]
    assert hours_of(night.load(incident("20:00", "07:30") | {"freight": None}).incidents) == ["-04:00-07:30"]
    all_day = {"demand.0.start": "00:00", "demand.0.end": "24:00"}
    assert hours_of(night.load(incident("00:30", "01:00") | all_day | {"freight": None}).incidents) == ["00:30-01:00"]
    assert says(night.fault(incident("00:30", "01:00") | all_day), "incident.0", "day = 1 or day = 2")
    assert hours_of(night.load(incident("00:30", "01:00", day=2) | all_day).incidents) == ["24:30-25:00"]
    trucks = [{"truck": f"007-{name}-1", "start": "05:00"} for name in ("day", "night")]
    assert [each.start_min / 60 for each in night.load({"incident": trucks}).breakdowns] == [5, 29]


@pytest.mark.parametrize(
    ("section", "keys"), [("restriction", {}), ("change", {"closed": True}), ("charge", {"amount": 1})]
)
def test_a_scheme_holds_on_each_day_and_a_lone_time_on_the_one_that_is_meant(night, section, keys):
    def hours(times, **overrides):
        return hours_of(getattr(night.load({section: [{"links": 1, **keys, **times}], **overrides}), f"{section}s"))

    assert hours({"start": "22:00", "end": "09:00"}) == ["00:00-09:00", "22:00-33:00"]
    assert hours({"start": "01:00"}) == ["25:00-"] and hours({"end": "01:00"}) == ["-25:00"]
    early = {"freight": None, "demand.0.start": "00:30", "demand.0.end": "01:00", "demand.0.choose_departure": True}
    assert hours({"start": "23:00", "end": "23:50"}, **early) == ["-01:00--00:10", "23:00-23:50"]


def test_cars_of_the_small_hours_drive_in_the_night_in_which_the_trucks_do(night):
    scenario = night.load({"demand.0.start": "00:00", "demand.0.end": "04:00", "demand.0.profile": [1, 2]})
    assert hours_of(scenario.demand) == ["24:00-26:00", "26:00-28:00"] and not says(scenario.warnings, "midnight")
    assert hours_of(night.load({"demand.0.start": "05:00", "demand.0.end": "07:30"}).demand) == ["05:00-07:30"]


@pytest.mark.parametrize(
    ("shifts", "start", "release", "times_min"),
    [
        ([DAY, NIGHT], "00:00", "", (0, -math.inf)),
        ([DAY, NIGHT], "05:00", "", (300, -math.inf)),
        ([DAY, NIGHT], "00:30", "", (1470, -math.inf)),
        ([DAY, NIGHT], "09:00", "05:00", (540, 300)),
        ([DAY, NIGHT], "23:00", "00:30", (1380, 1470)),
        ([NIGHT], "00:00", "", (1440, -math.inf)),
        ([NIGHT], "06:15", "", (1815, -math.inf)),
        ([NIGHT], "09:00", "00:30", (540, 1470)),
        (["21:00,23:00"], "", "00:00", (-math.inf, 1440)),
        (["08:00,18:00"], "", "00:00", (-math.inf, 0)),
    ],
)
def test_a_start_with_no_end_and_its_release_stay_with_the_shift_that_is_meant(shifts, start, release, times_min):
    (order,) = on_a_plane(shifts, "window_start,release", f"10,{start},{release}").freight.orders
    assert (order.window_start_min, order.release_min) == times_min
