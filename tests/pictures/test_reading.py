"""What a reader looks for in a report, on a laptop, on a phone and on paper."""

import io
import re

import numpy as np
import pytest
from pypdf import PdfReader

import analysis
import scenarios
import sim
from analysis import plots
from analysis.cli.options import CommonOptions
from analysis.plots.layout import layout_of, link_day
from analysis.report.pages import save_with_report
from analysis.results.folder import ARMS
from tests.pictures import quarter
from tests.pictures.pages import BROKEN_WORDS

SCREENS = {"laptop": {"width": 1280, "height": 800}, "phone": {"width": 390, "height": 720}}
BOXES = "all => all.map(each => each.getBoundingClientRect().toJSON())"


@pytest.fixture(scope="module")
def base_file(tmp_path_factory):
    return quarter.write(tmp_path_factory.mktemp("quarter"))


@pytest.fixture(scope="module")
def folder_of(base_file):
    """Makes the folder of the run, the comparison, the ranking or a scheme, once each."""
    base = scenarios.load(base_file)

    def made(name):
        folder = base_file.parent / name
        if folder.exists():
            return folder
        if name == "run":
            save_with_report(sim.run(base), folder)
        elif name == "compare":
            analysis.compare(base, replications=2).save(folder)
        elif name == "works":
            analysis.diff(base, base_file.with_name("works.toml"), 2).save(folder)
        elif name == "ranking":
            analysis.diff(base, [base_file.with_name(f"{each}.toml") for each in ("night", "pooled")], 1).save(folder)
        else:
            return made("ranking") / name
        return folder

    return made


@pytest.fixture(params=SCREENS)
def read(request, visit, folder_of):
    """Opens a report on a screen that it must fit."""

    def opened(name, file="report.html"):
        page = visit(folder_of(name) / file, viewport=SCREENS[request.param])
        assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
        return page

    return opened


def section(page, heading):
    return page.locator("section", has=page.get_by_role("heading", name=heading, level=2))


def table(page, caption):
    """Its rows by their headings. It must be in one piece."""
    (found,) = page.get_by_role("region", name=re.compile(caption), include_hidden=True).all()
    head, *rows = found.locator("tr").evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.textContent))")
    return [dict(zip(head, row, strict=True)) for row in rows]


def words_on(picture):
    return picture.locator("svg text").all_text_contents()


def assert_legible(page, picture):
    """It lies within the screen, and its names are large enough, within it, and clear of each other."""
    (frame,) = picture.locator("svg").evaluate_all(BOXES)
    assert 0 <= frame["left"] < frame["right"] <= page.viewport_size["width"]
    names = picture.locator(".name text").evaluate_all(BOXES)
    assert names and all(min(box["width"], box["height"]) >= 8 for box in names)
    assert all(frame["left"] - 1 <= box["left"] and box["right"] <= frame["right"] + 1 for box in names)
    bold = picture.locator('.name text[style*="700"]').evaluate_all(BOXES)
    for position, one in enumerate(bold):
        assert not [other for other in bold[:position] if overlap(one, other)]


def overlap(one, other):
    return all(one[low] < other[high] > other[low] < one[high] for low, high in (("left", "right"), ("top", "bottom")))


def paper(page):
    """The text of each printed page."""
    return [" ".join(sheet.extract_text().split()) for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages]


