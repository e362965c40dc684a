"""A folder of results: what it holds, and which of the files in it are Longview's."""

import errno
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..errors import LongviewError
from ..store.atomic import write_together

# Each output's file, and what the start of that file holds if Longview wrote it.
OUTPUTS = {
    "observed": ("observed.csv", b"sex,year,age,m,q,estimated"),
    "rates": ("rates.csv", b"sex,year,age,m,q,m_low"),
    "life_expectancy": ("life_expectancy.csv", b"sex,year,age,period,cohort"),
    "annuities": ("annuities.csv", b"sex,age,value"),
    "members": ("members.csv", b"file,row,status,value"),
    "workbook": ("longview.xlsx", b"PK"),
    "summary": ("summary.json", b'"longview":'),
}
BASIS = "basis"


def _holds(path: Path, sign: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return sign in stream.read(2000)


def _earlier_results(folder: Path) -> Iterator[str]:
    yield from (name for name, sign in OUTPUTS.values() if _holds(folder / name, sign))
    if exported := [path for path in (folder / BASIS).glob("*.xml") if _holds(path, b">Longview")]:
        yield from (f"{BASIS}/{name}" for name in ("basis.xlsx", *(path.name for path in exported)))


def write_folder(folder: Path, files: Mapping[str, bytes], replaces_results: bool) -> None:
    """Whole or not at all."""
    try:
        earlier = list(_earlier_results(folder)) if replaces_results else []
        members = OUTPUTS["members"][0]  # a likely name for the user's own member file
        if members in files and members not in earlier and (folder / members).exists():
            raise LongviewError(
                f"{folder / members} is not Longview's, and would be overwritten. Choose another folder."
            )
        write_together(folder, files, earlier)
    except OSError as error:
        place = Path(error.filename or folder)
        remedy = "Make room on its disk" if error.errno == errno.ENOSPC else "Close it if it is open in Excel"
        raise LongviewError(
            f"{folder if '.tmp' in str(place) else place} cannot be written ({error.strerror}), so nothing was "
            "changed. "
            f"{remedy}, or choose another folder."
        ) from None
