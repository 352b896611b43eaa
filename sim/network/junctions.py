"""What junctions cost: signals and giving way at the end of a link, and turning from one link into the next."""

from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from sim.core.arrays import Bools, Floats
from sim.core.sections import Section


class JunctionSettings(Section):
    """Stopping, giving way and turning lose what slowing from 40 km/h to 0, 10 and 15 km/h does, and speeding up again.

    That is `(v - slowed)² / (2 v) · (1 / a + 1 / b)`, with a = 1 and b = 1.5 m/s².
    """

    delays: bool = Field(True, description="Signals, giving way and turns take time.")
    cycle_s: float = Field(80, ge=1, le=1200, description="A signal's cycle.")
    stop_s: float = Field(9, ge=0, le=600, description="Lost in stopping and starting, by those whom a signal stops.")
    give_way_s: float = Field(5, ge=0, le=600, description="On a minor road, and in crossing oncoming traffic.")
    turn_s: float = Field(4, ge=0, le=600, description="For a turn to either side.")
    u_turn_s: float = Field(30, ge=0, le=3600, description="For turning back into the same street.")
    drive_on: Literal["right", "left"] | None = Field(None, description="By default as the map tells, or else right.")

    @model_validator(mode="before")
    @classmethod
    def _a_figure_turns_delays_on(cls, given: Any) -> Any:
        gives_figure = isinstance(given, dict) and any(str(key).endswith("_s") for key in given)
        return {"delays": True} | given if gives_figure else given

    def __str__(self) -> str:
        return (
            f"a signal's cycle is {self.cycle_s:g} s, stopping at one takes {self.stop_s:g} s, giving way "
            f"{self.give_way_s:g} s, a turn {self.turn_s:g} s and a U-turn {self.u_turn_s:g} s"
        )


class Controls(NamedTuple):
    """The wait at the end of each link is `lone_min / (1 - green_share * min(saturation, 1))`.

    That is Webster's uniform delay, plus the time to stop and start for the share of vehicles that must stop.
    """

    lone_min: Floats
    green_share: Floats  # 0 where the wait does not depend on the traffic.

    def delay_min(self, saturation: Floats) -> Floats:
        """`saturation` is flow over capacity; the last axis is the link."""
        return self.lone_min / (1 - self.green_share * np.minimum(saturation, 1))

    def slope_min(self, saturation: Floats) -> Floats:
        """The rise of the delay for each unit of saturation."""
        rise_min = self.green_share * self.delay_min(saturation) / (1 - self.green_share * np.minimum(saturation, 1))
        return np.where(saturation < 1, rise_min, 0.0)

    def integral_min(self, saturation: Floats) -> Floats:
        """Of the delay, from no flow to this saturation."""
        below = np.minimum(saturation, 1)
        green_share = np.maximum(self.green_share, 1e-300)
        up_to_capacity_min: Floats = -self.lone_min * np.log1p(-green_share * below) / green_share
        return up_to_capacity_min + self.delay_min(saturation) * (saturation - below)


def controls_of(settings: JunctionSettings | None, green_share: Floats, gives_way: Bools) -> Controls:
    """With no settings, nobody waits."""
    if settings is None:
        return Controls(np.zeros(len(green_share)), np.zeros(len(green_share)))
    red_share = 1 - green_share
    signal_s = settings.cycle_s * red_share**2 / 2 + settings.stop_s * red_share
    has_signal = red_share > 0
    lone_s = np.where(has_signal, signal_s, settings.give_way_s * gives_way)
    return Controls(lone_s / 60, np.where(has_signal, green_share, 0.0))
