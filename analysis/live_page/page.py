"""The Solara page. Solara is an extra, so it is imported only when a page is asked for."""

from typing import Any

import sim
from analysis.live_page.watch import Watch
from sim.core.plugins import from_extra

_BUSIEST = "The densest"


def live(city: sim.City, *, settle: bool = True) -> Any:
    """A page that steps a city: its map with the trucks, a zone's NFD as it is traced, and Mesa's controls.

    city     Reset makes it anew, with the demand and the seed that the sliders give
    settle   first lives the days of learning unseen, so that the page opens on the reported day

    Returns a Solara element. Name it `page` in a file, and start that with `solara run`.
    """
    solara, viz = (from_extra(module, "live", "the live page") for module in ("solara", "mesa.visualization"))
    if not isinstance(city, sim.City):
        raise sim.InputError(f"live: a {type(city).__name__} is no city; give it sim.City(scenario)")
    zone = solara.reactive(_BUSIEST)

    def map_panel(watch: Watch) -> Any:
        picture = solara.FigureMatplotlib(watch.map(), format="svg", dpi=150)
        return solara.Column([solara.Text(watch.status()), picture], classes=["city-map"])

    def nfd_panel(watch: Watch) -> Any:
        choice = solara.Select("Zone", values=[_BUSIEST, *watch.city.zones.names], value=zone)
        picture = solara.FigureMatplotlib(watch.nfd(None if zone.value == _BUSIEST else zone.value), format="svg")
        return solara.Column([choice, picture], classes=["zone-nfd"])

    seed = city.inputs.seed
    parameters = {
        "city": city,
        "demand_factor": viz.Slider("Demand, times", 1.0, 0.0, 2.0, 0.1),
        "seed": viz.Slider("Seed", seed, 0, max(seed, 20)),
        "settle": {"type": "Checkbox", "label": "Skip the days of learning", "value": settle},
    }
    panels = [(map_panel, 0), (nfd_panel, 0)] if city.zones.names else [(map_panel, 0)]  # A plane has no zones.
    return viz.SolaraViz(Watch(city, settle=settle), components=panels, model_params=parameters, name=city.inputs.name)