def test_a_scheme_is_said_before_its_answer_and_marked_on_its_map(read):
    page = read("works")
    closure, street, area = page.locator(".about li").all_inner_texts()
    assert closure == "Closes Market Street to all traffic, from 06:00 to 19:00."
    assert street == "Charges all vehicles 2 EUR each time to enter Birch Avenue, from 07:00 to 09:30."
    assert area.startswith("Charges all vehicles 0.50 EUR each time to enter an area that takes in parts of ")
    assert page.locator(".about").bounding_box()["y"] < page.locator(".answer").bounding_box()["y"] < 720

    (chart,) = section(page, "Where and when").locator("figure", has_text="the hour that changes").all()
    assert_legible(page, chart)
    words = words_on(chart)
    assert {"Birch Avenue: 2 EUR charge", "Area: 0.50 EUR charge"} <= set(words)
    assert re.fullmatch(r"[1-9][\d,]* → 0", words[words.index("Market Street: closed") + 1])
    (closed,), (drawn, charged) = (chart.locator(f".mark-{kind}").evaluate_all(BOXES) for kind in ("closure", "charge"))
    block = closed["width"] / 4
    assert closed["height"] < block / 2 > charged["width"] and charged["height"] == pytest.approx(4 * block, rel=0.05)
    assert (drawn["left"] - closed["left"], drawn["width"]) == pytest.approx((2.4 * block, 1.9 * block), rel=0.05)


def test_stranded_orders_are_named_and_do_not_hide_who_gains_and_loses(read):
    page = read("works")
    groups = [row[""] for row in table(page, "Who gains")]
    assert {"Drivers: car", "Carrier East Ltd", "The city", "Of them, from zone 1"} <= set(groups)
    stranded = table(page, "2 orders that it strands")
    assert [(row["Name"], row["Street"]) for row in stranded] == [
        ("Baker", "Market Street"),
        ("Butcher", "Market Street"),
    ]
    assert all("Market Street is closed from 06:00 to 19:00" in row["Reason"] for row in stranded)
    reasons = page.get_by_role("region", name="strands").locator("td")
    assert all(box["right"] <= page.viewport_size["width"] for box in reasons.evaluate_all(BOXES))
    assert page.evaluate(BROKEN_WORDS) == []
    changes = {row[""]: row["Change"] for row in table(page, "The whole city")}
    assert "–" not in changes.values() and re.fullmatch(r"16.* less, with work undone", changes["Double-parking (min)"])
    zones = section(page, "Who gains").locator("figure", has_text="The zones")
    assert_legible(page, zones)
    assert {"Zone 1", "Zone 2"} <= set(words_on(zones)) and zones.locator(".mark-zone").count() == 2


def test_a_scheme_that_strands_orders_is_charged_its_costs_and_credited_no_saving(read):
    page = read("works")
    answer = page.inner_text(".answer")
    assert answer.startswith("The scheme strands 2 orders") and "saves" not in answer
    assert re.search(r"It also adds [\d.]+ hours of driving by car", answer)
    words = words_on(section(page, "Where and when"))
    assert "order stranded" in words and "less double-parking" not in words


def test_pooling_says_whose_driving_is_saved_and_does_not_charge_a_carrier_for_the_others_orders(read, folder_of):
    page = read("pooled")
    assert page.inner_text(".about") == "Pools 20 orders, so that any carrier may deliver them."
    assert "km of trucks' driving" in page.inner_text(".answer")
    assert {"Cars' km", "Truck-km"} <= {row[""] for row in table(page, "The whole city")}
    before, after = (analysis.load(folder_of("pooled") / arm).carriers.set_index("carrier").cost for arm in ARMS)
    gains = {row[""]: row["Gain or loss (EUR)"].split() for row in table(page, "Who gains")}
    assert float(gains["Carrier East Ltd"][0]) < 0.1 * (after - before)["East Ltd"]
    assert gains["Carrier West Ltd"][-1] == "gained" and "whoever delivers them" in page.inner_text("main")


def test_a_night_scheme_shows_the_day_that_it_relieves_and_moved_trips_count_in_hours(read):
    page = read("night")
    assert "the shift of 13 vehicles, now within 22:00–23:50" in page.inner_text(".about")
    moved = {row[""]: row["With the scheme"] for row in table(page, "The whole city")}["Hours by which trips are moved"]
    assert f"{moved} hours of leaving earlier or later" in page.inner_text(".answer")
    captions = " ".join(section(page, "Where and when").locator("figcaption").all_inner_texts())
    assert "22:00–23:00" in captions and re.search("0[78]:00–0[89]:00", captions) and "hour by hour" in captions


