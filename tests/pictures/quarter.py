"""A quarter of named streets on an OpenStreetMap file, with its traffic, two carriers, and schemes for it.

Five streets run east and five avenues north, 220 m apart. A nameless yard lies off First Street and Birch Avenue,
and Low Lane, which is the only way to the mill, is closed to vans.
"""

from itertools import product

STREETS = ("First Street", "Second Street", "Market Street", "Fourth Street", "Donaudampfschifffahrtsstrasse")
AVENUES = ("Ash Avenue", "Birch Avenue", "Cedar Avenue", "Dogwood Avenue", "Elm Avenue")
ON_MARKET_STREET = {"Baker": (1.5, 2), "Butcher": (2.5, 2)}
SHOPS = ON_MARKET_STREET | {"Yard shop": (1, -0.4), "Mill": (4.9, 2)}
SHOPS |= {f"Shop {n}": (n % 4 + 0.5, (0, 1, 3, 4)[n // 4]) for n in range(16)}

BASE = """format = 3
currency = "EUR"
network = { format = "osm", path = "quarter.osm" }
zones = { count = 2 }
traffic = { max_days = 6, gap = 0.05, flow_change = 0.2 }
planner = { equilibrium = "partial", patience_days = 1, options = { iterations = 100 } }
freight = { sites = "sites.csv", fleet = "fleet.csv", customers = "customers.csv", bays = "bays.csv" }
restriction = [{ street = "Low Lane", classes = ["van"] }]
[[demand]]
path = "trips.csv"
start = "07:00"
end = "10:00"
"""
SCHEMES = {
    "works": """
[[change]]
street = "Market Street"
closed = true
start = "06:00"
end = "19:00"
[[charge]]
street = "Birch Avenue"
amount = 2
start = "07:00"
end = "09:30"
[[charge]]
area = "corner.geojson"
amount = 0.5
""",
    "night": """
freight = { fleet = "night.csv", customers = "any-time.csv" }
change = [{ street = "Mill Road", closed = true, start = "08:00", end = "08:05" }]
""",
    "pooled": 'freight = { customers = "pooled.csv" }\n',
}


def place(east, north):
    """Longitude and latitude, from blocks."""
    return round(25 + 0.004 * east, 6), round(60 + 0.002 * north, 6)


def write(folder):
    """Returns the base's file. Each of the schemes lies beside it."""
    corner = [place(*each) for each in ((2.4, 2.6), (4.3, 2.6), (4.3, 4.3), (2.4, 4.3), (2.4, 2.6))]
    fleet = "type,depot,count,capacity,shift_start,shift_end,carrier,fixed_cost,height_m\n"
    fleet += "van,West,11,1,{0},West Ltd,5,2.6\nvan,East,2,9,{0},East Ltd,5,2.6\n"
    files = {
        "quarter.osm": _street_map(),
        "scenario.toml": BASE,
        **{f"{name}.toml": f'extends = "scenario.toml"\n{text}' for name, text in SCHEMES.items()},
        "corner.geojson": f'{{"type": "Polygon", "coordinates": [{[list(point) for point in corner]}]}}',
        "trips.csv": "origin,destination,trips\n12,52,500\n52,12,500\n20,24,300\n10,54,300\n32,14,40\n92,14,90\n",
        "sites.csv": "id,node\nWest,10\nEast,54\n",
        "fleet.csv": fleet.format("07:30,11:30"),
        "night.csv": fleet.format("22:00,23:50"),
        "customers.csv": _customers("07:30,11:00", ("West Ltd", "East Ltd")),
        "any-time.csv": _customers(",", ("West Ltd", "East Ltd")),
        "pooled.csv": _customers("07:30,11:00", ("", "")),
        "bays.csv": "id,lon,lat,spaces\nway/202485897,{},{},1\n".format(*place(0.5, 0)),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "scenario.toml"


def _customers(window, carriers):
    """West has eleven that it can reach, so that its trucks' numbers pass 9. Each door is 17 m from its kerb."""
    rows = ["id,name,lon,lat,demand,service_min,window_start,window_end,carrier"]
    for number, (name, (east, north)) in enumerate(SHOPS.items(), 1):
        lon, lat = place(east + 0.075, north + 0.075)
        rows.append(f"C{number},{name},{lon},{lat},1,8,{window},{carriers[number == 4 or number > 12]}")
    return "\n".join([*rows, ""])


def _street_map():
    places = {10 * east + north + 10: (east, north) for east, north in product(range(5), repeat=2)}
    places |= {90: (1, -0.8), 91: (4.3, 2), 92: (5.5, 2)}
    marks = {21: {"highway": "traffic_signals"}, 43: {"highway": "traffic_signals"}, 11: {"traffic_calming": "hump"}}
    street = {"highway": "residential", "maxspeed": "30"}
    ways = [(range(10 + north, 60, 10), street | {"name": name}) for north, name in enumerate(STREETS)]
    ways += [(range(10 + 10 * east, 15 + 10 * east), street | {"name": name}) for east, name in enumerate(AVENUES)]
    ways += [((20, 90), street), ((52, 91), street | {"name": "Low Lane"}), ((91, 92), street | {"name": "Mill Road"})]

    def tags(pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    nodes = [
        '<node id="{}" lon="{}" lat="{}">{}</node>'.format(node, *place(*at), tags(marks.get(node, {})))
        for node, at in sorted(places.items())
    ]
    lines = [
        f'<way id="{way}">' + "".join(f'<nd ref="{node}"/>' for node in refs) + f"{tags(pairs)}</way>"
        for way, (refs, pairs) in enumerate(ways, 1)
    ]
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(nodes + lines)}</osm>'
