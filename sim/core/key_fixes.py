"""What to give a key whose value is refused, in our own words and not those of pydantic."""

from collections.abc import Mapping
from typing import Any

_FIXES = {
    "greater_than": "more than {gt:.15g}",
    "greater_than_equal": "{ge:.15g} or more",
    "less_than": "less than {lt:.15g}",
    "less_than_equal": "{le:.15g} or less",
    "finite_number": "a finite number",
    "literal_error": "{expected}",
    "string_too_short": "some text",
    "string_too_long": "at most {max_length:,} characters",
    "too_short": "a list of at least {min_length:,}",
    "too_long": "a list of at most {max_length:,}",
}
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string": 'text in "quotes"',
    "tuple": "a [list]",
    "list": "a [list]",
    "dict": "a {table}",
    "model": "a {table}",
}


def key_fix(problem: Mapping[str, Any]) -> str:
    """The fix for one of the errors of a `ValidationError`, as in "give 1 or more"."""
    kind = problem["type"]
    if kind == "value_error":
        return str(problem["ctx"]["error"])[:300]
    if kind == "missing":
        return "add it"
    if kind in ("too_short", "too_long") and isinstance(problem["input"], str | int):
        kind = f"string_{kind}"
    if kind in _FIXES:
        return f"give {_FIXES[kind].format(**problem.get('ctx', {}))}"
    return f"give {_KINDS.get(kind.partition('_')[0], 'a value as the manual describes it')}"
