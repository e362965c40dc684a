"""Turns a scenario's source (a bundled id, an upload, an offered folder, or paths) into files."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from ..errors import LongviewError, counted
from ..limits import MB
from ..methods.calendar import in_words
from ..read.dataset import UN, Dataset, Extract
from ..read.eurostat.table import from_saved, has_reply
from ..read.files.sheet import File
from ..read.files.sheets import SUFFIXES
from ..read.files.xtbml import table_name
from ..scenario import Scenario
from .cache import digest
from .families import family
from .paths import eurostat_territory, open_file
from .workspace import UPLOAD_ID, Upload, Workspace

DATA = Path(__file__).parents[2] / "data"
FOLDER_PREFIX = "folder:"


@cache
def manifest() -> dict[str, dict[str, Any]]:
    """Describe each bundled data set, by its id."""
    entries: dict[str, dict[str, Any]] = json.loads((DATA / "manifest.json").read_bytes())
    return entries


@cache
def _bundled(name: str) -> File:
    return File(Path(name).name, (DATA / name).read_bytes())


@lru_cache(maxsize=4)
def _extract(replies: tuple[File, ...]) -> Extract:
    return from_saved(replies)


def _from_replies(replies: list[File], paths: list[Path], key: str) -> Dataset:
    """Eurostat's replies stand for the table that a download would make of them."""
    try:
        made = _extract(tuple(replies))
    except LongviewError as error:
        raise LongviewError(error.message, key) from None
    return Dataset(
        made.name,
        made.credit,
        made.file.digest,
        (made.file.name,),
        lambda: [made.file],
        paths=tuple(paths),
        country=made.origin.country,
        origin=made.origin,
    )


def _named_for_the_un(names: Sequence[str]) -> bool:
    """The files of the World Population Prospects, and extracts of them, go by its initials."""
    return all(name.casefold().startswith("wpp") for name in names)


def _from_paths(paths: list[Path], key: str) -> Dataset:
    files, names = [open_file(path, key) for path in paths], tuple(path.name for path in paths)
    if has_reply(files):
        return _from_replies(files, paths, key)
    label, content = " + ".join(names), digest(*(file.digest for file in files))
    return Dataset(label, label, content, names, lambda: files, paths=tuple(paths), modelled=_named_for_the_un(names))


def date_and_size(upload: Upload) -> str:
    """Say when an upload was made, by this machine's clock, and how large it is: "5 January 2026, 14:30, 1.2 MB"."""
    added = upload.added.astimezone()
    if upload.size >= MB:
        size = f"{upload.size / MB:.1f} MB"
    elif upload.size >= 1024:
        size = f"{upload.size / 1024:.1f} kB"
    else:
        size = counted(upload.size, "byte")
    return f"{in_words(added.date())}, {added:%H:%M}, {size}"


def _told_apart(upload: Upload, among: list[Upload]) -> str:
    has_namesake = any(other.name == upload.name and other is not upload for other in among)
    return f"{upload.name} ({date_and_size(upload)})" if has_namesake else upload.name


@dataclass(frozen=True)
class Library:
    """The library finds a scenario's files.

    It opens paths only when `base` is given, which the dashboard never does.
    """

    workspace: Workspace
    folder: Path | None = None
    base: Path | None = None

    def _listed(self) -> list[Path] | None:
        """List the folder's files, or return None if it has gone away, as a network drive may."""
        try:
            return sorted(path for path in self.folder.iterdir() if path.is_file()) if self.folder else []
        except OSError:
            return None

    def offered(self) -> dict[str, list[Path]]:
        """Group the folder's files where their names differ only in sex or measure, and give each group an id.

        Eurostat's replies are grouped by the territory that they hold, since a browser gives them any name.
        """
        groups: dict[str, list[Path]] = {}
        for path in self._listed() or []:
            if path.name.startswith(("~", ".")):
                continue
            if territory := eurostat_territory(path):
                groups.setdefault(f"{FOLDER_PREFIX}eurostat:{territory}", []).append(path)
            elif path.suffix.lower() in SUFFIXES:
                try:
                    stem = (path.suffix.lower() == ".xml" and table_name(open_file(path, "data.source"))) or path.stem
                except LongviewError:
                    stem = path.stem  # the reason is given when the file is chosen
                groups.setdefault(FOLDER_PREFIX + (family(stem) or "mortality").replace(" ", "-"), []).append(path)
        return groups

    def uploads(self, key: str) -> list[Upload]:
        """List the uploads that were made for a source setting.

        One published workbook may hold both the tables and the scale.
        """
        prefix = "published." if key.startswith("published.") else key
        return [upload for upload in self.workspace.uploads() if any(role.startswith(prefix) for role in upload.roles)]

    def choices(self, key: str) -> dict[str, str]:
        """Return the ids and labels of what can be chosen for a source setting."""
        uploads = self.uploads(key)
        return {
            **{id: entry["label"] for id, entry in manifest().items() if entry["role"] == key},
            **{upload.id: _told_apart(upload, uploads) for upload in uploads},
            **{id: " + ".join(path.name for path in paths) for id, paths in self.offered().items()},
        }

    def _from_folder(self, source: str, key: str) -> Dataset:
        if paths := self.offered().get(source):
            return _from_paths(paths, key)
        missing = f'There is no data set "{source[:60]}"'
        if self.folder is None:
            cause = f"{missing}, since no folder was given with --data. Start Longview with the folder that holds it"
        elif self._listed() is None:
            cause = "The folder that was given with --data cannot be opened any more. Put it back or connect its drive"
        else:
            cause = f"{missing} in the folder that was given with --data. Put its files back under their old names"
        raise LongviewError(f"{cause}, or choose other data.", key)

    def dataset(self, scenario: Scenario, key: str) -> Dataset:
        """Find the data set that a source setting names, or say why it is missing."""
        source = scenario.get(key)
        if isinstance(source, tuple):
            if self.base is None:
                raise LongviewError("Files can be named by path only on the command line. Upload them instead.", key)
            if not source:
                raise LongviewError("The list of files is empty. Name at least one.", key)
            return _from_paths([self.base / name.replace("\\", "/") for name in source], key)
        if (entry := manifest().get(source)) and entry["role"] == key:
            file = _bundled(entry["file"])
            return Dataset(
                entry["label"],
                entry["credit"],
                file.digest,
                (file.name,),
                lambda: [file],
                entry.get("defaults", {}),
                entry.get("simulated", False),
                modelled=entry.get("modelled", False),
                country=entry.get("country", ""),
            )
        if upload := self.workspace.upload(source):
            return Dataset(
                upload.name,
                upload.credit or upload.name,
                upload.id,
                upload.files,
                lambda: self.workspace.files(upload),
                modelled=upload.publisher == UN or _named_for_the_un(upload.files),
                country=upload.country,
                origin=upload.origin,
            )
        if source.startswith(FOLDER_PREFIX):
            return self._from_folder(source, key)
        if UPLOAD_ID.fullmatch(source):
            self.workspace.require(key)
            needed = (
                " and ".join(scenario.uploads.get(source) or self.workspace.needed_files(source))
                or f"the files uploaded as {source}"
            )
            raise LongviewError(
                f"This scenario needs {needed}, missing from this workspace. Upload the same files "
                "again, under the same names, or choose other data.",
                key,
            )
        bundled = "".join(f"{id}, " for id, entry in manifest().items() if entry["role"] == key)
        paths_too = ', or a list of file paths such as ["deaths.csv"]' if self.base else ""
        raise LongviewError(f'There is no data set "{source[:60]}". Use {bundled}an upload\'s id{paths_too}.', key)
