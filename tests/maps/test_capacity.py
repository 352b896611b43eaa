import numpy as np
import pytest

from sim.maps.capacity import CapacitySettings, estimate_capacity_pcu_h, signal_spacing_m


def test_each_further_lane_adds_less():
    capacity = estimate_capacity_pcu_h(np.arange(1.0, 7), np.full(6, 50.0), np.full(6, np.inf), CapacitySettings())
    assert capacity / 1800 == pytest.approx([1, 1.9, 2.7, 3.5, 4.3, 5.1])


def test_a_lane_at_40_carries_1436_by_its_speed():
    capacity = estimate_capacity_pcu_h(
        np.ones(1), np.array([40.0]), np.array([np.inf]), CapacitySettings(lane_pcu_h="speed")
    )
    assert capacity == pytest.approx([1436], abs=0.5)


def test_signals_about_halve_a_busy_street():
    capacity = estimate_capacity_pcu_h(np.ones(1), np.array([36.0]), np.array([300.0]), CapacitySettings(red_s=45))
    assert capacity == pytest.approx([1800 * 300 / (300 + 50 + 100 / 3 + 225)])


def test_spacing_runs_between_signals_however_the_street_is_cut():
    length_m, signalled = np.array([80.0, 200, 90, 10, 70]), np.array([True, False, False, True, False])
    spacing_m = signal_spacing_m(np.arange(5), np.arange(1, 6), length_m, signalled, ["High Street"] * 5)
    assert spacing_m.tolist() == [500, 300, 300, 300, np.inf]
