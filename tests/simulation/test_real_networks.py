import numpy as np
import pandas as pd
import pytest

import scenarios
import sim


def test_anaheim_converges_with_every_trip_and_order_accounted_for(shared):
    result = sim.run(scenarios.load(shared / "cases/anaheim"))
    summary = result.summary
    assert summary["converged"]
    assert summary["relative_gap"] <= 0.001
    assert summary["trips"]["demanded"] == summary["trips"]["arrived"] == len(result.trips) == 104_694
    assert summary["freight"]["served"] == result.stops.customer.nunique() == 80
    # These two are the first release's. Seeds move the fleet's cost by over 1%.
    assert summary["freight"]["cost"] == pytest.approx(1146.3, rel=0.015)
    assert summary["trips"]["mean_min"] == pytest.approx(12.93, rel=0.002)


def test_steady_demand_on_anaheim_gives_the_published_equilibrium_flows(shared):
    links = sim.run(scenarios.load(shared / "cases/anaheim/steady.toml")).links
    last_hour = links[links.slice_start_min.between(540, 585)].groupby("link_id", observed=False).flow_pcu_h.mean()
    published = pd.read_csv(shared / "data/tntp/Anaheim_flow.tntp", sep=r"\s+").Volume.to_numpy()
    geh = np.sqrt(2 * (last_hour.to_numpy() - published) ** 2 / np.maximum(last_hour.to_numpy() + published, 1e-9))
    assert (geh < 5).mean() >= 0.95


def test_doubled_demand_makes_zones_unstable_and_a_given_nfd_slows_trips(shared):
    doubled = {"demand.0.scale": 2, "traffic.max_days": 10, "zones.critical_density": 30}
    with_nfd, without = (
        sim.run(scenarios.load(shared / "cases/anaheim/cars.toml", overrides=doubled | {"traffic.nfd": nfd}))
        for nfd in (True, False)
    )
    assert with_nfd.zones.unstable.any()
    assert with_nfd.summary["trips"]["mean_min"] > without.summary["trips"]["mean_min"]


def test_queues_at_three_times_the_demand_end_and_count_the_unfinished(shared):
    overrides = {"demand.0.scale": 3, "traffic.model": "queue", "traffic.max_days": 2}
    result = sim.run(scenarios.load(shared / "cases/anaheim/cars.toml", overrides=overrides))
    tally = result.summary["trips"]
    assert tally["arrived"] + tally["unfinished"] == tally["demanded"] == 314_083
    assert result.trips.arrive_min.isna().sum() == tally["unfinished"] > 0
