"""Gathers the UN's file from a browser, which sends it in parts because it is over the limit of an upload.

The parts are joined in the workspace, so that any worker can take the next. The file is removed once it has been read.
"""

import re
import time
from contextlib import suppress
from pathlib import Path

from ..errors import LongviewError
from ..store.atomic import discard
from ..store.workspace import Workspace
from . import un

LARGEST = 1000 * un.MILLION  # unpacked, the file has half of this
ABANDONED_AFTER = 600  # seconds without a new part
INTERRUPTED = "The file did not arrive whole. Drop it on the page again."


def path_of(workspace: Workspace, token: str) -> Path:
    """Give the place of the file that a browser sends under a token of its own making."""
    if not re.fullmatch("[0-9a-f]{32}", token):
        raise LongviewError("This request is not understood. Reload the page.")
    return workspace.folder / un.FOLDER / f"{token}.part"


def clear_abandoned(workspace: Workspace) -> None:
    """Remove what a browser left when it was closed half way."""
    for path in workspace.listed(un.FOLDER, "*.part"):
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - ABANDONED_AFTER:
                discard(path)


def append(workspace: Workspace, token: str, offset: int, part: bytes) -> None:
    """Add the part that begins `offset` bytes into the file. If that fails, nothing of the file is left."""
    path = path_of(workspace, token)
    if offset == 0:
        un.folder(workspace)
        clear_abandoned(workspace)
    try:
        if offset + len(part) > LARGEST:
            raise LongviewError(f"The file is too large to be the UN's: it is over {LARGEST // un.MILLION:,} MB.")
        with path.open("ab") as stream:
            if stream.tell() != offset:
                raise LongviewError(INTERRUPTED)
            stream.write(part)
    except BaseException:
        discard(path)
        raise
