"""Whom a restriction or a charge means, in words."""

from collections.abc import Sequence


def vehicles_in_words(classes: Sequence[str], fuels: Sequence[str]) -> str:
    """As in "van, lorry", "diesel or petrol vehicles" and "van (diesel)"."""
    named, running_on = ", ".join(classes), " or ".join("fuel-less" if fuel == "none" else fuel for fuel in fuels)
    if not named:
        return f"{running_on} vehicles" if fuels else "every vehicle"
    return f"{named} ({running_on})" if fuels else named
