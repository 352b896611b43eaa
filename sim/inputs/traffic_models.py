"""The names of the traffic models, and what sets each apart. All other code asks for these traits."""

from typing import Literal, NamedTuple

ModelName = Literal["bpr", "queue", "static", "observed"]


class Traits(NamedTuple):
    has_delay_curves: bool = False  # Cars drive every day, on BPR curves that their zones' NFDs can slow.
    has_spillback: bool = False  # Cars drive every day, and a full link blocks those that feed it.
    is_assigned: bool = False  # Link times are those of a static equilibrium.
    has_own_times: bool = False  # Link times are the user's.

    @property
    def has_moving_traffic(self) -> bool:
        """Link times come about while the day goes on, so a controller can see and change them."""
        return self.has_delay_curves or self.has_spillback


TRAITS: dict[ModelName, Traits] = {
    "bpr": Traits(has_delay_curves=True),
    "queue": Traits(has_spillback=True),
    "static": Traits(is_assigned=True),
    "observed": Traits(has_own_times=True),
}

USUAL_MODEL, SPILLBACK_MODEL, ASSIGNED_MODEL, OWN_TIMES_MODEL = TRAITS
USE_MOVING_TRAFFIC = f'set traffic.model to "{USUAL_MODEL}" or "{SPILLBACK_MODEL}"'
