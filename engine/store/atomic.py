"""Writing files so that a reader finds them whole or not at all."""

import os
import secrets
import shutil
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

TEMPORARY = "." + "[0-9a-f]" * 16 + ".tmp"
PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5)  # seconds


def _temporary(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(8)}.tmp"


def move(source: Path, target: Path) -> None:
    """Windows refuses while another process, such as a virus scanner, has either file open."""
    for pause in PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def write(path: Path, content: bytes) -> None:
    temporary = _temporary(path.parent)
    try:
        with temporary.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        move(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_together(folder: Path, files: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """Puts all these files in the folder and removes the outdated ones, or else leaves it as it was.

    The files are written aside, and then only renamed. The last one leaves first and arrives last, so that a process
    killed among the renames leaves a folder without it.
    """
    is_new, staging, moved = not folder.exists(), _temporary(folder), []
    for left_behind in folder.glob(TEMPORARY):
        shutil.rmtree(left_behind, ignore_errors=True)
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
        shutil.rmtree(staging, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise
    shutil.rmtree(staging, ignore_errors=True)
