"""Writes files so that a reader finds them whole or not at all, and waits for files that are in use.

Windows refuses to move or delete a file while another process, such as a virus scanner, has it open. That seldom lasts,
so whatever moves or deletes a file goes through here, and is tried again for about a second.
"""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

TEMPORARY = "." + "[0-9a-f]" * 16 + ".tmp"
PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5)  # seconds


def _temporary(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(8)}.tmp"


def _patiently(action: Callable[[], T], pauses: Sequence[float] = PAUSES) -> T:
    for pause in pauses:
        try:
            return action()
        except OSError as error:
            # A deleted file stays in its folder until the last process has closed it.
            if not isinstance(error, PermissionError) and error.errno != errno.ENOTEMPTY:
                raise
        time.sleep(pause)
    return action()


def move(source: Path, target: Path) -> None:
    """Rename a file, in place of any other of the new name."""
    _patiently(lambda: source.replace(target))


def remove(path: Path) -> None:
    """Delete a file, or a folder with all that it holds. One that is not there is no error."""
    with suppress(FileNotFoundError):
        _patiently(lambda: shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink())


def discard(path: Path) -> None:
    """Delete a leftover if that can be done. One that stays does no harm, so it must not fail the work in hand."""
    with suppress(OSError):
        remove(path)


def read(path: Path) -> bytes:
    """Read a file that another process may be replacing at this moment, which is over sooner than a scan."""
    return _patiently(path.read_bytes, PAUSES[:2])


def write(path: Path, content: bytes) -> None:
    """Write a file under a temporary name, and give it its own only when it is whole."""
    temporary = _temporary(path.parent)
    try:
        with temporary.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        move(temporary, path)
    finally:
        discard(temporary)


def write_together(folder: Path, files: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """Put all these files in the folder and remove the outdated ones, or else leave it as it was.

    The files are written aside, and then only renamed. The last one leaves first and arrives last, so that a process
    killed among the renames leaves a folder without it.
    """
    is_new, staging, moved = not folder.exists(), _temporary(folder), []
    for left_behind in folder.glob(TEMPORARY):
        discard(left_behind)
    try:
        staging.mkdir(parents=True)
        for k, content in enumerate(files.values()):
            (staging / f"new-{k}").write_bytes(content)
        leaving = [
            folder / name for name in dict.fromkeys([*reversed(list(files)), *outdated]) if (folder / name).is_file()
        ]
        for source, target in (
            *((path, staging / f"old-{k}") for k, path in enumerate(leaving)),
            *((staging / f"new-{k}", folder / name) for k, name in enumerate(files)),
        ):
            target.parent.mkdir(exist_ok=True)
            move(source, target)
            moved.append((source, target))
    except BaseException:
        for source, target in reversed(moved):
            move(target, source)
        discard(staging)
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise
    discard(staging)
