"""Renews reference.md from what the code declares: python -m docs.make_reference"""

import dataclasses
import inspect
import json
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints, is_typeddict

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from analysis.cli.app import COMMANDS, build_app
from scenarios import limits
from scenarios.settings import ScenarioFile
from sim.freight.goods_orders import GoodsSettings
from sim.summary import DaySummary
from sim.tours.solvers import SOLVERS

PAGE = Path(__file__).with_name("reference.md")
_ROOT = Path(__file__).parent.parent
PACKAGES = ("scenarios", "sim", "analysis", "analysis.studies", "analysis.plots")
_WITH_METHODS = ("City", "Driver", "Truck", "Planner", "Controller", "Problem")  # The others' are the model's own.
_SHARED_BY = 4  # An option that so many commands have is explained once.
_TABLE = "| Takes | Meaning | Default |\n|---|---|---|"


def reference() -> str:
    parts = ["# Reference", "`python -m docs.make_reference` makes this page from the code.", *_commands()]
    parts += [*_settings(), *_limits(), *_summaries()]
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
    return _line(f"`{written}`", parameter.help or "", default)


def _line(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _settings() -> Iterator[str]:
    yield "## Scenario keys"
    yield "[Some defaults differ](scenario.md#formats) in older formats and on TNTP networks. These stand at the top:"
    yield from _keys(ScenarioFile, "")
    yield "## Solvers' options"
    yield "They go in `[planner.options]`. Give `iterations` or `seconds`, and not both."
    for name, (_, options) in SOLVERS.items():
        yield f"### Solver {name}"
        yield from filter(None, [options.__doc__])
        yield from _keys(options, "")
    yield "## Goods settings"
    yield "For [`cityhaul goods`](goods.md), as `--set goods.KEY=VALUE`."
    yield from _keys(GoodsSettings, "goods.")


def _keys(section: type[BaseModel], prefix: str, usual: Any = None) -> Iterator[str]:
    """A table of its keys, and then its subsections. `usual` is the section's own default, if it has one."""
    fields = {field.alias or name: (name, field) for name, field in section.model_fields.items()}
    inner = {key: _within(field.annotation, _is_section) for key, (_, field) in fields.items()}
    plain = [(key, name, field) for key, (name, field) in fields.items() if not inner[key]]
    rows = (_line(f"`{key}`", _meaning(field), _usual(field, getattr(usual, name, None))) for key, name, field in plain)
    yield "\n".join(["| Key | Meaning | Default |\n|---|---|---|", *rows])
    for key, (_, field) in fields.items():
        for subsection in inner[key]:
            is_list = get_origin(field.annotation) is tuple
            yield f"### `[[{prefix}{key}]]`" if is_list else f"### `[{prefix}{key}]`"
            yield from filter(None, [field.description])
            yield from _keys(subsection, f"{prefix}{key}.", field.default)
            if is_list and field.default:
                yield f"By default {_usual(field, None)}."


def _is_section(kind: Any) -> bool:
    return inspect.isclass(kind) and not get_origin(kind) and issubclass(kind, BaseModel)


def _within(kind: Any, is_wanted: Callable[[Any], bool]) -> list[Any]:
    """The parts of a type that are wanted."""
    return [kind] if is_wanted(kind) else [part for each in get_args(kind) for part in _within(each, is_wanted)]


def _meaning(field: FieldInfo) -> str:
    literals = _within(field.annotation, lambda kind: get_origin(kind) is Literal)
    choices = [f"`{choice}`" for literal in literals for choice in get_args(literal)]
    listed = f"{', '.join(choices[:-1])} or {choices[-1]}." if len(choices) > 1 else ""
    return f"{listed} {field.description or ''}".strip()


def _usual(field: FieldInfo, given: Any) -> str:
    if given is None and field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True) if given is None else given
    return "" if value in (None, (), {}) else f"`{json.dumps(to_jsonable_python(value))}`"


def _limits() -> Iterator[str]:
    """Most stand in one module, and some beside their readers."""
    files = sorted(file for name in ("scenarios", "analysis") for file in (_ROOT / name).rglob("*.py"))
    names = [file.relative_to(_ROOT).with_suffix("").parts for file in files if b"Limit(" in file.read_bytes()]
    values = [value for name in names for value in vars(import_module(".".join(name))).values()]
    found = {value for value in [*values, *limits.LISTS.values()] if isinstance(value, limits.Limit)}
    rows = (_line(f"{each.most:,}", each.unit, each.fix) for each in sorted(found, key=lambda each: each.unit))
    yield "## Limits"
    yield "\n".join(["| Most | Of | Beyond that |\n|---|---|---|", *rows])


def _summaries() -> Iterator[str]:
    yield "## Summaries"
    yield "The keys of `summary.json`. [Results](results.md#the-summary) explains those that their names do not."
    for summary in get_args(DaySummary):
        yield f"### {summary.__name__}"
        yield summary.__doc__
        types = get_type_hints(summary)
        groups = {key: kind for key, kind in types.items() if is_typeddict(kind)}
        lines = [f"- {_quoted(key for key in types if key not in groups)}"]
        lines += [f"- In `{key}`: {_quoted(get_type_hints(kind))}" for key, kind in groups.items()]
        yield "\n".join(lines)


def _quoted(keys: Iterable[str]) -> str:
    return ", ".join(f"`{key}`" for key in keys)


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
