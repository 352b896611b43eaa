import inspect
import re

import pytest

from docs.make_reference import PACKAGES, PAGE, public, reference

FUNCTIONS = {
    f"{package}.{name}": value
    for package in PACKAGES
    for name, value in public(package).items()
    if inspect.isfunction(value)
}


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "renew it with: python -m docs.make_reference"


def test_the_reference_explains_every_option():
    commands = PAGE.read_text(encoding="utf-8").partition("## Scenario keys")[0]
    assert re.findall(r"^\| (`.*`) \|  \|", commands, re.MULTILINE) == []


def test_the_reference_explains_every_key_of_a_scenario():
    keys = PAGE.read_text(encoding="utf-8").partition("## Scenario keys")[2].partition("## Solvers")[0]
    assert "| `slice_min` | Length of a slice. | `15` |" in keys and "### `[[zones.curve]]`" in keys
    unexplained = re.findall(r"^\| (`\w+`) \|  \|", keys, re.MULTILINE)
    assert [key for key in unexplained if key not in PAGE.with_name("own-city.md").read_text(encoding="utf-8")] == []


def test_the_reference_has_the_limits_wherever_they_are_kept():
    for limit in ("20,000 | customers", "200 | new links", "200,000 | counts", "10,000,000 | rows in a matrix"):
        assert f"| {limit} |" in PAGE.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_says_what_it_takes_and_returns(name):
    signature, words = inspect.signature(FUNCTIONS[name]), re.findall(r"\w+", FUNCTIONS[name].__doc__)
    _subject, *others = signature.parameters
    assert [each for each in others if each not in words] == []
    assert signature.return_annotation is None or "Returns" in words
