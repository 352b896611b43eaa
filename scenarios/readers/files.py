"""Opens a user's file within a size limit, in whichever encoding it was saved."""

import codecs
import re
import stat
from contextlib import suppress
from pathlib import Path

from scenarios import limits
from scenarios.readers.inputs_read import record_read
from sim.core.errors import InputError
from sim.core.phrases import nearest, quoted

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_PACKED = re.compile(rb"PK\x03\x04|\x1f\x8b|BZh\d1AY|\xfd7zXZ")


def check_file(path: Path, limit: limits.Limit = limits.FILE_BYTES) -> None:
    """Raises InputError unless `path` is a plain file within the limit. It then counts as read."""
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; {_missing_file_fix(path)}") from None
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: this is a folder or a device; name a file")
    limit.check(status.st_size, path.name)
    record_read(path)


def read_bytes(path: Path, limit: limits.Limit = limits.FILE_BYTES, count: int = -1) -> bytes:
    """The file's first `count` bytes, or all of them."""
    check_file(path, limit)
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise _unreadable(path, error) from None


def read_text(path: Path, limit: limits.Limit = limits.FILE_BYTES) -> str:
    """Text in any usual encoding, with every line end as \\n."""
    return read_text_and_encoding(path, limit)[0]


def read_text_and_encoding(path: Path, limit: limits.Limit = limits.FILE_BYTES) -> tuple[str, str]:
    """As `read_text`, and the name of the encoding."""
    data = read_bytes(path, limit)
    if _PACKED.match(data):
        raise InputError(f"{path.name}: this is a packed file; unpack it first")
    text, encoding = _decoded(data, path.name)
    del data
    if "\0" in text:
        raise InputError(f"{path.name}: this is not a text file, or it is damaged; save it again as UTF-8 text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding


def _decoded(data: bytes, name: str) -> tuple[str, str]:
    """Valid UTF-8 is never guessed at. Plain letters in UTF-16 are valid too, but have zeros between them."""
    is_wide = b"\0" in data
    if not is_wide:
        with suppress(UnicodeDecodeError):
            return data.decode(), "utf-8"
    import chardet

    from scenarios.readers.code_pages import code_page_of

    if is_wide or data.startswith(codecs.BOM_UTF8):
        encoding = chardet.detect(data, include_encodings=_UNICODE, no_match_encoding="utf-8")["encoding"] or "utf-8"
    else:
        encoding = "utf-8" if _is_mostly_utf8(data) else code_page_of(data)
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise InputError(f"{name}, row {row}: the file is cut short or damaged here; save it again as UTF-8") from None


def _is_mostly_utf8(data: bytes) -> bool:
    """True of UTF-8 that is cut short or has a stray byte. In a code page, bytes seldom spell its letters."""
    text = data.decode(errors="replace").removesuffix("\ufffd")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) > 4 * damaged


def _unreadable(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(f"{path}: cannot be read ({reason}); check the path and its permissions")


def _missing_file_fix(path: Path) -> str:
    try:
        meant = nearest(path.name, (other.name for other in path.parent.iterdir()), cutoff=0.8)
    except OSError:
        meant = None
    return f"did you mean {quoted(meant)}?" if meant else "check the path (in a scenario it is relative to that file)"
