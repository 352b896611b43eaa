import numpy as np
import pandas as pd
import pytest

from sim import Network, Result

AWKWARD = ["007", "=1+1", "'=1+1", "@home", "-5", "NA", "</script><b>x", "東京 $5$", 'a,"b"\nc']


@pytest.fixture
def result():
    """A made-up result on two streets, whose customers have awkward names."""
    network = Network.build(
        node_ids=["01", "02"],
        tail=[0, 1],
        head=[1, 0],
        free_time_min=[1.5, 2.0],
        xy=[[13.4, 52.5], [13.5, 52.6]],
        geographic=True,
        shapes=[np.array([[13.4, 52.5], [13.42, 52.58], [13.5, 52.6]]), None],
    )
    trucks = ["A/1-van-1"] * 4 + ["A:1-van-1"] * 5
    tables = {
        "stops": {"truck": trucks, "customer": AWKWARD, "node": "02", "arrive_min": 480 + np.arange(9) / 3},
        "trucks": {"truck": ["A/1-van-1", "A:1-van-1"], "start_node": "01", "load": [4, 5], "late": [True, False]},
        "activities": {
            "truck": "A:1-van-1",
            "kind": ["deliver", "drive"],
            "customer": ["007", ""],
            "node": ["02", "01"],
        },
        "customers": {"customer": AWKWARD, "node": "02", "window_end_min": np.inf, "note": "#N/A"},
        "sites": {"site": ["A"], "node": "01"},
        "truck_moves": {"truck": "A/1-van-1", "link_id": ["1", "2"], "enter_min": [470.0, 490.0]},
        "trips": {"driver": [0, 1], "origin": pd.Categorical(["01", "02"]), "arrive_min": [0.1 + 0.2, np.nan]},
        "unserved": {"customer": pd.Series([], dtype=str), "reason": pd.Series([], dtype=str)},
    }
    return Result(
        summary={"seed": 3, "converged": np.True_, "trips": {"mean_min": np.nan}, "name": "=HYPERLINK(1)"},
        tables={name: pd.DataFrame(columns) for name, columns in tables.items()},
        network=network,
        settings={"traffic": {"model": "bpr"}},
    )


@pytest.fixture
def contents():
    """Every file under a folder, with its bytes."""
    return lambda folder: {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="session")
def cityhaul():
    """The command line, in this process."""
    from typer.testing import CliRunner

    from analysis.cli.app import build_app

    return lambda *words: CliRunner().invoke(build_app(), [str(word) for word in words], catch_exceptions=False)
