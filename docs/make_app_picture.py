"""Draws three schemes for the example city in the app, runs them, and takes the README's picture.

Run `python -m docs.make_app_picture` from the project's folder. Given a folder, it keeps its runs there for next time.
"""

import io
import sys
import tempfile
from pathlib import Path

import pandas as pd
import shapely
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from benchmarks.pictures import BROWSER_FLAGS, find_browser
from scenarios.examples import write_example
from tests.pictures.apps import draw, press, save, started

PICTURE = Path(__file__).parent / "images/app.png"
SHOWN = "Peak charge in the centre"


def draw_schemes(page: Page, folder: Path) -> None:
    draw(page, "Narrow the road", Name="Works on King's Bridge")
    page.fill("#search", "King's Bridge")
    page.press("#search", "Enter")
    page.click("#zoom-fit")
    save(page)

    centre = shapely.from_geojson((folder / "centre.geojson").read_text(encoding="utf-8")).convex_hull.simplify(0.001)
    corners = centre.exterior.coords[:-1]
    draw(page, "Charge drivers", *corners, From="07:30", Until="09:00", Amount="3", Name=SHOWN)
    save(page)

    kerbs = pd.read_csv(folder / "customers.csv").query("not off_street").round({"lon": 3, "lat": 3})
    busiest = kerbs.groupby(["lon", "lat"]).service_min.sum().nlargest(8).index
    draw(page, "Add loading bays", *busiest, Name="More loading bays")
    save(page)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch, "city")
        if not folder.exists():
            file = write_example("city", folder)  # As in docs/what-if.md, carriers plan on the cars' traffic alone.
            text = file.read_text(encoding="utf-8").replace('equilibrium = "total"', 'equilibrium = "partial"')
            file.write_text(text, encoding="utf-8")
        browser = playwright.chromium.launch(executable_path=find_browser(), args=BROWSER_FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 790}, device_scale_factor=1.5)
        with started(folder, runs=True) as app:
            if not app.schemes():
                page.goto(app.address)
                draw_schemes(page, folder)
                page.goto("about:blank")
            for stem, scheme in app.schemes().items():
                if not scheme["task"] and not scheme["answer"]:
                    app.json("run", {"id": stem})
            app.until(lambda state: len(state["ranking"].get("rows", ())) == 3 and "report" in state["ranking"], 7200)
            page.goto(app.address)
            press(page, SHOWN)
            page.get_by_text("More traffic").wait_for()
            page.mouse.move(0, 0)
            page.wait_for_timeout(500)
            Image.open(io.BytesIO(page.screenshot())).convert("RGB").quantize(256).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
