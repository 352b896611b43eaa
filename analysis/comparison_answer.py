"""A comparison's answer in words.

Each plan takes account of one thing more than the plan before it, so after a sentence on which plan is best, the answer
goes up those steps and says what each is worth.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from analysis.results.amounts import HOURS, MINUTES, Unit, money, percent
from analysis.results.changes import ONE_RUN, FigureChange
from analysis.results.folder import compared_plans
from analysis.results.promise import against_promise
from analysis.results.wording import joined
from analysis.studies.precision import sharpness_sentences
from sim.core.phrases import count_text, counted
from sim.inputs.plan_names import PLANS

Summary = Mapping[str, Any]
Step = Mapping[str, Any]
"""One of a summary's `steps`."""

_LEAST_SHARE = 5e-5  # A smaller one shows as nothing.
_STEPS = {
    "partial": "planning with traffic",
    "total": "counting the fleet's own congestion",
    "social": "counting the delay to everyone else",
}


def answer(summary: Summary) -> str:
    """It speaks only of the plans that have settled."""
    unit, steps = money_of(summary), summary["steps"]
    sentences = [opening(summary["best"], unit)]
    sentences += [sentence for step in steps for sentence in _step_sentences(step, unit, summary["replications"])]
    if summary["replications"] == 1 and any(step["replications"] for step in steps):
        sentences.append(ONE_RUN)
    if unsettled := [plan for plan in compared_plans(summary) if not summary[plan]["converged"]]:
        subject, them = ("plans have", "them") if len(unsettled) > 1 else ("plan has", "it")
        sentences.append(f"The {joined(unsettled)} {subject} not settled, so no difference is claimed for {them}.")
    free = summary.get("free-flow")
    if free and free["converged"] and (excess := against_promise(free["freight"], unit, "it")):
        sentences.append(f"The plan made for empty roads costs {excess}.")
    return " ".join([*sentences, *sharpness_sentences(summary["precision"], summary["replications"], "each step")])


def money_of(summary: Summary) -> Unit:
    """One rounding for all of a comparison's sums, so that they add up."""
    return money(summary.get("currency"), max(summary[plan]["freight"]["cost"] for plan in compared_plans(summary)))


def step_name(step: Step) -> str:
    """What the later of its two plans does, and the earlier does not."""
    taken = PLANS[PLANS.index(step["from"]) + 1 : PLANS.index(step["to"]) + 1]
    return joined([_STEPS[plan] for plan in taken]).capitalize()


def opening(best: Mapping[str, Any], unit: Unit) -> str:
    """One sentence on which plan is best for whom, or that none clearly is."""
    if not best["cost"]:
        return "No plan can be called the best."
    parties = {"cost": ("the carriers", unit), "car_hours": ("the cars", HOURS)}
    clauses = [f"for {whom} {_ranking(best[name], own)}" for name, (whom, own) in parties.items() if best[name]]
    return f"F{'; '.join(clauses)[1:]}."


def _ranking(best: Mapping[str, Any], unit: Unit) -> str:
    changes = {plan: FigureChange.of_figures(each, unit) for plan, each in best["from"].items()}
    equal = {plan: change for plan, change in changes.items() if not change.direction}
    most = max(((abs(each.by.mean) + each.by.margin) / (each.before or 1.0) for each in equal.values()), default=0.0)
    within = f" to within {percent(most)}" if most >= _LEAST_SHARE else ""
    if len(equal) == len(changes):
        return f"no plan is clearly best: they are equal{within}"
    worst = min((plan for plan in changes if plan not in equal), key=lambda plan: changes[plan].by.mean)
    verdict = f"the {best['plan']} plan is best, and saves {changes[worst].amount()} on the {worst} plan"
    peers = f"{joined(list(equal))} {'plans equal' if len(equal) > 1 else 'plan equals'}" if equal else ""
    return f"{verdict}, though the {peers} it{within}" if equal else verdict


def _step_sentences(step: Step, unit: Unit, replications: int) -> Iterator[str]:
    if not step["replications"]:
        yield f"The {step['from']} and {step['to']} plans serve different orders, so their costs are not compared."
        return
    subject = f"{step_name(step)} (the {step['to']} plan)"
    carriers, cars = FigureChange.of_figures(step["cost"], unit), FigureChange.of_figures(step["car_hours"], HOURS)
    if step["to"] == "social" and cars.before:  # It aims at the sum, and may well cost the carriers more.
        together = FigureChange.of_figures(step["cost_to_all"], unit)
        yield f"{subject} {_worth(together, 'carriers and cars together')}."
        yield from _shares(carriers, cars)
    else:
        yield f"{subject} {_worth(carriers, 'the carriers')}."
        if cars.direction and cars.is_repeated:
            yield f"The cars spend {cars.more_or_less()} on the road."
    if (driving := FigureChange.of_figures(step["driving_min"], MINUTES)).direction and driving.is_repeated:
        yield f"The trucks drive {driving.more_or_less()}."
    if (broken := FigureChange.of_figures(step["broken_limits"], Unit(1))).direction:
        counts = f"{count_text(broken.before + broken.by.mean)}, against {count_text(broken.before)}"
        yield f"It breaks {'more' if broken.direction > 0 else 'fewer'} limits: {counts}."
    if left_out := replications - step["replications"]:
        yield f"That leaves out {counted(left_out, 'run')} in which the two plans serve different orders."
        if step["replications"] == 1:
            yield ONE_RUN


def _worth(cost: FigureChange, whom: str) -> str:
    if not cost.direction:
        return f"makes {cost.no_difference(f' to {whom}')}"
    return f"saves {whom} {cost.amount()}" if cost.direction < 0 else f"costs {whom} {cost.amount('more')}"


def _shares(carriers: FigureChange, cars: FigureChange) -> Sequence[str]:
    parts = [f"the carriers pay {carriers.more_or_less()}"] if carriers.direction else []
    parts += [f"the cars spend {cars.more_or_less()} on the road"] if cars.direction else []
    return [f"Under it {', and '.join(parts)}."] if parts else []
