"""The animation in a browser, as a dispatcher and a decision maker use it."""

import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import ImageColor

import analysis
import scenarios
import sim
from analysis.plots import style
from analysis.plots.layout import layout_of
from tests.maps.sketches import osm_text
from tests.pictures.made import DOLLARS, MARKUP, square, table
from tests.pictures.pages import PHONE, click, colours_near, customer_pixel, pixel_of, rows_in_panel, search, seek

PAUSED = {"reduced_motion": "reduce"}
WIDTHS = pytest.mark.parametrize("width", [1280, 390])
CAFE = "Café Zoë"
HOUR = {"start": "08:00", "end": "09:00"}

# A block of 300 by 330 m with a lake and a park in it, and a long lane to the east.
CORNERS = {1: (11.0, 48.0), 2: (11.004, 48.0), 3: (11.004, 48.003), 4: (11.0, 48.003), 5: (11.012, 48.0)}
LAKE = {11: (11.0005, 48.001), 12: (11.0015, 48.001), 13: (11.0015, 48.002), 14: (11.0005, 48.002)}
PARK = {node + 10: (lon + 0.002, lat) for node, (lon, lat) in LAKE.items()}
STREETS = [
    (10, [1, 2], {"highway": "primary", "name": "High Street"}),
    (20, [2, 3], {"name": "Mill Lane"}),
    (30, [3, 4], {"name": MARKUP}),
    (40, [4, 1], {}),
    (50, [2, 5], {"name": "Long Lane"}),
]


def paused_at(width):
    return PAUSED | {"viewport": {"width": width, "height": 720}}


def rgb(colour):
    return list(ImageColor.getrgb(colour))


def area(way, nodes, key, value):
    points = "".join(f'<nd ref="{node}"/>' for node in [*nodes, min(nodes)])
    return f'<way id="{way}">{points}<tag k="{key}" v="{value}"/></way>'


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    """Three shops at one corner share a bay, and a fourth order comes in at 08:40."""
    path = tmp_path_factory.mktemp("village") / "map.osm"
    scenery = area(60, LAKE, "natural", "water") + area(70, PARK, "leisure", "park")
    path.write_text(osm_text(STREETS, CORNERS | LAKE | PARK, extra=scenery), encoding="utf-8")
    customers = table(
        "id name node demand service_min window_start window_end known_at",
        ("007", CAFE, "3", 1, 10, "08:10", "08:15", ""),
        ("aB-2", "Baker", "3", 1, 10, "08:10", "08:15", ""),
        ("c3", MARKUP, "3", 1, 10, "08:20", "09:00", ""),
        ("d4", "Farm", "5", 1, 5, "", "", "08:40"),
    )
    return {
        "network": {"format": "osm", "path": str(path)},
        "traffic": {"max_days": 2},
        "freight": {
            "sites": table("id node", ("d", "1")),
            "fleet": table("type depot count capacity shift_start max_trips", ("Van", "d", 2, 2, "08:00", 2)),
            "customers": customers,
            "bays": table("id node spaces", ("bay-a", "3", 1)),
        },
        "planner": {"equilibrium": "partial", "options": {"iterations": 50}},
    }


@pytest.fixture(scope="module")
def day(village):
    return sim.run(scenarios.load(village))


@pytest.fixture(scope="module")
def day_page(day, tmp_path_factory):
    """From a folder, as the command draws it."""
    folder = tmp_path_factory.mktemp("day") / "run"
    analysis.save(day, folder)
    return analysis.animate(folder, folder / "animation.html")


def place_of(result, lon_lat):
    layout = layout_of(result)
    return ((lon_lat - layout.corner) / layout.unit).tolist()


def is_in_view(page, places):
    box = page.locator("canvas.vehicles").first.bounding_box()
    return all(0 < x < box["width"] and 0 < y < box["height"] for x, y in (pixel_of(page, each) for each in places))


def truck_of(day, customer):
    return day.stops.set_index("customer").truck[customer]


