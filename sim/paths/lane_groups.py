"""Lane groups: the lanes of a link that serve the same movements, and so share a queue.

A link is one group unless some movement is kept to a part of its lanes. Group l is the first of link l, and the further
ones are numbered after the links. So whatever is kept by link can be kept by group.
"""

from dataclasses import dataclass, fields, replace
from functools import cache, cached_property

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.once import once_each
from sim.network.network import Network
from sim.network.regulations import VehicleKind
from sim.paths.turn_geometry import Turns, turns_of

MOST_LANES = 30
ANY_GROUP = -1
_TRACE_PCU_H = 1e-6  # Lets a group that nobody used count for something.


@dataclass(frozen=True, eq=False)
class LaneGroups:
    """A *choice* is a part of a link's groups, to which some movement is kept. Drivers take the quickest of them."""

    link: Ints  # By group.
    lanes: Ints  # By group.
    share: Floats  # By group: of its link's capacity. With turning pockets, a link's add up to more than 1.
    first_extra: Ints  # Link l also has the groups `first_extra[l]:first_extra[l + 1]`.
    turn_choice: Ints  # By row of the network's `Turns`, or ANY_GROUP. Empty if there are no choices.
    first_member: Ints  # Choice c has the groups `members[first_member[c]:first_member[c + 1]]`.
    members: Ints
    choice_bits: Ints  # By choice: a bit for each member, by its order on its link.

    @cached_property
    def is_split(self) -> Bools:
        """By link."""
        return np.diff(self.first_extra) > 0

    @property
    def choice_link(self) -> Ints:
        return self.link[self.members[self.first_member[:-1]]]

    def of_link(self, link: int) -> list[int]:
        return [link, *range(self.first_extra[link], self.first_extra[link + 1])]

    def bits(self, link: Ints, choice: Ints) -> Ints:
        """For movements out of these links with these choices: a bit for each group that they may use."""
        every = (2 << np.diff(self.first_extra)[link]) - 1
        return np.where(choice == ANY_GROUP, every, np.append(self.choice_bits, 0)[choice])

    def of_bits(self, link: Ints, bits: Ints) -> tuple[Ints, Ints]:
        """The reverse, with a row for each bit: its movement's position in the list, and its group."""
        row, position = np.nonzero(bits[:, None] >> np.arange(int(bits.max(initial=0)).bit_length()) & 1)
        return row, np.where(position, self.first_extra[link[row]] + position - 1, link[row])

    def as_links(self, network: Network) -> Network:
        """The network with a link for each group, side by side, and without the rules that name links."""
        if len(self.link) == network.link_count and (self.share == 1).all():
            return network
        groups = network.only(self.link)
        return replace(groups, lanes=groups.lanes * self.share, capacity_pcu_h=groups.capacity_pcu_h * self.share)

    def over_links(self, by_group: Floats, combine: np.ufunc = np.add) -> Floats:
        """Each link's sum, or what else is asked for, over its groups. The last axis goes from groups to links."""
        links = len(self.first_extra) - 1
        if len(self.link) == links:
            return by_group
        by_link, split = by_group[..., :links].copy(), np.flatnonzero(self.is_split)
        by_link[..., split] = combine(by_link[..., split], combine.reduceat(by_group, self.first_extra[split], axis=-1))
        return by_link

    def mean(self, by_group: Floats, flow_pcu_h: Floats) -> Floats:
        """Each link's, by its groups' flows."""
        if not self.is_split.any():
            return by_group
        weight = flow_pcu_h + _TRACE_PCU_H
        mean: Floats = self.over_links(by_group * weight) / self.over_links(weight)
        return np.where(self.is_split, mean, by_group[..., : len(self.is_split)])

    def over_choices(self, by_group: Floats, combine: np.ufunc = np.add) -> Floats:
        """The same for each choice."""
        by_choice: Floats = combine.reduceat(by_group[..., self.members], self.first_member[:-1], axis=-1)
        return by_choice


def stated_rows(network: Network) -> Ints:
    """The row in `Turns` of each of the network's movements. Compiled code trusts them, so they are checked."""
    pairs = [(each.from_link, each.to_link) for each in network.movements]
    foes = [foe for each in network.movements for foe in each.gives_way_to or ()]
    for before, after in (*pairs, *foes):
        known = 0 <= before < network.link_count and 0 <= after < network.link_count
        if not known or network.head[before] != network.tail[after]:
            raise InputError(
                f"movements: the links {before, after} do not follow each other; give their positions, from 0"
            )
    for each in network.movements:
        shares_fit = 0 <= each.protected_share <= 1 and (each.green_share is None or 0 < each.green_share <= 1)
        flows = all(own is None or 0 < own < np.inf for own in (each.lane_pcu_h, each.critical_gap_s, each.follow_up_s))
        flows &= all(own is None or 0 <= own < np.inf for own in (each.progression, each.sneakers_pcu))
        if not (shares_fit and flows and all(0 <= lane < MOST_LANES for lane in each.lanes)):
            figures = ", ".join(f"{field.name} {getattr(each, field.name)}" for field in fields(each)[:-1])
            raise InputError(
                f"movements: one has {figures}; give lanes from 0 to {MOST_LANES - 1}, shares above 0 and up to 1, "
                "a flow and gaps above 0, and nothing below 0"
            )
    return turns_of(network).rows(*np.array(pairs, np.int64).reshape(-1, 2).T)


