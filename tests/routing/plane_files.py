"""Small scenarios on a plane, where a kilometre takes a minute."""

SCENARIO = """format = 3
[network]
format = "plane"
speed_kmh = 60
[freight]
sites = "sites.csv"
fleet = "fleet.csv"
customers = "customers.csv"
"""


def write_plane(folder, **tables):
    """`sites`, `customers` and `fleet` are their rows, separated by white space. Returns the scenario's file."""
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows.split()))
    (folder / "scenario.toml").write_text(SCENARIO)
    return folder / "scenario.toml"
