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
    start: NodeOrPoint = Field(
        alias="from", description="A node's id, or a position such as [24.94, 60.17] for the nearest junction."
    )
    to: NodeOrPoint = Field(description="The other end.")
    name: Id | None = Field(None, description="Other sections can give it as their street.")
    oneway: bool = Field(False, description="Leave out the way back.")
    lanes: float = Field(1, ge=0.1, le=100, description="In each direction.")
    speed_kmh: float | None = Field(None, ge=1, le=300, description="By default that of the streets at its ends.")
    length_km: float | None = Field(None, ge=0.001, le=1000, description="By default the straight distance.")

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if self.start == self.to:
            raise ValueError("from and to are the same; give two places")
        return self


class AppraisalSettings(Section):
    cost_per_day: float = Field(
        0, ge=-1e12, le=1e12, description="Of the scheme itself. Any of its base's is taken off."
    )
    co2_per_t: float = Field(0, ge=0, le=1e9, description="The price of CO2.")
    nox_per_kg: float = Field(0, ge=0, le=1e9, description="The price of NOx.")
