"""Holds any network against common sense: its lengths against its coordinates, and its speeds."""

import numpy as np

from scenarios.city_settings import KM_PER_UNIT
from scenarios.findings import Findings
from scenarios.readers.coordinates import distance_km
from sim.core.phrases import counted, listed
from sim.network.network import Network

UNIT_NAMES = {"m": "metres", "km": "kilometres", "ft": "feet", "mi": "miles"}
_USUAL_DETOUR = (0.75, 1.5)  # A street's length over the straight line between its ends.
_TELLING_DETOUR = (0.9, 1.5)  # Narrower, since it picks one unit from several.
_USUAL_SPEED_KMH = (5, 120)
_TOP_SPEED_KMH = 250
_SURELY_WRONG = 30  # Research networks have nominal lengths, several times the true ones.


def length_over_straight_line(network: Network) -> float | None:
    """The median over streets, in km for each km, or for each unit of a plain grid. None if nothing tells."""
    if network.xy is None:
        return None
    start, end = network.xy[network.tail], network.xy[network.head]
    straight = distance_km(start, end) if network.geographic else np.linalg.norm(start - end, axis=1)
    telling = (straight > 0) & (network.length_km > 0)
    if (telling & ~network.is_connector).any():
        telling &= ~network.is_connector
    return float(np.median(network.length_km[telling] / straight[telling])) if telling.any() else None


def fitting_unit(km_per_unit: float, detour: tuple[float, float]) -> str | None:
    """The unit in which links, one unit of which spans `km_per_unit` on the map, make a detour within these bounds."""
    return next((unit for unit, km in KM_PER_UNIT.items() if detour[0] <= km / km_per_unit <= detour[1]), None)


def check_lengths(network: Network, name: str, unit: str | None, findings: Findings) -> None:
    """Lengths, read in `unit`, that are far off and that another unit explains are a fault. Other doubts only warn."""
    ratio = length_over_straight_line(network) if network.geographic else None
    if ratio is None or _USUAL_DETOUR[0] <= ratio <= _USUAL_DETOUR[1]:
        return
    read_as = f"read as {UNIT_NAMES[unit]}, " if unit else ""
    text = f"{name}: {read_as}links are typically {ratio:,.4g} times as long as the straight line between their nodes"
    fitting = fitting_unit(KM_PER_UNIT[unit] / ratio, _TELLING_DETOUR) if unit else None
    if fitting is None:
        findings.warn(f"{text}; unless the lengths are nominal, check network.length_unit and network.crs")
        return
    report = findings.warn if 1 / _SURELY_WRONG < ratio < _SURELY_WRONG else findings.fault
    report(f'{text}, so the lengths look like {UNIT_NAMES[fitting]}; set network.length_unit = "{fitting}"')


def check_speeds(network: Network, name: str, findings: Findings) -> None:
    streets = np.flatnonzero(~network.is_connector & (network.length_km > 0))
    if not len(streets):
        return
    speed_kmh = network.length_km[streets] / np.maximum(network.free_time_min[streets], 1e-12) * 60
    median_kmh = float(np.median(speed_kmh))
    text = f"{name}: the median free-flow speed is {median_kmh:,.{0 if median_kmh >= 10 else 2}f} km/h"
    if not _USUAL_SPEED_KMH[0] <= median_kmh <= _USUAL_SPEED_KMH[1]:
        findings.warn(f"{text}, which is unlikely in a city; check network.time_unit and network.length_unit")
        return
    findings.note(text)
    if too_fast := [network.link_ids[link] for link in streets[speed_kmh > _TOP_SPEED_KMH]]:
        findings.warn(
            f"{name}: over {_TOP_SPEED_KMH} km/h on {counted(len(too_fast), 'link')} ({listed(too_fast, 5)}); "
            "check their lengths and times"
        )
