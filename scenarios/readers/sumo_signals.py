"""SUMO's signal programs, as the green that each connection gets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from scenarios.readers.sumo_xml import Element
from sim.core.arrays import Bools
from sim.core.phrases import quoted

_GOES = "GgsoO"
_GIVES_WAY = "gso"
_LONGEST_CYCLE_S = 86_400
_YELLOW_USED_S = 2.5  # By drivers who are too near to stop. Measured in SUMO on one lane, from 20 to 70 km/h.


class Green(NamedTuple):
    share: float  # Effective green over the cycle.
    cycle_s: float  # With several greens in a cycle, that of a signal with one green and the same mean wait.


@dataclass(frozen=True, eq=False)
class Program:
    """Phases in their order. A state has a letter for each of the signal's connections."""

    durations_s: tuple[float, ...]
    states: tuple[str, ...]
    is_fixed: bool
    offset_s: float
    source: Element

    @property
    def seconds(self) -> int:
        return max(round(sum(self.durations_s)), 1)

    def keeps_step_with(self, other: "Program") -> bool:
        return self is other or (self.is_fixed and other.is_fixed and self.seconds == other.seconds)

    def by_second(self, index: int) -> Bools:
        """Whether a connection may be used, in each second of a cycle that begins at midnight."""
        ends_s = np.cumsum(self.durations_s)
        phase = np.searchsorted(ends_s, (np.arange(self.seconds) + 0.5 - self.offset_s) % ends_s[-1], side="right")
        letters = np.array([state[index] for state in self.states])[phase]
        goes = np.isin(letters, list(_GOES))
        runs_on: Bools = np.isin(letters, ["y", "Y"]) & np.roll(goes, int(_YELLOW_USED_S))
        return goes | runs_on

    def green(self, index: int, start_loss_s: float) -> Green:
        """For the connection with this index. Each green starts late by `start_loss_s`, and runs into the yellow."""
        letters = ["G" if state[index] in _GOES else state[index].lower() for state in self.states]
        cycle_s = sum(self.durations_s)
        if len(set(letters)) == 1 or "G" not in letters:
            return Green(float("G" in letters), cycle_s)
        first = next(at for at, letter in enumerate(letters) if letter == "G" and letters[at - 1] != "G")
        phases = list(zip(letters, self.durations_s, strict=True))
        spells = [list(own) for _, own in groupby(phases[first:] + phases[:first], lambda phase: phase[0] == "G")]
        reds_s = []
        for go, stop in zip(spells[::2], spells[1::2], strict=True):
            used_s = min(sum(seconds for letter, seconds in stop if letter == "y"), _YELLOW_USED_S)
            lost_s = min(start_loss_s, sum(seconds for _, seconds in go))
            reds_s.append(max(sum(seconds for _, seconds in stop) - used_s + lost_s, 1e-6))
        return Green(1 - sum(reds_s) / cycle_s, cycle_s * sum(red_s**2 for red_s in reds_s) / sum(reds_s) ** 2)

    def conflicts(self, index: int, foes: Sequence[int]) -> tuple[set[int], float]:
        """Those of a connection's foes that it ever gives way to, and the share of its green that is free of them."""
        met: set[int] = set()
        green_s = free_s = 0.0
        for state, seconds in zip(self.states, self.durations_s, strict=True):
            if state[index] in _GOES:
                now = {foe for foe in foes if state[foe] in _GOES} if state[index] in _GIVES_WAY else set()
                met |= now
                green_s += seconds
                free_s += seconds * (not now)
        return met, free_s / green_s if green_s else 0.0


def read_programs(elements: Iterable[Element]) -> dict[str, Program]:
    """By signal. As in SUMO, the last that was loaded runs. One without phases only changes another's offset."""
    programs: dict[str, Program] = {}
    for element in elements:
        offset_s = 0.0 if element.keys.get("offset") == "begin" else element.seconds("offset", 0.0, least=-1e9)
        if element.keys.get("programID") == "off" or element.keys.get("type") == "off":
            programs.pop(element.text("id"), None)
        elif phases := element.all("phase"):
            states = tuple(phase.text("state") for phase in phases)
            for phase, state in zip(phases, states, strict=True):
                if len(state) != len(states[0]) or not set(state) <= set(f"{_GOES}ryYu"):
                    raise phase.fault(
                        "state", f"{quoted(state)} will not do; give {len(states[0])} of the letters GgsoOryu"
                    )
            durations_s = tuple(phase.seconds("duration", least=1e-3) for phase in phases)
            if sum(durations_s) > _LONGEST_CYCLE_S:
                raise element.fault("", "its phases last more than a day together; give durations in seconds")
            is_fixed = element.keys.get("type", "static") == "static"
            programs[element.text("id")] = Program(durations_s, states, is_fixed, offset_s, element)
        elif running := programs.get(element.text("id")):
            programs[element.text("id")] = replace(running, offset_s=offset_s)
    return programs
