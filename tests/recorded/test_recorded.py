"""Results change only on purpose. These hold the model to what it gave when they were recorded."""

import json

import pytest

from tests.recorded.district import RANGES, VARIANTS, figures
from tests.recorded.runs import RECORD, RUNS, digest


@pytest.mark.parametrize("name", RUNS)
def test_a_small_run_gives_its_recorded_tables(name):
    recorded, found = json.loads(RECORD.read_text())[name], digest(RUNS[name]())
    assert {column: found.get(column) for column in recorded} == pytest.approx(recorded, rel=1e-10, abs=1e-9)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_district_stays_within_the_spread_of_ten_seeds(variant):
    """One more seed falls outside the range of ten now and then, so half of that range is allowed on either side."""
    ranges = json.loads(RANGES.read_text())[variant]
    allowed = {name: pytest.approx((low + high) / 2, abs=high - low + 0.01) for name, (low, high) in ranges.items()}
    assert figures(RUNS[f"district, {variant}"]()) == allowed
