"""The pages in a real browser."""

import csv
from dataclasses import replace

import pytest

import analysis
from analysis.report.pages import write_report
from analysis.results.tables import TIMES_OF_DAY
from tests.pictures.made import AWKWARD, DOLLARS, LETTERS, MARKUP, square
from tests.pictures.pages import PHONE, click, colour_at, customer_pixel, listed_stops, pixel_of, search, seek

BLUE, GREEN, WHITE, WORST_DELAY, MIDDLE_DELAY = [0, 114, 178], [0, 158, 115], [255] * 3, [109, 18, 69], [238, 138, 51]


@pytest.fixture(scope="module")
def square_page(tmp_path_factory):
    return analysis.animate(square(), tmp_path_factory.mktemp("square") / "square.html")


def test_a_city_plays_seeks_and_shows_a_clicked_trucks_stops(visit, city, tmp_path):
    page = visit(analysis.animate(city, tmp_path / "city.html"))
    began = page.text_content("#clock")
    page.wait_for_function("began => document.getElementById('clock').textContent > began", arg=began)
    page.click("#play")
    page.locator("#time").fill("555")
    assert page.text_content("#clock") == "09:15"

    with (city / "stops.csv").open(encoding="utf-8") as file:
        stops = list(csv.DictReader(file))
    for stop in stops[::7]:
        seek(page, float(stop["arrive_min"]))
        assert colour_at(page, "vehicles", customer_pixel(page, stop["customer"])) == BLUE, stop
    stop = stops[1]
    seek(page, float(stop["arrive_min"]))
    click(page, customer_pixel(page, stop["customer"]))
    assert page.text_content("#facts h3") == stop["truck"]
    own = [each for each in stops if each["truck"] == stop["truck"]]
    assert listed_stops(page) == [[f"{s.get('name', '')} {s['customer']}".strip(), s["arrive_clock"]] for s in own]