def test_a_customer_is_found_by_name_and_its_panel_gives_the_visit(visit, day, day_page):
    page = visit(day_page, **PAUSED)
    page.evaluate("cityhaul.look({east: 1, north: 0, zoom: 30})")
    page.keyboard.type("/cafe zo")
    page.get_by_role("option", name=CAFE).click()
    assert (page.inner_text("#facts .kind"), page.inner_text("#facts h3")) == ("Customer 007", CAFE)
    assert is_in_view(page, [place_of(day, CORNERS[3])])
    stop = day.stops.set_index("customer").loc["007"]
    facts = dict(rows_in_panel(page))
    assert facts["Arrival"] == f"08:{stop.arrive_min - 480:02.0f}"
    assert facts["Wait"] == f"{490 - stop.arrive_min:.1f} min"
    assert (facts["Service"], facts["Window"]) == ("08:10–08:20 (10 min)", "08:10–08:15")

    page.get_by_role("button", name=stop.truck, exact=True).click()
    assert f"{CAFE} 007" in [row[1] for row in rows_in_panel(page)]
    search(page, "mill")
    assert page.inner_text("#facts h3") == "Mill Lane"
    search(page, stop.truck.upper())
    assert page.inner_text("#facts h3") == stop.truck
    page.fill("#search", "<b>")
    assert page.locator("#found [role=option] span").all_inner_texts() == [MARKUP, MARKUP]
    page.fill("#search", "butcher")
    assert page.inner_text("#found") == "Nothing has that name or id."


def test_each_customer_at_one_place_opens_while_trucks_are_there(visit, day_page):
    page = visit(day_page, **PAUSED)
    seek(page, 495)
    click(page, customer_pixel(page, "007"))
    assert page.inner_text("#facts .kind") == "Truck"
    for name, kind in ((CAFE, "Customer 007"), ("Baker", "Customer aB-2"), (MARKUP, "Customer c3")):
        page.locator("#here").get_by_role("button", name=name).click()
        assert (page.inner_text("#facts .kind"), page.inner_text("#facts h3")) == (kind, name)
    assert page.locator("b").count() == 0
    page.locator("#here").get_by_role("button", name="bay-a").click()
    seek(page, 495)  # What changes with the clock is filled in only when the next frame is drawn.
    assert "1 of 1 space taken" in page.inner_text("#facts")


@WIDTHS
def test_bays_double_parking_and_late_orders_show_in_their_time(visit, day_page, width):
    page = visit(day_page, **paused_at(width))
    corner, farm = customer_pixel(page, "007"), customer_pixel(page, "d4")
    seek(page, 480)

    def sign_colour():
        """The commonest in the bay's sign."""
        colours = colours_near(page, "vehicles", [corner[0] + 10, corner[1] + 10], 3 if width < 500 else 6)
        return max(colours, key=colours.count)

    assert sign_colour() == rgb("white")
    assert rgb(style.RED) not in colours_near(page, "vehicles", corner, 16)
    seek(page, 495)
    assert page.inner_text(".status") == "2 of 3 served · 2 trucks out · 1 double-parked"
    assert rgb(style.RED) in colours_near(page, "vehicles", corner, 16)
    assert sign_colour() == rgb(style.NAVY)
    assert not colours_near(page, "vehicles", farm, 3)
    seek(page, 520)
    assert colours_near(page, "vehicles", farm, 3)
    seek(page, 519)
    search(page, "farm")
    assert "has not come in yet" in page.inner_text("#facts")


def test_a_real_map_has_its_water_parks_and_main_streets_names(visit, day, day_page):
    page = visit(day_page, **PAUSED)
    for lon_lat, colour in (((11.001, 48.0015), style.WATER), ((11.003, 48.0015), style.PARK)):
        assert colours_near(page, "roads", pixel_of(page, place_of(day, lon_lat))) == [rgb(colour)]
    written = """() => {
      const { roads, frame, scene } = cityhaul.panels[0], context = roads.getContext('2d'), names = [];
      context.fillText = (text) => names.push(text);
      drawRoads(context, cityhaul.film.look, scene, frame, cityhaul.time, false);
      return names;
    }"""
    assert page.evaluate(written)[:2] == ["High Street", "Long Lane"]
    assert page.inner_text(".credit") == "© OpenStreetMap contributors"


