"""Perimeter control: the controller behind a scenario's [[gating]]."""

from sim.agents.controller import Controller
from sim.agents.view import CityView
from sim.inputs.schemes import Gating

_CORRECTION_MIN = 2.0  # In which a gate aims to undo the zone's excess: a few steps, so that it does not overshoot.
_SLACK_SHARE = 0.5  # A limit of which less than this was used has no queue behind it.


class PerimeterGate(Controller):
    """Once its zone is past the target density, it lets in as many as have just left, less a part of the excess.

    That is proportional-integral feedback on the zone's PCU. It opens again when the queue at the border has gone.
    """

    every_min: float = 0.5

    def __init__(self, model: CityView, gating: Gating) -> None:
        super().__init__(model)
        self.zone = gating.zone
        self._lane_km = model.zone_lane_km(gating.zone)
        self._target_pcu = (gating.density or model.critical_density(gating.zone)) * self._lane_km
        self.begin_day()

    def begin_day(self) -> None:
        self._limit_pcu_h: float | None = None
        self._last_pcu = self._last_admitted_pcu = 0.0

    def step(self) -> None:
        pcu, admitted_pcu = self.model.zone_density(self.zone) * self._lane_km, self.admitted_pcu(self.zone)
        inflow_pcu_h = (admitted_pcu - self._last_admitted_pcu) * 60 / self.every_min
        outflow_pcu_h = inflow_pcu_h - (pcu - self._last_pcu) * 60 / self.every_min
        has_queue = self._limit_pcu_h is not None and inflow_pcu_h >= _SLACK_SHARE * self._limit_pcu_h
        if pcu > self._target_pcu or has_queue:
            self._limit_pcu_h = max(outflow_pcu_h + (self._target_pcu - pcu) * 60 / _CORRECTION_MIN, 0.0)
        else:
            self._limit_pcu_h = None
        self.limit_entry(self.zone, self._limit_pcu_h)
        self._last_pcu, self._last_admitted_pcu = pcu, admitted_pcu
