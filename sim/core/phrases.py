"""Pieces of the messages that users read."""

import difflib
from collections.abc import Iterable, Sequence


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def listed(items: Sequence[object], most: int = 10) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + more


def counted(count: float, noun: str) -> str:
    """1 link, 2,950 links, 0.5 links."""
    return f"{count_text(count)} {noun}{'' if count_text(count) == '1' else 's'}"


def count_text(count: float) -> str:
    """A count, or a mean of counts."""
    return f"{count:,.1f}".removesuffix(".0")


def nearest(name: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The name that was probably meant."""
    by_folded = {candidate.casefold(): candidate for candidate in names}
    matches = difflib.get_close_matches(name.casefold()[:100], by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggestion(name: str, names: Sequence[str]) -> str:
    """The fix for a name that is none of `names`."""
    meant = nearest(name, names)
    return f"did you mean {quoted(meant)}?" if meant else f"use one of: {listed(names, 20)}"