def test_picking_a_truck_brings_its_route_into_view_and_ids_keep_their_spelling(visit, day, day_page):
    page = visit(day_page, **PAUSED)
    truck = truck_of(day, "d4")
    route = [place_of(day, CORNERS[node]) for node in (1, 3, 5)]
    seek(page, 526)
    page.evaluate("cityhaul.look({east: 0.2, north: 0.2, zoom: 40})")
    page.select_option("#truck", label=truck)
    assert is_in_view(page, route)
    assert page.inner_text("#facts h3") == truck

    page.keyboard.press("Escape")
    look_at_truck = """id => {
      const [east, north] = truckAt(cityhaul.film.scenes[0].byId.truck.get(id), cityhaul.time).xy;
      cityhaul.look({ east, north, zoom: 40 });
      return cityhaul.panels[0].centre;
    }"""
    click(page, page.evaluate(look_at_truck, truck))
    assert is_in_view(page, route)
    search(page, "aB-2")
    assert page.inner_text("#facts .kind") == "Customer aB-2"


def test_the_keys_still_work_after_a_click_on_a_button(visit, day_page):
    page = visit(day_page, **PAUSED)
    page.select_option("#truck", index=1)
    for button in ("#zoom-in", "#close", "#play"):
        page.click(button)
        seek(page, 485)
        zoom = page.evaluate("cityhaul.view.zoom")
        for key in ("PageUp", "ArrowRight", "+"):
            page.keyboard.press(key)
        assert page.inner_text("#clock") == "08:21", button
        page.keyboard.press(" ")
        assert page.evaluate("[cityhaul.playing, cityhaul.view.zoom]") == [True, pytest.approx(1.5 * zoom)], button
    page.focus("#zoom-out")
    page.keyboard.press("Tab")
    page.keyboard.press(" ")  # Whoever comes by keyboard presses the button.
    assert page.evaluate("[cityhaul.playing, cityhaul.view.zoom]") == [True, 1]


@pytest.fixture(scope="module")
def scheme_page(village, tmp_path_factory):
    """High Street is closed, and Long Lane is charged for from 08:30. Cars from corner 1 to 2 must go round."""
    base = village | {"demand": [{"path": table("origin destination trips", ("1", "2", 60)), **HOUR}]}
    scheme = base | {
        "change": [{"street": "High Street", "closed": True}],
        "charge": [{"street": "Long Lane", "amount": 2, "start": "08:30", "end": "09:00"}],
    }
    folder = tmp_path_factory.mktemp("scheme") / "diff"
    analysis.diff(base, scheme, 1).save(folder)
    return analysis.animate(folder, folder / "animation.html")


def test_a_scheme_stands_beside_its_base_with_what_differs_marked(visit, day, scheme_page):
    page = visit(scheme_page, **PAUSED)
    assert page.locator(".caption h2").all_inner_texts() == ["Base", "Scheme"]
    assert page.locator(".mark").all_inner_texts()[:2] == ["Change, all day", "08:30 Charge"]

    def shown(colour, lon_lat):
        """On the base's map and on the scheme's."""
        pixels = [pixel_of(page, place_of(day, lon_lat), panel) for panel in (0, 1)]
        return [rgb(colour) in colours_near(page, "roads", pixels[panel], 14, panel) for panel in (0, 1)]

    high_street, way_round, long_lane = (11.002, 48.0), (11.002, 48.003), (11.008, 48.0)
    seek(page, 509)
    assert shown(style.PURPLE, high_street) == [False, True]
    assert shown(style.GREEN, long_lane) == [False, False]
    seek(page, 510)
    assert shown(style.GREEN, long_lane) == [False, True]
    assert shown(style.SKY, way_round) == [False, False]

    page.click("#differs")
    assert (shown(style.SKY, high_street), shown(style.SKY, way_round)) == ([True, False], [False, True])
    page.uncheck("#mark-differences")
    assert shown(style.SKY, way_round) == [False, False]
    rows = {row[0]: row[1:] for row in rows_in_panel(page)}
    assert rows["Orders served"] == ["4", "4", "same"]
    assert rows["Mean car trip (min)"][2].endswith(" more")
    assert rows["High Street"][0].startswith("Base: ")


