"""A calibration's answer in words, its report, and the scenario that it leaves behind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.plots import style
from analysis.report.pages import write_answer_report
from analysis.results.amounts import Unit, percent
from analysis.results.folder import write_result
from analysis.results.scenario_file import copied_settings, write_demands, write_input_table, write_scenario
from sim.core.phrases import counted
from sim.inputs.scenario import Scenario
from sim.result import Result

_WORST_SHOWN = 15
_UNITS = {"count": "vehicles", "pcu_h": "PCU/h", "time_min": "min"}
_VERDICTS = {
    "too few": "There are too few counts to tell whether other streets now fit better; count more streets.",
    "unclear": "On the streets left out, the change in the mean GEH is small enough to be chance.",
    "worse": "The streets left out fit worse than before; raise the pull, or check the counts and the network.",
}


def write_calibration(result: Result, before: Scenario, after: Scenario, source: str, draft: Path) -> None:
    """`before` is the scenario as it was loaded from `source`."""
    write_result(result, draft)
    _write_scenario(before, after, source, draft)
    fit = result.fit
    figures = {}
    flows = "count" if "observed_count" in fit and fit["observed_count"].count() == fit["geh"].count() else "pcu_h"
    for caption, column in (("Flows", flows), ("Times", "time_min")):
        if fit[f"observed_{column}"].notna().any():
            figures[f"{caption}, before and after the estimate."] = scatter(fit, column)
    shown = ["link_id", "start_min", "end_min", f"observed_{flows}", f"after_{flows}", "geh"]
    worst = fit.nlargest(_WORST_SHOWN, "geh")[shown]
    write_answer_report(
        result,
        draft / "report.html",
        title="Does the model match the counts?",
        answer=answer(result.summary),
        doubts=calibration_doubts(result.summary),
        figures=figures,
        tables={"The fit": fit_table(result.summary), "Trips": result.periods, "The worst counts": worst},
    )


def answer(summary: Mapping[str, Any]) -> str:
    start, judged = summary["start"], summary["held_out"] or summary["fit"]
    sentences = []
    before, after = judged["before"], judged["after"]
    if after["counts"]:
        where = "the links that it was fitted to"
        if summary["held_out"]:
            where = f"{counted(judged['streets'], 'street')}, each left out of the estimate that it tests"
        error = _from_to(before["rmse_pcu_h"], after["rmse_pcu_h"], Unit(1, "cars an hour"))
        share = f" That is {after['rmse_share']:.0%} of the mean count." if after["rmse_share"] is not None else ""
        sentences += [
            f"On {where}, the model's typical error {error}.{share}",
            f"It matches {after['share_geh_under_5']:.0%} of those counts closely, against "
            f"{before['share_geh_under_5']:.0%} before.",
            f"The demand {_from_to(start['total_trips'], summary['total_trips'], Unit(0, 'trips'))}.",
        ]
    if (summary["alpha"], summary["beta"]) != (start["alpha"], start["beta"]):
        sentences.append(
            f"At its capacity, a typical link now takes {percent(summary['alpha'])} longer than when it is empty, "
            f"against {percent(start['alpha'])} before. That delay grows with the flow to the power of "
            f"{summary['beta']:.3g}, against {start['beta']:.3g}."
        )
    return " ".join(sentences) or "The observations changed nothing."


def calibration_doubts(summary: Mapping[str, Any]) -> list[str]:
    found = []
    if not summary["converged"]:
        found.append("The estimate has not settled (not converged); calibrate the new scenario again to go on.")
    if not summary["held_out"]:
        found.append(
            "No street was left out as a test, or there are too few counts to tell how well other streets fit."
        )
    elif summary["held_out"]["verdict"] in _VERDICTS:
        found.append(_VERDICTS[summary["held_out"]["verdict"]])
    if summary["synthetic_demand"]:
        found.append("The car trips began as made up (synthetic), and counts cannot tell where they really go.")
    return found


def _from_to(before: float, after: float, unit: Unit) -> str:
    if not (change := unit.between(before, after)):
        return f"stayed at {unit.text(after)}"
    share = f" ({percent(change / before)})" if before else ""
    return f"{'rose' if change > 0 else 'fell'} from {unit.figure(before)} to {unit.text(after)}{share}"


def fit_table(summary: Mapping[str, Any]) -> pd.DataFrame:
    """As text, for the screen and the report."""
    columns = {
        "Counts": ("counts", ","),
        "Typical error (RMSE, PCU/h)": ("rmse_pcu_h", ",.1f"),
        "Of the mean": ("rmse_share", ".1%"),
        "R²": ("r2", ".3f"),
        "Mean GEH": ("mean_geh", ".2f"),
        "Close (GEH < 5)": ("share_geh_under_5", ".0%"),
        "Time error (RMSE, min)": ("time_rmse_min", ".3f"),
    }
    rows = [
        [
            f"{name}, {stage}",
            *("-" if figures[key] is None else format(figures[key], form) for key, form in columns.values()),
        ]
        for name, group in (("Held out", summary["held_out"]), ("All", summary["fit"]))
        for stage in ("before", "after")
        if group and (figures := group[stage])
    ]
    return pd.DataFrame(rows, columns=["Links", *columns])


def _write_scenario(before: Scenario, after: Scenario, source: str, draft: Path) -> None:
    network = after.network
    new_costs = not np.array_equal([network.alpha, network.beta], [before.network.alpha, before.network.beta])
    settings = copied_settings(before, source, draft, without=("demand", *["network.bpr"] * new_costs))
    settings["demand"] = write_demands(after.demand, network, draft, "demand")
    if new_costs:
        table = pd.DataFrame({"link_id": network.link_ids, "alpha": network.alpha, "beta": network.beta})
        write_input_table(table, draft / "bpr.csv")
        settings["network"]["bpr"] = "bpr.csv"
    write_scenario(settings, draft, "Written by cityhaul calibrate; report.html says how well it fits.")


def scatter(fit: pd.DataFrame, column: str) -> Figure:
    """The model against the observations, for a `column` of count, pcu_h or time_min."""
    ax = style.new_axes(size_in=(4.9, 4.4))
    fit = fit[fit[f"observed_{column}"].notna()]
    groups = (("before", "before", style.CASING), ("after", "after", style.BLUE), ("left out", "trial", style.ORANGE))
    for label, stage, colour in groups:
        if (modelled := fit.get(f"{stage}_{column}")) is not None:
            observed = fit[f"observed_{column}"]
            ax.scatter(observed, modelled, s=8, color=colour, linewidths=0, label=label, rasterized=len(fit) > 3000)
    top = fit.filter(regex=f"_{column}$").max(axis=None)
    ax.plot([0, top], [0, top], color=style.MUTED, linewidth=0.8, zorder=0)
    style.legend(ax)
    style.number_axis(ax.xaxis)
    style.number_axis(ax.yaxis)
    return style.dress(ax, f"Observed, {_UNITS[column]}", f"Modelled, {_UNITS[column]}", grid="both")
