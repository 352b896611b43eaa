"""A report's section on hubs and charging."""

from collections.abc import Iterator

from analysis.plots.tables import has
from analysis.report.fleet_tables import fleet_table
from analysis.report.page import PageSection
from analysis.results.last_mile import energy_sentence, hubs_sentence
from analysis.results.wording import by_truck
from sim.result import Result


def last_mile(result: Result, of_plan: str = "") -> Iterator[PageSection]:
    """`of_plan` ends each heading."""
    if has(result, "hubs"):
        hubs = result.hubs.rename(columns={"waiting_min": "vehicles_wait_min"})
        yield PageSection(f"Hubs{of_plan}", hubs_sentence(result), tables=[fleet_table("Hubs", hubs, result)])
    if text := energy_sentence(result):
        tables = [fleet_table("Charging", by_truck(result.charging), result)] if has(result, "charging") else []
        yield PageSection(f"Batteries{of_plan}", text, tables=tables)
