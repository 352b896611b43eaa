"""The base of every group of settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict, field_validator


class Section(BaseModel):
    """One table of a scenario file. It is immutable, and refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def one_as_list(*keys: str) -> Any:
    """A validator by which these keys take a single name or id in place of a list."""
    as_list = field_validator(*keys, mode="before", check_fields=False)
    return as_list(lambda value: [value] if isinstance(value, str | int) else value)
