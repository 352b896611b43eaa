"""A result as map layers, in longitude and latitude."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.folder import plain
from analysis.results.own_columns import own_columns
from analysis.results.routes import calls
from analysis.results.stop_points import points_of
from analysis.results.streets import named_links
from analysis.results.tables import with_clocks
from sim.core.arrays import Floats
from sim.inputs.own_columns import own_names
from sim.network.geometry import shape_of
from sim.network.network import Network
from sim.result import Result

Feature = dict[str, Any]

_WITH_OWN = ("stops", "customers")  # The layers that have the user's own columns.


def layers(result: Result) -> dict[str, list[Feature]]:
    """Links, truck routes, stops, customers and sites, as far as the result has them."""
    network, tables = result.network, result.tables
    assert network is not None
    found = {
        "links": [
            _feature("LineString", shape_of(network, network.link_index[row["link_id"]]), row)
            for row in _rows(_link_table(network, tables))
        ],
        "routes": route_features(network, result),
    }
    for name, table in {**tables, "customers": _customer_table(tables)}.items():
        if name in ("stops", "customers", "sites", "double_parking"):
            found[name] = point_features(network, table)
    return {name: features for name, features in found.items() if features}


def as_one_layer(result: Result, labels: Mapping[str, str]) -> list[Feature]:
    """All the layers' features, each with its `layer` and these labels.

    A GIS reads them as one table whose fields ignore case, so the user's columns give way to every layer's.
    """
    found = layers(result)
    own = own_columns(result.tables.get("customers", pd.DataFrame()))
    others = {key for name, layer in found.items() if name not in _WITH_OWN for key in layer[0]["properties"]}
    names = own_names([name for name in own if name != "name"], taken=others)  # A name is a name in any layer.
    features = []
    for layer, members in found.items():
        renamed = {old: new for old, new in names.items() if layer in _WITH_OWN}
        for feature in members:
            properties = {renamed.get(key, key): value for key, value in feature["properties"].items()}
            features.append(feature | {"properties": properties | {"layer": layer, **labels}})
    return features


def write_features(features: Iterable[Feature], path: Path) -> None:
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    path.write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n', encoding="utf-8")


def _link_table(network: Network, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One row for each link, or in an assignment for each link and period."""
    links = named_links(network).assign(length_km=network.length_km)
    links = links.assign(capacity_pcu_h=network.capacity_pcu_h, free_time_min=network.free_time_min)
    extras = [tables[name] for name in ("link_zones", "flows", "user_flows") if name in tables]
    if "change_pcu_h" in tables.get("links", ()):
        extras.append(tables["links"])
    elif "links" in tables:
        by_link = tables["links"].groupby("link_id", observed=True)
        extras.append(by_link.agg(peak_flow_pcu_h=("flow_pcu_h", "max"), peak_time_min=("time_min", "max")))
    if "truck_moves" in tables:
        extras.append(tables["truck_moves"].groupby("link_id", observed=True).agg(truck_passes=("truck", "size")))
    for extra in extras:
        extra = extra if "link_id" in extra else extra.reset_index()
        new = ["link_id", *extra.columns.difference(links.columns, sort=False)]
        links = links.merge(extra[new].astype({"link_id": str}), on="link_id", how="left")
    return links.fillna({"truck_passes": 0})


def _customer_table(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    customers = tables.get("customers", pd.DataFrame())
    if len(customers) and "stops" in tables:
        customers = customers.assign(served=customers["customer"].isin(tables["stops"]["customer"]))
    if len(customers) and "unserved" in tables:
        reasons = dict(zip(tables["unserved"]["customer"], tables["unserved"]["reason"], strict=True))
        customers = customers.assign(unserved_reason=[reasons.get(customer) for customer in customers["customer"]])
    return customers


def route_features(network: Network, result: Result) -> list[Feature]:
    """Along the streets where the truck's moves are known, and otherwise straight from call to call."""
    if not {"trucks", "activities"} <= result.tables.keys():
        return []
    moves = result.tables.get("truck_moves", pd.DataFrame(columns=["truck", "link_id"]))
    links = dict(list(moves.groupby("truck", observed=True)["link_id"]))
    called = calls(result)
    customers = result.tables.get("customers", pd.DataFrame(columns=["customer", "node"]))
    doors = dict(zip(customers["customer"], points_of(network, customers), strict=True))
    called_xy = np.array(list(map(doors.get, called["customer"], points_of(network, called)))).reshape(-1, 2)
    has_streets = result.settings.get("network", {}).get("format") != "plane"
    routes = []
    for truck in _rows(result.trucks):
        if is_traced := truck["truck"] in links:
            points = np.concatenate([shape_of(network, network.link_index[link]) for link in links[truck["truck"]]])
        else:
            points = called_xy[(called["truck"] == truck["truck"]) & np.isfinite(called_xy[:, 0])]
        points = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
        if len(points) > 1:
            routes.append(_feature("LineString", points, truck | {"follows_streets": is_traced and has_streets}))
    return routes


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(with_clocks(table).to_dict("records"))


def point_features(network: Network, table: pd.DataFrame) -> list[Feature]:
    if "node" not in table:
        return []
    return [_feature("Point", point, row) for point, row in zip(points_of(network, table), _rows(table), strict=True)]


def _feature(kind: str, points: Floats, properties: Mapping[str, Any]) -> Feature:
    geometry = {"type": kind, "coordinates": np.round(points, 7).tolist()} if np.isfinite(points).all() else None
    return {"type": "Feature", "geometry": geometry, "properties": plain(properties)}