@pytest.mark.parametrize("size", [(360, 640), (667, 375)])
def test_on_a_phone_play_and_the_timeline_stay_on_screen_with_a_panel_open(visit, scheme_page, size):
    page = visit(scheme_page, **PAUSED, **PHONE | {"viewport": {"width": size[0], "height": size[1]}})
    search(page, "baker")
    for part in ("#play", "#time", "#details", "#search", "canvas.vehicles:visible", ".mark >> nth=-1"):
        box = page.locator(part).bounding_box()
        assert min(box["x"], box["y"], size[0] - box["x"] - box["width"], size[1] - box["y"] - box["height"]) >= 0, part
    assert page.locator("canvas.vehicles:visible").bounding_box()["height"] > 120
    page.tap("#play")
    assert page.evaluate("[cityhaul.playing, scrollY, document.documentElement.scrollWidth]") == [True, 0, size[0]]


@WIDTHS
def test_nothing_of_an_incident_shows_before_it_happens(visit, cases, tmp_path, width):
    result = sim.run(scenarios.load(cases / "incident/scenario.toml", overrides={"planner.equilibrium": "partial"}))
    page = visit(analysis.animate(result, tmp_path / "incident.html"), **paused_at(width))
    assert page.locator(".mark").all_inner_texts() == ["08:05 Incident", "08:15 Replan"]
    seek(page, 483)
    page.select_option("#truck", index=1)
    xy = dict(zip("1234", layout_of(result).node_xy, strict=True))

    def on_street(layer, tail, head):
        return colours_near(page, layer, pixel_of(page, (0.7 * xy[tail] + 0.3 * xy[head]).tolist()), 7)

    jammed, route = rgb(style.DELAY_COLOURS[-1]), rgb(style.BLUE)
    assert not any(rgb(colour) in on_street("roads", "2", "3") for colour in style.DELAY_COLOURS[1:])
    assert route in on_street("vehicles", "2", "3")
    assert not on_street("vehicles", "2", "4")
    assert [row[1:3] for row in rows_in_panel(page)] == [["C2", "08:20"], ["C3", "08:30"], ["C4", "08:40"]]
    assert "Replanned" not in page.inner_text("#facts")
    assert "56" not in page.inner_text("main")  # The day's cost, and the minute of the truck's return.

    seek(page, 486)
    assert jammed in on_street("roads", "2", "3")
    assert "cost" not in page.text_content(".status")  # It would give away the replan.
    assert route in on_street("vehicles", "2", "3")

    page.get_by_role("button", name="08:15 Replan").click()
    assert page.inner_text("#clock") == "08:15"
    assert route in on_street("vehicles", "2", "4")
    assert on_street("vehicles", "2", "3") and route not in on_street("vehicles", "2", "3")  # The morning's, in grey.
    assert [row[1:4] for row in rows_in_panel(page)] == [
        ["C2", "08:20", "08:20"],
        ["C4", "08:32", "08:40 as stop 3"],
        ["C3", "08:44", "08:30 as stop 2"],
    ]
    assert "Replanned at 08:15: new stop order." in page.inner_text("#facts")
    assert "day's cost 56" in page.text_content(".status")


