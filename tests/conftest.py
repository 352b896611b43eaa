import gc
import os
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

gc.set_threshold(100_000)  # As the command does.

# Seeded, and without deadlines, because a first example may wait for the compiler.
settings.register_profile(
    "cityhaul", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("cityhaul")


@pytest.fixture(scope="session")
def shared():
    """The folder of public benchmark data and cases, which is not part of the project."""
    folder = os.environ.get("CITYHAUL_SHARED")
    if folder and Path(folder, "cases").is_dir():
        return Path(folder).resolve()
    reason = "needs the benchmark data: set CITYHAUL_SHARED to the folder that holds cases/ and data/"
    if os.environ.get("CITYHAUL_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def cases():
    """The small cases with known answers."""
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session", autouse=True)
def no_word_of_compiling():
    """Or what a command prints would depend on which tests had filled the cache before."""
    with mock.patch("analysis.cli.options.on_first_compile", lambda _: nullcontext()):
        yield
