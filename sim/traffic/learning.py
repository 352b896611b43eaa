"""How boldly drivers change route from one day to the next."""

import math
from dataclasses import dataclass, replace

_LEAST_SHARE, _SHARE_DECAY = 0.1, 0.3
_LEAST_DAMPING, _AFTER_RISE, _AFTER_FALL = 0.15, 0.7, 1.05
_KEEN_GAPS, _KEEN_RANGE = 10.0, (0.002, 0.1)
_ALERT_PER_GAIN = 3.0  # At 8, the drivers of `town` overshoot.
# The best of about ten schedules tried on the morning of `town`.
_FIRST_PER_GAIN, _HALVING_DAYS, _LEAST_PER_GAIN = 8.0, 9.0, 0.2

SLICES_PER_GAIN = 15.0
"""With it, bpr settles on `town` in a third of the days that the shrinking share takes."""


@dataclass(frozen=True)
class Learning:
    days: int = 0
    gap: float = math.inf  # The last day's, or infinite if it is expected to rise.
    damping: float = 1.0
    is_alert: bool = False  # The roads have changed under drivers who had settled.
    last_gap: float = math.inf

    @property
    def share(self) -> float:
        """The most drivers who may switch after today."""
        return self.damping * max(_LEAST_SHARE, 1 / (1 + _SHARE_DECAY * (self.days + 1)))

    @property
    def keen_gain(self) -> float:
        """Gains are judged against the gap. Otherwise flows stand still while small gains are left unused."""
        return min(max(_KEEN_GAPS * self.gap, _KEEN_RANGE[0]), _KEEN_RANGE[1])

    @property
    def per_gain(self) -> float:
        """Alert drivers also switch with a chance of this times their relative gain, whatever the share."""
        return _ALERT_PER_GAIN * self.damping * self.is_alert

    @property
    def per_gain_on_slices(self) -> float:
        """Where drivers switch in turn, the chance of switching over the relative gain."""
        return SLICES_PER_GAIN * self.damping

    @property
    def per_gain_on_met_times(self) -> float:
        """The same where queues spill back.

        Each switch stirs up the merges behind it, so the gap falls only as far as the switching does.
        """
        return max(_FIRST_PER_GAIN / (1 + (self.days / _HALVING_DAYS) ** 2), _LEAST_PER_GAIN)

    def alerted(self) -> "Learning":
        """The rise of the gap that is to come does not mean that too many switched."""
        return replace(self, gap=math.inf, damping=1.0, is_alert=True)

    def after(self, gap: float) -> "Learning":
        """A gap that rises means that too many switched."""
        damping = self.damping * (_AFTER_RISE if gap > self.gap else _AFTER_FALL)
        return Learning(self.days + 1, gap, min(max(damping, _LEAST_DAMPING), 1.0), self.is_alert, gap)
