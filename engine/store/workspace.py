"""Keeps the workspace folder, with uploads under their content hash and saved scenarios.

    uploads/<id>/upload.json    {"version": 1, "name", "role", "files": [names]}, beside the files as 0, 1, ...
                                It may also have "credit", "added" (a time), "other_roles" and "origin"
    scenarios/<id>.json         a scenario file, as `longview run` reads it
    trash/<id>.json             a deleted scenario, which can be restored
    readings/<digest>.json      the last reading made of a file with those headers
    signed/<id>.json            a signed valuation, which signed.py keeps
    publishers/                 what engine/sources keeps of the UN's file

Everything is written under a temporary name and then renamed, and changes take a lock that holds across processes.
"""

import datetime
import hashlib
import json
import os
import re
import secrets
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from ..errors import LongviewError
from ..read.dataset import Extract, Origin
from ..read.files.sheet import File
from ..scenario import MAX_NAME, SOURCE_KEYS, Scenario
from ..scenario.versions import FromTheFuture
from .atomic import TEMPORARY, discard, move, read, remove, write

UPLOAD_ID = re.compile(r"upload-[0-9a-f]{20}")
SCENARIO_ID = re.compile(r"[^/\\:*?\"<>|\0-\x1f.][^/\\:*?\"<>|\0-\x1f]{0,100}")


class Conflict(LongviewError):
    """A save would replace a scenario that the user has not agreed to replace."""

    def __init__(self, message: str, revision: str) -> None:
        super().__init__(message)
        self.revision = revision


@dataclass(frozen=True)
class Upload:
    """An upload is a set of stored files. Its `roles` are the source settings that it was uploaded for.

    `added` is when it was first stored, and `size` the bytes of all its files. Only a publisher's data has an `origin`.
    """

    id: str
    name: str
    roles: tuple[str, ...]
    files: tuple[str, ...]
    credit: str
    added: datetime.datetime
    size: int
    origin: Origin = field(default_factory=Origin)

    @property
    def publisher(self) -> str:
        return self.origin.publisher

    @property
    def country(self) -> str:
        return self.origin.country


@dataclass(frozen=True)
class Saved:
    """This is a saved scenario as it is listed. If its file is damaged, `scenario` is None and `problem` says why."""

    id: str
    name: str
    revision: str
    scenario: Scenario | None
    problem: str = ""


def _clean(name: str) -> str:
    name = " ".join(name.encode("utf-8", "replace").decode().split())
    if not 0 < len(name) <= MAX_NAME:
        raise LongviewError(f"Give a name of 1 to {MAX_NAME} characters.")
    return name


def _origin(stored: Mapping[str, Any]) -> Origin:
    addresses, remarks = (tuple(map(str, stored.get(name, ()))) for name in ("addresses", "remarks"))
    return Origin(str(stored.get("publisher", "")), str(stored.get("country", "")), addresses, remarks)


def upload_id(files: Sequence[File]) -> str:
    """Make an id from the files' names and contents, so that the same files get the same id in any workspace."""
    return "upload-" + hashlib.sha256("".join(sorted(file.digest for file in files)).encode()).hexdigest()[:20]


