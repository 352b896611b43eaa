"""What ten loading spaces save in Helsinki, sited by the delay that double-parking causes or by its minutes."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import analysis
import scenarios
from analysis import studies
from analysis.results.amounts import HOURS, Unit
from analysis.studies.processes import core_count
from analysis.studies.statistics import MeanEstimate, paired
from benchmarks.common import table

_SPACES, _REPLICATIONS = 10, 6
_WAYS = {"delay": "By delay, as `study bays` does", "minutes": "Where trucks unload longest (`--by minutes`)"}
_SAVED = {"vehicle_hours": HOURS, "double_parked_min": Unit(0), "freight_cost": Unit(0)}


def measure(shared: Path) -> str:
    file = shared / "cases/helsinki/scenario.toml"
    base = scenarios.load(file)
    with TemporaryDirectory() as folder:
        runner = studies.Runner(workers=core_count(), keep=Path(folder, "runs"))
        sited = {by: studies.bays(base, add=_SPACES, by=by, runner=runner).summary for by in _WAYS}
        schemes = [scenarios.load({"extends": file, "name": by, "bay": sited[by]["bay"]}) for by in _WAYS]
        # On other seeds than those that sited them, so that no bay gains from having seen the tours.
        other = replace(base, seed=base.seed + 1)
        answers = analysis.diff(
            other, schemes, _REPLICATIONS, workers=runner.workers, keep=Path(folder, "diff")
        ).results
    rows = [
        [
            label,
            HOURS.figure(sited[by]["taken"]["delay_hours"]),
            *(
                MeanEstimate(**answers[by].summary["difference"][key]).times(-1).text(unit)
                for key, unit in _SAVED.items()
            ),
            MeanEstimate(**answers[by].summary["net_benefit"]).text(Unit(0)),
        ]
        for by, label in _WAYS.items()
    ]
    hours = [answers[by].study.set_index(["scenario", "replication"])["vehicle_hours"] for by in _WAYS]
    lead = paired(*(each["base"] - each["scheme"] for each in hours))
    whole = sited["delay"]["double_parking"]
    header = ["Ten spaces", "Delay of the stops taken (h)", "Cars' hours saved", "Double-parking saved (min)"]
    return f"""## Siting loading bays

In `cases/helsinki`, trucks double-park for {whole["double_parked_min"]:,.0f} minutes in a morning, which delays the \
cars by {HOURS.text(whole["delay_hours"])}. Each row's spaces were sited on four seeds, and then run by `diff` on \
{_REPLICATIONS} others.

{table([*header, "Carriers save (EUR)", "Net benefit (EUR)"], rows)}

Seed by seed, the first row saves {lead.text(HOURS)} hours more than the second. Intervals are those of 95%."""