@WIDTHS
def test_a_queue_reaches_back_from_its_links_end_and_a_broken_truck_stays_where_it_stopped(visit, tmp_path, width):
    made = square()
    queues = table("link_id slice_start_min wait_min queue_pcu", ("3", 480, 1.5, 40))
    events = table("kind start_min end_min link_id truck detail", ("breakdown", 496, None, "", DOLLARS, ""))
    broken = {
        "truck_moves": made.truck_moves[:2],
        "stops": made.stops[:2],
        "trucks": made.trucks.assign(return_min=496),
    }
    network = replace(made.network, length_km=np.ones(5), lanes=np.ones(5))
    result = replace(made, network=network, tables=made.tables | broken | {"queues": queues, "events": events})
    page = visit(analysis.animate(result, tmp_path / "queue.html", end="08:25"), **paused_at(width))

    def has_ink(layer, east_km):
        """On link 3, which runs west along the top."""
        return rgb(style.INK) in colours_near(page, layer, pixel_of(page, (east_km / 1.5, 1 / 1.5)), 6)

    seek(page, 490)
    assert [has_ink("roads", km) for km in (0.05, 0.25, 0.35)] == [True, True, False]  # 40 cars take 300 m.
    assert not has_ink("vehicles", 1)
    search(page, "link 3")
    assert "a queue as long as 40 cars, and a wait of 1.5 min" in page.inner_text("#facts")
    page.click("#zoom-fit")
    seek(page, 504)
    assert (has_ink("roads", 0.05), has_ink("vehicles", 1)) == (False, True)


@WIDTHS
def test_a_street_is_shown_whole_with_its_slice_and_the_news_of_both_maps(visit, scheme_page, width):
    page = visit(scheme_page, **paused_at(width))
    search(page, "high")
    seek(page, 494.7)
    assert (page.inner_text("#facts .kind"), page.inner_text("#clock")) == ("Street", "08:15")
    whole = page.inner_text("#facts .doing >> nth=0")
    assert re.match(r"2 links, 0.59.* Means for 08:00–08:15: base [34]\d PCU/h at 50 km/h, scheme 0 PCU/h", whole)
    page.evaluate("cityhaul.select({ ...cityhaul.selected, scene: cityhaul.film.scenes[0], wholeStreet: false })")
    assert page.inner_text("#facts .news") == "Scheme only. Change, all day, on High Street: closed"


@WIDTHS
def test_search_finds_depots_and_bays_by_their_kind_and_a_click_beside_the_cursor_seeks(visit, day_page, width):
    page = visit(day_page, **paused_at(width))
    search(page, "depot")
    assert (page.inner_text("#facts h3"), len(rows_in_panel(page))) == ("d", 2)
    search(page, "bay")
    assert page.inner_text("#facts h3") == "bay-a"
    page.fill("#search", "l")  # Streets come before customers and trucks.
    assert page.locator("#found [role=option] span").all_inner_texts()[:2] == ["Mill Lane", "Long Lane"]
    page.press("#search", "Escape")

    start, end = page.evaluate("[cityhaul.film.start, cityhaul.film.end]")
    seek(page, (start + end) / 2)
    box = page.locator("#time").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2 + 6, box["y"] + 20)
    six_pixels_min = 6 * (end - start) / (box["width"] - 20)
    assert page.evaluate("cityhaul.time") == pytest.approx((start + end) / 2 + six_pixels_min, abs=six_pixels_min / 4)


def test_what_differs_opens_with_the_orders_that_were_dropped(visit, village, tmp_path):
    scheme = village | {"change": [{"street": "Long Lane", "closed": True}]}
    analysis.diff(village, scheme, 1).save(tmp_path / "diff")
    path = analysis.animate(tmp_path / "diff", tmp_path / "page.html")
    for width in (1280, 390):
        page = visit(path, **paused_at(width))
        page.click("#differs")
        assert page.inner_text("#facts h3 + p").startswith("Scheme leaves 1 more order unserved.")


@pytest.fixture(scope="module")
def charged_page(village, tmp_path_factory):
    """High Street and Long Lane are one street here. Whoever comes from Mill Lane pays there, at its middle."""
    folder = tmp_path_factory.mktemp("charged")
    streets = [*STREETS[:-1], (50, [2, 5], {"name": "High Street"})]
    (folder / "map.osm").write_text(osm_text(streets, CORNERS), encoding="utf-8")
    network = {"format": "osm", "path": str(folder / "map.osm")}
    result = sim.run(scenarios.load(village | {"network": network, "charge": [{"street": "high street", "amount": 2}]}))
    paid_on = result.events.link_id[result.events.kind == "charge"]
    assert "Mill Lane" in {result.network.names[result.network.link_index[link]] for link in paid_on}
    return analysis.animate(result, folder / "page.html")


