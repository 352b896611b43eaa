"""The day's charging points. At each site, trucks get them in the order in which they ask."""

from collections import defaultdict

from sim.freight.forecast import needed_kwh
from sim.operations.shift import Shift
from sim.tours.visit import TOLERANCE, charge_kwh


class Chargers:
    def __init__(self) -> None:
        self._lines: dict[str, list[Shift]] = defaultdict(list)  # By site: those that charge, then those that wait.

    def ask(self, shift: Shift, now_min: float) -> None:
        """For a truck at its charging stop. Its driver takes more than was planned if the way ahead needs that."""
        stop, network = shift.reached[-1], shift.fleet.scenario.network
        level_kwh = needed_kwh(network, shift.vehicle, shift.stops, shift.paths)
        if level_kwh > stop.level_kwh + TOLERANCE:
            shift.amend_stop(stop := stop._replace(level_kwh=level_kwh))
        assert stop.site is not None
        line = self._lines[stop.site.id]
        if charge_kwh(shift.terms, stop, shift.state.used_kwh) > TOLERANCE:
            line.append(shift)
        if shift not in line[stop.site.chargers :]:
            shift.fleet.wake(shift.position, now_min)

    def leave(self, shift: Shift, now_min: float) -> None:
        """Give its point to the truck that has waited longest."""
        site = shift.reached[-1].site
        assert site is not None
        if shift in (line := self._lines[site.id]):
            line.remove(shift)
            for following in line[site.chargers - 1 : site.chargers]:
                following.fleet.wake(following.position, now_min)
