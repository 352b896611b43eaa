"""`cityhaul app`."""

from contextlib import suppress
from contextvars import Context
from importlib.util import find_spec
from typing import Annotated

import typer

from analysis.cli.options import say, tell
from analysis.cli.status import status
from sim.core.errors import InputError


def app(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help="A scenario's file or folder, a bundled example, a map file, or a new folder."
        ),
    ],
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="On this machine; 0 is any free one.")] = 0,
) -> None:
    """Draw schemes on the map in a browser, run them and rank them."""
    if not all(map(find_spec, ("starlette", "uvicorn", "tomlkit"))):
        raise InputError('the app needs an extra; in the folder of cityhaul\'s source, run: pip install ".[app]"')

    from analysis.app.project import open_project
    from analysis.app.server import listening, serving

    with listening(port) as listener:
        project = open_project(scenario)
        with serving(project, listener) as address, suppress(KeyboardInterrupt):
            status("")
            say(f"Open this in your browser: {address}")
            tell(f"Schemes and results are kept in {project.folder.path}. Ctrl-C ends the app.")
            Context().run(project.tasks.serve)  # Unlike other commands, it may replace results that it has read.
