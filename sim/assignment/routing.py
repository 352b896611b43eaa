"""Which ways a stream's trips take in an equilibrium."""

from typing import NamedTuple

from sim.assignment.bushes import Bushes
from sim.assignment.streams import PairFlows, Stream


class Routing(NamedTuple):
    """A bush for each row of `trips`. Those are the stream's pairs in its own order, perhaps grouped more finely."""

    stream: Stream
    trips: PairFlows
    bushes: Bushes
