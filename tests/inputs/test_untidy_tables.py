"""Old encodings, rows of totals, words for an empty cell, and the user's own columns."""

import pytest

from tests.inputs.city import ON_GMNS, contents, pairs, says
from tests.inputs.test_table_forms import as_text, rows_of, typed, workbook

ORDERS = "id,x,y,demand,service_min\na,1,2,1,5\nb,3.5,1,2,5\nc,4,4,3,5\n"


@pytest.fixture
def plane(city):
    city.write("scenario.toml", 'format = 3\nnetwork.format = "plane"\n')
    city.add('[freight]\nsites = "sites.csv"\nfleet = "fleet.csv"\ncustomers = "customers.csv"')
    return city.write("sites.csv", "id,x,y\n007,0,0\nSüd,1,0\n").write("customers.csv", ORDERS)


@pytest.mark.parametrize("plain_rows", [0, 3000])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Łódź"]),
        ("cp1250", ["Plzeň", "Pekařství Dvořák"]),
        ("cp1250", ["Győr", "Pékség"]),
        ("cp1251", ["Пекарня", "Тверь"]),
        ("cp1252", ["Crème", "Château", "Besançon"]),
        ("cp1252", ["Città", "Caffè"]),
        ("cp1252", ["Åby", "Malmö"]),
        ("cp1252", ["Þór", "Þorlákshöfn"]),
        ("cp1250", ["Toruń"]),
        ("cp1250", ["ŁÓDŹ", "GDAŃSK", "ŻABKA"]),
        ("cp1251", ["АПТЕКА", "МАГНИТ", "ЛЕНТА"]),
        ("cp1252", ["Sète", "CAFÉ", "Orléans"]),
        ("cp1252", ["Nicolò", "Caffè", "Città", "Forlì"]),
        ("cp1252", ["Tromsø", "Hämeenlinna"]),
        ("cp1252", ["Skip 20m³", "Joe’s"]),
        ("cp932", ["ポート商店", "サポート"]),
        ("cp1253", ["Αθήνα"]),
        ("cp1254", ["Şişli", "Muğla"]),
        ("cp1257", ["Klaipėda", "Šiauliai"]),
        ("iso8859-2", ["Łódź", "Śląsk"]),
        ("cp932", ["東京", "パン屋"]),
        ("utf-16", ["Łódź"]),
        ("utf-32", ["Łódź"]),
        ("utf-8", ["Ã©", "£ódŸ", "+AGE-"]),
    ],
)
def test_names_are_read_rightly_in_any_usual_encoding(city, encoding, names, plain_rows):
    rows = [[f"Shop {row}", 2, 0] for row in range(plain_rows)] + [[name, 2, 1] for name in names]
    scenario = city.write("customers.csv", as_text([["id", "node", "demand"], *rows]).encode(encoding)).load()
    assert {order.id for order in scenario.freight.orders if order.demand[0]} == set(names)
    assert says(scenario.notes, "customers.csv: read as") != encoding.startswith("utf")


def test_a_file_that_ends_within_a_letter_is_cut_short_but_one_that_ends_with_an_accent_is_not(city):
    text = "node,demand,id\n2,1,Crèmerie\n2,1,Café"
    assert says(city.write("customers.csv", text.encode()[:-1]).fault(), "row 3", "cut short")
    assert (
        city.write("customers.csv", "node,demand,id\n2,1,Café".encode("cp1252")).load().freight.orders[0].id == "Café"
    )


@pytest.mark.parametrize(
    "text",
    [
        ORDERS + "Total,8.5,7,6,15\n",
        ORDERS + "\nGRAND TOTAL:,,,6,\n",
        ORDERS + "Summe,,,6",
        ORDERS + "Gesamtergebnis,,,6,15\n",
        ORDERS + "Total,0,0,6,15\n",
        ORDERS + "Totals,-,-,6,n/a\n",
        ORDERS + ",,Итого,6,15\n",
        ORDERS + ",,,6,15\n",
        ORDERS + "Total,,,=SUM(D2:D4),\n",
        ORDERS + "Total (3 orders),8.5,7,6,15\nAverage,2.83,2.33,2,5\n",
        ORDERS.replace("\na,", "\nTotal,8.5,7,6,15\na,"),
        ORDERS.replace("\nc,", "\nNorth total,4.5,3,3,10\nc,") + "South total,4,4,3,5\nTotal,8.5,7,6,15\n",
    ],
)
def test_totals_are_no_orders(plane, text):
    clean = plane.load()
    scenario = plane.write("customers.csv", text).load()
    assert contents(scenario) == contents(clean) and scenario.warnings == clean.warnings
    assert says(scenario.notes, "customers.csv, row", "total")


