"""A real map's report on A4 paper, read back from the PDF that a browser prints."""

import io
import unicodedata

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely
from pypdf import PdfReader

import analysis
import scenarios
import sim
from analysis.report.pages import write_report
from tests.pictures.pages import BROKEN_WORDS

A4_TEXT_PX = 703  # 186 mm, between the margins.
CUSTOMERS = 60


@pytest.fixture(scope="module")
def result(shared):
    """Krems, with its long street names, and customers whose names are no shorter."""
    streets = {"network": {"format": "osm", "path": str(shared / "data/osm/krems.osm.gz")}}
    network = scenarios.load(streets).network
    longest = sorted(np.flatnonzero(network.can_stop), key=lambda link: -len(network.names[link]))[:CUSTOMERS]
    places = pd.DataFrame(network.xy[network.head[longest]], columns=["lon", "lat"])
    customers = places.assign(
        id=[f"K-2026-{number:05}" for number in range(CUSTOMERS)],
        name=[f"Donaudampfschifffahrtsgesellschaft Filiale {number}" for number in range(CUSTOMERS)],
        demand=1,
        service_min=4,
        window_start="08:30",
        window_end="16:00",
    )
    vans = {"depot": "Zentrallager", "type": "Kastenwagen", "count": 4, "capacity": 20, "shift_start": "08:00"}
    freight = {
        "sites": places.head(1).assign(id="Zentrallager"),
        "fleet": pd.DataFrame([vans]),
        "customers": customers,
    }
    trips = pd.DataFrame({"origin": network.node_ids[:40], "destination": network.node_ids[-40:], "trips": 20})
    quick = {"traffic": {"max_days": 2}, "planner": {"equilibrium": "partial", "options": {"iterations": 200}}}
    demand = [{"path": trips, "start": "08:00", "end": "09:00"}]
    return sim.run(scenarios.load(streets | quick | {"freight": freight, "demand": demand}))


def without_spaces(text):
    """And with ligatures spelt out."""
    return "".join(unicodedata.normalize("NFKC", text).split())


def test_every_row_and_column_is_on_the_paper(visit, result, tmp_path):
    write_report(result, tmp_path / "report.html")
    page = visit(tmp_path / "report.html", viewport={"width": A4_TEXT_PX, "height": 1000})
    cells = page.locator("th, td").all_text_contents()
    assert {*result.stops["customer"], *result.customers["name"]} <= set(cells) and len(result.stops) == CUSTOMERS
    assert max(len(name) for name in result.network.names if name in cells) >= 25

    paper = PdfReader(io.BytesIO(page.pdf(format="A4")))
    printed = without_spaces("".join(sheet.extract_text() for sheet in paper.pages))
    rows = page.locator("tr").all_text_contents()
    assert len(rows) > CUSTOMERS and [row for row in rows if without_spaces(row) not in printed] == []

    page.emulate_media(media="print")  # A browser cuts off, or shrinks, whatever is wider than the page.
    right_edges = page.evaluate("[...document.querySelectorAll('th, td')].map(c => c.getBoundingClientRect().right)")
    assert 0 < min(right_edges) <= max(right_edges) <= A4_TEXT_PX + 1


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("krems") / "run"
    analysis.save(result, folder)
    return folder


def test_a_drivers_sheet_fits_a_phone_and_every_printed_page_names_its_truck(visit, result, folder):
    truck = result.stops["truck"].value_counts().idxmax()
    (path,) = [each for each in analysis.export(folder, "sheets") if each.stem.endswith(truck)]
    page = visit(path, viewport={"width": 390, "height": 720})
    assert page.evaluate("document.documentElement.scrollWidth") == 390 and page.evaluate(BROKEN_WORDS) == []
    depot = result.network.xy[result.network.node_index[result.sites["node"][0]]]
    assert page.locator("a").first.get_attribute("href") == f"geo:{depot[1]:.5f},{depot[0]:.5f}"
    assert "Wait" in page.inner_text("body") and "Deliver 1 unit" in page.inner_text("body")

    page.set_viewport_size({"width": 688, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 688 and page.evaluate(BROKEN_WORDS) == []
    pages = [without_spaces(each.extract_text()) for each in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages]
    assert len(pages) > 1
    assert all(truck in text and f"Page{number}of{len(pages)}" in text for number, text in enumerate(pages, 1))


def test_gdal_reads_each_trucks_track_and_stops_from_gpx(result, folder, tmp_path):
    assert len(analysis.export(folder, "gpx")) == len(result.trucks)
    for _ in range(2):  # It knows its own file again.
        (path,) = analysis.export(folder, "gpx", tmp_path / "all.gpx")
    *_, points, (names, trucks) = pyogrio.raw.read(path, layer="waypoints", columns=["name", "type"])
    *_, lines, (tracked,) = pyogrio.raw.read(path, layer="tracks", columns=["name"])
    assert sorted(names) == sorted(result.stops["sequence"].astype(str) + ". " + result.stops["name"])
    tracks = dict(zip(tracked, shapely.from_wkb(lines), strict=True))
    assert (
        max(tracks[truck].distance(point) for truck, point in zip(trucks, shapely.from_wkb(points), strict=True)) < 1e-5
    )
    km = [pyproj.Geod(ellps="WGS84").geometry_length(tracks[truck]) / 1000 for truck in result.trucks["truck"]]
    assert km == pytest.approx(result.trucks["distance_km"].tolist(), rel=0.02)
