"""Each zone's NFD from a run or from detectors: the fits, the slices past the peak, and curves for a scenario."""

import math
from pathlib import Path

import pandas as pd
import tomli_w
from matplotlib.figure import Figure

from analysis.plots import style
from analysis.report.pages import write_answer_report
from analysis.results.amounts import percent
from analysis.results.folder import load, write_result
from scenarios import limits
from scenarios.findings import Findings
from scenarios.readers.detectors import Detectors
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.inputs.traffic_models import SPILLBACK_MODEL
from sim.loading.nfd_fit import NfdFit
from sim.result import Result

_MOST_DRAWN = 24


def read_points(source: Path, findings: Findings) -> pd.DataFrame:
    """Zone, density, flow and, where known, slice_start_min, from a result's folder or a table."""
    if source.is_dir():
        result = load(source)
        if not len(result.tables.get("zones", ())):
            raise InputError(f"{source}: this result has no zones.csv; give the folder of a run, or a table of points")
        if (model := result.summary.get("model")) != SPILLBACK_MODEL:
            findings.warn(
                f"Streets never jam by themselves in the {model} model; for a true NFD, fit a {SPILLBACK_MODEL} run."
            )
        return result.zones[["zone", "slice_start_min", "density", "flow"]]
    rows = Detectors(source, findings)
    findings.raise_faults()
    limits.ZONES.check(len(set(rows.zones)), rows.table.name)
    return rows.points()


def nfd_result(points: pd.DataFrame, fits: dict[str, NfdFit], name: str, findings: Findings) -> Result:
    """With the tables `fits`, a row for each zone, and `slices`, a row for each point."""
    zone = points["zone"].astype(str)
    critical = zone.map({name: fit.critical_density for name, fit in fits.items()})
    slices = points.assign(zone=zone, critical_density=critical, unstable=points["density"] > critical)
    unstable = slices.groupby("zone")["unstable"].agg(["sum", "size"])
    zones = {
        name: {
            "reached_peak": fit.reached_peak,
            "critical_density": fit.critical_density,
            "peak_flow": max(fit.curve.flow) if fit.reached_peak else math.nan,
            "highest_density": fit.highest_density,
            "shape": fit.shape,
            "rmse": fit.rmse,
            "stable_slices": int(unstable["size"][name] - unstable["sum"][name]),
            "unstable_slices": int(unstable["sum"][name]),
        }
        for name, fit in fits.items()
    }
    summary = {
        "name": name,
        "zones": zones,
        "notes": findings.notes,
        "warnings": findings.warnings,
    }
    table = pd.DataFrame([{"zone": name, **figures} for name, figures in zones.items()])
    return Result(summary=summary, tables={"fits": table, "slices": slices})


def answer(result: Result) -> str:
    peaked, jammed = int(result.fits["reached_peak"].sum()), int(result.slices["unstable"].sum())
    found = f"The data show where traffic begins to jam in {peaked:,} of {counted(len(result.fits), 'zone')}."
    if not peaked:
        return found
    readings = f"{jammed:,} of {counted(len(result.slices), 'reading')} ({percent(jammed / len(result.slices))})"
    return f"{found} It is past that point, where more vehicles move less traffic, in {readings}."


def write_nfds(result: Result, fits: dict[str, NfdFit], draft: Path) -> None:
    write_result(result, draft)
    peaked = {name: fit for name, fit in fits.items() if fit.reached_peak}
    remark = "# Paste into a scenario that has the same zones. A zone whose data never reach the peak has no curve.\n"
    (draft / "curves.toml").write_text(remark + "".join(_section(*each) for each in peaked.items()), encoding="utf-8")
    write_answer_report(
        result,
        draft / "report.html",
        title="Where does each zone jam?",
        answer=answer(result),
        figures={
            f"Zone {name}: {fit.verdict}.": _chart(result.slices[result.slices["zone"] == name], fit)
            for name, fit in list(fits.items())[:_MOST_DRAWN]
        },
        tables={"Zones": result.fits},
    )


def _section(zone: str, fit: NfdFit) -> str:
    points = (f"[{density:.8g}, {flow:.8g}]" for density, flow in zip(fit.curve.density, fit.curve.flow, strict=True))
    return f"\n[[zones.curve]]\n{tomli_w.dumps({'zone': zone})}points = [{', '.join(points)}]\n"


def _chart(slices: pd.DataFrame, fit: NfdFit) -> Figure:
    ax = style.new_axes()
    for label, colour, chosen in (("stable", style.BLUE, False), ("unstable", style.UNSTABLE, True)):
        rows = slices[slices["unstable"] == chosen]
        ax.scatter(rows["density"], rows["flow"], s=10, color=colour, lw=0, label=label, rasterized=len(slices) > 1000)
    if fit.reached_peak:
        ax.plot(fit.curve.density, fit.curve.flow, color=style.INK, linewidth=1.2, label="fitted")
        ax.axvline(fit.critical_density, color=style.MUTED, linewidth=0.8, linestyle=":")
    ax.set_xlim(0, 1.05 * fit.highest_density or 1)
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return style.dress(ax, "Density, PCU a lane-km", "Flow, PCU/h a lane")
