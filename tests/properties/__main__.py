"""Checks many random scenarios: `python -m tests.properties --seeds 0:2000 --workers 2`."""

import argparse
import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.properties import files
from tests.properties.stories import story_of
from tests.properties.trial import faults_of

_FAULTS_SHOWN = 3
_SEEDS_A_LINE = 100


def seeds_in(text):
    """Such as 17, or 0:2000, or several of those with commas between."""
    parts = [[int(number) for number in part.split(":")] for part in text.split(",")]
    return [seed for part in parts for seed in (range(*part) if len(part) > 1 else part)]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.properties", description=__doc__)
    parser.add_argument("--seeds", type=seeds_in, default="0:2000", help=seeds_in.__doc__)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--keep", type=Path, metavar="DIR", help="Write the files of each scenario that fails here.")
    arguments = parser.parse_args()
    seeds, failed, started_s = arguments.seeds, [], time.perf_counter()
    with ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn")) as pool:
        for done, (seed, faults) in enumerate(zip(seeds, pool.map(faults_of, seeds), strict=True), 1):
            for fault in faults[:_FAULTS_SHOWN]:
                print(f"seed {seed}: {fault}", flush=True)
            if faults:
                failed.append(seed)
                if arguments.keep:
                    files.write(story_of(seed), arguments.keep / str(seed))
            if done % _SEEDS_A_LINE == 0 or done == len(seeds):
                print(
                    f"{done} of {len(seeds)} in {time.perf_counter() - started_s:.0f} s, {len(failed)} failed",
                    flush=True,
                )
    if failed:
        print(f"Failed: {','.join(map(str, failed))}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
