"""What a scheme changes."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

import scenarios
from analysis.results.effects import effect_rows
from analysis.results.folder import ARMS
from analysis.schemes import tables, verdict
from analysis.schemes.gains import NOTICED_MIN, TRAFFIC
from analysis.schemes.matching import match_links
from analysis.schemes.pairs import measure_pair
from analysis.schemes.same_trips import on_one_footing, zone_of_links
from analysis.studies.answer import Answer, study_summary
from analysis.studies.figures import rows_of
from analysis.studies.jobs import Outcome
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from scenarios.loading import Source
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Scenario
from sim.reporting.common import provenance
from sim.result import Result

_CAPTIONS = {
    "chart": "Where flow rose and fell. Pale lines are changes that may be luck.",
    "effects": "The whole city, without and with the scheme",
    "gains": f"Who gains and who loses. A trip is better or worse off by {NOTICED_MIN:g} minute's worth or more",
    "by_zone": "By zone",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Difference(Answer):
    """`results` holds the first replication's runs of the base and of the scheme."""

    results: dict[str, Result] = field(repr=False)


def diff(
    base: Scenario | Source,
    scheme: Scenario | Source,
    replications: int = 4,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    keep: str | Path | None = None,
    progress: Progress = silent,
) -> Difference:
    """Run a scheme and its base on the same trips and seeds. Every difference is the scheme minus the base.

    base, scheme   each a scenario, or whatever `scenarios.load` takes
    replications   pairs of runs, each on a seed of its own; two or more give 95% intervals
    workers, scheduler, keep, progress   as for `analysis.studies.Runner`
    """
    began_s = time.perf_counter()
    runner = Runner(workers=workers, scheduler=scheduler, keep=keep, progress=progress)
    base, scheme = (each if isinstance(each, Scenario) else scenarios.load(each) for each in (base, scheme))
    seeds = replication_seeds(base.seed, replications, len(ARMS))
    matching = match_links(base.network, scheme.network)
    base, scheme, same_trips, notes = on_one_footing(base, scheme, matching)
    assert base.zones is not None
    cell = {"scheme": scheme, "link_zone": zone_of_links(base.zones, matching, scheme), "same_trips": same_trips}
    outcomes = runner.outcomes(base, paired_jobs(measure_pair, seeds, [cell]))

    runs = rows_of(outcomes)
    losses = rows_of(outcomes, "losses").drop(columns=["replication", "seed"]).mean().to_dict()
    links, start_min = tables.link_table(outcomes, matching, {"base": base.network, "scheme": scheme.network})
    currency = provenance(scheme)["currency"]
    figures, sentences = _appraisal(runs, rows_of(outcomes, "gains"), losses, links, currency, same_trips=same_trips)
    summary = study_summary(
        scheme,
        runs,
        question=f"What does {scheme.name} change?",
        answer=" ".join([*sentences, *verdict.rise_sentence(links, start_min)]),
        notes=[*notes, _values_note(base)],
        base_name=base.name,
        replications=replications,
        same_trips=same_trips,
        **losses,
        **figures,
        hour_start_min=start_min,
        timing={"total_s": time.perf_counter() - began_s},
    )
    summary["warnings"] = _warnings(outcomes[0].figures["warnings"], base, scheme)
    found = {"study": runs, "links": links, **_tables(outcomes, runs, losses, comparable=figures["comparable"])}
    # A kept run has its scenario's content, but its files may since have moved.
    first = {
        arm: replace(outcomes[0].results[f"{arm}-day"], settings=scenario.settings)
        for arm, scenario in zip(ARMS, (base, scheme), strict=True)
    }
    return Difference(
        summary=summary,
        tables=found,
        results=first,
        network=matching.network,
        settings=scheme.settings,
        draw=_map,
        captions=_CAPTIONS,
        worded=_worded_tables(found, currency),
    )


def _appraisal(
    runs: pd.DataFrame,
    gain_rows: pd.DataFrame,
    losses: Mapping[str, float],
    links: pd.DataFrame,
    currency: str | None,
    *,
    same_trips: bool,
) -> tuple[dict[str, Any], list[str]]:
    """The summary's figures, and the answer's sentences."""
    replications = len(runs) // len(ARMS)
    changes = tables.differences(runs)
    means = {arm: runs.loc[runs["scenario"] == arm, list(changes)].mean().to_dict() for arm in ARMS}
    net = tables.gain_of(gain_rows, replications)
    worded = verdict.worded_changes(changes, means["base"], currency)
    stranded = verdict.stranded(losses)
    other_work = verdict.other_work(losses, same_trips=same_trips)
    if stranded:
        sentences = [
            f"The scheme strands {stranded}, so it cannot be weighed against the base, and no saving is claimed."
        ]
    elif other_work:
        sentences = [f"{other_work}, so no net benefit is stated.", *verdict.effects_sentences(worded)]
    elif not any(change.mean for change in (*changes.values(), net)) and not links["change_pcu_h"].any():
        sentences = ["The scheme changes nothing: every figure is the same as in the base."]
    else:
        whole = runs.loc[runs["scenario"] == "base", "cost_to_all"].mean()
        drivers_gain = tables.gain_of(gain_rows, replications, TRAFFIC)
        sentences = [
            *verdict.effects_sentences(worded),
            *verdict.benefit_sentences(net, whole, drivers_gain, worded, currency),
        ]
    comparable = not stranded and not other_work
    figures = {
        "comparable": comparable,
        **means,
        "difference": {name: change.figures() for name, change in changes.items()},
        "net_benefit": net.figures() if comparable else dict.fromkeys(net.figures()),
    }
    return figures, sentences


def _tables(
    outcomes: Sequence[Outcome], runs: pd.DataFrame, losses: Mapping[str, float], *, comparable: bool
) -> dict[str, pd.DataFrame]:
    strands = bool(verdict.stranded(losses))
    found = {
        "effects": tables.effects_table(runs, strands=strands),
        "by_zone": tables.zone_table(rows_of(outcomes, "zones"), strands=strands),
    }
    if comparable:
        found["gains"] = tables.gain_table(rows_of(outcomes, "gains"), len(outcomes))
    if len(parking := rows_of(outcomes, "parking")):
        found["double_parking"] = tables.parking_table(parking, len(outcomes))
    return found


def _worded_tables(found: Mapping[str, pd.DataFrame], currency: str | None) -> dict[str, list[list[str]]]:
    headings = dict(zip(ARMS, ("Without", "With the scheme"), strict=True))
    worded = {name: effect_rows(found[name], headings, currency) for name in ("effects", "by_zone")}
    return worded | ({"gains": verdict.gain_rows(found["gains"], currency)} if len(found.get("gains", ())) else {})


def _warnings(of_runs: Mapping[str, list[str]], base: Scenario, scheme: Scenario) -> list[str]:
    """Those of the first replication. One that only one of the two runs has says which."""
    of_files = [*base.warnings, *scheme.warnings]
    found = [
        warning if all(warning in others for others in of_runs.values()) else f"In the {arm}: {warning}"
        for arm, own in of_runs.items()
        for warning in own
        if warning not in of_files
    ]
    return list(dict.fromkeys([*of_files, *found]))


def _values_note(base: Scenario) -> str:
    values = dict.fromkeys(f"{block.value_per_hour:g} for {block.vehicle_class}" for block in base.demand)
    hours = f"An hour of driving, or of being moved by a ban, is worth {', '.join(values)}. " if values else ""
    return f"{hours}Charges only change hands, and emissions have no price, so neither is in the gain or loss of all."


def _map(answer: Answer) -> Any:
    from analysis.plots.flow_maps import difference_map

    return difference_map(answer)
