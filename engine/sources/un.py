"""Gets a country's yearly life tables from the UN's one file of all countries.

What is needed of that file is kept in the workspace as publishers/wpp2024.zip, so that it is downloaded only once. The
archive has each country's rates, and about.json, which says when and whence they came.
"""

import datetime
import gzip
import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import LongviewError
from ..methods.calendar import in_words
from ..read.dataset import UN, Extract, Origin
from ..read.files.archives import ZIP_FAULTS
from ..read.files.sheet import File
from ..scenario import countries
from ..store import atomic
from ..store.workspace import Workspace
from . import un_file
from .addresses import asked
from .connection import GLANCE, MILLION, PIECE, download
from .progress import Progress, Watcher

ADDRESS = (
    "https://population.un.org/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/CSV_FILES/"
    "WPP2024_Life_Table_Abridged_Medium_1950-2023.csv.gz"
)
MEGABYTES, LARGEST_DOWNLOAD = 144, 300 * MILLION
# Uninhabited places, and those that the UN counts with another country.
NOT_COVERED = {"AQ", "AX", "BV", "CC", "CX", "GS", "HM", "IO", "NF", "PN", "SJ", "TF", "UM"}
FOLDER, KEPT, ABOUT = "publishers", "wpp2024.zip", "about.json"
UNUSABLE = (LongviewError, OSError, KeyError, TypeError, *ZIP_FAULTS)  # what a missing or damaged copy raises
REMARKS = (
    "These are the UN's modelled estimates, in age groups, and not counts of deaths.",
    "Longview kept the death rates of men and of women, unchanged. The UN's terms are CC BY 3.0 IGO.",
)


@dataclass(frozen=True)
class Kept:
    """What the workspace keeps of the UN's file: when it came, from which address, and the countries that it has.

    The `address` is "" if a user brought the file. One that `lacks_years` is such a user's extract, and does not take
    the place of a download.
    """

    date: datetime.date
    address: str
    codes: frozenset[str]
    lacks_years: bool

    def has(self, code: str) -> bool:
        return _their_code(code) in self.codes


def _their_code(code: str) -> str:
    return "XKX" if code == "XK" else countries.alpha3(code)


def _described(archive: zipfile.ZipFile) -> Kept:
    about = json.loads(archive.read(ABOUT))
    codes = frozenset(name.removesuffix(".csv.gz") for name in archive.namelist() if name != ABOUT)
    return Kept(datetime.date.fromisoformat(about["date"]), str(about["address"]), codes, bool(about["lacks_years"]))


def kept(workspace: Workspace) -> Kept | None:
    """Describe what is kept. A damaged copy counts as none, and the next download replaces it."""
    with (
        suppress(*UNUSABLE),
        zipfile.ZipFile(workspace.folder / FOLDER / KEPT) as archive,
    ):
        return _described(archive)
    return None


def _extract(code: str, packed: bytes, source: Kept) -> Extract:
    name, rates = countries.name(code), gzip.decompress(packed)
    if not un_file.is_whole(rates):
        raise LongviewError(f"The UN's file lacks or repeats some of the rows for {name}. Download it again.")
    rows = rates.decode().splitlines()
    years = [row.split(",")[1] for row in rows]
    content = "population,sex,year,age,mx\n" + "".join(f'"{name}",{row}\n' for row in rows)
    if source.address:
        credit = f"UN World Population Prospects 2024, modelled estimates, downloaded on {in_words(source.date)}"
    else:
        credit = f"UN World Population Prospects 2024, modelled estimates, loaded on {in_words(source.date)}"
    return Extract(
        File(f"un-wpp2024-{code}.csv", content.encode()),
        f"{name}, {min(years)}–{max(years)} (UN)",
        credit,
        Origin(UN, code, (source.address or ADDRESS,), REMARKS),
    )


def from_kept(workspace: Workspace, code: str) -> Extract | None:
    """Make a country's table from what is kept, or give None if that cannot be done."""
    with (
        suppress(*UNUSABLE),
        zipfile.ZipFile(workspace.folder / FOLDER / KEPT) as archive,
    ):
        return _extract(code, archive.read(f"{_their_code(code)}.csv.gz"), _described(archive))
    return None


def _take_in(workspace: Workspace, pieces: Iterator[bytes], address: str, code: str, watch: Watcher) -> Extract | None:
    """Read the file to its end, keep its rates, and make the table of the country if one is named."""
    rates, packed = un_file.rates_by_country(pieces), io.BytesIO()
    lacks_years = not address and not all(un_file.has_every_year(gzip.decompress(own)) for own in rates.values())
    source = Kept(datetime.date.today(), address, frozenset(rates), lacks_years)
    if code and not source.has(code):
        raise LongviewError(f"The UN's file has no life tables for {countries.name(code)}.")
    made = _extract(code, bytes(rates[_their_code(code)]), source) if code else None
    with zipfile.ZipFile(packed, "w") as archive:
        about = {"version": 1, "date": source.date.isoformat(), "address": address, "lacks_years": lacks_years}
        archive.writestr(ABOUT, json.dumps(about))
        for their_code, own in rates.items():
            archive.writestr(f"{their_code}.csv.gz", bytes(own))
    watch(Progress("Keeping the tables of every country…", 1))  # the last chance to cancel with nothing kept
    with workspace.lock():
        before = kept(workspace)
        is_extract = before and (source.codes < before.codes or lacks_years) and not before.lacks_years
        if not is_extract:  # a user's extract must not displace the whole
            atomic.write(folder(workspace) / KEPT, packed.getvalue())
    return made


def folder(workspace: Workspace) -> Path:
    """Make the workspace's folder for the publishers' files, unless the workspace has gone away."""
    with workspace.lock():
        (workspace.folder / FOLDER).mkdir(exist_ok=True)
    return workspace.folder / FOLDER


@contextmanager
def _alone(workspace: Workspace, watch: Watcher) -> Iterator[None]:
    """One download of the file serves all who want it meanwhile. The workspace's own lock stays free for saving."""
    lock = FileLock(folder(workspace) / ".lock")
    while not lock.is_locked:
        try:
            lock.acquire(timeout=GLANCE)
        except Timeout:
            watch(Progress("Waiting for a colleague's download of the same file…"))
    try:
        yield
    finally:
        lock.release()


def _instead_of_a_download(workspace: Workspace, code: str) -> Extract | None:
    copy = kept(workspace)
    return from_kept(workspace, code) if copy and not copy.lacks_years else None


def extract(workspace: Workspace, code: str, watch: Watcher) -> Extract:
    """Make a country's table, and download the UN's file first unless its rates are kept."""
    if made := _instead_of_a_download(workspace, code):
        return made
    address = asked(ADDRESS)
    with _alone(workspace, watch), closing(download(address, LARGEST_DOWNLOAD, watch)) as pieces:
        made = _instead_of_a_download(workspace, code) or _take_in(workspace, pieces, address, code, watch)
    assert made
    return made


def from_saved(workspace: Workspace, path: Path, code: str, watch: Watcher) -> Extract | None:
    """Keep the rates of the file that a user has saved, and make the table of the country unless its code is ""."""

    def pieces() -> Iterator[bytes]:
        size = path.stat().st_size
        with path.open("rb") as stream:
            while piece := stream.read(PIECE):
                watch(Progress(f"Reading the UN's file: {stream.tell() / size:.0%}", stream.tell() / size))
                yield piece

    return _take_in(workspace, pieces(), "", code, watch)
