"""A small town on disk, and the app on it, on this machine."""

import json
import re
import threading
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

from analysis.app.project import open_project
from analysis.app.server import listening, serving
from tests.maps.sketches import osm_text
from tests.pictures.made import MARKUP

# Two blocks side by side. High Street is the short way from west to east.
CORNERS = {1 + column + 3 * row: (11 + 0.005 * column, 48 + 0.003 * row) for row in (0, 1) for column in (0, 1, 2)}
STREETS = [
    (10, [1, 2, 3], {"highway": "primary", "name": "High Street"}),
    (20, [4, 5, 6], {"name": "Back Lane"}),
    (30, [1, 4], {"name": "West Gate"}),
    (40, [2, 5], {"name": MARKUP}),
    (50, [3, 6], {"name": "East Gate"}),
]
MAP = osm_text(STREETS, CORNERS)
FILES = {
    "scenario.toml": """format = 3
currency = "€"
network = { format = "osm", path = "../map.osm" }
demand = [{ path = "trips.csv", start = "08:00", end = "09:00" }]
traffic = { max_days = 12 }
freight = { sites = "sites.csv", fleet = "fleet.csv", customers = "customers.csv" }
planner = { equilibrium = "partial", options = { iterations = 20 } }
""",
    "trips.csv": "origin,destination,trips\n4,6,100\n1,3,100\n",
    "sites.csv": "id,node\nDepot,4\n",
    "fleet.csv": "type,depot,count,capacity,shift_start\nvan,Depot,1,10,08:00\n",
    "customers.csv": "id,lon,lat,demand,service_min\nBaker,11.0075,48.00295,1,20\n",
}
CLOSURE = {"name": "Works", "change": [{"street": "High Street", "closed": True, "start": "08:00", "end": "08:30"}]}


def write_town(home):
    """The scenario's folder. Its map lies outside that, in `home`."""
    (home / "map.osm").write_text(MAP, encoding="utf-8")
    (home / "town").mkdir()
    for name, text in FILES.items():
        (home / "town" / name).write_text(text, encoding="utf-8")
    return home / "town"


@contextmanager
def started(source, *, runs=False):
    """Unless it `runs`, its tasks wait for ever."""
    project = open_project(str(source))
    worker = threading.Thread(target=project.tasks.serve if runs else None, daemon=True)
    worker.start()
    try:
        with listening(0) as listener, serving(project, listener) as address:
            yield Client(address)
    finally:
        project.tasks.close()
        worker.join(60)


class Client:
    """Asks as the app's own page does, unless it is given other headers."""

    def __init__(self, address):
        self.address = address
        _, self.host, self.root, *_ = urlsplit(address)

    def ask(self, path, body=None, **headers):
        """The response, with its `text`. A header that is None is left out."""
        headers = ({} if body is None else {"origin": f"http://{self.host}"}) | headers
        connection = HTTPConnection(self.host, timeout=120)
        connection.request(
            "GET" if body is None else "POST",
            path if path.startswith("/") else self.root + path,
            body if body is None or isinstance(body, bytes) else json.dumps(body),
            {name: value for name, value in headers.items() if value is not None},
        )
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        return response

    def json(self, path, body=None):
        return json.loads(self.ask(path, body).text)

    def faults(self, path, body):
        return " ".join(self.json(path, body)["faults"])

    def schemes(self):
        return {scheme["id"]: scheme for scheme in self.json("state")["schemes"]}

    def until(self, holds, most_s=600):
        """The first state of which this holds. The time allows for compiling."""
        for _ in range(10 * most_s):
            if holds(state := self.json("state")):
                return state
            tasks = [state["task"], *(scheme["task"] for scheme in state.get("schemes", ()))]
            assert not [task["faults"] for task in tasks if task and task["faults"]]
            time.sleep(0.1)
        raise TimeoutError(state)


def files_in(folder):
    """Each one's content, by its path."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def click_map(page, *places):
    """Each is a longitude and a latitude."""
    pixel = """place => {
      const [east, north] = cityhaul.placing.onPage(place), { x, y, scale } = cityhaul.map.frame;
      return { x: x + scale * east, y: y - scale * north };
    }"""
    for place in places:
        page.locator("canvas.marks").click(position=page.evaluate(pixel, list(place)))


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def draw(page, measure, *places, **fields):
    """In the open form, or in a new one."""
    page.locator("#ranking :is(ol, table)").wait_for(state="attached")
    if page.is_hidden("#editor"):
        press(page, "New scheme")
    press(page, measure)
    click_map(page, *places)
    for label, text in fields.items():
        page.get_by_label(re.compile(f"^{label}")).last.fill(text)


def save(page):
    press(page, "Save and run")
    page.wait_for_selector("#editor", state="hidden")
