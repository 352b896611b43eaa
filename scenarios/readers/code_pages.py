"""Tells in which code page a text was saved, even from the few accents of a short table.

chardet knows how often letters follow each other in prose. A handful of names often leaves it with a tie, so its
confidence is weighed by how common each code page is, and by whether the words that come out could be spelt so.
"""

import re
from itertools import pairwise
from statistics import fmean

import chardet

_WINDOWS = {"cp1252": 1.0, "cp1250": 0.8, "cp1251": 1.0, "cp1253": 0.7, "cp1254": 0.8, "cp1257": 0.75}
_OTHER_SCRIPTS = {"cp1255": 0.8, "cp1256": 0.8} | dict.fromkeys(
    ("cp874", "cp932", "cp949", "gb18030", "big5hkscs"), 0.6
)
_OLDER = {"iso8859-2": 0.6, "cp850": 0.6, "mac-roman": 0.6, "cp852": 0.5, "cp866": 0.5, "koi8-r": 0.5}
_WEIGHTS = _WINDOWS | _OTHER_SCRIPTS | _OLDER
"""Those in which spreadsheets and editors save text, the common ones heavier."""

_MOST_WORDS = 1000
_LEAST_LIKENESS = 0.005  # chardet gives some right readings no confidence at all.
_SMALL_LETTERS = bytes(byte + 32 if 0xC0 <= byte <= 0xDE and byte != 0xD7 else byte for byte in range(256))

_LATIN, _ACCENTED, _GREEK_OR_CYRILLIC, _CONSONANT = "[a-zß-öø-ž]", "[ß-öø-ž]", "[ά-ώа-џґ]", "[b-df-hj-np-tv-xz]"
_SIGNS = "£¥¹¼½¾¯¨±§¤¦¬¶†‡‰¢ˆˇ˘˛˝¸÷"
_MISSPELLINGS = (
    f"{_LATIN}{_GREEK_OR_CYRILLIC}|{_GREEK_OR_CYRILLIC}{_LATIN}",
    f"{_ACCENTED}{{4}}|^[àèìòùâêîôûäëïöÿ]{_ACCENTED}{{2}}",
    f"[{_SIGNS}³©®™€‚]{_LATIN}{{2}}|{_LATIN}[{_SIGNS}¿¡]|{_LATIN}{{3}}³|{_LATIN}[«»„“”‹›°]{_LATIN}",
    "[\x80-\x9f─-▟]",
    f"ñ(?:{_CONSONANT}|$)|õ(?!e)|[aeiou][èò]$|iæ$|œ[lcnwmr]",  # As in Gdañsk, Gyõr, Plzeò and Petroviæ.
    f"[ìù]{_LATIN}|ø[íáìé]|èí|^ð",  # As in Dìèín and Pøíbram.
    f"{_CONSONANT}[čňŕ]$|[msnlgjkh]ř$|^ĺ|^[cdk]?mł$",  # As in Caffč, Tromsř, Ĺland and 20 mł.
)
_MISSPELT = re.compile("|".join(_MISSPELLINGS))


def code_page_of(data: bytes) -> str:
    """The likeliest for bytes that are neither ASCII nor Unicode."""
    words = _telling_words(data)
    accented = [word for word in words if not word.isascii()][:_MOST_WORDS]
    confidence = _confidences(b" ".join(words))
    # A table in capitals looks like no prose. The Windows code pages keep their small letters 32 places on.
    in_small_letters = _confidences(b" ".join(words).lower().translate(_SMALL_LETTERS))

    def score(name: str) -> float:
        likeness = max(confidence.get(name, 0), in_small_letters.get(name, 0) if name in _WINDOWS else 0)
        well_spelt = fmean(_is_well_spelt(word.decode(name, errors="replace")) for word in accented)
        return _WEIGHTS[name] * (_LEAST_LIKENESS + likeness) * (0.1 + well_spelt) ** 2

    return next(name for name in sorted(_WEIGHTS, key=score, reverse=True) if _fits(data, name))


def _fits(data: bytes, code_page: str) -> bool:
    """Some, such as cp850, fit any bytes."""
    try:
        data.decode(code_page)
    except UnicodeDecodeError:
        return False
    return True


def _is_well_spelt(word: str) -> bool:
    has_stray_capital = not word.isupper() and any(
        first.isalpha() and second.isupper() and not (first + second).isascii() for first, second in pairwise(word)
    )
    return not has_stray_capital and not _MISSPELT.search(word.lower())


def _confidences(text: bytes) -> dict[str | None, float]:
    guesses = chardet.detect_all(text, ignore_threshold=True, include_encodings=_WEIGHTS, compat_names=False)
    return {guess["encoding"]: guess["confidence"] for guess in guesses}


def _telling_words(data: bytes) -> list[bytes]:
    """Those of the first line and of the lines with accents. Among a table's figures, they would count for nothing."""
    lines = (line for number, line in enumerate(data.splitlines()) if not number or not line.isascii())
    return list(dict.fromkeys(word for line in lines for word in re.findall(rb"[@-~\x80-\xff]+", line)))
