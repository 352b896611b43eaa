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
    assert re.findall(r"^\| (`.*`) \|  \|", PAGE.read_text(encoding="utf-8"), re.MULTILINE) == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_says_what_it_takes_and_returns(name):
    signature, words = inspect.signature(FUNCTIONS[name]), re.findall(r"\w+", FUNCTIONS[name].__doc__)
    _subject, *others = signature.parameters
    assert [each for each in others if each not in words] == []
    assert signature.return_annotation is None or "Returns" in words
