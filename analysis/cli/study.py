"""`cityhaul study departure|fleet|sensitivity|ban|reliability`."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analysis.cli.options import ScenarioArgument, output_folder, progress_bars, say, say_table, tell_new_findings
from analysis.cli.plan import with_plan_file
from analysis.cli.runners import STUDY_FILES, Replications, RunOptions, runner_for, say_figures
from sim.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def _option(flag: str, metavar: str, description: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=description)


DemandScales = Annotated[str, _option("--demand", "SCALES", "Factors on the cars' demand, separated by commas.")]
FleetScales = Annotated[str, _option("--fleet", "SCALES", "Factors on trucks and orders together.")]
SCALES = "0.2,1,2"
_MOST_ROWS = 10

# Each study's own tables. The first is printed, as far as its columns are named below.
_TABLES = {
    "departure": ("starts", "depots"),
    "fleet": ("fleets",),
    "sensitivity": ("grid",),
    "ban": ("effects", "grid", "profile", "gains", "stranded", "by_zone", "double_parking"),
    "reliability": ("paths", "stops", "stability"),
    "plan_reliability": ("stops",),
    "bays": ("bays",),
}
_PRINTED = (
    *("start_min", "customer", "truck", "street", "spaces", "double_parked_min", "delay_hours", "paths", "vehicles"),
    *("trucks_used", "served", "broken_limits", "cost", "free_flow_promised", "free_flow_driven"),
    *("delay_per_truck_min", "driving_min", "mean_min", "spread_min", "p95_min", "on_time_share"),
    *("as_promised_share", "saving", "saving_low", "saving_high"),
)


def departure(
    scenario: ScenarioArgument,
    first: Annotated[str | None, _option("--from", "HH:MM", "First start; by default before the traffic.")] = None,
    last: Annotated[str | None, _option("--to", "HH:MM", "Last start; by default as late as the orders allow.")] = None,
    step: Annotated[float | None, _option("--step", "MIN", "Minutes between starts; by default up to eight.")] = None,
    replications: Replications = 3,
    *,
    options: RunOptions,
) -> None:
    """When should the trucks leave? Cost by start time, and the best start for each depot."""
    asked = {"first": first, "last": last, "step_min": step, "replications": replications}
    _study("departure", asked, scenario, options)


def fleet(
    scenario: ScenarioArgument,
    vehicles: Annotated[str | None, _option("--vehicles", "NUMBERS", "Those to try, separated by commas.")] = None,
    replications: Replications = 3,
    *,
    options: RunOptions,
) -> None:
    """How many vehicles does the work need? Cost and orders served, by their number."""
    sizes = None if vehicles is None else _numbers("--vehicles", vehicles, "8,10,12")
    _study("fleet", {"vehicles": sizes, "replications": replications}, scenario, options)


def sensitivity(
    scenario: ScenarioArgument,
    demand: DemandScales = SCALES,
    fleet: FleetScales = SCALES,
    replications: Replications = 3,
    *,
    options: RunOptions,
) -> None:
    """The comparison of the four plans, over car demand and fleet size."""
    asked = _grid(demand, fleet) | {"replications": replications}
    _study("sensitivity", asked, scenario, options)


def ban(
    scenario: ScenarioArgument,
    area: Annotated[Path | None, _option("--area", "FILE", "Close the links in these GeoJSON polygons.")] = None,
    zone: Annotated[str | None, _option("--zone", "NAME", "Close this zone.")] = None,
    links: Annotated[str, _option("--links", "IDS", "Close these links, separated by commas.")] = "",
    start: Annotated[str | None, _option("--from", "HH:MM", "When the ban starts.")] = None,
    end: Annotated[str | None, _option("--to", "HH:MM", "When it ends.")] = None,
    classes: Annotated[str, _option("--classes", "NAMES", "Whom it bars; by default the fleet and all lorries.")] = "",
    except_delivery: Annotated[bool, typer.Option("--except-delivery", help="Bar only through traffic.")] = False,
    threshold: Annotated[
        float | None, _option("--threshold", "MIN", "Acceptable mean trip; by default 1.25 times that on empty roads.")
    ] = None,
    car_value: Annotated[float, _option("--car-value", "COST", "Of an hour in a car.")] = 20,
    lorry_value: Annotated[float, _option("--lorry-value", "COST", "Of an hour in a background lorry.")] = 60,
    moved_value: Annotated[float, _option("--moved-value", "COST", "Of moving a trip by an hour.")] = 15,
    demand: DemandScales = SCALES,
    fleet: FleetScales = SCALES,
    replications: Replications = 3,
    *,
    options: RunOptions,
) -> None:
    """Does a truck ban help? By default it is the scenario's [[restriction]], or the busiest zone in the peak."""
    from analysis.studies import Ban

    where = Ban(area=area, zone=zone, links=_listed(links))
    asked = _grid(demand, fleet) | {
        "ban": replace(where, start=start, end=end, classes=_listed(classes), except_delivery=except_delivery),
        "threshold_min": threshold,
        "car_per_hour": car_value,
        "lorry_per_hour": lorry_value,
        "moved_per_hour": moved_value,
        "replications": replications,
    }
    _study("ban", asked, scenario, options)