@pytest.mark.parametrize("save", [as_text, lambda rows: workbook(typed(rows))])
@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("fleet.csv", ["Total", "", "3", "27.5", "", "", ""]),
        ("demand.csv", ["Total", "", "1210.75"]),
        ("gmns/link.csv", ["Total", "", "", "", "", "9.45", "", "", ""]),
    ],
)
def test_any_table_may_have_a_total(city, name, total, save):
    clean = contents(city.load(ON_GMNS))
    assert contents(city.write(name, save([*rows_of(name), total])).load(ON_GMNS)) == clean


def test_a_customer_may_be_called_total_and_a_total_that_is_out_of_date_is_named(plane):
    station = ORDERS + "Total,2,7,6,5\n"
    assert len(plane.write("customers.csv", station).load().freight.orders) == 4
    assert len(plane.write("customers.csv", station + "Sum,10.5,14,12,20\n").load().freight.orders) == 4
    assert says(plane.write("customers.csv", ORDERS + "Total,8.5,7,9,15\n").fault(), "row 5", "looks like a total")
    assert says(plane.write("customers.csv", ORDERS + "Total,,,9,\n").faults(), "row 5", "is a total, delete it")


@pytest.mark.parametrize("word", ["none", "None", "-", "–", "N/A"])
def test_a_word_for_nothing_is_an_empty_cell_in_every_optional_column(plane, word):
    clean = contents(plane.load())
    columns = {
        "customers.csv": ["skills", "depot", "carrier", "shipment", "window_end", "release", "pickup", "off_street"],
        "fleet.csv": ["skills", "name", "class", "carrier", "end_at", "max_trips", "break_min", "kind", "height_m"],
        "sites.csv": ["node", "opens", "closes", "loading_min"],
    }
    for name, added in columns.items():
        header, *rows = (plane.folder / name).read_text(encoding="utf-8").splitlines()
        plane.write(name, as_text([header.split(",") + added, *(row.split(",") + [word] * len(added) for row in rows)]))
    assert contents(plane.load()) == clean


@pytest.mark.parametrize("word", ["nan", "FALSE", "no"])
def test_other_words_for_no_skill(plane, word):
    scenario = plane.write("customers.csv", f"id,x,y,demand,skills\na,1,1,1,{word}\n").load()
    assert not scenario.freight.orders[0].skills


def test_such_a_word_is_no_quantity_and_a_failed_formula_is_not_empty(plane):
    assert says(plane.write("customers.csv", ORDERS.replace(",3,5", ",-,5")).fault(), "row 4, demand")
    assert says(plane.write("customers.csv", ORDERS.replace(",3,5", ",3,#N/A")).fault(), "row 4, service_min", "#N/A")


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        ('id,x,y,demand,service_min\na,1,1,"2,500",25.5\n', 2500),
        ('id,x,y,demand\na,25.5,1,"2,500"\n', 2500),
        ("id\tx\ty\tdemand\tservice_min\na\t1\t1\t2,500\t25.5\n", 2500),
        ("id;x;y;demand;service_min\na;1;1;2.500;25,5\n", 2500),
        ("id;x;y;demand;service_min\na;1;1;2,500;25,5\n", 2.5),
    ],
)
def test_another_column_tells_what_a_mark_means(plane, text, demand):
    assert plane.write("customers.csv", text).load().freight.orders[0].demand == (demand,)


def test_a_matrix_may_have_words_for_no_trips(city):
    assert pairs(city.write("demand.csv", ",1,2\n1,-,5\n2,n/a,–\n").load()) == {("1", "2"): 5}


def test_every_own_column_is_carried_and_any_can_be_the_name(plane):
    plane.write(
        "customers.csv", "id,Customer,x,y,demand,served,Truck,name,#,Note,note,note\n7,Baker,1,1,1,a,b,c,d,e,f,g\n"
    )
    others = {"served": "a", "Truck": "b", "#": "d", "Note": "e", "note": "f", "note (12)": "g"}
    assert plane.load().freight.orders[0].extra == {"Customer": "Baker", "name": "c", **others}
    for columns in ({"name": "customer"}, {"customers": {"name": "Customer"}}):
        (order,) = plane.load({"freight.columns": columns}).freight.orders
        assert order.extra == {"name": "Baker", "own name": "c", **others}
    (order,) = plane.load({"freight.columns": {"customers": {"name": "Customer", "id": "Customer"}}}).freight.orders
    assert order.id == order.extra["name"] == "Baker"
    assert says(plane.fault({"freight.columns.name": "Client"}), "no table has a column 'Client'")


def test_a_skill_is_the_same_with_a_full_stop_or_in_wide_letters(plane):
    plane.write("customers.csv", 'id,x,y,demand,skills\na,1,1,1,"ｌｉｆｔ, Fridge."\n')
    assert plane.load().freight.orders[0].skills == {"lift", "fridge"}