@once_each
def lane_groups(network: Network) -> LaneGroups:
    links = network.link_count
    own_lanes = np.clip(np.rint(network.lanes), 1, MOST_LANES).astype(np.int64)
    link, lanes, extras = list(range(links)), own_lanes.tolist(), np.zeros(links + 1, np.int64)
    turn_choice, members, first_member, choice_bits = np.empty(0, np.int32), [], [0], []
    if network.junctions is not None:
        turns = turns_of(network)
        is_driven = ~turns.is_u_turn & ~_is_banned(network, turns)
        kept_to = _kept_to(network, turns, own_lanes, is_driven)
        turn_choice = np.full(len(kept_to), ANY_GROUP, np.int32)
        for own in np.unique(turns.from_link[kept_to > 0]).tolist():
            rows = slice(turns.first[own], turns.first[own + 1])
            widths, choices, chosen = _split(int(own_lanes[own]), *(tuple(of[rows]) for of in (kept_to, is_driven)))
            groups = [own, *range(len(link), len(link) + len(widths) - 1)]
            lanes[own], extras[own + 1] = widths[0], len(widths) - 1
            lanes += widths[1:]
            link += [own] * (len(widths) - 1)
            turn_choice[rows] = [each if each == ANY_GROUP else len(first_member) - 1 + each for each in chosen]
            for choice in choices:
                members += [groups[position] for position in choice]
                first_member.append(len(members))
                choice_bits.append(sum(1 << position for position in choice))
    return LaneGroups(
        link=np.array(link, np.int32),
        lanes=np.array(lanes, np.int32),
        share=np.array(lanes) / own_lanes[link],
        first_extra=(links + np.cumsum(extras)).astype(np.int32),
        turn_choice=turn_choice if members else turn_choice[:0],
        first_member=np.array(first_member, np.int32),
        members=np.array(members, np.int32),
        choice_bits=np.array(choice_bits, np.int32),
    )


def _is_banned(network: Network, turns: Turns) -> Bools:
    """The turns that no motor vehicle may ever make."""
    bans = [turn for turn in network.turns if VehicleKind.MOTORS in turn.banned_to and not turn.via_links]
    pairs = [turn.links for turn in bans if turn.is_all_day and turn.is_for_any_size]
    banned: Bools = network.closed_to[turns.to_link] & int(VehicleKind.MOTORS) == int(VehicleKind.MOTORS)
    banned[turns.rows(*np.array(pairs, np.int64).reshape(-1, 2).T)] = True
    return banned


def _kept_to(network: Network, turns: Turns, lanes: Ints, is_driven: Bools) -> Ints:
    """By turn, a bit for each lane that it may use, or 0 for any.

    Unless it is stated, a turn across oncoming traffic has the innermost lane, where others go another way.
    """
    crosses = turns.meets_oncoming & turns.to_far_side & is_driven
    has_other_way = np.bincount(turns.from_link[is_driven & ~crosses], minlength=network.link_count) > 0
    kept_to = np.where(crosses & (has_other_way & (lanes > 1))[turns.from_link], 1 << lanes[turns.from_link] - 1, 0)
    for row, movement in zip(stated_rows(network).tolist(), network.movements, strict=True):
        if movement.lanes:
            kept_to[row] = sum(1 << lane for lane in set(movement.lanes))
    return kept_to


@cache
def _split(
    lanes: int, kept_to: tuple[int, ...], is_driven: tuple[bool, ...]
) -> tuple[list[int], list[tuple[int, ...]], list[int]]:
    """For one link's turns: each group's lanes, each choice's groups, and each turn's choice."""
    usual = (1 << lanes) - 1
    masks = [int(mask) or usual * bool(driven) for mask, driven in zip(kept_to, is_driven, strict=True)]
    served = [tuple(mask >> lane & 1 for mask in masks) for lane in range(MOST_LANES)]
    groups = [each for each in dict.fromkeys(served) if any(each)]
    allowed = [tuple(position for position, group in enumerate(groups) if group[turn]) for turn in range(len(masks))]
    choices = [each for each in dict.fromkeys(allowed) if 0 < len(each) < len(groups)]
    chosen = [choices.index(each) if each in choices else ANY_GROUP for each in allowed]
    return [served.count(group) for group in groups], choices, chosen
