"""Forty loads, a narrow street and a wide road: small enough to check by hand, as the tutorial does."""

_LOADS = 40

_SETTINGS = """\
# Forty full loads go to node 3: from depot A by a narrow street, or from depot B by a longer, wide road.
# The tutorial works out the best split by hand. To see it found: cityhaul compare scenario.toml
format = 3
name = "two-depots"
currency = "minutes"       # a truck costs 60 an hour by default, so its cost is its time
seed = 0

[network]
format = "tntp"
path = "net.tntp"
length_unit = "km"
time_unit = "min"

[traffic]
model = "static"           # all who drive in the hour meet the same times
periods = ["08:00", "09:00"]

[freight]
sites = "sites.csv"
fleet = "fleet.csv"
customers = "customers.csv"
synthetic = true

[planner]
unloading_blocks_lanes = 0
"""

_NETWORK = """\
<NUMBER OF ZONES> 3
<NUMBER OF NODES> 3
<FIRST THRU NODE> 1
<NUMBER OF LINKS> 4
<END OF METADATA>

~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
1 3 60 5 10 0.15 4 0 0 1 ;
2 3 1800 6 12 0 4 0 0 1 ;
3 1 1800 5 10 0 4 0 0 1 ;
3 2 1800 5 10 0 4 0 0 1 ;
"""


def files() -> dict[str, str]:
    trucks = "".join(f"truck,{depot},{_LOADS},1,08:00,3\n" for depot in "AB")
    orders = "".join(f"C{number},3,1\n" for number in range(1, _LOADS + 1))
    return {
        "scenario.toml": _SETTINGS,
        "net.tntp": _NETWORK,
        "sites.csv": "id,node\nA,1\nB,2\n",
        "fleet.csv": f"type,depot,count,capacity,shift_start,pcu\n{trucks}",
        "customers.csv": f"id,node,demand\n{orders}",
    }
