"""The net benefit: what goes into it beside the drivers' and carriers' gains, and how it is put into words."""

from collections.abc import Iterator, Mapping

import pandas as pd

from analysis.results.amounts import Unit, money, percent
from analysis.results.changes import ONE_RUN, FigureChange
from analysis.results.wording import joined
from analysis.schemes.gains import AUTHORITY, CARRIER, EMISSIONS, ORIGIN, SCHEME, TRAFFIC
from analysis.schemes.tables import arms_of
from analysis.studies.statistics import MeanEstimate, from_columns
from scenarios.addition_settings import AppraisalSettings
from sim.core.phrases import counted
from sim.inputs.scenario import Scenario

_GROUP_LABELS = {
    TRAFFIC: "Drivers: {}",
    ORIGIN: "Of them, from zone {}",
    CARRIER: "Carrier {}",
    AUTHORITY: "The city",
    SCHEME: "The scheme's own cost",
    EMISSIONS: "Emissions: {}",
}
_VERBS = {"the scheme itself": ("costs", "saves"), "emissions": ("cost", "fall by")}


def prices_of(base: Scenario, scheme: Scenario) -> AppraisalSettings:
    """The scheme's [appraisal]. Like every figure, its cost is what it adds to the base's."""
    before, after = (AppraisalSettings(**each.settings.get("appraisal", {})) for each in (base, scheme))
    return after.model_copy(update={"cost_per_day": after.cost_per_day - before.cost_per_day})


def with_priced_gains(gains: pd.DataFrame, runs: pd.DataFrame, prices: AppraisalSettings) -> pd.DataFrame:
    """With a row in each replication for the scheme's cost, and for each emission that has a price."""
    base, scheme = (arm.set_index("replication")[["co2_kg", "nox_kg"]] for arm in arms_of(runs))
    fall = (base - scheme).assign(days=-1.0)
    items = [
        (SCHEME, "", "days", prices.cost_per_day),
        (EMISSIONS, "CO2", "co2_kg", prices.co2_per_t / 1000),
        (EMISSIONS, "NOx", "nox_kg", prices.nox_per_kg),
    ]
    rows = [
        pd.DataFrame({"kind": kind, "name": name, "gain": price * fall[column]}).reset_index()
        for kind, name, column, price in items
        if price
    ]
    return pd.concat([gains, *rows], ignore_index=True) if rows else gains


def benefit_sentences(
    net: MeanEstimate,
    whole: float,
    gains: Mapping[str, MeanEstimate],
    changes: Mapping[str, FigureChange],
    currency: str | None,
) -> Iterator[str]:
    """`net` is the gain of all, and `gains` that of each kind of group.

    `whole` is what the base's day costs drivers and carriers together.
    """
    revenue = changes["revenue"]

    def cost_to(kind: str) -> FigureChange:
        return FigureChange(0.0, gains[kind].times(-1), money(currency, whole))

    costs = {
        "drivers": cost_to(TRAFFIC),
        "carriers": changes["freight_cost"],
        "the city": FigureChange(-revenue.before, revenue.by.times(-1), revenue.unit),
        "the scheme itself": cost_to(SCHEME),
        "emissions": cost_to(EMISSIONS),
    }
    unit = min((cost.unit for cost in costs.values()), key=lambda each: each.digits)
    parts = {group: unit.rounded(cost.shown) for group, cost in costs.items()}
    # The sum is given as that of its parts as they are shown.
    total = FigureChange(unit.rounded(whole), net.times(-1).moved_to(sum(parts.values())), unit)
    opening = f"With {'time and emissions' if parts['emissions'] else 'time'} counted as money"
    if total.direction:
        sentence = f"{opening}, that is a {'loss' if total.direction > 0 else 'gain'} of {total.amount()}"
        shown = [group for group, part in parts.items() if part]
    else:
        sentence = f"{opening}, it makes {total.no_difference(' in all')}"
        shown = [group for group, cost in costs.items() if cost.direction and parts[group]]
    fates = [_fate(group, parts[group], costs[group].margin, unit) for group in shown]
    if total.direction and len(fates) == 1 and shown[0] not in _VERBS:
        yield f"{sentence}, all of it to {shown[0]}."
    else:
        yield f"{sentence}."
        if fates:
            yield f"{joined(fates)[0].upper()}{joined(fates)[1:]}."
    if not total.is_repeated:
        yield ONE_RUN


def _fate(group: str, added_cost: float, margin: float, unit: Unit) -> str:
    loses, gains = _VERBS.get(group) or (("lose", "gain") if group.endswith("s") else ("loses", "gains"))
    doubt = f" ({Unit(unit.digits, symbol=unit.symbol).give_or_take(margin)})" if unit.rounded(margin) else ""
    return f"{group} {loses if added_cost > 0 else gains} {unit.brief(abs(added_cost))}{doubt}"


def gain_rows(gains: pd.DataFrame, currency: str | None) -> list[list[str]]:
    """The table `gains` as text, under a heading."""
    unit = money(currency, gains["gain"].abs().max())
    rows = [["", f"Gain or loss ({unit.label})", "Trips better off", "Trips worse off"]]
    for row in gains.to_dict("records"):
        is_named_so = row["kind"] == CARRIER and row["name"].casefold().startswith("carrier")
        label = row["name"] if is_named_so else _GROUP_LABELS[row["kind"]].format(row["name"]).strip()
        if row["orders_stranded"] > 0:
            label += f", apart from {counted(row['orders_stranded'], 'stranded order')}"
        shares = [row["better_off_share"], row["worse_off_share"]]
        gain = FigureChange(0.0, from_columns("gain", row), unit).cell("gained", "lost")
        rows.append([label, gain, *("" if pd.isna(share) else percent(share) for share in shares)])
    return rows
