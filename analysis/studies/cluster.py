"""Jobs on an existing Dask cluster, whose workers share no disk with us."""

import logging
import pickle
import time
import warnings
from collections.abc import Collection, Generator, Mapping
from concurrent.futures import CancelledError
from functools import cache
from importlib.metadata import version
from typing import Any

from analysis.studies.code_files import source_digest
from analysis.studies.jobs import Job, Outcome, named_code, scenarios_of
from sim.core.errors import InputError
from sim.core.plugins import from_extra
from sim.core.progress import Progress
from sim.inputs.scenario import Scenario

CONNECT_S, POLL_S = 10, 0.2


def on_cluster(
    scenario: Scenario, jobs: Mapping[int, Job], address: str, progress: Progress
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each job's number and outcome as it finishes. The scheduler repeats the jobs of a worker that dies."""
    with _connect(address) as client:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task and not by `scatter`, whose data would be lost with the worker that holds it.
            shipped = client.submit(bytes, pickle.dumps(scenario), pure=False)
        ours, packages = version("cityhaul"), _installed_code(scenario, jobs.values())
        running = {index: client.submit(_run, job, shipped, ours, packages, pure=False) for index, job in jobs.items()}
        while running:
            finished = [index for index, future in running.items() if future.done()]
            for index in finished:
                yield index, _outcome(running.pop(index), address)
            if not finished:
                progress(_state(client, address), 0, 0, "")
                time.sleep(POLL_S)


def _connect(address: str) -> Any:
    distributed = from_extra("distributed", "cluster", "--scheduler")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # We report a lost scheduler ourselves.
    try:
        return distributed.Client(address, timeout=CONNECT_S, set_as_default=False, direct_to_workers=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r} ({error}); start one with `dask scheduler`, "
            "and give the address that it prints"
        ) from error


def _state(client: Any, address: str) -> str:
    try:
        workers = len(client.nthreads()) if client.status == "running" else None
    except (OSError, AttributeError):  # The client drops its connection when the scheduler goes.
        workers = None
    if workers is None:
        raise _lost(address)
    return f"on {workers} Dask workers" if workers else f"waiting for a worker: start one with `dask worker {address}`"


def _outcome(future: Any, address: str) -> Outcome:
    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result()
    except KilledWorker as error:
        raise InputError(
            f"--scheduler: a run lost its worker again and again at {address}; "
            "check that each worker has cityhaul installed, and enough memory"
        ) from error
    except CancelledError as error:
        raise _lost(address) from error
    return outcome


def _lost(address: str) -> InputError:
    return InputError(f"--scheduler: lost the scheduler at {address}; run the same command again to resume")


def _installed_code(scenario: Scenario, jobs: Collection[Job]) -> dict[str, str]:
    """The digest of each package of the user's that a worker must have itself."""
    carried = {module for each in scenarios_of(scenario, jobs) for module in each.modules} | {"__main__"}
    names = {module.partition(".")[0] for module, _ in named_code(scenario, jobs) if module not in carried}
    return {name: found for name in names if (found := source_digest(name))}


@cache
def _as_first_seen(package: str) -> str | None:
    """A worker goes on using the code that it first imported."""
    return source_digest(package)


def _run(job: Job, shipped: bytes, clients_version: str, packages: Mapping[str, str]) -> Outcome:
    if version("cityhaul") != clients_version:
        raise InputError(
            f"--scheduler: a worker has cityhaul {version('cityhaul')} and this is {clients_version}; "
            "install the same version on both"
        )
    for package, digest in packages.items():
        if _as_first_seen(package) not in (digest, None):
            raise InputError(
                f"--scheduler: a worker has other code in {package} than this machine; "
                "install the same on both, and restart the workers"
            )
    return job(pickle.loads(shipped))
