"""What pairs of runs, without and with a scheme, say that it is worth."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from analysis.results.folder import ARMS
from analysis.schemes import benefit, tables, verdict
from analysis.schemes.gains import EMISSIONS, NOTICED_MIN, SCHEME, TRAFFIC
from analysis.studies.figures import rows_of
from analysis.studies.jobs import Outcome
from analysis.studies.statistics import MISS
from scenarios.addition_settings import AppraisalSettings

_GAINS = f"Who gains and who loses. A trip is better or worse off by {NOTICED_MIN:g} minute's worth or more"
_NO_PRICES = AppraisalSettings()


class Appraisal(NamedTuple):
    """Its parts of an `Answer`."""

    figures: dict[str, Any]
    sentences: list[str]
    tables: dict[str, pd.DataFrame]
    worded: dict[str, list[list[str]]]
    captions: dict[str, str]


def appraise(
    outcomes: Sequence[Outcome],
    currency: str | None,
    *,
    noun: str = "scheme",
    measures: Mapping[str, str] = tables.MEASURES,
    same_trips: bool = True,
    moves_flows: bool = False,
    miss: float = MISS,
    prices: AppraisalSettings = _NO_PRICES,
) -> Appraisal:
    """From each replication's `pair_figures`. `noun` names the scheme, and `measures` labels the runs' columns.

    `miss` is the rate at which each interval may miss.
    """
    runs, replications = rows_of(outcomes), len(outcomes)
    gains = benefit.with_priced_gains(rows_of(outcomes, "gains"), runs, prices)
    losses = rows_of(outcomes, "losses").mean().to_dict()
    changes = tables.differences(runs, measures, miss)
    means = {arm: runs.loc[runs["scenario"] == arm, list(changes)].mean().to_dict() for arm in ARMS}
    net = tables.gain_of(gains, replications, miss)
    worded_changes = verdict.worded_changes(changes, means["base"], currency, miss)
    effects = verdict.effects_sentences(worded_changes, noun)
    stranded, other_work = verdict.stranded(losses), verdict.other_work(losses, noun, same_trips=same_trips)
    least_margin = tables.least_margin(tables.arms_of(runs)[0]["cost_to_all"])
    if stranded:
        sentences = list(verdict.stranded_sentences(stranded, worded_changes, noun))
    elif other_work:
        sentences = [f"{other_work}, so no net benefit is stated.", *effects]
    elif not any(change.mean for change in (*changes.values(), net)) and not moves_flows:
        sentences = [f"The {noun} changes nothing: every figure is the same as in the base."]
    else:
        whole = runs.loc[runs["scenario"] == "base", "cost_to_all"].mean()
        net = net.no_sharper_than(least_margin)
        by_kind = {kind: tables.gain_of(gains, replications, miss, kind) for kind in (TRAFFIC, SCHEME, EMISSIONS)}
        trips = verdict.trips_sentence(means["base"]["trips_made"], changes["trips_made"])
        sentences = [*effects, *trips, *benefit.benefit_sentences(net, whole, by_kind, worded_changes, currency)]
    comparable = not stranded and not other_work
    figures = {
        **losses,
        "comparable": comparable,
        **means,
        "difference": {name: change.figures() for name, change in changes.items()},
        "net_benefit": net.figures() if comparable else dict.fromkeys(net.figures()),
        "net_benefit_by_replication": tables.gain_in_each(gains, replications) if comparable else [],
        "least_margin": least_margin,
        "appraisal": prices.model_dump(),
    }

    found = {
        "effects": tables.effects_table(runs, measures, miss),
        "by_zone": tables.zone_table(rows_of(outcomes, "zones"), miss),
    }
    worded = {name: verdict.effect_rows(table, noun, currency, strands=bool(stranded)) for name, table in found.items()}
    if same_trips:
        found["gains"] = tables.gain_table(gains, replications, miss)
        worded |= {"gains": benefit.gain_rows(found["gains"], currency)} if len(gains) else {}
    if len(lost := rows_of(outcomes, "stranded")):
        found["stranded"] = tables.stranded_table(lost, replications)
    if len(parking := rows_of(outcomes, "parking")):
        found["double_parking"] = tables.parking_table(parking, replications)
    captions = {
        "effects": f"The whole city, without and with the {noun}",
        "gains": _GAINS + ("" if comparable else ". Only the trips and orders that both get done are counted"),
        "stranded": f"The orders that the {noun} strands",
        "by_zone": "By zone",
    }
    return Appraisal(figures, sentences, found, worded, captions)