@WIDTHS
def test_a_charge_is_shown_on_its_street_and_not_on_those_that_lead_into_it(visit, day, charged_page, width):
    page = visit(charged_page, **paused_at(width))
    seek(page, 485)
    middles = (11.002, 48.0), (11.008, 48.0), (11.004, 48.0015)
    near = [colours_near(page, "roads", pixel_of(page, place_of(day, middle)), 12) for middle in middles]
    assert [rgb(style.GREEN) in colours for colours in near] == [True, True, False]
    page.click(".mark >> text=Charge")
    assert page.inner_text("#facts h3") == "High Street"
    assert page.inner_text("#facts .news") == "Charge, all day, on High Street: 2 cost units to enter"


@WIDTHS
def test_a_jam_shows_at_first_sight_and_when_its_street_is_selected(visit, tmp_path, width):
    made = square()
    by_another_way = made.tables | {"truck_moves": made.truck_moves[:1], "stops": made.stops[:1]}
    both = {"partial": made, "total": replace(made, tables=by_another_way)}
    page = visit(analysis.animate(both, tmp_path / "both.html"), **paused_at(width))
    seek(page, 481)

    def round_the_jam(layer):
        return colours_near(page, layer, pixel_of(page, (1.3 / 1.5, 0.3 / 1.5)), 9)

    jammed, differs = rgb(style.DELAY_COLOURS[-1]), rgb(style.SKY)
    assert jammed in round_the_jam("roads") and not round_the_jam("vehicles")
    assert differs not in round_the_jam("roads") + colours_near(page, "vehicles", customer_pixel(page, DOLLARS), 9)
    page.check("#mark-differences")
    assert differs in round_the_jam("roads") and differs in colours_near(
        page, "vehicles", customer_pixel(page, DOLLARS), 9
    )

    page.evaluate("cityhaul.select({ scene: cityhaul.film.scenes[0], link: 1 })")
    below, above = (
        colours_near(page, layer, pixel_of(page, (1.3 / 1.5, 0.3 / 1.5)), 12, clear=True)
        for layer in ("roads", "vehicles")
    )
    assert rgb(style.BLUE) in above
    assert {tuple(over) for under, over in zip(below, above, strict=True) if under == jammed} == {()}


@WIDTHS
def test_no_label_is_cut_off_at_the_edge_of_a_map_or_of_the_timeline(visit, scheme_page, width):
    page = visit(scheme_page, **paused_at(width))
    seek(page, 515)
    # Each labelled place in turn goes to a corner of the view. Gives the labels, and whether each lies within its map.
    written = """() => {
      const panel = cityhaul.panels[1], labels = [];
      for (const canvas of [panel.roads, panel.upper]) {
        const context = canvas.getContext('2d');
        context.fillText = (text, x, y) => {
          const half = context.measureText(text).width / 2, matrix = context.getTransform();
          const ends = [-half, half].map((along) => matrix.transformPoint({ x: x + along, y }));
          labels.push([text, ends.every(({ x, y }) => isInFrame(canvas, [x, y], 4))]);
        };
      }
      const { sites, events } = panel.scene;
      panel.drawn = {};
      cityhaul.draw();
      for (const xy of [...sites, ...events].map(({ xy }) => xy).filter(Boolean)) {
        for (const [x, y] of [[2, 2], [panel.frame.width - 2, panel.frame.height - 2]]) {
          cityhaul.look({ ...cityhaul.view, zoom: 4 });
          const [fromX, fromY] = pixelOf(panel.frame, xy);
          panel.pan(x - fromX, y - fromY);
          cityhaul.viewChangedMs = -Infinity;
          cityhaul.draw();
        }
      }
      return labels;
    }"""
    labels = page.evaluate(written)
    assert {"d", "Change: closed", "Charge: 2 cost units to enter", "Long Lane"} <= {text for text, _ in labels}
    assert [text for text, is_whole in labels if not is_whole] == []
    assert page.locator(".mark").evaluate_all("marks => marks.every(mark => mark.scrollWidth <= mark.clientWidth)")
