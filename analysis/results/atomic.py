"""A result folder appears whole or not at all, and never at the cost of a file that was read, or is the user's work.

Results are written to a hidden draft, which then takes the folder's place in one step. A folder that cannot be
replaced, because it holds the user's files or is the working directory, has its results exchanged file by file.
"""

import ctypes
import os
import shutil
import socket
import sys
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from analysis.results.manifest import MANIFEST, Manifest, digest_of, write_manifest
from analysis.results.seal import has_seal, is_sealed, seal
from scenarios.readers.inputs_read import replaces_input, was_read
from sim.core.errors import InputError

SHEETS = "driver-sheets.html"
USUAL_FILES = (
    *("summary.json", "settings.json", "report.html", "links.parquet", "trips.parquet", "truck_moves.parquet"),
    *("zones.csv", "days.csv", "stops.csv", "trucks.csv", "unserved.csv", "breaches.csv", "events.csv"),
    *("activities.csv", "carriers.csv", "classes.csv", "emissions.parquet", "revenue.csv", "kerbs.csv", SHEETS),
)
_DRAFT = ".cityhaul-draft-"


def check_folder(folder: Path, files: Collection[str] = USUAL_FILES) -> None:
    """Refuse, before any work, a folder that these files could not be written to."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"{folder}: {nearest} is not a folder; choose another folder with -o")
        _new_draft(nearest).rmdir()
        _refuse_clashes(folder, files, Manifest(folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}); choose another folder with -o") from error


@contextmanager
def atomic_folder(folder: str | Path, *, keeping: Callable[[str], bool] | None = None) -> Iterator[Path]:
    """Yield an empty draft to write in. It becomes `folder` if the block ends well, and vanishes if not.

    What we wrote there earlier is removed, unless it has been changed or read, or `keeping` accepts its name.
    """
    check_folder(Path(folder), ())
    target = Path(folder).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    home = scratch_home(target)
    _remove_abandoned_drafts(home)
    draft = _new_draft(home)
    try:
        yield draft
        files = sorted(_files_in(draft))
        manifest = Manifest(target)
        _refuse_clashes(Path(folder), files, manifest)
        others = manifest.names - set(files)
        kept = set(filter(keeping, others)) if keeping else set()
        write_manifest(draft, manifest.digests(kept) | {name: digest_of(draft / name) for name in files})
        if "scenario.toml" in others:
            others = set()  # A scenario that we wrote has become the user's input, and so have its tables.
        stale = {name for name in others - kept if manifest.is_unchanged(name) and not was_read(target / name)}
        _publish(draft, target, stale | manifest.names.intersection(files), files)
    except OSError as error:
        raise _failed_write(error, Path(folder, _last_written(draft))) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def output_file(path: Path) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` if the block ends well. The user's own file is refused at once."""
    _refuse_replacing(path)
    draft = path.with_name(_draft_name() + path.suffix)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        seal(draft)
        _refuse_replacing(path)
        draft.replace(path)
    except OSError as error:
        raise _failed_write(error, path) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def remove_folder(folder: Path) -> None:
    """Remove what `atomic_folder` wrote. Files that the user has added or changed stay, and the folder with them."""
    manifest = Manifest(folder)
    unchanged = set(filter(manifest.is_unchanged, manifest.names))
    for name in unchanged:
        (folder / name).unlink()
    _remove_emptied(folder, unchanged)
    if unchanged and unchanged == manifest.names:
        (folder / MANIFEST).unlink()
        with suppress(OSError):
            folder.rmdir()


def scratch_home(folder: Path) -> Path:
    """Where work in progress for a folder lives: beside it if the folder can be replaced, and otherwise inside."""
    folder = folder.resolve()
    fixed = folder.exists() and (
        os.path.ismount(folder) or Path.cwd().is_relative_to(folder) or not os.access(folder.parent, os.W_OK)
    )
    return folder if fixed else folder.parent


def _draft_name() -> str:
    return f"{_DRAFT}{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"


def _new_draft(home: Path) -> Path:
    draft = home / _draft_name()
    draft.mkdir()
    return draft


