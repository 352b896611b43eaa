"""What a vehicle is, where its row does not say: its kind, size and fuel."""

import re
from collections.abc import Sequence

from sim.network.regulations import Size, VehicleKind

HEAVIEST_VAN_T = 3.5

KIND_NAMES = {VehicleKind.CAR: "car", VehicleKind.VAN: "van", VehicleKind.HEAVY: "lorry", VehicleKind.BIKE: "bike"}
FUELS = ("diesel", "petrol", "electric", "none")
MIXED_FUEL = "mixed"  # Of cars, which stand for all that are on the road.
USUAL_PCU = {VehicleKind.CAR: 1.0, VehicleKind.VAN: 1.0, VehicleKind.HEAVY: 3.0, VehicleKind.BIKE: 0.3}
USUAL_BIKE_KMH = 20.0

_WORDS = {  # A name with words of several kinds has the first.
    VehicleKind.BIKE: re.compile(r"\b(e|cargo|ecargo)?(bike|bicycle|cycle|trike|tricycle|pedelec)s?\b"),
    VehicleKind.HEAVY: re.compile(
        r"\b(e?(truck|lorry|hgv|hdv|hcv|artic|rigid|semi|sut|mut|lkw)s?|lorries)\b"
        r"|^(?!.*\b(vans?|light|cars?)\b).*\b(heavy|freight|goods)\b"
    ),
    VehicleKind.VAN: re.compile(r"\b(e?(van|lgv|lcv|sprinter|luton)s?|light (goods|commercial))\b"),
}
_ELECTRIC = re.compile(r"(?<!non )\b(electric|b?evs?|e ?(van|truck|lorry|car)s?)\b")

_HEAVIEST_BIKE_T = 1.0
_MOST_VAN_PAYLOAD_T = 2.0
_PAYLOAD_SHARE = 0.55  # Of a lorry's gross weight.
_HEAVIEST_USUAL_T = 40.0
_USUAL_WEIGHT_T = {VehicleKind.CAR: 1.5, VehicleKind.VAN: HEAVIEST_VAN_T, VehicleKind.HEAVY: 7.5, VehicleKind.BIKE: 0.3}
_MOST_AXLE_LOAD_T = 11.5
_REAR_AXLE_SHARE = 0.635

# Height, width and length in metres. They are round figures for common makes.
_CAR_M = (1.5, 1.8, 4.5)
_BIKE_M = (1.8, 1.0, 2.5)
_GOODS_M = {  # By the gross weight up to which each holds.
    2.5: (1.85, 1.85, 4.5),
    3.0: (2.0, 1.9, 5.0),
    HEAVIEST_VAN_T: (2.6, 2.0, 6.0),
    7.5: (3.3, 2.4, 7.5),
    12.0: (3.5, 2.5, 9.0),
    18.0: (3.8, 2.55, 10.0),
    32.0: (4.0, 2.55, 11.0),
}
_ARTICULATED_M = (4.0, 2.55, 16.5)


def named_kind(names: Sequence[str]) -> VehicleKind | None:
    """The kind that the first telling name speaks of, as "Cargo bike" or "truck_18t" does."""
    kinds = (kind for name in names for kind, words in _WORDS.items() if words.search(_spaced(name)))
    return next(kinds, None)


def usual_kind(names: Sequence[str], weight_t: float, payload_t: float, otherwise: VehicleKind) -> VehicleKind:
    """By a stated gross weight, else by names and payload. `otherwise` is for a vehicle of which nothing tells."""
    named = named_kind(names)
    if named == VehicleKind.BIKE and max(weight_t, payload_t) <= _HEAVIEST_BIKE_T:
        return named
    if weight_t:
        return VehicleKind.VAN if weight_t <= HEAVIEST_VAN_T else VehicleKind.HEAVY
    if payload_t > _MOST_VAN_PAYLOAD_T:
        return VehicleKind.HEAVY
    return VehicleKind.VAN if named == VehicleKind.BIKE else named or otherwise


def usual_size(kind: VehicleKind, stated: Size, payload_t: float = 0.0) -> Size:
    """The stated measures, and for the others those of such a vehicle. It weighs at least what it can carry."""
    laden_t = min(payload_t / _PAYLOAD_SHARE, _HEAVIEST_USUAL_T) if kind == VehicleKind.HEAVY else 0.0
    weight_t = stated.weight_t or round(max(_USUAL_WEIGHT_T[kind], laden_t, payload_t), 2)
    goods_m = next((metres for up_to_t, metres in _GOODS_M.items() if weight_t <= up_to_t), _ARTICULATED_M)
    metres = {VehicleKind.CAR: _CAR_M, VehicleKind.BIKE: _BIKE_M}.get(kind, goods_m)
    usual = Size(weight_t, *metres, round(min(_REAR_AXLE_SHARE * weight_t, _MOST_AXLE_LOAD_T), 2))
    return Size(*(own or measure for own, measure in zip(stated, usual, strict=True)))


def usual_fuel(kind: VehicleKind, names: Sequence[str]) -> str:
    if kind == VehicleKind.BIKE:
        return "none"
    if any(_ELECTRIC.search(_spaced(name)) for name in names):
        return "electric"
    return MIXED_FUEL if kind == VehicleKind.CAR else "diesel"


def _spaced(name: str) -> str:
    """The name's words in small letters, as "box truck t" for "BoxTruck_18t"."""
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()
