"""What a scheme changes."""

import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import scenarios
from analysis.plots.flow_maps import difference_map
from analysis.report.scheme_report import Difference
from analysis.results.folder import ARMS
from analysis.schemes import tables, verdict
from analysis.schemes.appraisal import appraise
from analysis.schemes.benefit import prices_of
from analysis.schemes.link_changes import link_changes
from analysis.schemes.matching import match_links
from analysis.schemes.measures import measures_of
from analysis.schemes.pairs import measure_pair, prepare_base
from analysis.schemes.ranking import rank
from analysis.schemes.same_trips import on_one_footing, with_zones, zone_of_links
from analysis.studies.answer import Answer, study_summary
from analysis.studies.figures import rows_of
from analysis.studies.fingerprint import content_digest
from analysis.studies.jobs import Job, Outcome
from analysis.studies.precision import Replicating, Shares, sharpness_sentences, widest_shares
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from analysis.usual_precision import MAX_REPLICATIONS, PRECISION
from scenarios.addition_settings import AppraisalSettings
from scenarios.loading import Source
from sim.core.errors import InputError
from sim.core.progress import Progress, silent
from sim.experiments import has_first_look, prefixed
from sim.inputs.scenario import Scenario
from sim.reporting.common import provenance

_FIRST_LOOK = (
    "This is a first look, before drivers have settled, carriers have planned anew or anyone has given up a trip."
)


def diff(
    base: Scenario | Source,
    scheme: Scenario | Source | list[Scenario | Source] | tuple[Scenario | Source, ...],
    replications: int | None = None,
    *,
    precision: float = PRECISION,
    max_replications: int = MAX_REPLICATIONS,
    workers: int = 1,
    scheduler: str | None = None,
    keep: str | Path | None = None,
    bases: str | Path | None = None,
    progress: Progress = silent,
    interim: Callable[[Answer], None] | None = None,
) -> Answer:
    """Run a scheme from its settled base, on the same trips and days. Every difference is the scheme minus the base.

    base, scheme   each a scenario, or whatever `scenarios.load` takes; or a list of schemes, to rank them
    replications   how often to repeat everything, planning included, each time on a seed of its own; by default until
                   the answer is as sharp as `precision`
    precision      the widest margin of the cars' hours and of the trucks' driving time, as a share of the base's
    max_replications   where it stops short of that
    workers, scheduler, keep, bases, progress   as for `analysis.studies.Runner`
    interim        is called with a scheme's answer so far: after a quick first look, and as replications come in

    Returns a result with the answer in its `summary`, the tables that the command writes, and the first pair of runs
    in `results`. Its `chart()` is the map, and `save(folder)` writes it all. For a list it returns what `rank` does,
    with each scheme's own answer in `results`.
    """
    replicating = Replicating(replications, precision, max_replications)
    runner = Runner(workers=workers, scheduler=scheduler, keep=keep, bases=bases, progress=progress)
    base = _loaded(base)
    if not isinstance(scheme, list | tuple):
        return _difference(base, _loaded(scheme), replicating, runner, interim)
    schemes = by_name([_loaded(each) for each in scheme])
    with tempfile.TemporaryDirectory() as scratch, runner.made_ready(replicating.looks[0]):
        runner = replace(runner, bases=bases or scratch)
        answers = {
            name: _difference(base, each, replicating, replace(runner, progress=prefixed(progress, name)), interim)
            for name, each in schemes.items()
        }
    return replace(rank(answers), results=dict(answers))


def settle(
    base: Scenario | Source,
    *,
    bases: str | Path,
    replications: int | None = None,
    workers: int = 1,
    progress: Progress = silent,
) -> None:
    """Settle a base into the folder `bases` ahead of any scheme, by default for the fewest replications of a `diff`."""
    base = with_zones(_loaded(base))
    jobs = paired_jobs(
        prepare_base,
        replication_seeds(base.seed, Replicating(replications).looks[0], 1),
        [{"bases": Path(bases).absolute()}],
    )
    Runner(workers=workers, progress=progress).outcomes(base, jobs)


def by_name(schemes: Sequence[Scenario]) -> dict[str, Scenario]:
    """Schemes that share a name are numbered by their place in the list."""
    if not schemes:
        raise InputError("the list of schemes is empty; give at least one")
    names = [each.name for each in schemes]
    return {
        f"{each.name} ({number})" if names.count(each.name) > 1 else each.name: each
        for number, each in enumerate(schemes, 1)
    }


