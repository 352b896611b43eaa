"""The `skills` column of the fleet and the customers."""

import re

from scenarios import limits
from scenarios.readers.columns import PLACEHOLDERS
from scenarios.readers.table import Table


def read_skills(table: Table) -> list[frozenset[str]]:
    """Each row's words, in lower case. Commas and semicolons part them as spaces do."""
    table.clear_placeholders(["skills"], PLACEHOLDERS | {"na", "no", "no skills", "not required"})
    by_cell = {
        cell: frozenset(re.findall(r"[^\s,;|]+", cell.casefold())) - PLACEHOLDERS for cell in set(table.text("skills"))
    }
    limits.SKILLS.check(len(frozenset[str]().union(*by_cell.values())), f"{table.name}, skills")
    return [by_cell[cell] for cell in table.text("skills")]