def _remove_abandoned_drafts(home: Path) -> None:
    """A killed run cannot tidy up, so the next one does."""
    for draft in home.glob(f"{_DRAFT}{socket.gethostname()}-*-*"):
        process = draft.name.split("-")[-2]
        if process.isdecimal() and not psutil.pid_exists(int(process)):
            shutil.rmtree(draft, ignore_errors=True)


def _files_in(folder: Path) -> Iterator[str]:
    for path in folder.rglob("*"):
        if (path.is_symlink() or not path.is_dir()) and path != folder / MANIFEST:
            yield path.relative_to(folder).as_posix()


def _last_written(draft: Path) -> str:
    """The system does not say which file a failed write was for."""
    try:
        return max(_files_in(draft), key=lambda name: (draft / name).lstat().st_mtime_ns, default="")
    except OSError:
        return ""


def _failed_write(error: OSError, path: Path) -> InputError:
    cause = os.strerror(error.errno) if error.errno else error
    return InputError(f"{path}: cannot be written ({cause}); make room there, or choose another place with -o")


def _refuse_clashes(folder: Path, files: Iterable[str], manifest: Manifest) -> None:
    for name in files:
        if was_read(folder / name):
            raise replaces_input(folder / name)
        if os.path.lexists(folder / name) and not manifest.is_unchanged(name):
            if manifest.names and not manifest.has_checksums:
                raise InputError(
                    f"{folder}: these results are of an early version that kept no checksums, so they may hold your "
                    f"own edits, and new ones would replace {name}; move or delete them, or choose another with -o"
                )
            raise _replaces_users_file(folder / name, changed=name in manifest.names)


def _refuse_replacing(path: Path) -> None:
    if was_read(path):
        raise replaces_input(path)
    if not os.path.lexists(path):
        return
    if path.is_symlink() or not path.is_file():
        raise _replaces_users_file(path, changed=False)
    manifest = Manifest(path.parent)
    is_empty = not path.stat().st_size  # As a temporary file is, which a program makes for us to fill.
    if not (is_empty or is_sealed(path) or manifest.is_unchanged(path.name)):
        raise _replaces_users_file(path, changed=has_seal(path))


def _replaces_users_file(path: Path, *, changed: bool) -> InputError:
    why = "has been changed since cityhaul wrote it" if changed else "is not as cityhaul wrote it, or is not cityhaul's"
    return InputError(f"{path}: the results would replace this file, which {why}; move it, or choose another with -o")


def _publish(draft: Path, target: Path, old: set[str], files: list[str]) -> None:
    if not target.exists():
        draft.rename(target)
        return
    ours = {MANIFEST, *old, *(parent.as_posix() for parent in _folders_of(old))}
    if draft.parent != target and all(path.relative_to(target).as_posix() in ours for path in target.rglob("*")):
        shutil.copymode(target, draft)
        if _exchange(draft, target):
            return
    _exchange_files(draft, target, old, files)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform != "linux":
        return False
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    return rename is not None and rename(here, os.fsencode(first), here, os.fsencode(second), exchange) == 0


def _exchange_files(draft: Path, target: Path, old: set[str], new: list[str]) -> None:
    """The summary leaves first and arrives last, so a mixture never passes for a result. A failure is undone."""
    aside = _new_draft(draft)
    leaving = sorted(old, key=lambda name: name != "summary.json") + [MANIFEST] * (target / MANIFEST).exists()
    arriving = [MANIFEST, *sorted(new, key=lambda name: name == "summary.json")]
    moves = [(target / name, aside / name) for name in leaving] + [(draft / name, target / name) for name in arriving]
    begun = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, destination))
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not source.exists():
                destination.rename(source)
        raise
    _remove_emptied(target, old)


def _remove_emptied(folder: Path, removed: Iterable[str]) -> None:
    for emptied in sorted(_folders_of(removed), reverse=True):
        with suppress(OSError):  # It is still in use.
            (folder / emptied).rmdir()


def _folders_of(files: Iterable[str]) -> set[Path]:
    return {parent for name in files for parent in Path(name).parents[:-1]}
