"""The vehicle trips of homes and jobs on a weekday, their length and their hours. docs/land-use.md has the sources."""

from typing import Annotated, Any

from pydantic import Field, field_validator, model_validator

from sim.core.sections import Section

Rate = Annotated[float, Field(ge=0, le=1000)]
Hours = Annotated[tuple[Annotated[float, Field(ge=0, le=1e15)], ...], Field(min_length=24, max_length=24)]

RETAIL_SHARE = 0.2
"""Of all jobs, where a table does not say. An assumption."""

_HOUSEHOLD = 2.5  # Residents.
# NCHRP Report 365's person trips of a household by purpose, and the persons in a car on each.
_PERSON_TRIPS = {"work": 0.20 * 9.0, "other": 0.56 * 9.0, "non_home": 0.24 * 9.0}
_OCCUPANCY = {"work": 1.11, "other": 1.56, "non_home": 1.56}
# The share of those that makes them the 5.11 vehicle trips a household of the 2017 National Household Travel Survey.
_BY_CAR = 5.11 / sum(trips / _OCCUPANCY[name] for name, trips in _PERSON_TRIPS.items())


class Purpose(Section):
    """Each rate is the day's one-way trips for a resident, for a job in retail and for any other job."""

    produced: tuple[Rate, Rate, Rate] = Field(
        description="One-way trips a day for a resident, a job in retail and any other job."
    )
    attracted: tuple[Rate, Rate, Rate] = Field(description="The same, at the trips' other end.")
    power: float = Field(ge=0, le=5, description="Trips of t minutes go as t ^ -power * exp(-per_min * t).")
    per_min: float = Field(ge=0, le=1, description="The other term of that.")
    hours_out: Hours = Field(description="Weights, by the hour of leaving the end that produces the trip.")
    hours_back: Hours = Field(description="Weights, by the hour of the way back.")

    @field_validator("hours_out", "hours_back")
    @classmethod
    def _some_hour(cls, weights: tuple[float, ...]) -> tuple[float, ...]:
        if not any(weights):
            raise ValueError("the hours are all zeros; give at least one positive weight")
        return weights


def _rates(household: float, retail_job: float, other_job: float, purpose: str = "") -> tuple[float, float, float]:
    """From a source's figures. With a `purpose` those are of persons, and otherwise of vehicles."""
    vehicles = _BY_CAR / _OCCUPANCY[purpose] if purpose else 1.0
    resident = household / _HOUSEHOLD
    return round(vehicles * resident, 3), round(vehicles * retail_job, 3), round(vehicles * other_job, 3)


def _hours(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split()))


# The hours are assumptions.
_TO_WORK = _hours("3 2 2 4 15 50 120 220 260 90 40 25 25 30 30 22 18 15 10 6 5 6 6 4")
_FROM_WORK = _hours("12 6 4 3 2 3 6 8 6 6 8 18 35 30 45 100 190 220 120 60 38 32 30 20")
_FROM_HOME = _hours("1 1 1 1 2 8 25 80 140 90 75 65 60 60 65 60 55 60 70 45 20 10 5 2")
_TO_HOME = _hours("8 4 2 1 1 1 4 15 40 35 45 55 60 60 70 85 85 90 90 80 75 55 35 15")
_ERRANDS = _hours("1 1 1 1 1 4 13 40 70 65 70 85 100 90 85 85 80 75 55 35 22 13 7 3")
_GOODS = _hours("5 4 4 6 10 25 50 70 90 90 90 85 80 80 80 70 55 38 25 16 12 9 7 6")

_NON_HOME = _rates(0.5, 4.1, 0.85, "non_home")
_VANS = _rates(0.251, 0.888, 0.56)
_LORRIES = _rates(0.137, 0.318, 0.144)


class TripRates(Section):
    """The key `rates` of a [[demand]]. A purpose keeps the usual value of each key that it leaves out."""

    work: Purpose = Purpose(
        produced=_rates(_PERSON_TRIPS["work"], 0, 0, "work"),
        attracted=_rates(0, 1.45, 1.45, "work"),
        power=0.02,
        per_min=0.123,
        hours_out=_TO_WORK,
        hours_back=_FROM_WORK,
    )
    other: Purpose = Purpose(
        produced=_rates(_PERSON_TRIPS["other"], 0, 0, "other"),
        attracted=_rates(0.9, 9.0, 1.1, "other"),
        power=1.285,
        per_min=0.094,
        hours_out=_FROM_HOME,
        hours_back=_TO_HOME,
    )
    non_home: Purpose = Purpose(
        produced=_NON_HOME, attracted=_NON_HOME, power=1.332, per_min=0.1, hours_out=_ERRANDS, hours_back=_ERRANDS
    )
    van: Purpose = Purpose(produced=_VANS, attracted=_VANS, power=0, per_min=0.08, hours_out=_GOODS, hours_back=_GOODS)
    lorry: Purpose = Purpose(
        produced=_LORRIES, attracted=_LORRIES, power=0, per_min=0.08, hours_out=_GOODS, hours_back=_GOODS
    )
    through_motorway: float = Field(0.5, ge=0, le=1, description="Share of a motorway's count that only passes.")
    through_other: float = Field(0.1, ge=0, le=1, description="The same, at any other gateway.")
    lorry_pcu: float = Field(2, gt=0, le=100, description="Less than a lorry's usual, as most of these are small.")

    @model_validator(mode="before")
    @classmethod
    def _over_the_usual(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        usual = {name: cls.model_fields[name].default.model_dump() for name in PURPOSES}
        return {key: usual[key] | own if key in usual and isinstance(own, dict) else own for key, own in given.items()}


PURPOSES = {"work": "car", "other": "car", "non_home": "car", "van": "van", "lorry": "lorry"}
"""With the class of the vehicles on each."""
