"""The `skills` column of the fleet and the customers."""

import re
import unicodedata

from scenarios import limits
from scenarios.readers.columns import PLACEHOLDERS
from scenarios.readers.table import Table

_NO_SKILL = PLACEHOLDERS | {"na", "nan", "no", "false", "no skills", "not required"}


def read_skills(table: Table) -> list[frozenset[str]]:
    """Each row's words, in lower case. Commas and semicolons part them as spaces do."""
    table.clear_placeholders(["skills"], _NO_SKILL)
    by_cell = {cell: _words(cell) for cell in set(table.text("skills"))}
    limits.SKILLS.check(len(frozenset[str]().union(*by_cell.values())), f"{table.name}, skills")
    return [by_cell[cell] for cell in table.text("skills")]


def _words(cell: str) -> frozenset[str]:
    words = re.findall(r"[^\s,;|]+", unicodedata.normalize("NFKC", cell).casefold())
    return frozenset(word.rstrip(".") for word in words if word not in PLACEHOLDERS) - PLACEHOLDERS - {""}
