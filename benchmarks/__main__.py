"""Runs the benchmarks and writes docs/benchmarks.md. Name some of them to renew only their sections."""

import importlib
import os
import platform
import re
import sys
from pathlib import Path

from benchmarks.common import ROOT, shared_folder

NAMES = (
    *("simulation", "real_map", "streets", "sumo_cities", "starters", "roanoke", "zones"),
    *(
        "gating",
        "controllers",
        "metropolis",
        "assignment",
        "routing",
        "unseen_routing",
        "last_mile",
        "scale",
        "large_fleets",
        "hubs",
    ),
    *("pictures", "reading", "intervals", "schemes", "bays"),
    *(f"experiments.{name}" for name in ("equilibria", "time_dependence", "reliability", "solvers")),
)
PAGE = ROOT / "docs" / "benchmarks.md"
_INTRODUCTION = """# Benchmarks

Measured on shared virtual machines, where one timing can differ from the next by a factor of two. Compare times only \
within a section. This page is written by:

```sh
pip install -e ".[benchmarks]"
CITYHAUL_SHARED=path/to/data python -m benchmarks
```

The data folder holds `cases/` and `data/`, and is not part of the project; [Contributing](../CONTRIBUTING.md) lists \
its sources. The last four sections repeat the published experiments of these methods, on Anaheim.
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
    print(section, flush=True)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}.")
    for name in names or NAMES:
        renew(name, importlib.import_module(f"benchmarks.{name}").measure(shared_folder()))


if __name__ == "__main__":
    main(sys.argv[1:])
