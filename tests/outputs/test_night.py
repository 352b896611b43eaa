"""What a person reads of the hours after midnight, and before it."""

import csv
import re

import openpyxl
import pandas as pd
import pytest

import analysis
from analysis.animation.scene import film_of
from analysis.results import tables
from analysis.results.times import span_text, tick_text, time_text
from tests.outputs import village

PAST_24 = re.compile(r"\b(2[4-9]|[3-9]\d):[0-5]\d\b")


@pytest.mark.parametrize(
    ("time_min", "text", "tick"),
    [
        (510, "08:30", "08:30"),
        (1439.6, "00:00 next day", "00:00⁺¹"),
        (1500, "01:00 next day", "01:00⁺¹"),
        (2940, "01:00 2 days later", "01:00⁺²"),
        (-20, "23:40 day before", "23:40⁻¹"),
        (-0.4, "00:00", "00:00"),
    ],
)
def test_a_time_is_the_wall_clocks_with_its_day(time_min, text, tick):
    assert (time_text(time_min), tick_text(time_min)) == (text, tick)


def test_a_span_names_a_shared_day_once():
    assert span_text(1500, 1510) == "01:00–01:10 next day"
    assert span_text(1430, 1450) == "23:50–00:10 next day"
    assert span_text(-10, 10) == "23:50 day before–00:10"


def test_a_csv_counts_on_past_midnight_and_has_no_minus():
    clocks = tables.with_clocks(pd.DataFrame({"depart_min": [-20, 1500, None]}))["depart_clock"]
    assert list(clocks) == ["23:40", "25:00", ""]


@pytest.fixture(scope="module")
def night(cityhaul, tmp_path_factory):
    """A van leaves at 23:50, and waits at C2 until 01:00."""
    folder = tmp_path_factory.mktemp("night")
    scenario = village.write(folder, village.FREIGHT)
    (folder / "fleet.csv").write_text("type,depot,count,capacity,shift_start,shift_end\nvan,A,1,5,23:50,06:00\n")
    (folder / "customers.csv").write_text("id,node,demand,service_min,window_start,window_end\nC2,2,1,10,01:00,02:00\n")
    assert cityhaul("run", scenario, "-o", folder / "out").exit_code == 0
    return folder / "out"


def test_no_page_or_workbook_counts_past_24(night, tmp_path):
    (sheet,) = analysis.export(night, "sheets", tmp_path / "sheets.html")
    for page in (sheet, night / "report.html"):
        text = re.sub(r"<[^>]+>", " ", page.read_text(encoding="utf-8"))
        assert "01:14 next day" in text and not PAST_24.search(text)
    assert "01:00–01:10 next day" in sheet.read_text(encoding="utf-8")
    (book,) = map(openpyxl.load_workbook, analysis.export(night, "xlsx", tmp_path / "book.xlsx"))
    cells = " ".join(str(cell) for page in book for row in page.values for cell in row)
    assert "01:00 next day" in cells and not PAST_24.search(cells)


def test_the_stops_go_back_through_evaluate_from_the_csv_and_the_workbook(cityhaul, night, tmp_path):
    with (night / "stops.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["start_clock"] == "25:00"
    (path,) = analysis.export(night, "xlsx", tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(path)
    for name in set(book.sheetnames) - {"stops"}:
        del book[name]
    book.save(tmp_path / "stops.xlsx")
    for plan in (night / "stops.csv", tmp_path / "stops.xlsx"):
        ended = cityhaul("evaluate", night.parent / "scenario.toml", "--plan", plan, "-o", tmp_path / "again")
        assert ended.exit_code == 0 and analysis.load(tmp_path / "again").stops["start_min"].item() == 1500


@pytest.mark.parametrize(
    ("start", "end", "span"), [(30, 65, (1470, 1505)), (1435, 120, (1435, 1560)), (1470, 1505, (1470, 1505))]
)
def test_a_film_is_cut_by_the_times_that_its_clock_shows(night, start, end, span):
    film = film_of({"": analysis.load(night)}, start, end)
    assert (film.start_min, film.end_min) == span
