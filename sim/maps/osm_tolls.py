"""What OpenStreetMap's `toll` and `charge` tags ask of each vehicle, on a way or at a booth."""

import re
from functools import lru_cache
from typing import NamedTuple

from sim.maps.osm_signs import ANY_MODE, MODES, Picked, Signs, picker
from sim.maps.osm_values import Circumstances, Tags, quantity
from sim.network.regulations import Toll, VehicleKind

NO_AMOUNT = "tolls with no amount, which [[charge]] can give"

_GOODS_CLASSES_T = {"N1": 3.5, "N2": 12.0, "N3": float("inf")}  # The EU's, with the weight up to which each goes.
_CURRENCY = r"(?:[a-z]{3}|[$€£¥])?"
_PRICE = re.compile(rf"{_CURRENCY} *(\d[\d.,]*) *{_CURRENCY}")
_KM_PER_UNIT = {**dict.fromkeys(("km", "kilometre", "kilometer"), 1.0), **dict.fromkeys(("mi", "mile"), 1.609344)}
_PER_PASSAGE = ("trip", "passage", "crossing")
_OTHER_WORDS = {"car": "motorcar", "truck": "hgv", "lorry": "hgv", "van": "goods"}
_pick = picker(("toll", "charge"), (*ANY_MODE, *_GOODS_CLASSES_T))


class Tariff(NamedTuple):
    """The tolls for one passage or for each kilometre, with no links yet."""

    tolls: tuple[Toll, ...]
    lacks_amounts: bool  # Some cars or trucks must pay, and the tags do not say how much.
    unmodelled: tuple[str, ...]


class _Price(NamedTuple):
    amount: float
    per_km: bool = False


_FREE = _Price(0)


def tariff_of(tags: Tags, direction: str, *, is_booth: bool = False) -> Tariff | None:
    """None where nobody pays."""
    return _read(_pick(tags), direction, is_booth)


@lru_cache(maxsize=4096)
def _read(tags: Picked, direction: str, is_booth: bool) -> Tariff | None:
    signs = Signs(tags, direction)
    names_payers = any(key.startswith("toll") and "yes" in text for key, text in tags)

    def price(vehicle: Circumstances) -> _Price | None:
        modes = MODES[vehicle.kind]
        if vehicle.kind & (VehicleKind.VAN | VehicleKind.HEAVY):
            modes = (next(name for name, most_t in _GOODS_CLASSES_T.items() if vehicle.size.weight_t <= most_t), *modes)
        texts = signs.in_force([*(f"charge:{mode}" for mode in modes), "charge"], vehicle)
        stated = next((found for text in texts if (found := _price(text, modes)) is not None), None)
        tolled = next(signs.in_force([*(f"toll:{mode}" for mode in modes), "toll"], vehicle), None)
        if tolled is None:
            is_named = any(signs.in_force((f"charge:{mode}" for mode in modes), vehicle))
            return stated if is_named or (not names_payers and (is_booth or stated)) else _FREE
        return stated if "yes" in tolled.split(";") else _FREE

    rulings = signs.tabulate(price, [("weight_t", most_t) for most_t in _GOODS_CLASSES_T.values()])
    tolls = tuple(
        Toll(amount=ruling.value.amount, per_km=ruling.value.per_km, **ruling.scope)
        for ruling in rulings
        if ruling.value and ruling.value.amount
    )
    lacks_amounts = any(ruling.value is None and ruling.kinds & VehicleKind.MOTORS for ruling in rulings)
    return Tariff(tolls, lacks_amounts, tuple(signs.doubts())) if tolls or lacks_amounts else None


def _price(text: str, modes: tuple[str, ...]) -> _Price | None:
    """From a list like "2.50 eur/motorcar; 0.30 eur/hgv/km". A price by the day or the axle is none for a passage."""
    by_mode: dict[str, _Price] = {}
    for part in text.split(";"):
        money, *units = (word.strip() for word in part.split("/"))
        match = _PRICE.fullmatch("0" if money in ("no", "none", "free") else money)
        if not match or (amount := quantity(match[1], {"": 1})) is None:
            continue
        km = next((_KM_PER_UNIT[unit] for unit in units if unit in _KM_PER_UNIT), None)
        payers = [_OTHER_WORDS.get(unit, unit) for unit in units if unit not in (*_KM_PER_UNIT, *_PER_PASSAGE)]
        by_mode.setdefault("/".join(payers), _Price(amount / (km or 1), km is not None))
    return next((by_mode[mode.casefold()] for mode in (*modes, "") if mode.casefold() in by_mode), None)