def test_a_ranking_says_each_scheme_and_leads_to_its_report(read, folder_of):
    page = read("ranking")
    assert page.locator(".about li").first.inner_text().startswith("pooled: Pools 20 orders")
    rows = page.get_by_role("region", name="Each scheme")
    assert all(box["right"] <= page.viewport_size["width"] for box in rows.locator("td").evaluate_all(BOXES))
    reports = [folder_of("ranking") / link.get_attribute("href") for link in rows.locator("a").all()]
    assert [each.parent.name for each in reports if each.is_file()] == ["pooled", "night"]


def test_plans_are_defined_before_one_is_called_best_and_their_differences_have_intervals(read, folder_of):
    page = read("compare")
    plans = ["free-flow", "partial", "total", "social"]
    assert [line.split()[1] for line in page.locator(".about li").all_inner_texts()] == plans
    assert page.locator(".about").bounding_box()["y"] < page.locator(".answer").bounding_box()["y"]
    assert re.match(r"For the carriers (the \S+ plan is|no plan is clearly) best", page.inner_text(".answer"))
    charts = section(page, "How far the plans differ").locator("figure").all()
    assert [chart.locator(".mark-interval").count() for chart in charts] == [3, 3, 3]
    assert_legible(page, charts[0])

    differences = analysis.load(folder_of("compare")).summary["differences"]
    known = [differences[f"{plan} minus total"]["car_hours"] for plan in plans if plan != "total"]
    bars = (
        charts[1]
        .locator(".mark-interval > path")
        .evaluate_all("all => all.map(b => b.getBBox()).map(b => [b.x, b.x + b.width])")
    )
    assert np.corrcoef(np.ravel(bars), np.ravel([(each["low"], each["high"]) for each in known]))[0, 1] > 0.999


def test_all_four_plans_are_in_sight_beside_each_rows_label(read):
    page = read("compare")
    cells = page.get_by_role("region", name="Each plan").locator("th, td")
    assert cells.all_inner_texts()[1:5] == ["Free-flow", "Partial", "Total", "Social"]
    assert all(0 <= box["left"] < box["right"] <= page.viewport_size["width"] for box in cells.evaluate_all(BOXES))
    assert cells.evaluate_all("all => all.filter(cell => cell.scrollWidth > cell.clientWidth + 1).length") == 0


def test_a_wide_table_keeps_its_rows_labels_in_sight(read):
    stops = read("run").get_by_role("region", name="Stops")
    stops.evaluate("box => box.scrollTo(9999, 0)")
    assert stops.locator("td").first.bounding_box()["x"] >= 0


def test_double_parking_is_mapped_and_its_streets_are_ranked(read, folder_of):
    page = read("run")
    kerbs = analysis.load(folder_of("run")).kerbs.groupby("street")["delay_hours"].sum().sort_values(ascending=False)
    ranked = table(page, "Streets by what double-parking")
    assert ranked[0]["Street"] == kerbs.index[0]
    assert [float(row["Hours lost"]) for row in ranked] == pytest.approx(kerbs.tolist(), rel=0.05, abs=0.001)
    chart = section(page, "The kerb").locator("figure").first
    assert_legible(page, chart)
    assert kerbs.index[0] in words_on(chart)


def test_every_stop_and_bay_has_a_street(read):
    page = read("run")
    streets = {row["Name"]: row["Street"] for row in table(page, "Stops")}
    assert all(streets.values()) and streets["Yard shop"] in ("off First Street", "off Birch Avenue")
    assert [row["Bay"] for row in table(page, "Loading bays")] == ["First Street"]
    assert "way/" not in page.inner_text("body")


def test_delay_means_the_same_in_the_headline_and_in_its_chart(read, folder_of):
    page, result = read("run"), analysis.load(folder_of("run"))
    headline = float(re.search(r"\(([\d.]+)%\) of delay", page.inner_text(".answer"))[1])
    chart = page.locator("figure", has_text="Delay through the day")
    assert {"junctions", "congestion", "Delay (% of time on the road)"} <= set(words_on(chart))
    assert "Delay is all the time beyond" in section(page, "The traffic").inner_text()
    day = link_day(result, layout_of(result))
    charted = plots.delay_profile(result).axes[0].patches[0].get_data().values
    assert np.average(charted, weights=(day.flow_pcu_h * day.time_min).sum(axis=1)) == pytest.approx(headline, abs=1)
    assert np.median(day.delay_percent) < headline / 4  # Congestion alone would tell another story.