def test_a_citys_report_opens_offline_and_fits_a_phone(visit, city, tmp_path):
    write_report(analysis.load(city), tmp_path / "report.html")
    page = visit(tmp_path / "report.html", **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    headings = [text for text in page.locator("h2").all_text_contents() if text != "The kerb"]  # Only `town` has one.
    assert headings[-5:] == ["The fleet", "The traffic", "The zones", "How it settled", "How this was made"]


def test_customers_change_as_they_are_served_and_streets_with_their_delay(visit, square_page):
    page = visit(square_page)
    c, bend = pixel_of(page, (1 / 1.5, 1 / 1.5)), pixel_of(page, (1.25 / 1.5, 0.25 / 1.5))
    b, beside_bend = pixel_of(page, (1 / 1.5, 0)), [bend[0] + 2, bend[1] + 2]
    seek(page, 481)
    assert [colour_at(page, "vehicles", pixel) for pixel in (b, c)] == [WHITE, WHITE]
    assert colour_at(page, "roads", beside_bend) == WORST_DELAY
    seek(page, 489)
    assert [colour_at(page, "vehicles", pixel) for pixel in (b, bend, c)] == [GREEN, BLUE, WHITE]
    seek(page, 508)
    assert colour_at(page, "roads", beside_bend) == MIDDLE_DELAY
    assert page.text_content(".status").startswith("3 of 4 served")


def test_a_click_on_either_side_of_a_street_gives_that_direction(visit, square_page):
    page = visit(square_page)
    seek(page, 485)
    for below, link in ((4, "Link 1"), (-4, "Link 5")):
        x, y = pixel_of(page, (0.5 / 1.5, 0))
        click(page, (x, y + below))
        assert page.text_content("#facts .kind") == link
        assert page.locator("#facts canvas").count() == 2
        page.click("#close")
    read = "[linkFlow, linkTime].map(read => [0, 1].map(slice => read(cityhaul.film.scenes[0], slice, 1)))"
    assert page.evaluate(read) == [[100, 50], pytest.approx([8, 3.5], rel=1e-3)]


def test_every_control_works_from_the_keyboard(visit, square_page):
    page = visit(square_page, reduced_motion="reduce")
    assert page.text_content("#play") == "Play"
    reached = []
    for _ in range(9):
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.id || document.activeElement.className"))
    assert reached == ["search", "vehicles", "zoom-in", "zoom-out", "zoom-fit", "play", "speed", "truck", "time"]
    for key in ("PageUp", "ArrowRight", "ArrowRight", "ArrowLeft"):
        page.keyboard.press(key)
    assert page.text_content("#clock") == "08:16"
    page.press("#truck", "ArrowDown")
    assert page.text_content("#facts h3") == DOLLARS
    page.keyboard.press("Escape")
    assert page.is_hidden("#details")

    page.keyboard.press("0")
    east = page.evaluate("cityhaul.view.east")
    for key in ("+", "ArrowRight"):
        page.press("canvas.vehicles", key)
    assert page.evaluate("cityhaul.view.zoom") == 1.5
    assert page.evaluate("cityhaul.view.east") > east
    page.evaluate("cityhaul.look({east: 0, north: 0.3, zoom: 2})")
    page.keyboard.press("Enter")
    assert page.text_content("#facts .kind") == "Link 4"
    page.keyboard.press(" ")
    assert page.text_content("#play") == "Pause"


def test_the_mouse_pans_and_zooms_about_the_pointer(visit, square_page):
    page = visit(square_page)
    box, (x, y) = page.locator("canvas.vehicles").bounding_box(), pixel_of(page, (0.2, 0.2))
    page.mouse.move(box["x"] + x, box["y"] + y)
    page.mouse.wheel(0, -300)
    page.wait_for_function("cityhaul.view.zoom > 1.5")
    page.mouse.down()
    page.mouse.move(box["x"] + x + 50, box["y"] + y - 30, steps=3)
    page.mouse.up()
    assert pixel_of(page, (0.2, 0.2)) == pytest.approx([x + 50, y - 30], abs=2)
    assert page.is_hidden("#details")


def test_a_comparison_has_two_maps_on_one_clock_and_works_on_a_phone(visit, tmp_path):
    page = visit(analysis.animate({"partial": square(), "total": square()}, tmp_path / "both.html"), **PHONE)
    assert page.locator(".caption h2").all_text_contents() == ["Partial equilibrium", "Total equilibrium"]
    seek(page, 486)
    assert [status[:6] for status in page.locator(".status").all_text_contents()] == ["1 of 4"] * 2
    x, y = customer_pixel(page, MARKUP)
    page.locator("canvas.vehicles").last.tap(position={"x": x, "y": y})
    assert page.text_content("#facts .kind") == "Truck · Total equilibrium"
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_awkward_names_stay_text_in_the_animation(visit, square_page):
    page = visit(square_page)
    seek(page, 508)
    page.select_option("#truck", index=1)
    assert listed_stops(page) == [[MARKUP, "08:02"], [DOLLARS, "08:15"], [LETTERS, "08:22"]]
    assert page.text_content("h1") == MARKUP + DOLLARS + LETTERS
    click(page, customer_pixel(page, MARKUP))
    assert page.text_content("#facts h3") == MARKUP
    assert page.locator("b").count() == 0


def test_awkward_names_stay_text_in_the_report_and_its_charts(visit, tmp_path):
    write_report(square(), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert set(AWKWARD) <= set(page.locator("td").all_text_contents())
    assert {MARKUP, DOLLARS, LETTERS} <= set(page.locator("svg text").all_text_contents())
    assert page.locator("b, script").count() == 0


@pytest.mark.parametrize(("shift_min", "clock", "day"), [(1020, "01:05", "next day"), (-500, "23:45", "day before")])
def test_the_page_tells_the_day_and_shows_own_columns(visit, tmp_path, shift_min, clock, day):
    made = square()
    tables = {
        name: table.assign(**{column: table[column] + shift_min for column in table if column in TIMES_OF_DAY})
        for name, table in made.tables.items()
    }
    tables["customers"] = tables["customers"].assign(own_Customer="Baker", name=["Bun shop", "", "", ""])
    page = visit(analysis.animate(replace(made, tables=tables), tmp_path / "night.html"))
    seek(page, 485 + shift_min)
    assert (page.text_content("#clock"), page.text_content("#day")) == (clock, day)
    assert colour_at(page, "vehicles", customer_pixel(page, MARKUP)) == BLUE
    search(page, "Bun shop")
    assert page.text_content("#facts h3") == "Bun shop" and page.text_content("#facts .own") == "Customer: Baker"
    assert f"{clock}–" in page.text_content("#facts") and f"{day} (2 min)" in page.text_content("#facts")
