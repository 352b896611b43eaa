"""The live page, and the time–space diagram."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np
import pytest

import analysis
import sim
from analysis import plots
from analysis.live_page.watch import Watch
from tests.builders import city, crosstown, deliveries, grid, roads, trips
from tests.manual import ROOT, code_blocks

# Solara would otherwise report its use, and fetch from a CDN what its packages lack.
OFFLINE = {"SOLARA_ASSETS_PROXY": "true", "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false", "SOLARA_ASSETS_CDN": "nowhere:/"}
WAIT_S = 120


def small_city():
    """A truck that drives all through the first ten minutes, among cars."""
    xy = np.array([(node % 4, node // 4) for node in range(16)], float)
    freight = deliveries(15, start=420.0)
    traffic = {"max_days": 2, "slice_min": 2, "end": "07:40"}
    return city(grid(xy=xy), crosstown(count=20, end=440.0), freight=freight, traffic=traffic)


@pytest.fixture
def address(tmp_path):
    """Of the manual's page, with a smaller city, which `solara run` serves on this machine."""
    sim.run(small_city())  # So that the server has nothing to compile.
    (block,) = [each for each in code_blocks("pictures.md", "python") if "analysis.live" in each]
    page = re.sub(r"sim\.City\(.*?\)", "sim.City(small_city())", block)
    (tmp_path / "page.py").write_text(f"from tests.pictures.test_live import small_city\n{page}")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = ["--host=127.0.0.1", f"--port={port}", "--production", "--no-open", "--no-check-version"]
    environment = os.environ | OFFLINE | {"PYTHONPATH": str(ROOT), "SOLARA_HOME": str(tmp_path)}
    command = [sys.executable, "-m", "solara", "run", "page.py", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            deadline = time.monotonic() + WAIT_S
            while True:
                assert server.poll() is None and time.monotonic() < deadline, "the server did not start"
                with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
                    break
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/"
        finally:
            server.kill()


def marks(page, panel, group):
    """Where the markers of a group stand in the picture that the browser shows."""
    svg = page.locator(f".{panel} img").evaluate("async image => (await fetch(image.src)).text()")
    found = ElementTree.fromstring(svg).iterfind(f".//*[@id='{group}']//{{*}}use")
    return [(float(each.get("x")), float(each.get("y"))) for each in found]


def press(page, button, status):
    """Press it, and wait for this status and for both new pictures."""
    pictures = "[...document.querySelectorAll('.city-map img, .zone-nfd img')]"
    before = page.evaluate(f"{pictures}.map(each => each.src)")
    page.get_by_role("button", name=button, exact=True).click()
    page.get_by_text(status).wait_for()
    page.wait_for_function(f"old => {pictures}.filter(each => !old.includes(each.src)).length == 2", arg=before)


def test_stepping_the_page_moves_the_truck_and_traces_the_nfd(browser, address):
    page, elsewhere, missing = browser.new_page(viewport={"width": 1400, "height": 800}), [], []
    page.set_default_timeout(WAIT_S * 1000)
    page.route(lambda url: not url.startswith((address, "blob:")), lambda to: elsewhere.append(to.request.url))
    page.on("response", lambda answer: answer.status >= 400 and missing.append(answer.url))
    page.goto(address)
    page.locator(".zone-nfd img").wait_for()
    depot = marks(page, "city-map", "trucks-standing")
    places = list(depot)
    for steps, clock in enumerate(["07:02", "07:04", "07:06"], 1):
        press(page, "Step", f"(reported), {clock}. Trucks: 1 drive")
        places += marks(page, "city-map", "trucks-driving")
        assert len(marks(page, "zone-nfd", "stable") + marks(page, "zone-nfd", "unstable")) == steps
    assert len(set(places)) == 4
    press(page, "Reset", "Before day")
    assert marks(page, "city-map", "trucks-standing") == depot
    page.close()
    assert elsewhere == missing == []


def test_the_sliders_make_a_new_city_and_watching_it_changes_nothing():
    watch = Watch(sim.City(small_city()), settle=False, demand_factor=0.5, seed=7)
    while watch.running:
        watch.step()
    summary, unwatched = watch.city.result().summary, sim.run(watch.city.inputs).summary
    assert (summary["seed"], summary["trips"]["demanded"]) == (7, 12 * 10)
    assert summary["trips"] == unwatched["trips"]
    assert f"{summary['trips']['vehicle_hours']:.0f} vehicle hours" in watch.status()


def test_without_solara_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    with pytest.raises(sim.InputError, match=r'pip install "\.\[live\]"'):
        analysis.live(sim.City(small_city()))


def drawn(figure, label):
    """Each unbroken line, as rows of minutes and km."""
    (line,) = [each for each in figure.axes[0].lines if each.get_label() == label]
    points = line.get_xydata()
    parts = np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1)
    return [part[:-1] for part in parts[:-1]]


def test_trajectories_follow_a_street_across_a_gap_in_its_name_and_one_way_at_a_time():
    links = [(0, 1, 2), (1, 2, 1), (2, 3, 8), (3, 2, 4), (2, 1, 1), (1, 0, 2)]
    network = roads(*links, length_km=[2, 0.5, 2, 2, 0.5, 2], names=["High St", "", "High St"] * 2)
    freight = deliveries({"node": 2, "service_min": 5.0}, {"node": 3, "window_start_min": 495.0})
    result = sim.run(city(network, trips((0, 3, 5), (3, 0, 2)), freight=freight))
    cars = drawn(plots.time_space(result, street="high st"), "car")
    assert sorted(car[0, 0] for car in cars) == sorted(result.trips.depart_min[result.trips.origin == "0"])
    for car in cars:
        assert np.interp(car[0, 0] + np.array([1, 3, 7, 11]), *car.T) == pytest.approx([1, 2.5, 3.5, 4.5])
    back = drawn(plots.time_space(result, street="High St", reverse=True), "car")
    assert [np.ptp(car, axis=0).tolist() for car in back] == [pytest.approx([7, 4.5])] * 2
    with pytest.raises(sim.InputError, match=r"there is no street 'Hihg St'.*High St"):
        plots.time_space(result, street="Hihg St")


def test_a_trajectory_does_not_turn_round_on_a_dual_carriageway():
    """East along 0, 1, 2 and back along 2, 3, 4. A one-way side street leads from 4 to 0."""
    links = [(0, 1, 2), (1, 2, 2), (2, 3, 2), (3, 4, 2), (4, 0, 0.02)]
    result = sim.run(city(roads(*links, names=["Avenue"] * 4 + [""]), trips((0, 2, 3))))
    assert plots.time_space(result, street="Avenue").axes[0].get_ylim() == (0, 2)
    assert plots.time_space(result, street=["2"]).axes[0].get_ylim() == (0, 1)
    with pytest.raises(sim.InputError, match="are not all links"):
        plots.time_space(result, street=["2", "9"])
