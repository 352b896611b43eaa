"""`analysis.animate`: from a folder or a result to a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from analysis.animation.scene import NO_DAY, film_of
from analysis.report.links import link_from_report
from analysis.results.atomic import output_file
from analysis.results.folder import ARMS, compared_plans, is_difference, load, read_summary
from analysis.results.times import clock_option
from sim.core.errors import InputError
from sim.core.phrases import quoted, suggestion
from sim.core.progress import Progress, silent
from sim.inputs.plan_names import PLANS
from sim.result import Result

# Seconds, frames a second and width in pixels.
VIDEOS = {".mp4": (30.0, 25, 1280), ".gif": (12.0, 10, 800)}
LIMITS = {"seconds": (0.1, 3600), "fps": (1, 60), "width": (320, 3840)}
COMPARED = ("partial", "total")

Shown = str | Path | Result | Mapping[str, Result]


def animate(
    source: Shown,
    path: str | Path,
    *,
    seconds: float | None = None,
    fps: int | None = None,
    width: int | None = None,
    start: str | None = None,
    end: str | None = None,
    plans: Sequence[str] | None = None,
    progress: Progress = silent,
) -> Path:
    """Write the animation of a run, an evaluation, a comparison or a diff. The file appears whole or not at all.

    source       a folder of results, a result, or what `compare` or `diff` gave
    path         ends in .html, .mp4 or .gif
    seconds      how long it plays
    fps, width   a video's frames a second, and its pixels across
    start, end   the clock times to show, such as "07:30"
    plans        one or two of a comparison's; by default the partial and the total plan
    progress     as for `sim.run`

    Returns the file's path.
    """
    path = Path(path).expanduser()
    suffix = path.suffix.lower()
    if suffix not in (".html", *VIDEOS) or path.is_dir():
        raise InputError(f"{path}: cannot write an animation there; name a file that ends in .html, .mp4 or .gif")
    if path.name == "report.html" and (path.parent / "summary.json").exists():
        raise InputError(f"{path}: this would replace the report; choose another name, such as animation.html")
    for name, value in {"seconds": seconds, "fps": fps, "width": width}.items():
        if value is not None and not LIMITS[name][0] <= value <= LIMITS[name][1]:
            raise InputError(f"{name} is {value:g}; give a number from {LIMITS[name][0]} to {LIMITS[name][1]}")
    start_min = None if start is None else clock_option("start", start)
    end_min = None if end is None else clock_option("end", end)
    results = _results(source, plans)
    try:
        film = film_of(results, start_min, end_min)
    except InputError as error:
        raise InputError(f"{source}: {error}") if isinstance(source, str | Path) else error from None
    with output_file(path) as draft:
        draft.touch()  # Fail before the frames are drawn.
        if suffix == ".html":
            from analysis.animation.webpage import write_webpage

            write_webpage(film, draft, seconds=seconds)
        else:
            from analysis.animation.video import write_video

            usual_seconds, usual_fps, usual_width = VIDEOS[suffix]
            seconds, fps, width = seconds or usual_seconds, fps or usual_fps, int(width or usual_width)
            write_video(film, draft, seconds=seconds, fps=fps, width=width, progress=progress)
    if path.name == "animation.html":
        link_from_report(path, "The animation")
    return path


def _results(source: Shown, asked: Sequence[str] | None) -> dict[str, Result]:
    """The results to show, keyed by their scenes' names."""
    if isinstance(source, str | Path):
        return _in_folder(Path(source).expanduser(), asked)
    if isinstance(source, Result) and not getattr(source, "results", None):
        _shown([], asked)
        return {"": source}
    runs: Any = getattr(source, "results", source)
    names = [name for name in (*PLANS, *ARMS) if name in runs]
    if len(names) < 2:
        raise InputError("give a folder of results, a result, or a comparison with a partial and a total result")
    return {name: runs[name] for name in _shown(names, asked)}


def _in_folder(folder: Path, asked: Sequence[str] | None) -> dict[str, Result]:
    summary = read_summary(folder)
    if compared_plans(summary) or is_difference(summary):
        names = compared_plans(summary) or ARMS
        return {name: load(folder / name) for name in _shown(names, asked)}
    if not (folder / "details").is_dir() and not (folder / "links.parquet").exists():
        raise InputError(f"{folder}: {NO_DAY}")
    _shown([], asked)
    return {"": load(folder)}


def _shown(names: Sequence[str], asked: Sequence[str] | None) -> Sequence[str]:
    """Of the runs that are there, those that stand side by side."""
    if asked is None:
        return COMPARED if set(COMPARED) <= set(names) else names[-2:]
    if not names:
        raise InputError("--plans: these results are of a single run; leave it out, or animate what compare wrote")
    chosen = [name.strip().casefold() for name in (asked.split(",") if isinstance(asked, str) else asked)]
    for name in chosen:
        if name not in names:
            raise InputError(f"--plans: these results have no plan {quoted(name)}; {suggestion(name, names)}")
    if not 1 <= len(set(chosen)) <= 2:
        raise InputError(f"--plans: name one plan, or two to stand side by side, such as {','.join(names[-2:])}")
    return list(dict.fromkeys(chosen))
