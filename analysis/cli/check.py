"""`cityhaul check`."""

from typing import TYPE_CHECKING

from analysis.cli.options import Overrides, ScenarioArgument, Seed, say

if TYPE_CHECKING:
    from sim.inputs.scenario import Scenario


def check(scenario: ScenarioArgument, seed: Seed = None, overrides: Overrides = None) -> None:
    """Read everything, say what was understood, and list every fault."""
    from scenarios.findings import Findings
    from scenarios.loading import load_with_findings
    from sim.core.phrases import counted

    findings = Findings()
    try:
        loaded = load_with_findings(scenario, findings, seed=seed, overrides=overrides)
    finally:
        for warning in findings.warnings:
            say(f"warning: {warning}")
        if findings.warnings and findings.notes:
            say()
        for note in findings.notes:
            say(note)
    say(*_overview(loaded))
    say(f"{loaded.name} is ready to run: no faults, {counted(len(findings.warnings), 'warning')}.")


def _overview(scenario: "Scenario") -> list[str]:
    traffic, planner = scenario.traffic, scenario.planner
    nfd = f", NFDs {'on' if traffic.nfd else 'off'}" if traffic.traits.has_delay_curves else ""
    lines = [
        f"total demand: {sum(block.trips.sum() for block in scenario.demand):,.0f} trips",
        f"traffic: {traffic.model} model{nfd}, slices of {traffic.slice_min:g} min, at most {traffic.max_days} days, "
        f"seed {scenario.seed}, incidents: {len(scenario.incidents) + len(scenario.breakdowns)}",
    ]
    if scenario.freight:
        lines.append(
            f"planner: {planner.equilibrium} equilibrium, {planner.pricing} pricing, solver {planner.solver}, "
            f"replanning {'on' if planner.replan else 'off'}"
        )
    return lines
