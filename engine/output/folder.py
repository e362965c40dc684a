"""Writes a folder of results, and tells Longview's own files in it from the user's."""

import errno
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from ..errors import LongviewError
from ..store.atomic import write_together
from .export import XTBML_NAMES

# Each output's file, and a pattern for how that file starts if Longview wrote it.
OUTPUTS = {
    "observed": ("observed.csv", rb"sex,year,age,m,q,estimated"),
    "rates": ("rates.csv", rb"sex,year,age,m,q,m_low"),
    "life_expectancy": ("life_expectancy.csv", rb"sex,year,age,period,cohort"),
    "annuities": ("annuities.csv", rb"sex,age,value"),
    "factors": ("factors.csv", rb"kind,sex,age,value"),
    "members": ("members.csv", rb"file,row,status,value"),
    "workbook": ("longview.xlsx", rb"PK"),
    "summary": ("summary.json", rb'\{\s*"longview":'),
}
BASIS, BASIS_WORKBOOK = "basis", "basis.xlsx"
XTBML_START = rb"(?s).*<ProviderName>Longview<"
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _starts(path: Path, pattern: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return bool(re.match(pattern, stream.read(2000)))


def _earlier_export(folder: Path) -> list[str]:
    tables = [name for name in XTBML_NAMES if _starts(folder / name, XTBML_START)]
    return [*tables, BASIS_WORKBOOK] if tables else []


def _earlier_results(folder: Path) -> list[str]:
    outputs = [name for name, pattern in OUTPUTS.values() if _starts(folder / name, pattern)]
    return [*outputs, *(f"{BASIS}/{name}" for name in _earlier_export(folder / BASIS))]


def _check_nothing_is_lost(folder: Path, new: Collection[str], earlier: list[str], inputs: Collection[Path]) -> None:
    for name in [*new, *earlier]:
        if not (path := folder / name).is_file():
            continue
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise LongviewError(f"{path} is read by this scenario, and would be lost. Choose another folder.")
        if name not in earlier and path.stat().st_size:
            raise LongviewError(
                f"{path} is not Longview's, and would be overwritten. Move it, or choose another folder."
            )


def _not_written(folder: Path, error: OSError) -> LongviewError:
    place, remedy = str(error.filename or folder), "Choose another folder."
    if error.errno in NO_ROOM:
        remedy = "Make room on its disk, or choose another folder."
    elif isinstance(error, PermissionError):
        remedy = "Close it if it is open in Excel, or choose a folder that you may write to."
    return LongviewError(
        f"{folder if '.tmp' in place else place} cannot be written ({error.strerror}), so nothing was changed. {remedy}"
    )


def _replace(
    folder: Path, find_earlier: Callable[[Path], list[str]], files: Mapping[str, bytes], inputs: Collection[Path]
) -> None:
    try:
        earlier = find_earlier(folder)
        _check_nothing_is_lost(folder, files, earlier, inputs)
        write_together(folder, files, earlier)
    except OSError as error:
        raise _not_written(folder, error) from None


def write_results(folder: Path, files: Mapping[str, bytes], inputs: Collection[Path]) -> None:
    """Write all the files or none, in place of any earlier results.

    `inputs` are the files that the scenario has read, which are never replaced.
    """
    _replace(folder, _earlier_results, files, inputs)


def write_export(folder: Path, files: Mapping[str, bytes], inputs: Collection[Path]) -> None:
    """Write an exported basis as `write_results` would, in place of an earlier export."""
    _replace(folder, _earlier_export, files, inputs)
