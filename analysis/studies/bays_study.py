"""Where new loading bays would spare the other traffic most."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.plots.kerb import kerb_map
from analysis.results.amounts import HOURS, MINUTES, percent
from analysis.results.stop_points import bay_place, bay_point, spaces_by_place
from analysis.schemes.pairs import settled_base
from analysis.schemes.same_trips import with_zones
from analysis.studies.answer import Answer, study_summary
from analysis.studies.bay_siting import Space, sited_spaces
from analysis.studies.figures import RUN_TABLES, check_range, mean_of, needed_freight, rows_of, run_figures
from analysis.studies.jobs import Outcome
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from sim.core.errors import InputError
from sim.core.phrases import counted, quoted
from sim.core.progress import Progress
from sim.experiments import measured_days
from sim.inputs.fleet import Bay
from sim.inputs.scenario import Scenario
from sim.network.network import Network
from sim.reporting.kerb import kerbs_of

_SITED_BY = {"delay": "delay_hours", "minutes": "double_parked_min"}
_TAKEN = ["stops", "double_parked_min", "delay_hours"]
_MOST_SPACES = 2000  # As many [[bay]] sections as a scenario may have.
_CAPTIONS = {
    "chart": "The delay that double-parking causes on a mean day, and the new bays.",
    "bays": "The new bays, and the double-parking that each takes off the street on a mean day",
    "kerbs": "Double-parking by link on a mean day, without the new bays",
}


def bays(
    scenario: Scenario, *, add: int, by: str = "delay", replications: int = 4, runner: Runner | None = None
) -> Answer:
    """Propose loading spaces where double-parking now costs the other traffic most.

    add            how many spaces
    by             "delay", or "minutes" for where trucks double-park longest
    replications   how often to plan and drive the scenario, each time on a seed of its own
    runner         where the runs happen

    Returns an answer with the tables `bays` and `kerbs`. Its summary's `bay` has the scheme's [[bay]] sections.
    """
    freight = needed_freight(scenario, "the study of bays")
    check_range("--add", [add], 1, _MOST_SPACES)
    if by not in _SITED_BY:
        raise InputError(f"--by: {quoted(by)} is not known; give delay or minutes")
    if not scenario.planner.unloading_blocks_lanes:
        raise InputError(
            f"{scenario.name}: planner.unloading_blocks_lanes is 0, so double-parking delays nobody and a bay saves "
            "nothing; set it to the lanes that a truck takes, such as 0.5"
        )
    runner = runner or Runner()
    jobs = paired_jobs(_double_parking, replication_seeds(scenario.seed, replications, 1), [{}])
    outcomes = runner.outcomes(with_zones(scenario), [runner.with_bases(job) for job in jobs])
    stops = rows_of(outcomes, "stops").reindex(
        columns=["day", "customer", "street", "link_id", "start_min", "depart_min", *_TAKEN]
    )
    stops["day"] = stops["day"].factorize()[0]
    stops[_TAKEN] = stops[_TAKEN].astype(float) / sum(each.figures["days"] for each in outcomes)
    spaces = sited_spaces(scenario, stops, add, _SITED_BY[by])
    if not spaces:
        raise InputError(f"{scenario.name}: no truck double-parks, so a new bay would take nothing off the street")
    table = _bay_table(spaces, stops, scenario.network, {bay.id for bay in freight.bays})
    sections = table.drop(columns=["street", *_TAKEN]).to_dict("records")
    summary = study_summary(
        scenario,
        rows_of(outcomes),
        question=f"Where should {counted(add, 'loading space')} go?",
        answer=_answer(table, stops[_TAKEN].sum(), add),
        notes=[f"A bay serves the customers within a walk of {freight.walk_m:g} m (freight.walk_m)."],
        replications=replications,
        spaces=len(spaces),
        double_parking=stops[_TAKEN].sum().to_dict(),
        taken=table[_TAKEN].sum().to_dict(),
        bay=[{key: value for key, value in row.items() if pd.notna(value)} for row in sections],
    )
    return Answer(
        summary=summary,
        tables={"study": rows_of(outcomes), "bays": table, "kerbs": kerbs_of(stops)},
        network=scenario.network,
        settings=scenario.settings,
        draw=kerb_map,
        captions=_CAPTIONS,
    )


def _double_parking(
    scenario: Scenario, progress: Progress, *, replication: int, seed: int, bases: Path | None = None
) -> Outcome:
    settled = settled_base(scenario, seed, progress, bases).with_trucks
    days = list(chain.from_iterable(measured_days([settled], (*RUN_TABLES, "kerb_stops"))))
    stops = pd.concat(day.kerb_stops.assign(day=f"{replication}.{number}") for number, day in enumerate(days))
    figures = [run_figures(day) | day.kerb_stops[_TAKEN[1:]].sum().to_dict() for day in days]
    run = {"replication": replication, "seed": seed, **mean_of(figures)}
    return Outcome({"runs": [run], "stops": stops.to_dict("records"), "days": len(days)})


def _bay_table(spaces: Sequence[Space], stops: pd.DataFrame, network: Network, ids: set[str]) -> pd.DataFrame:
    """In the order in which they were chosen, and with the columns that a scenario's table of bays takes."""
    names = (name for number in range(1, len(ids) + len(spaces) + 1) if (name := f"new-{number}") not in ids)
    rows = []
    for bay in dict.fromkeys(space.bay for space in spaces):
        own = [space.rows for space in spaces if space.bay == bay]
        street = bay_place(network, bay)
        taken = stops.loc[list(chain.from_iterable(own)), _TAKEN].sum()
        rows.append({"id": next(names), "street": street, **_place(bay, network), "spaces": len(own), **taken})
    table = pd.DataFrame(rows)
    return table[
        [name for name in ("id", "street", "node", "lon", "lat", "x", "y", "spaces", *_TAKEN) if name in table]
    ]


def _place(bay: Bay, network: Network) -> dict[str, Any]:
    if bay.kerbside is None:
        return {"node": network.node_ids[bay.node]}
    xy = bay_point(network, bay.kerbside).round(7).tolist()
    return dict(zip(("lon", "lat") if network.geographic else ("x", "y"), xy, strict=True))


def _answer(table: pd.DataFrame, whole: pd.Series, asked: int) -> str:
    by_street, taken = table.groupby("street", sort=False)["spaces"].sum(), table[_TAKEN].sum()
    minutes, hours = taken["double_parked_min"], taken["delay_hours"]
    sentences = [
        f"Put {counted(by_street.sum(), 'space')} here: {spaces_by_place(list(by_street.items()))}.",
        f"That takes {MINUTES.text(minutes)} of double-parking a day off the street "
        f"({percent(minutes / whole['double_parked_min'])} of it).",
    ]
    if HOURS.rounded(whole["delay_hours"]):
        sentences.append(
            f"Those stops cause {HOURS.figure(hours)} of the {HOURS.text(whole['delay_hours'])} by which "
            "double-parking delays the other traffic."
        )
    else:
        sentences.append("But double-parking hardly delays the other traffic here.")
    if by_street.sum() < asked:
        sentences.append(
            f"No truck is then left in the street, so {asked - by_street.sum()} of the spaces are not needed."
        )
    return " ".join([*sentences, "Drivers and carriers will adapt, so run the scheme to see what it saves."])