class Workspace:
    """A workspace holds a team's uploads, scenarios and readings, in a folder that several processes may share."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._existed = folder, False
        self._locked_by: int | None = None  # the thread of this process that holds the lock

    def problem(self) -> str:
        """Say why the workspace cannot be read, if it cannot.

        One that was never made is empty. One that has gone away, as a network drive may, is not begun anew, which would
        split the team's work in two.
        """
        for folder in (self.folder, self.folder / "uploads", self.folder / "scenarios"):
            try:
                os.scandir(folder).close()
                self._existed = True
            except FileNotFoundError:
                if folder == self.folder and self._existed:
                    return (
                        "The workspace folder, with the saved scenarios and uploads, has gone away. Put it back or "
                        "connect its drive. To begin an empty one, start Longview again."
                    )
            except OSError as error:
                return (
                    f"The workspace folder, with the saved scenarios and uploads, cannot be read ({error.strerror}). "
                    "Check its drive, and that Longview may open it."
                )
        return ""

    def require(self, key: str | None = None) -> None:
        if problem := self.problem():
            raise LongviewError(problem, key)

    def listed(self, part: str, pattern: str) -> list[Path]:
        """List the matching files in one part of the workspace. There are none where there is a `problem`."""
        try:
            return list((self.folder / part).glob(pattern))
        except OSError:
            return []

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Keep every other writer out. A thread that holds the lock may take it again, to make several changes."""
        if self._locked_by == threading.get_ident():
            yield
            return
        self.require()
        for part in ("uploads", "scenarios", "trash", "readings"):
            (self.folder / part).mkdir(parents=True, exist_ok=True)
        self._existed = True
        with FileLock(self.folder / ".lock", timeout=30):
            self._locked_by = threading.get_ident()
            try:
                yield
            finally:
                self._locked_by = None
                self._clear_leftovers()

    def _clear_leftovers(self) -> None:
        """Nobody writes without the lock, so whatever is half written was left by a failed or killed process."""
        with suppress(OSError):
            for path in [*self.folder.glob(f"*/{TEMPORARY}"), *self.folder.glob(f"uploads/*/{TEMPORARY}")]:
                discard(path)
            for folder in (self.folder / "uploads").iterdir():
                if UPLOAD_ID.fullmatch(folder.name) and not (folder / "upload.json").exists():
                    discard(folder)

    def tidy(self) -> None:
        """Clear what a killed process left, at the start. A workspace that is missing or read-only is left alone."""
        if not self.problem() and self._existed:
            with suppress(OSError), self.lock():
                pass

    def upload(self, id: str) -> Upload | None:
        """Describe an upload, or return None if there is none. One from before times were kept is dated by its file."""
        if not UPLOAD_ID.fullmatch(id):
            return None
        description = self.folder / "uploads" / id / "upload.json"
        try:
            meta = json.loads(read(description))
            stored = [path.stat() for path in description.parent.glob("[0-9]*")] or [description.stat()]
            written = datetime.datetime.fromtimestamp(stored[0].st_mtime, datetime.UTC)
            return Upload(
                id,
                str(meta["name"]),
                (str(meta["role"]), *map(str, meta.get("other_roles", ()))),
                tuple(meta["files"]),
                str(meta.get("credit", "")),
                datetime.datetime.fromisoformat(meta["added"]) if "added" in meta else written,
                sum(file.st_size for file in stored),
                _origin(dict(meta.get("origin", {}))),
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def uploads(self) -> list[Upload]:
        found = (self.upload(path.name) for path in self.listed("uploads", "upload-*"))
        return sorted(filter(None, found), key=lambda upload: (upload.name.casefold(), -upload.added.timestamp()))

    def files(self, upload: Upload) -> list[File]:
        folder = self.folder / "uploads" / upload.id
        try:
            files = [File(name, read(folder / str(k))) for k, name in enumerate(upload.files)]
        except OSError:
            files = []
        if upload_id(files) != upload.id:
            raise LongviewError(f"The stored copy of {', '.join(upload.files)} is damaged. Upload it again.")
        return files

    def _describe(self, folder: Path, upload: Upload) -> None:
        role, *other_roles = upload.roles
        meta = {"version": 1, "name": upload.name, "role": role, "files": upload.files}
        meta |= {"added": upload.added.isoformat(), "other_roles": other_roles}
        meta |= {"credit": upload.credit} if upload.credit else {}
        meta |= {"origin": asdict(upload.origin)} if upload.publisher else {}
        write(folder / "upload.json", json.dumps(meta).encode())

    def add_upload(
        self, files: Sequence[File], role: str, name: str = "", credit: str = "", origin: Origin | None = None
    ) -> Upload:
        """Store files for a source setting. Files that are stored already gain that role, and keep the others."""
        files = sorted({file.digest: file for file in files}.values(), key=lambda file: (file.name, file.digest))
        names = tuple(file.name for file in files)
        now, size = datetime.datetime.now(datetime.UTC).replace(microsecond=0), sum(len(file.content) for file in files)
        upload = Upload(
            upload_id(files),
            (name or " + ".join(names))[:MAX_NAME],
            (role,),
            names,
            credit,
            now,
            size,
            origin or Origin(),
        )
        folder = self.folder / "uploads" / upload.id
        with self.lock():
            if known := self.upload(upload.id):
                upload = replace(known, files=names, size=size, roles=tuple(dict.fromkeys([*known.roles, role])))
                if origin and origin.publisher and not known.publisher:
                    upload = replace(upload, credit=credit, origin=origin)
                with suppress(LongviewError):  # a damaged copy is written again, and keeps its name
                    self.files(known)
                    if upload != known:
                        self._describe(folder, upload)
                    return upload
            folder.mkdir(exist_ok=True)
            for k, file in enumerate(files):
                write(folder / str(k), file.content)
            self._describe(folder, upload)  # written last: without it the upload does not exist
        return upload

    def add_extract(self, extract: Extract, role: str) -> Upload:
        """Store a publisher's data. If the same figures are stored already, they keep their first credit and date."""
        return self.add_upload([extract.file], role, extract.name, extract.credit, extract.origin)

    def _existing_upload(self, id: str) -> Upload:
        if upload := self.upload(id):
            return upload
        raise LongviewError("That upload no longer exists; a colleague may have deleted it.")

    def rename_upload(self, id: str, name: str) -> None:
        with self.lock():
            old = self._existing_upload(id)
            self._describe(self.folder / "uploads" / id, replace(old, name=_clean(name)))

    def delete_upload(self, id: str) -> None:
        with self.lock():
            upload = self._existing_upload(id)
            folder = self.folder / "uploads" / upload.id
            try:
                remove(folder / "upload.json")  # first: without it the upload does not exist
                remove(folder)
            except PermissionError:
                # While any of its data is on the disk, the upload must not look deleted.
                if not self.upload(id):
                    self._describe(folder, upload)
                raise LongviewError(
                    f"{upload.name} could not be deleted: another program has one of its files open, or Longview may "
                    "not change them. Wait a moment, and delete it again."
                ) from None

    def store_reading(self, key: str, content: Mapping[str, Any]) -> None:
        with self.lock():
            write(self.folder / "readings" / f"{key}.json", json.dumps({"version": 2, **content}).encode())

    def reading(self, key: str) -> Any:
        try:
            return json.loads(read(self.folder / "readings" / f"{key}.json"))
        except (OSError, ValueError):
            return None

    def needed_files(self, id: str) -> tuple[str, ...]:
        """Return the names of a missing upload's files, if a saved scenario remembers them."""
        remembered = (saved.scenario.uploads.get(id) for saved in self.scenarios() if saved.scenario)
        return next(filter(None, remembered), ())

    def with_file_names(self, scenario: Scenario) -> Scenario:
        sources = [source for key in SOURCE_KEYS if isinstance(source := scenario.get(key), str)]
        names = {id: upload.files if (upload := self.upload(id)) else scenario.uploads.get(id) for id in sources}
        return scenario.model_copy(update={"uploads": {id: files for id, files in names.items() if files}})

    def _path(self, id: str, part: str = "scenarios") -> Path:
        if not SCENARIO_ID.fullmatch(id):
            raise LongviewError("There is no such saved scenario.")
        return self.folder / part / f"{id}.json"

    def _read(self, path: Path) -> Saved:
        revision = ""
        try:
            content = read(path)
            revision = hashlib.sha256(content).hexdigest()[:16]
            scenario = Scenario.from_json(content)
        except FromTheFuture as error:
            return Saved(path.stem, path.name, revision, None, f"{path.name} was left as it is. {error}")
        except LongviewError as error:
            return Saved(path.stem, path.name, revision, None, f"{path.name} is damaged and was left as it is. {error}")
        except OSError as error:
            problem = f"{path.name} cannot be opened ({error.strerror}). Check that Longview may read it."
            return Saved(path.stem, path.name, revision, None, problem)
        return Saved(path.stem, scenario.name or path.stem, revision, scenario)

    def scenarios(self) -> list[Saved]:
        paths = (path for path in self.listed("scenarios", "*.json") if SCENARIO_ID.fullmatch(path.stem))
        return sorted(map(self._read, paths), key=lambda saved: saved.name.casefold())

    def scenario(self, id: str) -> Scenario:
        path = self._path(id)
        if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises in a folder that cannot be read
            self.require()
            raise LongviewError("That saved scenario no longer exists; a colleague may have deleted it.")
        saved = self._read(path)
        if saved.scenario is None:
            raise LongviewError(saved.problem)
        return saved.scenario.change({"name": saved.name})

    def _named(self, name: str) -> Saved | None:
        return next((s for s in self.scenarios() if s.scenario and s.name.casefold() == name.casefold()), None)

    def free_name(self, name: str) -> str:
        """Return the name, with a number if a saved scenario has it."""
        candidates = (name if k == 1 else f"{name[: MAX_NAME - 10]} ({k})" for k in range(1, 10**6))
        return next(candidate for candidate in candidates if not self._named(candidate))

    def _store(self, id: str, scenario: Scenario) -> str:
        write(self._path(id), self.with_file_names(scenario).to_json().encode())
        return id

    def _store_renamed(self, source: Path, id: str, name: str) -> None:
        """Change the name alone, so that the file stays as the release that saved it wrote it."""
        content = json.loads(read(source)) | {"name": name}
        write(self._path(id), (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode())

    def save(self, scenario: Scenario, name: str, replaces: str | None = None) -> str:
        """Save under a name. One that is taken is replaced only if `replaces` is its current revision."""
        name = _clean(name)
        with self.lock():
            old = self._named(name)
            if old and old.revision != replaces and not (old.scenario and old.scenario.same_assumptions(scenario)):
                raise Conflict(f'A scenario named "{old.name}" is already saved.', old.revision)
            return self._store(old.id if old else secrets.token_hex(6), scenario.change({"name": name}))

    def add(self, scenario: Scenario, name: str) -> str:
        """Save as a new scenario, numbering the name if it is taken."""
        with self.lock():
            return self._store(secrets.token_hex(6), scenario.change({"name": self.free_name(_clean(name))}))

    def rename(self, id: str, name: str) -> None:
        name = _clean(name)
        with self.lock():
            if (other := self._named(name)) and other.id != id:
                raise LongviewError(f'A scenario named "{other.name}" is already saved. Choose another name.')
            self.scenario(id)
            self._store_renamed(self._path(id), id, name)

    def delete(self, id: str) -> str:
        """Move a scenario among the deleted ones, unless it is there already, and return its name."""
        with self.lock():
            deleted = self._path(id, "trash")
            if self._path(id).exists() or not deleted.exists():
                self.scenario(id)
                move(self._path(id), deleted)
                with suppress(OSError):  # its time only orders the list
                    deleted.touch()
            return self._read(deleted).name

    def deleted(self) -> list[Saved]:
        """List the deleted scenarios that can be restored, the last to be deleted first."""
        times = {}
        for path in self.listed("trash", "*.json"):
            with suppress(OSError):  # a colleague has just restored it
                times[path] = path.stat().st_mtime_ns
        found = map(self._read, sorted(times, key=times.__getitem__, reverse=True))
        return [saved for saved in found if saved.scenario and SCENARIO_ID.fullmatch(saved.id)]

    def restore(self, id: str) -> None:
        with self.lock():
            saved = self._read(self._path(id, "trash"))
            if saved.scenario is None or self._path(id).exists():
                raise LongviewError("That scenario is not among the deleted ones.")
            self._store_renamed(self._path(id, "trash"), id, self.free_name(saved.name))
            discard(self._path(id, "trash"))
