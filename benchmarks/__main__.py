"""Runs the benchmarks and writes docs/benchmarks.md. Name some of them to renew only their sections."""

import argparse
import importlib
import os
import platform
import re
from pathlib import Path

from benchmarks.common import ROOT, shared_folder

NAMES = (
    *("commands", "starters", "metropolis", "simulation", "real_map", "assignment"),
    *("routing", "unseen_routing", "last_mile"),
    *("roanoke", "streets", "sumo_cities", "zones", "intervals", "bays"),
)
PRINTED = (
    *("controllers", "gating", "hubs", "large_fleets", "pictures", "schemes"),
    *(f"experiments.{name}" for name in ("equilibria", "reliability", "solvers", "time_dependence")),
)
"""These run only when they are named, and are not on the page."""
PAGE = ROOT / "docs" / "benchmarks.md"
_INTRODUCTION = """# Benchmarks

Measured on shared virtual machines, where one timing can differ from the next by a factor of two. Compare times only \
within a section. This page is written by:

```sh
pip install -e ".[benchmarks]"
CITYHAUL_SHARED=path/to/data python -m benchmarks
```

The data folder holds `cases/` and `data/`, and is not part of the project; [Contributing](../CONTRIBUTING.md) lists \
its sources. Add a benchmark's name to renew only its section. `--help` lists them, with others that only print \
their tables.
"""


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.machine()
    return f"*{os.cpu_count()} cores of {processor}, Python {platform.python_version()}.*"


def renew(name: str, section: str) -> None:
    parts = re.split(r"\n<!-- ([\w.]+) -->\n", PAGE.read_text(encoding="utf-8") if PAGE.exists() else "")
    sections = dict(zip(parts[1::2], parts[2::2], strict=True)) | {name: f"{section.strip()}\n\n{_machine()}\n"}
    body = "".join(f"\n<!-- {each} -->\n{sections[each]}" for each in NAMES if each in sections)
    PAGE.write_text(_INTRODUCTION + body, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    choices = f"for the page: {', '.join(NAMES)}; only printed: {', '.join(PRINTED)}"
    parser.add_argument("names", nargs="*", metavar="NAME", help=choices)
    names = parser.parse_args().names
    if unknown := set(names) - {*NAMES, *PRINTED}:
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}; {choices}")
    for name in names or NAMES:
        section = importlib.import_module(f"benchmarks.{name}").measure(shared_folder())
        print(section, flush=True)
        if name in NAMES:
            renew(name, section)


if __name__ == "__main__":
    main()
