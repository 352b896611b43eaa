"""Time-dependent instances in MAMUT's form: NAME.vrp.json, with its arrival-time functions in a file beside it."""

import gzip
import hashlib
import math
import zlib
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from scenarios import limits
from scenarios.findings import Findings
from scenarios.readers.files import read_bytes, read_text
from scenarios.readers.routing_instance import PLACES, Instance
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.key_fixes import key_fix
from sim.core.phrases import quoted
from sim.inputs.fleet import Order, Vehicle
from sim.tours.legs import Legs
from sim.tours.problem import Problem

Amount = Annotated[float, Field(ge=0, le=1e15)]

JUMP_MIN = 1e-6
"""Where an arrival function jumps, the later value is reached over this time, since legs are continuous."""


class _Travel(BaseModel):
    model: Literal["atf-ndcpwlf"]
    atf_path: str
    atf_sha256: str | None = None


class _InstanceFile(BaseModel):
    instance_name: str = ""
    num_customers: int = Field(ge=1)
    num_vehicles: int | None = Field(None, ge=1)
    vehicle_capacity: Amount
    coordinates: list[tuple[FiniteFloat, FiniteFloat]] = []
    demands: list[Amount]
    service_times: list[Amount]
    time_windows: list[tuple[Amount, Amount]] | None = None
    depot: Literal[0] = 0
    horizon: tuple[Amount, Amount]
    fleet_fixed_cost: Amount | None = None
    td: _Travel


class _Functions(BaseModel):
    arcs: list[tuple[int, int, list[Amount], list[Amount]]]


def read_tdvrptw(path: Path, findings: Findings) -> Instance:
    """The cost is the sum of the tours' durations, each leaving at its best time, plus any fixed cost of a truck."""
    data = _parsed(_InstanceFile, read_text(path), path.name)
    size = data.num_customers + 1
    PLACES.check(size, path.name)
    count = data.num_vehicles or data.num_customers
    limits.TRUCKS.check(count, f"{path.name}, num_vehicles")
    windows = [(-math.inf, math.inf)] * size if data.time_windows is None else data.time_windows
    for name, values in (("demands", data.demands), ("service_times", data.service_times), ("time_windows", windows)):
        if len(values) != size:
            raise InputError(f"{path.name}: {name} has {len(values)} entries; give {size}, the depot's first")
    for name, (opens, closes) in [
        ("horizon", data.horizon),
        *((f"time_windows.{k}", w) for k, w in enumerate(windows)),
    ]:
        if opens > closes:
            raise InputError(f"{path.name}: {name} runs from {opens:g} back to {closes:g}; swap them")
    vehicles = tuple(
        Vehicle(
            id=f"0-truck-{number}",
            depot="0",
            node=0,
            capacity=(data.vehicle_capacity,),
            shift_start_min=max(data.horizon[0], windows[0][0]),
            shift_end_min=windows[0][1],
            flexible_start=True,
            fixed_cost=data.fleet_fixed_cost or 0.0,
        )
        for number in range(1, count + 1)
    )
    orders = tuple(
        Order(
            id=str(node),
            node=node,
            demand=(data.demands[node],),
            service_min=data.service_times[node],
            window_start_min=windows[node][0],
            # No leg is defined after the horizon, so service must end by then.
            window_end_min=min(windows[node][1], data.horizon[1] - data.service_times[node]),
        )
        for node in range(1, size)
    )
    functions_path = path.parent / data.td.atf_path
    legs = _legs(_functions(functions_path, data.td.atf_sha256, findings), size, functions_path.name)
    fixed = f", plus {data.fleet_fixed_cost:g} for each truck" if data.fleet_fixed_cost else ""
    return Instance(
        name=data.instance_name or path.name.split(".")[0],
        problem=Problem(legs=legs, vehicles=vehicles, orders=orders),
        xy=np.array(data.coordinates) if len(data.coordinates) == size else None,
        rule=f"Cost: the tours' durations, each leaving at its best time{fixed}; times are not rounded",
    )


Model = TypeVar("Model", bound=BaseModel)


def _parsed(model: type[Model], text: str | bytes, name: str) -> Model:
    try:
        return model.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        if not key:
            raise InputError(f"{name}: not a whole JSON object; is the file cut short?") from None
        if fault["type"] == "missing":
            raise InputError(f"{name}: there is no {key}; a time-dependent instance in MAMUT's form needs it") from None
        raise InputError(f"{name}: {key} {quoted(fault['input'])} will not do; {key_fix(fault)}") from None


def _functions(path: Path, sha256: str | None, findings: Findings) -> _Functions:
    if read_bytes(path, count=2) == b"\x1f\x8b":
        try:
            with gzip.open(path) as file:
                content = file.read(limits.FILE_BYTES.most + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path.name}: cannot be unpacked ({error}); copy it again") from None
        limits.FILE_BYTES.check(len(content), f"{path.name}, unpacked")
    else:
        content = read_bytes(path)
    if sha256 and hashlib.sha256(content).hexdigest() != sha256:
        findings.warn(f"{path.name} does not match the instance's atf_sha256, so published costs may not apply")
    return _parsed(_Functions, content, path.name)


def _legs(functions: _Functions, size: int, name: str) -> Legs:
    points: dict[int, tuple[Floats, Floats]] = {}
    for origin, destination, departs, arrives in functions.arcs:
        where, leg = f"{name}, arc {origin} to {destination}", origin * size + destination
        if not (0 <= origin < size and 0 <= destination < size) or leg in points:
            raise InputError(f"{where}: give each pair of places from 0 to {size - 1} once")
        depart, arrive = np.array(departs), np.array(arrives)
        if not len(depart) or len(depart) != len(arrive):
            raise InputError(f"{where}: {len(depart)} departures and {len(arrive)} arrivals; give as many of each")
        if (np.diff(depart) < 0).any() or (np.diff(arrive) < 0).any() or (arrive < depart).any():
            raise InputError(f"{where}: times run backwards; let both lists rise, with no arrival before its departure")
        points[leg] = _continuous(depart, arrive)
    if missing := [leg for leg in range(size * size) if leg not in points and leg % (size + 1)]:
        raise InputError(f"{name}: there is no arc {missing[0] // size} to {missing[0] % size}; give every pair")
    counts = [len(points[leg][0]) if leg in points else 0 for leg in range(size * size)]
    depart_min, arrive_min = np.concatenate([points[leg] for leg in sorted(points)], axis=1)
    nothing = np.zeros(len(depart_min))
    return Legs(
        nodes=np.arange(size),
        first=np.cumsum([0, *counts]),
        depart_min=depart_min,
        time_min=arrive_min - depart_min,
        distance_km=nothing,
        surcharge_min=nothing,
    )


def _continuous(depart: Floats, arrive: Floats) -> tuple[Floats, Floats]:
    """Of points at one moment, keep the first, and the last as well if the function really jumps there."""
    new = np.diff(depart, prepend=-math.inf) > JUMP_MIN
    last = np.append(new[1:], True)
    jumps = ~new & last & (arrive - arrive[new][np.cumsum(new) - 1] > 100 * JUMP_MIN)
    return (depart + JUMP_MIN * jumps)[new | jumps], arrive[new | jumps]
