"""Time-dependent against free-flow plans for 10 to 109 customers, on a day of Anaheim's traffic."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import scenarios
from analysis import studies
from analysis.results.amounts import Unit
from analysis.studies.statistics import from_columns
from benchmarks.common import shared_folder, table
from scenarios.generators.freight import generate_freight
from sim import Scenario
from sim.core.clock import format_clock


def measure(shared: Path, sizes: Sequence[int] = (10, 25, 50, 109), replications: int = 3, step_min: int = 180) -> str:
    rows, cautions = [], []
    for customers in sizes:
        scenario = _with_customers(shared / "cases/anaheim/day.toml", customers)
        answer = studies.departure(scenario, first="07:00", last="16:00", step_min=step_min, replications=replications)
        cautions += [f"{customers} customers: {caution}" for caution in answer.summary["cautions"]]
        rows += [
            [
                customers,
                format_clock(start["start_min"]),
                *(f"{start[name]:,.1f}" for name in ("free_flow_promised", "free_flow_driven", "cost")),
                from_columns("saving", start).text(Unit(1)),
                f"{start['delay_per_truck_min']:.1f}",
            ]
            for start in answer.starts.to_dict("records")
        ]
    header = ["Customers", "Start", "Free-flow, promised", "Driven", "Time-dependent", "Saving", "Delay a truck (min)"]
    method = (
        f"The fleet's cost, as means of {replications} replications. The customers are generated, with one depot and "
        "no windows. The delay is the free-flow plan's, over what it promised."
    )
    return "\n\n".join(["## Time-dependent against free-flow plans", table(header, rows), method, *cautions])


def _with_customers(path: Path, customers: int) -> Scenario:
    network = scenarios.load(path).network
    tables = generate_freight(network, customers=customers, depots=1, shift_hours=16, window_share=0, mixed_fleet=False)
    with tempfile.TemporaryDirectory() as folder:
        files = {name: f"{folder}/{name}.csv" for name in tables._fields}
        for file, generated in zip(files.values(), tables, strict=True):
            generated.to_csv(file, index=False)
        return scenarios.load(path, overrides={f"freight.{name}": file for name, file in files.items()})


if __name__ == "__main__":
    print(measure(shared_folder()))
