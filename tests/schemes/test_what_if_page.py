import json
from pathlib import Path

import pandas as pd

import analysis
from tests.schemes.what_if_page import follow_page

SHORT_SETTINGS = ("traffic.max_days=2", "planner.options.iterations=20", "demand.1.scale=0.05", "demand.2.scale=0.05")
SHORT_SETTINGS += tuple(f"demand.{number}.elasticity=0" for number in range(3))
SHORT_RUN = [word for setting in SHORT_SETTINGS for word in ("--set", setting)]


def shortened(command, arguments):
    """The fleet takes most of a run's time, so only the questions about it keep it, and two with a few orders."""
    if command not in ("diff", "select-link"):
        return []
    once = ["--replications", "1", "--workers", "1"] if command == "diff" else []
    settings = ["planner.equilibrium=free-flow"] if arguments[-1] in ("bays", "zone", "hub") else ["freight="]
    if arguments[-1] in ("zone", "hub"):
        customers = pd.read_csv("my-city/customers.csv")
        customers[customers.carrier == "Swift Parcels"][:20].to_csv("few.csv", index=False)
        settings += [f"freight.customers={Path('few.csv').resolve()}", "demand=[]"]
    return [*once, *SHORT_RUN, *(word for setting in settings for word in ("--set", setting))]


def test_the_pages_commands_run_and_each_scheme_does_what_it_is_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow_page(shortened)

    def change(scheme, measure):
        return json.loads((tmp_path / scheme / "summary.json").read_text())["difference"][measure]["mean"]

    for scheme, street in (("works", "King's Bridge"), ("slow", "Rampart")):
        links = analysis.load(scheme).links.set_index("name").loc[street]
        assert links.scheme_time_min.sum() > links.base_time_min.sum()
    assert change("charge", "revenue") > 0 and change("bays", "double_parked_min") < 0
    assert change("zone", "revenue") > 0 or "e-van" in set(analysis.load("zone/scheme").trucks.type)
    assert change("hub", "double_parked_min") < 0 < len(analysis.load("hub/scheme").transfers)
    assert analysis.load("old-bridge").users.trips.sum() > 1000
    assert (tmp_path / "works/export/links.geojson").exists()
