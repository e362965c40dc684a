"""Opens a file that the user has named by its path, or says why it cannot be opened."""

import errno
import os
from functools import lru_cache
from pathlib import Path

from ..errors import LongviewError
from ..limits import MAX_BYTES, MB
from ..read.eurostat.replies import open_reply
from ..read.files.eurostat import START, is_reply
from ..read.files.sheet import File, too_large
from ..scenario import BACKSLASHES


def open_file(path: Path, key: str | None = None) -> File:
    """Read a file whole. A refusal names `key` as the setting to change."""
    try:
        if path.stat().st_size <= MAX_BYTES:
            return File(path.name, path.read_bytes())
    except (OSError, ValueError) as error:
        raise LongviewError(_why_not_opened(path, error), key) from None
    raise LongviewError(too_large(path.name, f"{MAX_BYTES // MB} MB").message, key)


@lru_cache(maxsize=1000)
def _territory(path: Path, *_edition: int) -> str:
    """The file's time and size only make a changed file miss the cache."""
    if not is_reply(start_of(path)):
        return ""
    file = open_file(path)
    try:
        return open_reply(file).geo
    except LongviewError:
        return path.stem  # it is offered alone, and the reason is given when it is chosen


def eurostat_territory(path: Path) -> str:
    """Give the territory in a file that is one of Eurostat's replies, or else ""."""
    if path.suffix.lower() not in (".json", ".txt", ""):
        return ""
    try:
        status = path.stat()
        return _territory(path, status.st_mtime_ns, status.st_size)
    except (OSError, LongviewError):
        return ""


def start_of(path: Path) -> bytes:
    """Read enough of a file of any size to tell what it is."""
    try:
        with path.open("rb") as stream:
            return stream.read(START)
    except (OSError, ValueError) as error:
        raise LongviewError(_why_not_opened(path, error)) from None


def _why_not_opened(path: Path, error: OSError | ValueError) -> str:
    name = path.name or str(path)
    if set(str(path)) & set("\b\f\n\r\t"):  # JSON reads the backslash of files\new.csv as a line break
        return f"{name} cannot be opened, since its path holds a line break or the like. {BACKSLASHES}"
    if not isinstance(error, OSError) or error.errno == errno.EINVAL:
        return f"{name} cannot be opened, since its path holds a character that no name may have. Correct the path."
    # Windows reports a folder as a lack of permission, and Path.is_dir raises where there really is none.
    if os.path.isdir(path):  # noqa: PTH112
        return f"{name} is a folder, not a file. Name the files in it."
    if isinstance(error, PermissionError):
        return (
            f"{name} cannot be opened ({error.strerror}). Close it if it is open in Excel, and check that you may "
            "read it."
        )
    if isinstance(error, FileNotFoundError | NotADirectoryError) or error.errno == errno.ENAMETOOLONG:
        return f"{name} cannot be opened ({error.strerror}). Check its name and place."
    return f"{name} cannot be read ({error.strerror}). Check its drive, and try again."
