"""The problem that every solver takes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sim.tours.evaluator import Evaluation, ProblemData, evaluate
from sim.tours.plan import Plan, Tour

__all__ = ["Plan", "Problem", "Tour"]


class Quota(NamedTuple):
    """A price for each unit that the trucks of these depots deliver, and the most that they may deliver together."""

    depots: frozenset[str]
    dimension: int = 0
    price: float = 0.0
    most: float = math.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(ProblemData):
    """Some `vehicles`, the `orders` that they are to serve, and the `legs` between all their places."""

    quotas: tuple[Quota, ...] = ()  # They steer the search within one echelon, and are no part of a plan's price.

    def price(self, plan: Plan) -> Evaluation:
        """The plan's `cost`, `breaches` and `unserved` orders, and the times of each of its `tours`."""
        return evaluate(self, plan)
