"""[freight.columns]: a user's headings for our columns, in all the freight tables or in one of them."""

from collections.abc import Mapping

from scenarios.addition_settings import ADDED_ROWS
from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.places import PLACE_COLUMNS
from scenarios.readers import customers, fleet, sites
from scenarios.readers.table import Table, TableDialect
from scenarios.spelling import meant_by
from sim.core.phrases import listed, quoted

_COLUMNS = {
    "sites": ("id", *sites.OPTIONAL),
    "fleet": (*fleet.REQUIRED, *fleet.OPTIONAL),
    "customers": ("id", "name", *customers.OPTIONAL),
    "bays": ("id", "spaces", *PLACE_COLUMNS),
}
_MAY_BE_OWN = {"sites": sites.OPTIONAL, "fleet": fleet.OPTIONAL, "customers": customers.OPTIONAL, "plan": ("trip",)}
_WITH_SUFFIXES = ("demand", "capacity", "pickup")


def dialect_of(document: Document, table: str) -> TableDialect:
    """How one of the freight tables is headed. A column that is given a heading is always read."""
    assert document.settings.freight is not None
    columns = document.settings.freight.columns
    headings = {name: heading for name, heading in columns.items() if isinstance(heading, str) and _has(table, name)}
    if isinstance(own := columns.get(table), Mapping):
        headings = {name: heading for name, heading in headings.items() if heading not in own.values()} | dict(own)
    unread = [name for name in document.settings.freight.own_columns.get(table, ()) if name not in headings]
    rows = document.numbered(ADDED_ROWS[table]) if table in ADDED_ROWS else ()
    return TableDialect(headings, unread, {document.where(key): row for key, row in rows})


def check_own_headings(document: Document, tables: Mapping[str, Table | None], findings: Findings) -> None:
    """Each entry must name a column of ours, and a heading that is there. None is a table that could not be read."""
    assert document.settings.freight is not None
    for key, names in document.settings.freight.own_columns.items():
        where = document.where(f"freight.own_columns.{key}")
        if key not in _MAY_BE_OWN:
            findings.fault(f"{where}: no such table; use {listed(list(_MAY_BE_OWN))}")
        elif unknown := [quoted(name) for name in names if name not in _MAY_BE_OWN[key]]:
            findings.fault(f"{where}: {listed(unknown)} is none of its optional columns; remove that")
    for key, value in document.settings.freight.columns.items():
        if isinstance(value, str):
            _check_entry(key, value, tables, document.where(f"freight.columns.{key}"), findings)
        elif key not in tables:
            findings.fault(f"{document.where(f'freight.columns.{key}')}: no such table; use {listed(list(tables))}")
        else:
            for name, heading in value.items():
                where = document.where(f"freight.columns.{key}.{name}")
                _check_entry(name, heading, {key: tables[key]}, where, findings)


def _check_entry(name: str, heading: str, tables: Mapping[str, Table | None], where: str, findings: Findings) -> None:
    having = [table for kind, table in tables.items() if _has(kind, name)]
    if not having:
        meant = meant_by(name, {column for kind in tables for column in _COLUMNS[kind]})
        fix = f"did you mean {meant!r}?" if meant else 'put our name first, as in id = "Order No"'
        findings.fault(f"{where}: {quoted(name)} is none of our columns; {fix}")
    elif all(table is not None and name not in table.renamed for table in having):
        files = listed([table.name for table in having if table is not None])
        findings.fault(f"{where}: no table has a column {quoted(heading)}; check the headings of {files}")


def _has(table: str, column: str) -> bool:
    stem = column.partition("_")[0]
    return column in _COLUMNS[table] or (stem in _WITH_SUFFIXES and stem in _COLUMNS[table])