def test_an_unserved_orders_reason_names_the_obstacle(read):
    (row,) = table(read("run"), "Unserved orders")
    assert (row["Name"], row["Street"]) == ("Mill", "Mill Road")
    assert row["Reason"] == "unreachable: Low Lane is closed to type van, and there is no way round it"


@pytest.mark.parametrize("name", ["run", "works", "ranking"])
def test_the_maps_tags_and_the_notes_are_folded_at_the_foot(read, name):
    page = read(name)
    assert "traffic calming" not in page.inner_text("body") and "snapped" not in page.inner_text("body")
    for fold in page.locator("#tags summary, #notes summary").all():
        fold.click()
    small_print = section(page, "How this was made").inner_text()
    assert "traffic calming (1)" in small_print and "snapped" in small_print and "not used" not in small_print


def test_a_command_tells_what_the_scenario_asks_for_and_only_counts_the_rest(base_file, capsys):
    loaded = CommonOptions().load(base_file.with_name("works.toml"))
    *told, folded = capsys.readouterr().err.splitlines()
    assert "customers.csv: columns shown in the results as they are: 'name'" in loaded.notes
    assert all(re.match(r"note: \w+\.toml, ", line) for line in told) and "closed = true" in "".join(told)
    assert f"lists {len(loaded.notes) + len(loaded.warnings) - len(told)} more remarks" in folded and len(told) <= 6


def test_trucks_are_in_order_pcu_is_explained_streets_are_named_and_stops_are_one_table(read):
    page = read("run")
    west = [f"West-van-{number}" for number in range(1, 12)]
    for trucks in (
        [row["Truck"] for row in table(page, "Trucks")],
        [row["Truck"] for row in table(page, "Stops")],
        words_on(page.locator("figure", has_text="Each truck's day")),
    ):
        assert [truck for truck in trucks if truck.startswith("West")] == west
    with_pcu = page.locator("section", has_text=re.compile(r"\(PCU")).all()
    assert with_pcu and all("A PCU, or passenger car unit, is" in each.inner_text() for each in with_pcu)
    chart = page.locator("figure", has_text="Congestion at its worst")
    assert_legible(page, chart)
    assert len({*quarter.STREETS, *quarter.AVENUES} & set(words_on(chart))) >= 5
    assert {"Truck", "Name", "Street", "Arrives", "Leaves", "Window", "Parking"} <= set(table(page, "Stops")[0])


def test_a_report_links_to_its_animation_and_sheets(read, folder_of):
    for name, labels in (("run", ["The animation", "The drivers' sheets"]), ("works", ["The animation"])):
        folder = folder_of(name)
        analysis.animate(folder, folder / "animation.html")
        links = read(name).locator("nav a")
        assert links.all_inner_texts() == labels
        assert all((folder / link.get_attribute("href")).is_file() for link in links.all())


def test_a_sheet_has_its_depots_streets_its_bay_and_the_way_to_the_door(read):
    text = read("run", "driver-sheets.html").inner_text("body")
    assert "Ash Avenue / First Street" in text and "Loading bay First Street" in text
    assert "The door is 17 m from this kerb" in text


def test_on_paper_the_scheme_and_its_answer_lead_and_the_small_print_ends(visit, folder_of):
    pages = paper(visit(folder_of("works") / "report.html"))
    assert (
        pages[0].index("Closes Market Street") < pages[0].index("strands 2 orders") < pages[0].index("Street: closed")
    )
    text = " ".join(pages)
    assert text.index("Who gains and who loses") < text.index("Butcher") < text.index("calming (1)")
    assert all("Date" in sheet for sheet in paper(visit(folder_of("run") / "driver-sheets.html")))
