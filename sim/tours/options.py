"""The solvers' parameters, as they stand under [planner.options]."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar

from pydantic import Field, ValidationError

from sim.core.errors import InputError
from sim.core.key_fixes import key_fix
from sim.core.phrases import suggestion
from sim.core.sections import Section


class Options(Section):
    """What every built-in solver accepts."""

    grouping: bool = Field(False, description="First fix each order to a depot that is clearly its nearest.")
    iterations: int | None = Field(None, ge=0, le=10**12, description="By default it follows the problem's size.")
    seconds: float | None = Field(None, gt=0, le=10**6, description="Stop by the clock: results may then differ.")


class SearchOptions(Options):
    removed: float | None = Field(None, ge=1, le=1000, description="Mean orders taken out; by default up to 10.")
    longest_string: int = Field(10, ge=1, le=1000, description="Most orders taken from one tour.")
    blink: float = Field(0.01, ge=0, lt=1, description="Chance of overlooking a position.")
    start_temperature: float = Field(1.5, gt=0, description="As a share of the mean cost of a leg.")
    end_temperature: float = Field(0.015, gt=0, description="As a share of the mean cost of a leg.")
    driven_positions: int = Field(5, ge=1, le=1000, description="Most positions priced in full on changing legs.")


class ExactOptions(Options):
    """Iterations are those of the search for a first bound. When the seconds are up, it gives up."""

    most_labels: int = Field(10_000_000, ge=1, le=10**8, description="Partial tours after which it gives up.")


class InsertionOptions(Options):
    """An iteration is one starting customer."""


class GeneticOptions(Options):
    """An iteration is a generation."""

    grouping: bool = Field(True, description="First fix each order to a depot that is clearly its nearest.")
    population: int = Field(60, ge=2, le=10_000)
    crossover: Literal["two-point", "one-point", "tails"] = "two-point"
    crossover_rate: float = Field(0.8, ge=0, le=1)
    mutation_rate: float = Field(0.2, ge=0, le=1)
    selection: float = Field(2, gt=0, le=100, description="The a of exp(-a · cost), with cost in spreads.")
    hybrid_every: int = Field(0, ge=0, description="Generations between insertion's replacing the worst; 0 for never.")


class AntOptions(Options):
    """An iteration is a round."""

    ants: int = Field(100, ge=1, le=10_000)
    alpha: float = Field(1, ge=0, le=10, description="Weight of the pheromone.")
    beta: float = Field(2, ge=0, le=10, description="Weight of nearness.")
    neighbours: int = Field(10, ge=1, le=1000)
    evaporation: float = Field(0.1, gt=0, lt=1, description="Share lost in a round; it rises while the best stalls.")


Chosen = TypeVar("Chosen", bound=Options)


def checked(model: type[Chosen], solver: str, options: Mapping[str, Any]) -> Chosen:
    try:
        chosen = model.model_validate(dict(options))
    except ValidationError as error:
        raise InputError(*(_fault(model, solver, detail) for detail in error.errors())) from None
    if chosen.iterations is not None and chosen.seconds is not None:
        raise InputError("planner.options: both iterations and seconds are given; keep one")
    return chosen


def _fault(model: type[Options], solver: str, detail: Any) -> str:
    name = str(detail["loc"][0])
    if detail["type"] == "extra_forbidden":
        fix = suggestion(name, list(model.model_fields))
        return f"planner.options.{name}: solver {solver!r} has no such option; {fix}"
    return f"planner.options.{name}: {detail['input']!r} will not do; {key_fix(detail)}"