def reliability(
    scenario: ScenarioArgument,
    plan: Annotated[Path | None, _option("--plan", "FILE", "Drive this plan instead, as `evaluate` takes it.")] = None,
    days: Annotated[int, _option("--days", "N", "Varying days in each replication.")] = 20,
    link_weight: Annotated[float | None, _option("--link-weight", "W", "On a link's density; usually 0.5.")] = None,
    zone_weight: Annotated[float | None, _option("--zone-weight", "W", "On its zone's density; usually 0.5.")] = None,
    tolerance: Annotated[float, _option("--tolerance", "MIN", "A stop this much late is still as promised.")] = 5,
    replications: Replications = 3,
    *,
    options: RunOptions,
) -> None:
    """Fastest against reliable paths over days of varying demand, or a given plan's chance of being on time."""
    asked: dict[str, Any] = {"days": days, "tolerance_min": tolerance, "replications": replications}
    weights = {"link_weight": link_weight, "zone_weight": zone_weight}
    if plan is None:
        _study("reliability", asked | weights, scenario, options)
    elif any(weight is not None for weight in weights.values()):
        raise InputError(
            "--plan: it is driven on the scenario's own paths; leave out --link-weight and --zone-weight, "
            "or use --set planner.link_risk_weight and planner.zone_risk_weight"
        )
    else:
        _study("plan_reliability", asked, scenario, options, plan)


def bays(
    scenario: ScenarioArgument,
    add: Annotated[int, _option("--add", "N", "Loading spaces to propose.")],
    by: Annotated[str, _option("--by", "WHAT", "Take most delay off the street, or most minutes.")] = "delay",
    replications: Replications = 4,
    *,
    options: RunOptions,
) -> None:
    """Where should new loading bays go? Writes them as a scheme, too."""
    folder = _study("bays", {"add": add, "by": by, "replications": replications}, scenario, options)
    settings = [word for each in options.overrides or () for word in ("--set", each)]
    say(f"To run it: {shlex.join(['cityhaul', 'diff', scenario, str(folder / 'scheme.toml'), *settings])}")


def _study(name: str, asked: dict[str, Any], scenario: str, options: RunOptions, plan: Path | None = None) -> Path:
    """Run the function of this name in `analysis.studies`, save its answer and tell it. Returns the folder."""
    writes = [*STUDY_FILES, *(f"{table}.csv" for table in _TABLES[name]), *["scheme.toml"] * (name == "bays")]
    folder = output_folder(options.output, scenario, name.removeprefix("plan_"), writes=writes)
    runner, loaded = runner_for(folder, options.workers, options.scheduler), options.load(scenario)
    if plan is not None:
        loaded, asked["plan"] = with_plan_file(loaded, scenario, plan)
    from analysis import studies
    from analysis.results.atomic import atomic_folder
    from analysis.schemes.files import write_bays_scheme

    with progress_bars(None if plan else loaded) as progress:
        answer = getattr(studies, name)(loaded, **asked, runner=replace(runner, progress=progress))
        with atomic_folder(folder) as draft:
            answer.write(draft)
            if name == "bays":
                write_bays_scheme(answer, loaded, scenario, draft, folder)
    tell_new_findings(answer.summary, loaded)
    first = _TABLES[name][0]
    if first in ("stops", "bays"):  # These are long, and have no margins.
        say_table(_for_the_screen(answer.tables[first][:_MOST_ROWS]))
    else:
        say_figures(answer.worded.get(first) or _for_the_screen(answer.tables[first]), asked["replications"])
    say("", answer.summary["answer"], *answer.doubts, f"Report: {folder / 'report.html'}")
    return folder


def _for_the_screen(table: "pd.DataFrame") -> list[list[str]]:
    """In the report's words and figures."""
    from analysis.report.tables import table_of

    columns = table_of("", table.filter(_PRINTED), most_rows=len(table)).columns
    return [[each.heading for each in columns], *map(list, zip(*(each.cells for each in columns), strict=True))]


def _listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _grid(demand: str, fleet: str) -> dict[str, Any]:
    scales = {"demand": demand, "fleet": fleet}
    return {f"{name}_scales": _numbers(f"--{name}", text, "0.5,1,2") for name, text in scales.items()}


def _numbers(option: str, text: str, example: str) -> list[float]:
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"{option}: {text!r} is not a list of numbers; write it like {example}") from None
