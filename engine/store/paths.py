"""Opens a file that the user has named by its path, or says why it cannot be opened."""

import errno
import os
from pathlib import Path

from ..errors import LongviewError
from ..limits import MAX_BYTES, MB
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
