"""A file that stands alone ends with a checksum of itself, by which we know it again while nobody has changed it.

Each format has a place for a remark at its end that other programs pass over.
"""

import hashlib
import os
import re
import struct
from pathlib import Path

_LABEL = b"cityhaul-sha256:"
_SEAL_BYTES = len(_LABEL) + 64
_SEAL = re.compile(re.escape(_LABEL) + rb"([0-9a-f]{64})")
_MARKUP = (0, b"\n<!-- ", b" -->\n")
_JSON = (1, b',"checksum":"', b'"}\n')

# By suffix: how many of the file's last bytes give way, and what goes before and after the seal.
_WRAPPINGS = {
    ".html": _MARKUP,
    ".gpx": _MARKUP,
    ".gif": (1, b"\x21\xfe" + bytes([_SEAL_BYTES]), b"\x00\x3b"),  # A comment extension, then the trailer again.
    ".mp4": (0, struct.pack(">I", 8 + _SEAL_BYTES) + b"free", b""),  # A box of free space.
    ".xlsx": (2, struct.pack("<H", _SEAL_BYTES), b""),  # The archive's comment, after its length.
    ".geojson": _JSON,
    ".json": _JSON,
    ".toml": (0, b"\n# ", b"\n"),
}


def seal(path: Path) -> None:
    dropped, before, after = _WRAPPINGS[path.suffix.lower()]
    with path.open("r+b") as file:
        if path.suffix.lower().endswith("json"):
            tail = _tail(path)
            dropped += len(tail) - len(tail.rstrip())
        file.seek(-dropped, os.SEEK_END)
        file.truncate()
        file.write(before)
    digest = _digest(path, path.stat().st_size)
    with path.open("ab") as file:
        file.write(_LABEL + digest + after)


def is_sealed(path: Path) -> bool:
    """Whether the file has a seal that still fits it."""
    found = _SEAL.search(tail := _tail(path))
    _, _, after = _WRAPPINGS.get(path.suffix.lower(), (0, b"", None))
    if not found or tail[found.end() :] != after:
        return False
    return found[1] == _digest(path, path.stat().st_size - len(tail) + found.start())


def has_seal(path: Path) -> bool:
    return _LABEL in _tail(path)


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        return file.read()


def _digest(path: Path, size: int) -> bytes:
    """Of the file's first `size` bytes."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(min(size - file.tell(), 1 << 20)):
            digest.update(chunk)
    return digest.hexdigest().encode()
