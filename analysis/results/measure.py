"""One part of a scheme, as a summary holds it."""

from collections.abc import Sequence
from typing import TypedDict


class Measure(TypedDict):
    """Coordinates are the network's own."""

    kind: str
    text: str  # One sentence: what, where and when.
    label: str  # A few words for a map.
    links: list[str]  # Of a street, these are its own, though a charge is paid on those that lead into it.
    nodes: list[str]
    points: list[list[float]]
    outline: list[list[list[float]]]  # An area's closed rings.


def measure(
    kind: str,
    text: str,
    label: str,
    *,
    links: Sequence[str] = (),
    nodes: Sequence[str] = (),
    points: Sequence[list[float]] = (),
    outline: Sequence[list[list[float]]] = (),
) -> Measure:
    return Measure(
        kind=kind, text=text, label=label, links=[*links], nodes=[*nodes], points=[*points], outline=[*outline]
    )
