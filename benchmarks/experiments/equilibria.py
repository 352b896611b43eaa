"""The four plans over car demand and fleet size, on Anaheim."""

from collections.abc import Sequence
from pathlib import Path

import scenarios
from analysis import studies
from analysis.results.amounts import Unit
from analysis.studies.processes import core_count
from analysis.studies.statistics import from_columns
from benchmarks.common import shared_folder, table
from sim.inputs.plan_names import PLANS

SCALES = (0.2, 0.6, 1.0, 1.5, 2.0)


def measure(shared: Path, scales: Sequence[float] = SCALES, replications: int = 5) -> str:
    answer = studies.sensitivity(
        scenarios.load(shared / "cases/anaheim/scenario.toml"),
        demand_scales=scales,
        fleet_scales=scales,
        replications=replications,
        runner=studies.Runner(workers=core_count()),
    )
    driving_min = answer.study.pivot_table("driving_min", ["demand_scale", "fleet_scale"], "plan")
    rows = [
        [
            f"{cell['demand_scale']:g}",
            f"{cell['fleet_scale']:g}",
            *(f"{driving_min.loc[(cell['demand_scale'], cell['fleet_scale']), plan]:,.0f}" for plan in PLANS),
            from_columns("saving", cell).text(Unit(1)) if cell["comparable_replications"] else "different orders",
            f"{cell['route_kept_share']:.0%}",
            f"{cell['depot_kept_share']:.0%}",
        ]
        for cell in answer.grid.to_dict("records")
    ]
    header = ["Demand ×", "Fleet ×", *map(str.capitalize, PLANS), "Saving", "Routes kept", "Depots kept"]
    method = (
        f"Minutes that the fleet drives, as means of {replications} replications. The saving is the partial plan's "
        "cost minus the total plan's. The shares are of the free-flow plan, as the total plan keeps it."
    )
    conclusion = " ".join([answer.summary["answer"], *answer.summary["cautions"]])
    return "\n\n".join(["## The four plans", table(header, rows), method, conclusion])


if __name__ == "__main__":
    print(measure(shared_folder()))
