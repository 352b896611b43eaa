"""The speed limits that a country's law sets without a sign, under OpenStreetMap's codes such as DE:urban.

The figures are those for cars. Most are also in OSRM's and OSMnx's tables, which follow the OpenStreetMap wiki.
"""

import math

KMH_PER_MPH = 1.609344

_ROADS = ("urban", "rural", "trunk", "motorway", "living_street")
_USUAL_KMH = {
    **dict(zip(_ROADS, (50, 90, 100, 120, 10), strict=True)),
    **dict.fromkeys(("bicycle_road", "cyclestreet", "school"), 30),
    **dict.fromkeys(("urban_motorway", "urban_trunk"), 80),
    "walk": 7,
    "pedestrian_zone": 20,
    "motorway_urban": 90,
    "express": 100,
    "expressway": 120,
    "nsl_restricted": 30 * KMH_PER_MPH,
    "nsl_single": 60 * KMH_PER_MPH,
    "nsl_dual": 70 * KMH_PER_MPH,
}
_BY_COUNTRY_KMH: dict[str, tuple[float, ...]] = {  # In the order of _ROADS. Those left off are as usual.
    "ar": (40, 110),
    "at": (50, 100, 100, 130),
    "au": (50, 100),
    "be": (50, 90, 120, 120, 20),
    "be-bru": (30, 70),
    "be-vlg": (50, 70),
    "bg": (50, 90, 120, 140, 20),
    "by": (60, 90, 90, 110, 20),
    "ca": (50, 80, 100, 100),
    "ca-mb": (50, 90),
    "ch": (50, 80, 100, 120, 20),
    "cz": (50, 90, 110, 130, 20),
    "de": (50, 100, 100, math.inf, 7),
    "dk": (50, 80, 80, 130),
    "es": (50, 90, 90, 120, 20),
    "fi": (50, 80, 100, 120, 20),
    "fr": (50, 80, 110, 130, 20),
    **dict.fromkeys(("gb", "uk"), tuple(mph * KMH_PER_MPH for mph in (30, 60, 70, 70))),
    "gb-wls": (20 * KMH_PER_MPH,),
    "gr": (50, 90, 110, 130),
    "hu": (50, 90, 110, 130, 20),
    "it": (50, 90, 110, 130),
    "lv": (50, 90, 90, 110, 20),
    "nl": (50, 80, 100, 130, 15),
    "no": (50, 80, 80, 110),
    "ph": (30, 80, 80, 100),
    "pl": (50, 90, 120, 140, 20),
    "ro": (50, 90, 100, 130),
    "rs": (50, 80, 100, 130),
    "ru": (60, 90, 90, 110, 20),
    "se": (50, 70, 90, 110),
    "si": (50, 90, 110, 130),
    "sk": (50, 90, 90, 130, 20),
    "tr": (50, 90, 110, 130, 20),
    "ua": (50, 90, 110, 130, 20),
    "uz": (70, 100, 100, 110, 30),
    "za": (60, 100),
}
_CODES_KMH = {
    **{
        f"{place}:{road}": kmh
        for place, limits_kmh in _BY_COUNTRY_KMH.items()
        for road, kmh in zip(_ROADS, limits_kmh, strict=False)
    },
    **dict.fromkeys(("ar:urban:primary", "ar:urban:secondary", "jp:nsl"), 60),
    "ca-sk:nsl": 80,
    "gb-wls:nsl_restricted": 20 * KMH_PER_MPH,
}


def implicit_speed_kmh(code: str) -> float | None:
    """For a code in small letters. A region follows its country. Infinite where there is no limit."""
    place, _, road = code.partition(":")
    national = f"{place.partition('-')[0]}:{road}"
    return _CODES_KMH.get(code) or _CODES_KMH.get(national) or _USUAL_KMH.get(road or code)
