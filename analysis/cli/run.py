"""`cityhaul run`."""

from analysis.cli.options import CommonOptions, ScenarioArgument, progress_bars, say, tell_new_findings


def run(scenario: ScenarioArgument, options: CommonOptions) -> None:
    """Simulate the day until flows are stable."""
    folder, loaded = options.begin(scenario, "run")

    import sim
    from analysis.report.pages import save_with_report
    from analysis.results.day_answer import describe

    with progress_bars(loaded) as progress:
        result = sim.run(loaded, progress=progress)
    save_with_report(result, folder)
    tell_new_findings(result.summary, loaded)
    say(*describe(result))
    say(f"Report: {folder / 'report.html'}")
