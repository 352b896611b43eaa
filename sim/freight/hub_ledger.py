"""Which of a day's orders wait at a hub for which feeds, and when those are ready."""

import math
from collections import defaultdict
from collections.abc import Iterable

from sim.inputs.fleet import Site


class HubLedger:
    """Orders and feeds are positions in the day's order book."""

    def __init__(self) -> None:
        self.hub_of: dict[int, Site] = {}  # By order: the hub whose vehicles alone can deliver it.
        self.feeds_for: dict[int, list[int]] = defaultdict(list)  # By order.
        self.due_min: dict[int, float] = {}  # By feed, as are the next two: when the plan needs its goods ready.
        self.expected_min: dict[int, float] = {}  # When they are now expected to be.
        self.ready_min: dict[int, float] = {}  # Once they have been unloaded.
        self.lost: set[int] = set()  # The feeds that will never come.

    def add(self, order: int, feed: int, due_min: float) -> None:
        """Have an order wait for a feed."""
        self.feeds_for[order].append(feed)
        self.due_min[feed] = self.expected_min[feed] = min(due_min, self.due_min.get(feed, math.inf))

    def forget(self, order: int) -> None:
        """Undo the entries for an order whose feeds were for it alone."""
        del self.hub_of[order]
        for feed in self.feeds_for.pop(order):
            del self.due_min[feed], self.expected_min[feed]

    def missing(self, orders: Iterable[int]) -> set[int]:
        """The feeds for these orders that have not been unloaded."""
        return {feed for order in orders for feed in self.feeds_for.get(order, ()) if feed not in self.ready_min}

    def fed_by(self, feeds: set[int]) -> set[int]:
        """The orders that need any of these feeds."""
        return {order for order, own in self.feeds_for.items() if not feeds.isdisjoint(own)}

    def all_ready_min(self, orders: Iterable[int]) -> float:
        """When the goods of all these orders are ready, as far as is known."""
        feeds = (feed for order in orders for feed in self.feeds_for.get(order, ()))
        return max((self.ready_min.get(feed, self.expected_min[feed]) for feed in feeds), default=-math.inf)
