"""The sections that describe a city's roads, trips and zones."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarios.key_types import File, Id
from scenarios.land_use.rates import PURPOSES, TripRates
from scenarios.limits import LISTS
from sim.core.sections import Section, one_as_list
from sim.inputs.settings import ClockMin
from sim.maps.capacity import CapacitySettings
from sim.maps.streets import StreetSettings
from sim.network.clustering import ZONE_LANE_KM
from sim.network.junctions import JunctionSettings

KM_PER_UNIT = {"m": 0.001, "km": 1.0, "ft": 0.0003048, "mi": 1.609344}
MIN_PER_UNIT = {"s": 1 / 60, "min": 1.0, "h": 60.0}


Density = Annotated[float, Field(gt=0, le=1000)]


class NetworkSettings(Section):
    format: Literal["tntp", "gmns", "osm", "graphml", "sumo", "plane"]
    path: File | None = Field(None, description="The file, or for GMNS its folder. A plane has none.")
    additional: tuple[File, ...] = Field((), description="SUMO: files with signal programs, types and the like.")
    step_s: float | None = Field(
        None, ge=0.001, le=60, description="SUMO: its time step (1), which sets how much its drivers dawdle."
    )
    nodes: File | None = Field(
        None, description="TNTP: coordinates, as GeoJSON points, a node file or a table of node, x, y."
    )
    bpr: File | None = Field(None, description="A table of link_id, alpha, beta that replaces those links' parameters.")
    turns: File | None = Field(
        None, description="A table of from_link, to_link, and banned or delay_s. A filled cell overrules the map."
    )
    crs: Id | None = Field(None, description='Of the coordinates, such as "EPSG:3067", or "local" for a plain grid.')
    length_unit: Literal["m", "km", "ft", "mi"] | None = Field(
        None, description="Lengths are checked against the coordinates."
    )
    time_unit: Literal["s", "min", "h"] | None = Field(None, description="Speeds are checked against common sense.")
    toll_weight: float | None = Field(
        None,
        ge=0,
        le=1e6,
        description="Minutes that drivers count for a unit of the map's tolls; by default by value_per_hour.",
    )
    stated_distance_weight: float | None = Field(
        None,
        ge=0,
        le=1e6,
        alias="distance_weight",
        description="Minutes that drivers count for a unit of length; by default none.",
    )
    speed_kmh: float | None = Field(
        None,
        ge=0.01,
        le=1e6,
        description="On a plane, whose places are joined by straight lines, with x and y in km (40).",
    )
    capacity_per: Literal["lane", "link"] | None = Field(
        None, description="What capacity is for: by default a lane in GMNS, and in TNTP the link or as its header says."
    )
    directed: bool | None = Field(
        None, description="GMNS: true makes every row one direction, and false trusts the rows' flags."
    )
    capacity: CapacitySettings = Field(CapacitySettings(), description="For links that have no capacity of their own.")
    junctions: JunctionSettings = Field(
        JunctionSettings(), description="What junctions cost. Giving any of the seconds turns the delays on."
    )
    gateways: bool = Field(True, description="On a map, keep the main roads that only enter or leave it.")

    _lists = one_as_list("additional")

    @property
    def distance_weight(self) -> float:
        return self.stated_distance_weight or 0.0

    @property
    def streets(self) -> StreetSettings:
        return StreetSettings(self.capacity, self.junctions, self.gateways)

    @model_validator(mode="after")
    def _keys_fit_format(self) -> Self:
        if self.format != "plane" and self.path is None:
            raise ValueError(f"format {self.format!r} needs a path; add it")
        formats_by_key = {"speed_kmh": "plane", "nodes": "tntp", "directed": "gmns"}
        for key, its_format in formats_by_key.items():
            if getattr(self, key) is not None and self.format != its_format:
                raise ValueError(f"{key} is only for format {its_format!r}; remove it")
        if (self.additional or self.step_s) and self.format != "sumo":
            raise ValueError("additional and step_s are only for format 'sumo'; remove them")
        if self.format == "plane" and self.turns:
            raise ValueError("a plane network has no junctions; remove turns")
        if self.capacity_per and self.format not in ("gmns", "tntp"):
            raise ValueError("capacity_per is only for formats 'gmns' and 'tntp'; remove it")
        if self.format == "plane" and (self.path or self.length_unit not in (None, "km")):
            raise ValueError("a plane network has no path, and its x and y are in km; remove path and length_unit")
        return self


class DemandSettings(Section):
    path: File | None = Field(
        None, description="TNTP trips, a table of origin, destination, trips, a square matrix, OMX or SUMO's routes."
    )
    land_use: File | None = Field(
        None, description="In place of a path: residents and jobs, from which a whole weekday is made."
    )
    gateway_counts: File | None = Field(
        None, description="With land_use: the day's vehicles where roads leave the map."
    )
    rates: TripRates | None = Field(None, description="With land_use: the trips that homes and jobs make.")
    start: ClockMin | None = Field(
        None, description="Trips leave from this time. Leave both out if each row has its own start and end."
    )
    end: ClockMin | None = Field(None, description="And until this one. Of a route file, the two pick a part.")
    scale: float = Field(1, ge=0, le=1e15, description="A factor on the trips.")
    profile: tuple[Annotated[float, Field(ge=0, le=1e15)], ...] = Field(
        (),
        max_length=LISTS["profile"].most,
        description="Weights that share the trips among equal parts of the period.",
    )
    vehicle_class: Id = Field(
        "car", alias="class", description="The vehicles' name. What one section says of a class holds in all."
    )
    classes: tuple[Id, ...] = Field(
        (), description="The rows to take, by a column class. The vehicle's keys describe only its own class."
    )
    kind: Literal["car", "van", "lorry", "bike"] | None = Field(
        None, description="By default as the vehicle's weight or name tells."
    )
    pcu: float | None = Field(
        None, gt=0, le=100, description="Its size in cars: by default 3 for a lorry, 0.3 for a bike, and else 1."
    )
    gross_weight_t: float | None = Field(
        None, gt=0, le=500, description="By default that of its kind, as are the next four."
    )
    height_m: float | None = Field(None, gt=0, le=10, description="For a map's limits on height.")
    width_m: float | None = Field(None, gt=0, le=10, description="For those on width.")
    length_m: float | None = Field(None, gt=0, le=100, description="For those on length.")
    axle_load_t: float | None = Field(None, gt=0, le=100, description="For those on axle load.")
    fuel: Literal["diesel", "petrol", "electric", "none"] | None = None
    value_per_hour: float = Field(
        20,
        ge=0.01,
        le=1e9,
        description="What an hour in it is worth, in the money of charges and of the fleet's costs.",
    )
    elasticity: float = Field(0, ge=-10, le=0, description="How a scheme's trips answer to their cost, from -10 to 0.")
    choose_departure: bool = Field(
        False, description="The hours are those at which drivers wish to arrive, and they choose when to leave."
    )
    early_per_hour: float | None = Field(
        None, ge=0, le=1e9, description="The cost of arriving early; by default 0.5 times value_per_hour."
    )
    late_per_hour: float | None = Field(
        None, ge=0, le=1e9, description="The cost of arriving late; by default 2 times value_per_hour."
    )
    departure_logit_scale: float | None = Field(
        None, ge=1e-6, le=1e9, description="In money: how loosely drivers choose; by default 0.2 times value_per_hour."
    )
    places: File | None = Field(
        None, description="A table of id, lon and lat that the ids refer to. Trips use the nearest node that they can."
    )
    districts: File | None = Field(
        None, description="Polygons that the ids refer to, as GeoJSON, shapefile or GeoPackage."
    )
    district_column: Id | None = Field(None, description="The property that holds their ids; by default district_id.")
    ids: Literal["node", "zone"] | None = Field(
        None, description="GMNS: by default zones in OMX and TNTP files and under headings with zone or taz in them."
    )
    matrix: Id | None = Field(None, description="OMX: which matrix, if it holds several.")
    lookup: Id | tuple[Id, Id] | None = Field(
        None, description="OMX: which lookup, or one for the rows and one for the columns."
    )
    keep_routes: bool = Field(
        True,
        description="A route file's vehicles keep their routes. They then pay a charge, but do not avoid it. Its trips "
        "keep the first route that they choose, unless they have an elasticity.",
    )
    synthetic: bool = Field(False, description="The trips are made up, and every answer says so.")
    peak_delay: float | None = Field(
        None,
        gt=0,
        le=10,
        description="With synthetic and no path: gravity-model trips that slow the busiest hour by this share.",
    )

    @property
    def is_route_file(self) -> bool:
        """Whether the path is that of a SUMO route file."""
        return (self.path or "").casefold().endswith((".xml", ".xml.gz"))

    @model_validator(mode="after")
    def _keys_fit_route_file(self) -> Self:
        for_tables = (
            "profile",
            "classes",
            "places",
            "districts",
            "ids",
            "matrix",
            "lookup",
            "choose_departure",
            "elasticity",
        )
        if self.is_route_file and (key := next((key for key in for_tables if getattr(self, key)), None)):
            raise ValueError(f"a route file says where and when each vehicle goes; remove {key}")
        if not self.is_route_file and not self.keep_routes:
            raise ValueError("keep_routes is only for a SUMO route file; remove it")
        return self

    @property
    def is_timed_by_rows(self) -> bool:
        """Whether the table must give each row its own start and end."""
        is_plain_table = self.path is not None and not self.districts and not self.profile
        return is_plain_table and self.start is None and self.end is None

    @property
    def class_names(self) -> dict[str, str]:
        """The classes that it makes, by what its table calls them; or by "", if that names none."""
        if self.land_use:
            return {name: name for name in PURPOSES.values()} | {"car": self.vehicle_class}
        return {name: name for name in self.classes} or {"": self.vehicle_class}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = (self.path, self.land_use, self.peak_delay)
        if sum(source is not None for source in sources) != 1 or (self.peak_delay and not self.synthetic):
            raise ValueError("give either a path, or land_use, or synthetic = true with peak_delay")
        if self.land_use is None and (self.gateway_counts or self.rates):
            raise ValueError("gateway_counts and rates go with land_use; give that or remove them")
        if self.land_use and (self.start is not None or self.end is not None or self.profile):
            raise ValueError("land_use makes a whole weekday; remove start, end and profile, or set hours in rates")
        if self.classes and (self.path is None or self.districts):
            raise ValueError("classes picks rows from a table of trips; give a path and no districts, or remove it")
        if self.path is None and (self.matrix or self.lookup or (self.districts and not self.land_use)):
            raise ValueError("districts, matrix and lookup describe a file; give its path or remove them")
        if self.district_column and not self.districts:
            raise ValueError("district_column names a property of the districts; give districts or remove it")
        if self.ids and (self.path is None or self.districts):
            raise ValueError("ids is only for a file of trips between nodes or zones; remove it")
        if self.profile and not any(self.profile):
            raise ValueError("the profile is all zeros; give at least one positive weight")
        if self.places and (self.path is None or self.districts or self.ids):
            raise ValueError("places says where the ids in a file of trips lie; give a path, and no districts or ids")
        if self.start is not None and self.start == self.end:
            raise ValueError('start and end are the same; give a later end, such as "24:00" for a whole day')
        return self


class ZoneCurveSettings(Section):
    zone: Id = Field(description="Its name.")
    critical_density: Density | None = Field(None, description="PCU a lane-km at the peak of a triangle.")
    jam_density: Density | None = Field(None, description="PCU a lane-km at its end.")
    points: tuple[tuple[Annotated[float, Field(ge=0, le=1000)], Annotated[float, Field(ge=0, le=1e6)]], ...] = Field(
        (), description="In place of a triangle: [[density, flow], ...]."
    )


class ZoneSettings(Section):
    count: int = Field(6, ge=1, le=100, description="Cluster the streets into so many.")
    lane_km: float | None = Field(
        ZONE_LANE_KM,
        gt=0,
        description="Unless count is given, make up to 100 clusters, so that each holds about this much.",
    )
    critical_density: Density | None = Field(
        None, description="PCU a lane-km, for a triangle in place of each zone's own curve."
    )
    jam_density: Density | None = Field(
        None, description="The end of that triangle. Given one of the two, the other is the streets' peak, or 133."
    )
    path: File | None = Field(
        None, description="In place of clusters: GeoJSON polygons with a name, or a table of link_id, zone."
    )
    column: Id | None = Field(
        None, description="A column of the links that names their zones, or the property that names the polygons."
    )
    detectors: File | None = Field(
        None, description="A table of zone, density, flow (PCU/h a lane) and optionally start, to fit curves to."
    )
    curve: tuple[ZoneCurveSettings, ...] = Field((), description="One zone's own curve.")
