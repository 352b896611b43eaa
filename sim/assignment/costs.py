"""Link costs that follow the flow on each link."""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats
from sim.core.compiled import hot, part
from sim.network.network import Network
from sim.paths.ways import other_items_min

OWN, MARGINAL = 0, 1
"""What a driver minimises: the trip's own cost, or what the trip adds to everyone's."""

# Below power 1 the slope at zero flow is infinite, and Newton's step would never leave it.
_LEAST_SATURATION = 1e-12


class Costs(NamedTuple):
    """One entry for each item of the ways: the links, then what turns cost, a free one, and any tolls."""

    base_min: Floats  # Free-flow time and toll, and any penalty.
    penalty_min: Floats  # It steers routes, but nobody spends it.
    delay_min: Floats  # Delay at capacity.
    per_capacity: Floats
    power: Floats
    signal_min: Floats  # A lone vehicle's wait at a signal.
    green_share: Floats  # 0 with no signal.
    fixed_pcu_h: Floats
    flow_pcu_h: Floats  # With the fixed load.
    cost_min: Floats  # Rows OWN and MARGINAL.
    slope: Floats  # Of `cost_min` in flow.


def link_costs(network: Network, fixed_pcu_h: Floats, toll_items_min: Floats, usual: Network) -> Costs:
    """The costs of a network that carries only its fixed load. It may be a changed one, with the `usual`'s items."""
    delay_min = network.free_time_min * network.alpha
    flat = (network.beta == 0) | (delay_min == 0)
    other_min, penalty_min = other_items_min(usual)
    other_min = np.append(other_min, toll_items_min)
    penalty_min = np.append(penalty_min, np.zeros(len(toll_items_min)))
    nothing = np.zeros_like(other_min)
    size = network.link_count + len(other_min)
    lone_min, green_share = network.controls
    has_signal = green_share > 0
    link_min = network.free_time_min + network.toll_min + np.where(flat, delay_min, 0) + lone_min * ~has_signal
    costs = Costs(
        base_min=np.append(link_min, other_min + penalty_min),
        penalty_min=np.append(np.zeros(network.link_count), penalty_min),
        delay_min=np.append(np.where(flat, 0, delay_min), nothing),
        per_capacity=np.append(np.where(flat & ~has_signal, 0, 1 / network.capacity_pcu_h), nothing),
        power=np.append(np.where(flat, 4, network.beta), nothing + 4),
        signal_min=np.append(lone_min * has_signal, nothing),
        green_share=np.append(green_share, nothing),
        fixed_pcu_h=np.pad(fixed_pcu_h, (0, size - len(fixed_pcu_h))),
        flow_pcu_h=np.zeros(size),
        cost_min=np.zeros((2, size)),
        slope=np.zeros((2, size)),
    )
    set_flows(costs, np.zeros(size))
    return costs


@part
def _add_signal(costs: Costs, link: int, saturation: float) -> None:
    """The wait of `Controls`. Beyond capacity the marginal cost stays as at capacity, since a cost must not fall."""
    green_share = costs.green_share[link]
    growth = 1 / (1 - green_share * min(saturation, 1.0))
    wait_min = costs.signal_min[link] * growth
    costs.cost_min[OWN, link] += wait_min
    costs.cost_min[MARGINAL, link] += wait_min * growth
    if saturation < 1:
        slope = wait_min * growth * green_share * costs.per_capacity[link]
        costs.slope[OWN, link] += slope
        costs.slope[MARGINAL, link] += 2 * slope * growth


@part
def set_flow(costs: Costs, link: int, flow_pcu_h: float) -> None:
    saturation = max(flow_pcu_h, 0.0) * costs.per_capacity[link]
    power = costs.power[link]
    # The usual power by hand, because a call to pow takes longer than all the rest.
    rise = saturation * saturation * saturation if power == 4 else max(saturation, _LEAST_SATURATION) ** (power - 1)
    rise *= costs.delay_min[link]
    delay_min, slope = rise * saturation, rise * power * costs.per_capacity[link]
    costs.flow_pcu_h[link] = flow_pcu_h
    costs.cost_min[OWN, link] = costs.base_min[link] + delay_min
    costs.cost_min[MARGINAL, link] = costs.base_min[link] + delay_min * (power + 1)
    costs.slope[OWN, link] = slope
    costs.slope[MARGINAL, link] = slope * (power + 1)
    if costs.green_share[link] > 0:
        _add_signal(costs, link, saturation)


@hot
def set_flows(costs: Costs, assigned_pcu_h: Floats) -> None:
    """Put these flows on the links, on top of the fixed load."""
    for link in range(len(assigned_pcu_h)):
        set_flow(costs, link, costs.fixed_pcu_h[link] + assigned_pcu_h[link])


def beckmann(network: Network, flow_pcu_h: Floats) -> float:
    """The sum over links, and over periods if there are several, of each cost's integral from no flow to this."""
    mean_delay = network.alpha * (flow_pcu_h / network.capacity_pcu_h) ** network.beta / (network.beta + 1)
    on_links = flow_pcu_h * (network.free_time_min * (1 + mean_delay) + network.toll_min)
    at_junctions = network.capacity_pcu_h * network.controls.integral_min(flow_pcu_h / network.capacity_pcu_h)
    return float((on_links + at_junctions).sum())
