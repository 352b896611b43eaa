"""The network of a result, kept so that the result can be redrawn without its inputs."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sim.network.backdrop import Backdrop
from sim.network.junctions import JunctionSettings
from sim.network.network import Network
from sim.network.records import (
    ACCESS_COLUMNS,
    LIMIT_COLUMNS,
    access_columns,
    rule_records,
    with_access_columns,
    with_rule_records,
)

_NUMBERS = ("tail", "head", "length_km", "free_time_min", "capacity_pcu_h", "alpha", "beta", "lanes", "toll_min")
_OPTIONAL = ("can_stop", "green_share", "cycle_s", "gives_way", "roundabout", "cycleway")  # A file may lack them.
_REGULATIONS = b"regulations"  # The key of the signs, turns and junctions, in the metadata of the links' file.
_TEXTS = ("link_ids", "names", "road_classes")


def write_network(network: Network, folder: Path) -> None:
    nodes = {"node_ids": pa.array(network.node_ids, pa.string()), "through": network.through}
    if network.xy is not None:
        nodes |= dict(zip(("lon", "lat") if network.geographic else ("x", "y"), network.xy.T, strict=True))
    links = {name: pa.array(getattr(network, name), pa.string()) for name in _TEXTS}
    links |= {name: getattr(network, name) for name in _NUMBERS}
    links |= {name: getattr(network, name) for name in _OPTIONAL} | access_columns(network)
    shapes = [None if shape is None else np.ravel(shape) for shape in network.shapes]
    links["shapes"] = pa.array(shapes, pa.list_(pa.float64()))
    regulations: dict[str, Any] = {"toll_weight": network.toll_weight, "keeps_left": network.keeps_left}
    regulations |= rule_records(network, range(network.link_count))
    junctions = {} if network.junctions is None else {"junctions": network.junctions.model_dump()}
    metadata = {_REGULATIONS: json.dumps(regulations | junctions, default=lambda number: number.item())}
    tables = {"nodes": pa.table(nodes), "links": pa.table(links, metadata=metadata)}
    if network.backdrop is not None:
        tables["backdrop"] = pa.Table.from_pylist([asdict(network.backdrop)])
    for name, table in tables.items():
        with (folder / f"network_{name}.parquet").open("wb") as file:
            pq.write_table(table, file, compression="zstd")


def read_network(folder: Path) -> Network:
    nodes = _read_part(folder, "nodes")
    links = _read_part(folder, "links")
    has_backdrop = (folder / "network_backdrop.parquet").exists()
    axes = [nodes[name].to_numpy() for name in ("lon", "lat", "x", "y") if name in nodes.column_names]
    regulations = json.loads((links.schema.metadata or {}).get(_REGULATIONS, "{}"))
    network = Network.build(
        node_ids=nodes["node_ids"].to_pylist(),
        through=nodes["through"].to_numpy(),
        xy=np.column_stack(axes) if axes else None,
        geographic="lon" in nodes.column_names,
        shapes=[None if shape is None else np.reshape(shape, (-1, 2)) for shape in links["shapes"].to_pylist()],
        **{name: links[name].to_pylist() for name in _TEXTS},
        **{name: links[name].to_numpy() for name in _NUMBERS},
        **{name: links[name].to_numpy() for name in _OPTIONAL if name in links.column_names},
        junctions=JunctionSettings(**regulations["junctions"]) if "junctions" in regulations else None,
        toll_weight=regulations.get("toll_weight"),
        keeps_left=regulations.get("keeps_left", False),
        backdrop=Backdrop(**_read_part(folder, "backdrop").to_pylist()[0]) if has_backdrop else None,
    )
    stated = {name: links[name].to_numpy() for name in (*ACCESS_COLUMNS, *LIMIT_COLUMNS) if name in links.column_names}
    return with_rule_records(with_access_columns(network, stated), regulations, int)


def _read_part(folder: Path, name: str) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader((folder / f"network_{name}.parquet").read_bytes())).read()
