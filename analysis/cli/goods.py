"""`cityhaul goods`."""

from pathlib import Path
from typing import Annotated

import typer

from analysis.cli.options import CommonOptions, ScenarioArgument, output_folder, say, tell_new_findings

_FILES = (
    "scenario.toml",
    "customers.csv",
    "goods.csv",
    "attraction.csv",
    "acquisition.csv",
    "orders.csv",
    "pickups.csv",
)


def goods(
    scenario: ScenarioArgument,
    zones: Annotated[Path, typer.Option(metavar="FILE", help="A table of zone, a place, residents and shops.")],
    options: CommonOptions,
) -> None:
    """Turn residents and shops into orders for the scenario's fleet.

    Change the assumptions with --set, as in goods.kg_per_resident=1.5 or goods.shipment_kg=250.
    """
    from dataclasses import replace

    from analysis.goods import DOUBT, answer, customers_table, fleet_doubts, write_goods
    from analysis.results.atomic import atomic_folder
    from scenarios.findings import Findings
    from scenarios.goods import load_without_customers, read_goods_settings, read_goods_zones
    from sim.freight.goods import goods_demand

    folder = output_folder(options.output, scenario, "goods", writes=_FILES)
    ours = [text for text in options.overrides or () if text.lstrip().startswith("goods.")]
    settings = read_goods_settings(ours)
    loaded = load_without_customers(
        scenario, options.seed, [text for text in options.overrides or () if text not in ours]
    )
    findings = Findings(list(loaded.notes), list(loaded.warnings))
    goods_zones = read_goods_zones(zones, loaded, findings)
    loaded = replace(loaded, notes=tuple(findings.notes), warnings=tuple(findings.warnings))
    result = goods_demand(loaded, goods_zones, settings)
    customers = customers_table(result, loaded.freight, settings)
    result.summary["warnings"].extend(fleet_doubts(result, loaded.freight, settings))
    with atomic_folder(folder) as draft:
        write_goods(result, customers, loaded, scenario, draft)
    tell_new_findings(result.summary)
    say(answer(result.summary["goods"]))
    say(DOUBT)
    say(f"Customers: {folder / 'customers.csv'}")
    say(f"Scenario: {folder / 'scenario.toml'}")