def _loaded(source: Scenario | Source) -> Scenario:
    return source if isinstance(source, Scenario) else scenarios.load(source)


def _difference(
    base: Scenario, scheme: Scenario, replicating: Replicating, runner: Runner, interim: Callable[[Answer], None] | None
) -> Answer:
    began_s = time.perf_counter()
    measures, prices = measures_of(base, scheme), prices_of(base, scheme)
    matching = match_links(base.network, scheme.network)
    base, scheme, same_trips, notes = on_one_footing(base, scheme, matching)
    assert base.zones is not None
    base_digest = content_digest(base)

    def answer_from(outcomes: Sequence[Outcome]) -> Answer:
        count, currency = len(outcomes), provenance(scheme)["currency"]
        miss = replicating.miss(count)
        links, hours = link_changes(outcomes, matching, {"base": base.network, "scheme": scheme.network}, miss)
        moves_flows = links["change_pcu_h"].any()
        found = appraise(outcomes, currency, same_trips=same_trips, moves_flows=moves_flows, miss=miss, prices=prices)
        sharpness = replicating.figures(count, _shares(outcomes, miss)) | {"miss": miss}
        sentences = [
            *verdict.rise_sentence(links, hours["hour_start_min"]),
            *sharpness_sentences(sharpness, count, "the change"),
        ]
        runs = rows_of(outcomes)
        summary = study_summary(
            scheme,
            runs,
            question=f"What does {scheme.name} change?",
            answer=" ".join([*found.sentences, *sentences]),
            notes=[*notes, _values_note(base, prices)],
            base_name=base.name,
            base_digest=base_digest,
            replications=count,
            precision=sharpness,
            same_trips=same_trips,
            **found.figures,
            **hours,
            measures=measures,
            timing={"total_s": time.perf_counter() - began_s},
        )
        summary["warnings"] = _warnings(outcomes[0].figures["warnings"], base, scheme)
        if outcomes[0].figures["is_first_look"]:
            summary |= {"is_first_look": True, "cautions": [_FIRST_LOOK]}
        # A kept run has its scenario's content, but its files may since have moved.
        first = {
            arm: replace(outcomes[0].results[f"{arm}-day"], settings=scenario.settings)
            for arm, scenario in zip(ARMS, (base, scheme), strict=True)
        }
        return Difference(
            summary=summary,
            tables={"study": runs, "links": links, **found.tables},
            results=first,
            network=matching.network,
            settings=scheme.settings,
            draw=difference_map,
            captions=found.captions,
            worded=found.worded,
        )

    arguments = {
        "scheme": scheme,
        "link_here": matching.in_scheme[: base.network.link_count],
        "link_zone": zone_of_links(base.zones, matching, scheme),
        "same_trips": same_trips,
    }
    quick = Job(measure_pair, arguments | {"replication": 1, "seed": base.seed, "is_first_look": True})
    outcomes = replicating.outcomes(
        runner,
        base,
        measure_pair,
        arguments,
        len(ARMS),
        _shares,
        from_bases=True,
        interim=None if interim is None else lambda so_far: interim(answer_from(so_far)),
        first_look=runner.with_bases(quick) if has_first_look(base) and has_first_look(scheme) else None,
    )
    return answer_from(outcomes)


def _shares(outcomes: Sequence[Outcome], miss: float) -> Shares:
    runs = rows_of(outcomes)
    base, changes = tables.arms_of(runs)[0], tables.differences(runs, tables.MEASURES, miss)
    columns = {"car_hours": "vehicle_hours", "driving_min": "driving_min"}
    return widest_shares((name, changes[column].margin, base[column].mean()) for name, column in columns.items())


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


def _values_note(base: Scenario, prices: AppraisalSettings) -> str:
    values = dict.fromkeys(f"{block.value_per_hour:g} for {block.vehicle_class}" for block in base.demand)
    hours = f"An hour of driving, walking or being moved by a ban is worth {', '.join(values)}. " if values else ""
    if values and not any(block.elasticity for block in base.demand):
        hours += "No trip is given up at any price, since [[demand]] has no elasticity. "
    if prices.co2_per_t or prices.nox_per_kg:
        emissions = f"A tonne of CO2 costs {prices.co2_per_t:g}, and a kg of NOx {prices.nox_per_kg:g}."
        return f"{hours}Charges only change hands, so they are not in the gain or loss of all. {emissions}"
    return f"{hours}Charges only change hands, and emissions have no price, so neither is in the gain or loss of all."
