"""The sections that describe a scheme and its appraisal."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from scenarios.key_types import File, FileOrOutline, Id
from sim.core.sections import Section, one_as_list
from sim.inputs.settings import ClockMin

_POINTS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_LETTERS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_BEARINGS = {name: 45.0 * step for names in (_POINTS, _LETTERS) for step, name in enumerate(names)}


class PlaceAndHours(Section):
    street: Id | None = Field(
        None, description="Every link of this name, both ways. Give this or one of the next three."
    )
    links: tuple[Id, ...] = Field((), description="Their ids.")
    area: FileOrOutline | None = Field(
        None, description="A GeoJSON file, or corners as [[x, y], ...]. It holds the links whose middle is inside."
    )
    zone: Id | None = Field(None, description="A zone's name.")
    start: ClockMin | None = Field(None, description="Daily from this time; by default all day.")
    end: ClockMin | None = Field(None, description="And until this one.")

    _lists = one_as_list("links", "classes")

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if sum(map(bool, (self.street, self.links, self.area, self.zone))) != 1:
            raise ValueError("give exactly one of street, links, area and zone")
        if self.start is not None and self.start == self.end:
            raise ValueError("start and end are the same; leave both out for the whole day")
        return self


class VehicleRule(PlaceAndHours):
    """A section that may hold for some fuels only."""

    fuels: tuple[Literal["diesel", "petrol", "electric", "none"], ...] | None = Field(
        None,
        min_length=1,
        description="Only for these, and then by default for every class. Cars with no fuel are diesel and petrol.",
    )

    @field_validator("fuels", mode="before")
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        fuels = [value] if isinstance(value, str) else value
        return [str(fuel).casefold() for fuel in fuels] if isinstance(fuels, list | tuple) else value


class RestrictionSettings(VehicleRule):
    classes: tuple[Id, ...] = Field(
        ("truck",), description="Whom it bars: demand classes, fleet classes or truck types."
    )
    except_delivery: bool = Field(False, description="Admit those who stop inside.")

    @model_validator(mode="before")
    @classmethod
    def _any_class_with_fuels(cls, keys: object) -> object:
        return {"classes": (), **keys} if isinstance(keys, dict) and keys.get("fuels") else keys

    @model_validator(mode="after")
    def _names_someone(self) -> Self:
        if not self.classes and not self.fuels:
            raise ValueError("classes is empty; name one, or give fuels")
        return self


class ChangeSettings(PlaceAndHours):
    closed: bool | None = Field(None, description="True shuts it to every vehicle.")
    oneway: float | None = Field(
        None,
        ge=0,
        le=360,
        description='The direction that stays, as a compass point such as "north-east" or a bearing.',
    )
    lanes: float | None = Field(
        None, ge=0, le=100, description="The lanes left in each direction, with capacity in proportion."
    )
    capacity_factor: float | None = Field(None, ge=0, le=1000, description="A factor on the capacity.")
    speed_kmh: float | None = Field(
        None, ge=1, le=300, description="The speed when empty. In an area or zone, slower streets stay as they are."
    )

    @field_validator("oneway", mode="before")
    @classmethod
    def _as_bearing(cls, value: object) -> object:
        if isinstance(value, str | bool) and not str(value).replace(".", "", 1).isdecimal():
            point = str(value).casefold().replace("-", "").replace(" ", "")
            if point not in _BEARINGS:
                raise ValueError('give the direction that stays, as a compass point such as "north-east", or a bearing')
            return _BEARINGS[point]
        return value

    @property
    def refits(self) -> bool:
        return (self.lanes, self.capacity_factor, self.speed_kmh) != (None, None, None)

    @model_validator(mode="after")
    def _has_effect(self) -> Self:
        if not self.refits and self.closed is None and self.oneway is None:
            raise ValueError("give closed = true, lanes, capacity_factor, speed_kmh or oneway")
        if self.closed and (self.refits or self.oneway is not None):
            raise ValueError(
                "a closed street has no lanes, capacity_factor, speed_kmh or oneway; remove those, or closed"
            )
        if self.oneway is not None and (self.area or self.zone):
            raise ValueError("only a street has a direction; give street or links, or remove oneway")
        if any(share is not None and share < 0.001 for share in (self.lanes, self.capacity_factor)):
            raise ValueError("this leaves no room to drive; write closed = true instead")
        return self


class ChargeSettings(VehicleRule):
    amount: float = Field(ge=0, le=1e9, description="Money for each entry, km or day.")
    per: Literal["entry", "km", "day"] = "entry"
    classes: tuple[Id, ...] | None = Field(
        None, min_length=1, description="Who pays, named as in a restriction; by default everyone."
    )


class GatingSettings(Section):
    zone: Id = Field(description="Its name.")
    density: float | None = Field(
        None, gt=0, le=1000, description="The PCU a lane-km to hold it at; by default its critical density."
    )


class EmissionSettings(Section):
    factors: File | None = Field(
        None, description="A table of class, speed_kmh, co2_g_km, nox_g_km, and optionally idle_co2_g_h, idle_nox_g_h."
    )
