"""Amounts as a reader sees them: with their unit, and rounded so that those shown together add up."""

from dataclasses import dataclass

_WHOLE_FROM = 10_000  # Beside so large a figure, decimals are clutter.


@dataclass(frozen=True)
class Unit:
    """How amounts of one kind are written: `symbol` goes before the figure, and `name` after it."""

    digits: int
    name: str = ""
    symbol: str = ""

    @property
    def label(self) -> str:
        return self.symbol or self.name

    def rounded(self, value: float) -> float:
        return round(value, self.digits)

    def between(self, before: float, after: float) -> float:
        """The change from one figure to another as a reader would work it out: from the two as they are shown."""
        return self.rounded(self.rounded(after) - self.rounded(before))

    def figure(self, value: float) -> str:
        return f"{value:z,.{self.digits}f}"

    def brief(self, value: float) -> str:
        """For a sentence that has already named the unit."""
        return self.symbol + self.figure(value)

    def text(self, value: float) -> str:
        figure = self.brief(value)
        return f"{figure} {self.name.removesuffix('s') if figure == '1' else self.name}".strip()

    def plus_minus(self, margin: float) -> str:
        """Half an interval, to follow a figure in a table. Empty if it is unknown or too small to show."""
        return f" ± {self.figure(margin)}" if self.rounded(margin) > 0 else ""

    def give_or_take(self, margin: float) -> str:
        """The same for a sentence."""
        return f"give or take {self.text(margin)}"


MINUTES = Unit(1, "minutes")
HOURS = Unit(1, "hours")
KM = Unit(1, "km")


def money(currency: str | None, size: float) -> Unit:
    """For sums of about this size. A scenario that names no currency counts in whatever its rates are given in."""
    digits = 0 if abs(size) >= _WHOLE_FROM else 2
    if currency and len(currency) == 1 and not currency.isalnum():
        return Unit(digits, symbol=currency)
    return Unit(digits, currency or "cost units")


def measure(name: str, *values: float) -> Unit:
    """For these figures and their differences: with the decimals that their size leaves room for, if they have any."""
    size = max(map(abs, values))
    if size >= _WHOLE_FROM or all(value == round(value, 0) for value in values):
        return Unit(0, name)
    return Unit(1 if size >= 100 else 2 if size >= 1 else 3, name)


def percent(share: float) -> str:
    """With as many digits as it takes to show a small share."""
    size = 100 * abs(share)
    if 0 < size < 0.005:
        return "under 0.01%"
    return f"{size:,.{2 if 0 < size < 0.095 else 1}f}%"


def with_share(amount: float, whole: float, unit: Unit) -> str:
    """As in "12.0 km (4.0%)"."""
    return unit.text(abs(amount)) + (f" ({percent(amount / whole)})" if whole else "")
