import re
from dataclasses import replace
from itertools import pairwise

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import analysis
import sim
from analysis import plots
from analysis.plots import style
from analysis.plots.intervals import interval_chart
from analysis.plots.layout import layout_of, link_day
from analysis.report.pages import write_answer_report, write_comparison_report, write_report
from analysis.results.wording import number
from analysis.studies.statistics import MeanEstimate
from sim.core.errors import InputError
from sim.network.junctions import JunctionSettings
from sim.network.network import Network
from sim.result import Result
from tests.builders import city, roads, trips
from tests.pictures.made import DOLLARS, square

CHARTS = sorted(set(plots.__all__) - {"plan_differences", "planned_and_driven", "time_space"})


def report(result, folder):
    write_report(result, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def test_a_report_gives_the_answer_and_its_doubts_first_and_is_the_same_every_time(tmp_path):
    html = report(square(), tmp_path)
    top = html[html.index("<header>") : html.index("</header>")]
    for words in (
        "1 truck serves 3 of 4 orders at a cost of 29",
        "6.00 cost units more (26.1%)",
        "not converged",
        "1 order unserved",
    ):
        assert words in top
    assert "1 trip unfinished" in top and "synthetic" in top
    assert "too heavy by 1" in html and "seed 4711" in html and "network.path" in html
    assert "http" not in html
    ids = re.findall(r'<\w+ id="([^"]+)"', html)
    assert len(ids) == len(set(ids))
    assert html == report(square(), tmp_path)


@pytest.mark.parametrize(
    ("kept", "headings"),
    [
        ("", []),
        ("links trips days", ["The traffic", "How it settled"]),
        ("stops trucks sites customers", ["The fleet"]),
        ("unserved customers sites", ["What went wrong"]),
    ],
)
@pytest.mark.parametrize("others", ["absent", "empty"])
def test_a_report_shows_what_there_is(kept, headings, others, tmp_path):
    whole = square()
    tables = {name: table[:0] for name, table in whole.tables.items() if others == "empty"}
    html = report(replace(whole, tables=tables | {name: whole.tables[name] for name in kept.split()}), tmp_path)
    assert re.findall("<h2>(.*)</h2>", html) == [*headings, "How this was made"]


def test_a_comparison_names_the_plan_that_a_doubt_belongs_to(tmp_path):
    result = square()
    summary = {name: result.summary | {"converged": name != "partial"} for name in ("free-flow", "partial", "total")}
    figures = {name: {"mean": 29.0, "low": None, "high": None} for name in ("cost", "car_hours", "cost_to_all")}
    summary |= {"answer": "No difference.", "replications": 1, "steps": [], "totals": dict.fromkeys(summary, figures)}
    write_comparison_report(summary, {"total": result}, tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<li>Partial plan: this result has not settled (not converged)" in html
    assert "<li>Free-flow, partial and total plans: 1 order unserved (25.0%)." in html


def test_a_long_table_is_cut_and_says_so(tmp_path):
    runs = pd.DataFrame({"start_min": np.arange(1000) + 450.0, "driving_min": 1234.56})
    write_answer_report(
        Result(summary={}), tmp_path / "report.html", title="When?", answer="Early.", tables={"Runs": runs}
    )
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ">07:30<" in html and ">Driving (min)<" in html and "800 more rows" in html


@pytest.mark.parametrize("name", CHARTS)
def test_a_chart_draws_on_given_axes_with_units_and_changes_no_setting(name):
    before, figure = dict(mpl.rcParams), Figure()
    ax = figure.subplots()
    assert getattr(plots, name)(square(), ax) is figure
    assert "<path" in style.to_svg(figure)
    assert not ax.axison or "(" in ax.get_xlabel() + ax.get_ylabel()
    assert dict(mpl.rcParams) == before
    with pytest.raises(InputError, match="has none"):
        getattr(plots, name)(Result(summary={}))


def test_the_line_of_no_difference_does_not_run_through_a_label():
    figure = interval_chart({"A plan with a long name": MeanEstimate(60, 20, 100)}, "Cost")
    canvas, (ax,) = FigureCanvasAgg(figure), figure.axes

    def pixels_of_label():
        canvas.draw()
        box = ax.texts[0].get_window_extent()
        assert box.x0 < ax.transData.transform((0, 0))[0] < box.x1
        return np.array(canvas.buffer_rgba())[::-1][round(box.y0) : round(box.y1), round(box.x0) : round(box.x1)]

    with_line = pixels_of_label()
    ax.lines[0].set_visible(False)
    assert np.array_equal(with_line, pixels_of_label())


def test_the_profiles_hold_the_figures_worked_out_by_hand():
    delay = plots.delay_profile(square()).axes[0].patches[0].get_data()
    assert delay.values == pytest.approx([100 * 600 / 1480, 100 * 75 / 275])
    assert list(delay.edges) == [480, 495, 510]
    time_min, cars = plots.traffic_profile(square()).axes[0].lines[0].get_data()
    assert list(np.interp([480.5, 482, 485, 495], time_min, cars)) == [1, 2, 1, 0]


def test_a_signal_on_an_empty_street_is_not_drawn_as_a_jam():
    network = roads((0, 1, 0.1), (1, 0, 0.1), junctions=JunctionSettings(delays=True), green_share=[0.5, 1.0])
    result = sim.run(city(network, trips((0, 1, 2))))
    day = link_day(result, layout_of(result))
    assert day.time_min[:, 0] == pytest.approx(0.1 + 14.5 / 60, rel=0.01) and day.slowness == pytest.approx(1, abs=0.01)


def test_one_trucks_map_numbers_its_stops():
    texts = [
        text.get_text() for text in plots.route_map(square(), truck=DOLLARS).axes[0].texts if text.get_gid() != "halo"
    ]
    assert texts[:3] == ["1", "2", "3"]


def test_a_network_without_coordinates_is_labelled_schematic(tmp_path):
    assert "Schematic layout" in report(square(coordinates=False), tmp_path)
    assert "Schematic" not in report(square(), tmp_path)


def test_a_schematic_recovers_a_grid():
    true = np.indices((15, 15)).reshape(2, -1).T
    apart = np.linalg.norm(true[:, None] - true, axis=2)
    tail, head = np.nonzero(apart == 1)
    xy = layout_of(
        Result(summary={}, network=Network.build(node_ids=range(225), tail=tail, head=head, free_time_min=1))
    )
    drawn = np.linalg.norm(xy.node_xy[:, None] - xy.node_xy, axis=2)
    assert np.corrcoef(apart.ravel(), drawn.ravel())[0, 1] > 0.98


@pytest.mark.parametrize(
    ("nodes", "links"),
    [(1, [(0, 0)]), (2, [(0, 1), (0, 1)]), (3, [(0, 1)]), (7, [(0, n) for n in range(1, 7)]), (90, [(0, 1), (2, 3)])],
)
def test_a_schematic_gives_every_node_a_place_of_its_own(nodes, links):
    tail, head = zip(*links, strict=True)
    network = Network.build(node_ids=range(nodes), tail=tail, head=head, free_time_min=0)
    xy = layout_of(Result(summary={}, network=network)).node_xy
    assert np.isfinite(xy).all() and len(np.unique(xy.round(4), axis=0)) == nodes


@pytest.mark.parametrize(
    "weights", [(0.21, 0.72, 0.07), (0, 0.9, 0.1), (0.45, 0.55, 0)], ids=["all", "no red", "no blue"]
)
def test_more_delay_is_darker_whichever_colours_a_reader_sees(weights):
    lightness = [100 * (np.array(to_rgb(colour)) ** 2.2 @ weights) ** (1 / 3) for colour in style.DELAY_COLOURS]
    assert all(lighter - darker > 7 for lighter, darker in pairwise(lightness))


def test_numbers_keep_the_digits_that_matter():
    values = [1234.56, 411.196, 3.14159, 0.00042, 1e-10, -0.0, np.int64(7000), np.nan, None, True, "007"]
    assert " ".join(map(number, values)) == "1,235 411.2 3.14 0.00042 1e-10 0 7,000 – – yes 007"


def test_a_plans_tour_passes_its_distribution_centre():
    result = square()
    del result.tables["truck_moves"]
    loading = pd.DataFrame([{"truck": DOLLARS, "kind": "load", "customer": "", "node": "d"}])
    result.tables["activities"] = pd.concat([loading, result.activities])
    line = plots.route_map(result).axes[0].lines[0].get_xydata()
    assert 1.5 * line[:3] == pytest.approx(np.array([(0, 0), (0, 1), (1, 0)]))


def test_a_benchmark_files_plan_has_a_map_and_no_clock(tmp_path):
    whole = square()
    tables = {name: whole.tables[name] for name in ("stops", "trucks", "activities")}
    tables |= {"sites": whole.sites.assign(x=0, y=0), "customers": whole.customers.assign(x=range(4), y=2)}
    html = report(Result(summary=whole.summary, tables=tables), tmp_path)
    assert "straight from stop to stop" in html and "own units" in html and "08:" not in html


def test_the_pictures_stop_when_the_day_does():
    result = square()
    result.summary["end_min"] = 500
    result.trips.loc[1, ["depart_min", "arrive_min"]] = 900, np.nan
    assert plots.traffic_profile(result).axes[0].get_xlim() == (480, 500)


@pytest.mark.parametrize(("keeps_left", "northwards"), [(False, -1), (True, 1)])
def test_each_direction_is_drawn_on_the_side_that_it_keeps_to(tmp_path, keeps_left, northwards):
    made = square()
    analysis.save(replace(made, network=replace(made.network, keeps_left=keeps_left)), tmp_path)
    layout = layout_of(analysis.load(tmp_path))
    eastbound = np.array([0])
    assert layout.locate(eastbound, 0.5, aside=1)[0] - layout.locate(eastbound, 0.5)[0] == pytest.approx(
        [0, northwards]
    )
