"""The kinds of plan. Each takes account of one thing more than the last."""

from typing import get_args

from sim.inputs.settings import Equilibrium

PLANS: tuple[str, ...] = get_args(Equilibrium)
