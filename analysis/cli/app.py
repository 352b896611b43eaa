"""The `cityhaul` command: its table of subcommands, and how it ends when something is wrong."""

import functools
import gc
import importlib
import inspect
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer

from analysis.cli.options import INTERRUPTED, tell
from analysis.cli.status import READING, status
from scenarios.readers.inputs_read import protecting_inputs
from sim.core.errors import InputError

# Each command is a function in a module of this package, as "module:function". Help lists them in this order.
COMMANDS = {
    "init": "init:init",
    "run": "run:run",
    "check": "check:check",
    "compare": "compare:compare",
    "diff": "schemes:diff",
    "app": "serve:app",
    "select-link": "schemes:select_link",
    "animate": "animate:animate",
    "assign": "assign:assign",
    "plan": "plan:plan",
    "evaluate": "plan:evaluate",
    "matrix": "matrix:matrix",
    "calibrate": "calibrate:calibrate",
    "fit-nfd": "fit_nfd:fit_nfd",
    "goods": "goods:goods",
    "export": "export:export",
    "study departure": "study:departure",
    "study fleet": "study:fleet",
    "study sensitivity": "study:sensitivity",
    "study ban": "study:ban",
    "study bays": "study:bays",
    "study reliability": "study:reliability",
}

BAD_INPUT = 2


def main() -> None:
    gc.set_threshold(100_000)  # At the default, collecting while the libraries load takes most of a second.
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Tidy up as for Ctrl-C.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # A terminal that lacks a letter must not end a run.
    try:
        with status.shown():
            build_app()(prog_name="cityhaul")
    finally:
        gc.freeze()  # Spares a last collection on the way out.


def build_app() -> typer.Typer:
    app = _group("Simulate a city's traffic with its deliveries. Start with: cityhaul compare city")
    app.callback()(_main_options)
    studies = _group("Answer a question that takes many runs.")
    for name, reference in COMMANDS.items():
        module, function = reference.split(":")
        command = getattr(importlib.import_module(f"analysis.cli.{module}"), function)
        group = studies if name.startswith("study ") else app
        group.command(name.removeprefix("study "))(_ending_plainly(_with_shared_options(command)))
    app.add_typer(studies, name="study")
    return app


def _group(description: str) -> typer.Typer:
    return typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"cityhaul {version('cityhaul')}")
        raise typer.Exit


def _main_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """The fields of a last parameter `options` become parameters of their own, which is how Typer finds them."""
    own = dict(inspect.signature(command).parameters)
    if "options" not in own:
        return command
    group = own.pop("options").annotation
    shared = inspect.signature(group).parameters

    @functools.wraps(command)
    def gathering(**given: Any) -> None:
        command(options=group(**{name: given.pop(name) for name in shared}), **given)

    vars(gathering)["__signature__"] = inspect.Signature([*own.values(), *shared.values()])
    return gathering


def _ending_plainly(command: Callable[..., None]) -> Callable[..., None]:
    """What the user can mend ends in one line for each fault. Our own bugs keep their traceback."""

    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        status(READING)
        try:
            with protecting_inputs():
                command(*args, **kwargs)
        except InputError as error:
            _end(BAD_INPUT, *(f"error: {fault}" for fault in error.faults))
        except BrokenPipeError:
            raise  # The reader of our output has left; Typer ends quietly.
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            _end(BAD_INPUT, f"error: {where}{error.strerror or error}; check the path, its permissions and free space")
        except BaseException as error:
            if _is_caused_by(error, KeyboardInterrupt):
                _end(INTERRUPTED, "Interrupted. Earlier results are as they were.")
            if not _is_caused_by(error, MemoryError):
                raise
            subject = next(kwargs[name] for name in ("scenario", "base", "source", "folder") if name in kwargs)
            _end(
                BAD_INPUT, f"error: {subject}: out of memory; use a smaller input, fewer --workers or a larger machine"
            )

    return guarded


def _is_caused_by(error: BaseException | None, kind: type[BaseException]) -> bool:
    """Compiled code and SimPy hand an exception on inside another."""
    return error is not None and (isinstance(error, kind) or _is_caused_by(error.__cause__, kind))


def _end(exit_code: int, *lines: str) -> NoReturn:
    for line in lines:
        tell(" ".join(line.splitlines()))
    raise typer.Exit(exit_code)
