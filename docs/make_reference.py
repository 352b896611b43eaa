"""Renews reference.md from the commands' options and the public names' docstrings: python -m docs.make_reference"""

import dataclasses
import inspect
import textwrap
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel

from analysis.cli.app import COMMANDS, build_app

PAGE = Path(__file__).with_name("reference.md")
PACKAGES = ("scenarios", "sim", "analysis", "analysis.studies", "analysis.plots")
_WITH_METHODS = ("City", "Driver", "Truck", "Planner", "Controller", "Problem")  # The others' are the model's own.
_SHARED_BY = 4  # An option that so many commands have is explained once.
_TABLE = "| Takes | Meaning | Default |\n|---|---|---|"


def reference() -> str:
    parts = ["# Reference", "`python -m docs.make_reference` makes this page from the code.", *_commands()]
    for package in PACKAGES:
        parts.append(f"## Python: {package}")
        for name, value in public(package).items():
            parts += [f"### {package}.{name}", f"```text\n{_described(name, value)}\n```"]
    return "\n\n".join(parts) + "\n"


def public(package: str) -> dict[str, Any]:
    """The functions and then the classes that a package exports."""
    module = import_module(package)
    values = {name: getattr(module, name) for name in sorted(module.__all__)}
    kinds = inspect.isfunction, inspect.isclass
    return {name: value for is_kind in kinds for name, value in values.items() if is_kind(value)}


def _commands() -> Iterator[str]:
    app: Any = typer.main.get_command(build_app())
    commands = {name: reduce(lambda group, word: group.commands[word], name.split(), app) for name in COMMANDS}
    uses = Counter(_row(each) for command in commands.values() for each in command.params if _is_option(each))
    shared = [row for row, count in uses.items() if count >= _SHARED_BY]
    yield "## Commands"
    yield "Each has `--help`, and `cityhaul --version` gives the version. Many take these options:"
    yield "\n".join([_TABLE, *shared])
    for name, command in commands.items():
        yield f"### cityhaul {name}"
        yield inspect.cleandoc(command.help)
        yield "\n".join([_TABLE, *(_row(each) for each in command.params if _row(each) not in shared)])
        if also := [f"`{each.opts[0]}`" for each in command.params if _row(each) in shared]:
            yield f"Also {', '.join(also)}."


def _is_option(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "option")


def _row(parameter: Any) -> str:
    written = parameter.metavar or parameter.name.upper()
    if _is_option(parameter):
        flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
        written = flags if parameter.is_flag else f"{flags} {written}"
    is_blank = parameter.default in (None, "") or parameter.default is False
    default = "required" if parameter.required else "" if is_blank else str(parameter.default)
    cells = [cell.replace("|", "\\|") for cell in (f"`{written}`", parameter.help or "", default)]
    return f"| {' | '.join(cells)} |"


def _described(name: str, value: Any) -> str:
    """How it is called, its docstring, and the same of its methods."""
    text = inspect.cleandoc(value.__doc__ or "")
    parts = [textwrap.fill(f"{name}({', '.join(_parameters(value))})", 120, subsequent_indent="        ")]
    if text and not text.startswith(f"{name}("):  # As a dataclass without one has.
        parts.append(textwrap.indent(text, "    "))
    if name in _WITH_METHODS:
        methods = {key: each for key, each in vars(value).items() if inspect.isfunction(each) and key[0] != "_"}
        parts += ["\n" + textwrap.indent(_described(key, each), "    ") for key, each in methods.items()]
    return "\n".join(parts)


def _parameters(value: Any) -> Iterator[str]:
    """Without types, which each version of Python writes in its own way."""
    if inspect.isclass(value) and issubclass(value, BaseModel):
        yield from ("*", *(f"{name}=…" for name in value.model_fields))
        return
    has_own = not inspect.isclass(value) or dataclasses.is_dataclass(value) or "__init__" in vars(value)
    if not has_own and not issubclass(value, tuple):
        return
    by_keyword = False
    for each in inspect.signature(value).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not by_keyword:
            by_keyword = True
            yield "*"
        if each.name != "self":
            yield ("*" if each.kind is each.VAR_POSITIONAL else "") + each.name + _default(each.default)


def _default(value: Any) -> str:
    if value is inspect.Parameter.empty:
        return ""
    is_plain = value is None or type(value) in (bool, int, float, str, tuple)
    return f"={value!r}" if is_plain else "=…"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
