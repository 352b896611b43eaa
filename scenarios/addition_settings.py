"""The sections that add something to a city, and what a scheme's effects are worth."""

from typing import Self

from pydantic import Field, model_validator

from scenarios.key_types import Cell, Id, NodeOrPoint
from sim.core.sections import Section

AddedRow = dict[str, Cell]
"""A row for one of the freight tables, by the names of its columns. That table's reader checks it."""

ADDED_ROWS = {"sites": "site", "fleet": "vehicle", "bays": "bay"}
"""The sections that add rows, by their tables."""


class NewLinkSettings(Section):
    start: NodeOrPoint = Field(alias="from")
    to: NodeOrPoint
    name: Id | None = None
    oneway: bool = False
    lanes: float = Field(1, ge=0.1, le=100)  # In each direction.
    speed_kmh: float | None = Field(None, ge=1, le=300)
    length_km: float | None = Field(None, ge=0.001, le=1000)

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if self.start == self.to:
            raise ValueError("from and to are the same; give two places")
        return self


class AppraisalSettings(Section):
    cost_per_day: float = Field(0, ge=-1e12, le=1e12)  # Of the scheme itself.
    co2_per_t: float = Field(0, ge=0, le=1e9)
    nox_per_kg: float = Field(0, ge=0, le=1e9)
