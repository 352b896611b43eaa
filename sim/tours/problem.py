"""The problem that every solver takes."""

from dataclasses import dataclass

from sim.tours.evaluator import Evaluation, ProblemData, evaluate
from sim.tours.plan import Plan, Tour

__all__ = ["Plan", "Problem", "Tour"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(ProblemData):
    """Some `vehicles`, the `orders` that they are to serve, and the `legs` between all their places."""

    def price(self, plan: Plan) -> Evaluation:
        """The plan's `cost`, `breaches` and `unserved` orders, and the times of each of its `tours`."""
        return evaluate(self, plan)
