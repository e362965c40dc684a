"""Patterns such as *.json on the command line. A Unix shell expands them, but Windows hands them over as typed."""

import glob
import os
import re
from pathlib import Path

from ..errors import LongviewError


def scenario_files(argument: Path) -> list[Path]:
    """Return the scenario files that one argument of `longview run` stands for, in the order of their names.

    In a pattern, * stands for any letters and ? for one. Square brackets are part of a name, as they are on Windows.
    A name that exists is never taken for a pattern, and a plain name that does not exist is left for its reader to
    refuse. Folders and names that start with a dot are not matched, and a pattern that matches no file is refused.
    """
    # The "?" in the drive of \\?\C:\ is how Windows marks a long path.
    name = str(argument).removeprefix(argument.anchor)
    if not re.search(r"[*?]", name) or os.path.lexists(argument):
        return [argument]
    pattern = glob.escape(argument.anchor) + name.replace("[", "[[]")
    matches = glob.glob(pattern)  # noqa: PTH207 - Path.glob takes no absolute pattern, and matches hidden files
    if files := sorted(Path(match) for match in matches if Path(match).is_file()):
        return files
    raise LongviewError(f"No file matches {argument}. Check the pattern, and the folder that you are in.")
