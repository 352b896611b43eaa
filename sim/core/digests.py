"""A digest of any value's content, which tells whether two large values are equal."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

_PLAIN = {type(None), bool, int, float, str}


def digest(value: Any) -> str:
    """The same for equal content in any process, which a pickle is not."""
    hashed = hashlib.sha256()
    for part in _parts(value):
        hashed.update(len(part).to_bytes(8, "little") + part)
    return hashed.hexdigest()[:24]


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, BaseModel):
        value = dict(value)
    elif dataclasses.is_dataclass(value):  # Its plain fields go together, since there are thousands of orders.
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        value = {name: each for name, each in fields.items() if type(each) not in _PLAIN}
        yield repr([item for item in fields.items() if item[0] not in value]).encode()
    if type(value) in _PLAIN:
        yield repr(value).encode()
        return
    if isinstance(value, Mapping):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    elif isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _parts(item)
    else:
        yield value if isinstance(value, bytes) else repr(value).encode()
