"""Keeps signed valuations in the workspace. Each is one record, named by the hash of its bytes, so it cannot change.

docs/signing.md describes the record. The files that it names stay among the uploads.
"""

import datetime
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, FiniteFloat, ValidationError

from ..errors import LongviewError
from ..read.dataset import Origin
from ..read.files.sheet import File
from ..scenario import SOURCE_KEYS, Scenario
from ..scenario.versions import FromTheFuture
from .atomic import discard, read, remove, write
from .workspace import UPLOAD_ID, Workspace

FORMAT = 1
SIGNED_ID = re.compile(r"signed-[0-9a-f]{20}")
LONGEST_SIGNER = 120


def one_line(text: str) -> str:
    """Take out line breaks, and the characters that Word and Excel cannot hold."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", text).split())


Line = Annotated[str, AfterValidator(one_line)]
Name = Annotated[Line, Field(min_length=1, max_length=300)]
Time = Annotated[AwareDatetime, Field(gt=datetime.datetime(2000, 1, 1, tzinfo=datetime.UTC))]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class HeldUpload(_Part):
    """Describes an upload that a valuation holds, so that another workspace can list it as this one did."""

    name: Name
    credit: Line = ""
    origin: Annotated[Origin | None, Field(exclude_if=lambda origin: origin is None)] = None
    files: Annotated[tuple[Annotated[str, Field(min_length=1, max_length=300)], ...], Field(min_length=1)]


class Caveat(_Part):
    """Something that the signer accepted: a serious notice under its code, a stress, or simulated data."""

    code: Line
    text: Line


class Figures(_Part):
    """The headline figures. `liability` is the scenario's own, under any stress; the others are best estimates."""

    liability: FiniteFloat
    best_estimate: FiniteFloat
    duration: FiniteFloat | None = None
    expectancy_male: FiniteFloat | None = None
    expectancy_female: FiniteFloat | None = None
    range_low: FiniteFloat | None = None
    range_high: FiniteFloat | None = None


class Record(_Part):
    """All that is kept of a signed valuation. `bundled` gives the digest of each bundled data set that it names."""

    version: int
    longview: Name
    title: Name
    signer: Annotated[Line, Field(min_length=1, max_length=LONGEST_SIGNER)]
    time: Time
    valuation_date: datetime.date
    scenario: dict[str, Any]
    uploads: dict[str, HeldUpload]
    bundled: dict[str, str]
    accepted: tuple[Caveat, ...]
    figures: Figures
    summary: dict[str, Any]


@dataclass(frozen=True)
class Signed:
    """A signed valuation: its record, the bytes that it is stored as, and its scenario with every default filled in."""

    id: str
    content: bytes
    record: Record
    scenario: Scenario

    @property
    def liability(self) -> float:
        """The liability that was signed, as summary.json has it. `record.figures` has the best estimate too."""
        return self.record.figures.liability

    def roles(self, upload: str) -> list[str]:
        """List the source settings that name one of its uploads."""
        return [key for key in SOURCE_KEYS if self.scenario.get(key) == upload]


def id_of(content: bytes) -> str:
    """Make the id of the record that has these bytes."""
    return "signed-" + hashlib.sha256(content).hexdigest()[:20]


def check_format(version: object) -> None:
    """Refuse a record or a file of a format that this release does not know."""
    if isinstance(version, int) and version > FORMAT:
        raise FromTheFuture("It was signed with a newer Longview. Update Longview to open it.")
    if version != FORMAT:
        raise LongviewError("It does not give the version of its format.")


def parse(content: bytes, id: str) -> Signed:
    """Read a record, or say why it is not the signed valuation that has this id."""
    if id_of(content) != id:
        raise LongviewError("Its record has been damaged or changed since it was signed.")
    try:
        check_format(json.loads(content).get("version"))
        record = Record.model_validate_json(content)
    except LongviewError:
        raise
    except (ValidationError, ValueError, AttributeError, RecursionError):
        raise LongviewError("Its record is not that of a signed valuation.") from None
    scenario = Scenario.from_dict(record.scenario)
    sources = {scenario.get(key) for key in SOURCE_KEYS} - {None}
    if (
        sources != {*record.uploads, *record.bundled}
        or not all(map(UPLOAD_ID.fullmatch, record.uploads))
        or not all(re.fullmatch(r"(?!upload-)[\w-]+", name) for name in record.bundled)
    ):
        raise LongviewError("The files that it holds are not those that its scenario names.")
    return Signed(id, content, record, scenario)


def sealed(record: Record) -> Signed:
    """Give a new record its bytes, and so its id."""
    content = (record.model_dump_json(indent=2) + "\n").encode()
    return parse(content, id_of(content))


class SignedValuations:
    """The signed valuations of a workspace. `get(id)` gives one, with its `scenario` and its `liability`."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    def _path(self, id: str) -> Path:
        if not SIGNED_ID.fullmatch(id):
            raise LongviewError("There is no such signed valuation.")
        return self.workspace.folder / "signed" / f"{id}.json"

    def _ids(self) -> list[str]:
        return [path.stem for path in self.workspace.listed("signed", "*.json") if SIGNED_ID.fullmatch(path.stem)]

    def get(self, id: str) -> Signed:
        """Return a signed valuation, or say why it cannot be opened."""
        try:
            content = read(self._path(id))
        except FileNotFoundError:
            self.workspace.require()
            raise LongviewError("That signed valuation is not in this workspace. Import its file.") from None
        except OSError as error:
            raise LongviewError(
                f"{id}.json cannot be opened ({error.strerror}). Check that Longview may read it."
            ) from None
        try:
            return parse(content, id)
        except LongviewError as error:
            raise LongviewError(f"{id}.json cannot be opened, and was left as it is. {error}") from None

    def listed(self) -> tuple[list[Signed], dict[str, str]]:
        """List the valuations, the last to be signed first, and by their ids why any others cannot be opened."""
        found, problems = [], {}
        for id in self._ids():
            try:
                found.append(self.get(id))
            except LongviewError as error:
                problems[id] = error.message
        return sorted(found, key=lambda signed: signed.record.time, reverse=True), problems

    def held_uploads(self) -> set[str]:
        """Return the ids of the uploads that any record names, even one that is damaged or of a later format."""
        held: set[str] = set()
        for id in self._ids():
            with suppress(OSError):
                held.update(UPLOAD_ID.findall(read(self._path(id)).decode("utf-8", "replace")))
        return held

    def files(self, signed: Signed) -> dict[str, list[File]]:
        """Read the files of each upload that a valuation holds."""
        found = {}
        for id, held in signed.record.uploads.items():
            if (upload := self.workspace.upload(id)) is None:
                raise LongviewError(
                    f"This valuation needs {' and '.join(held.files)}, missing from this workspace. Upload the same "
                    "files again, under the same names."
                )
            found[id] = self.workspace.files(upload)
        return found

    def add(self, signed: Signed, files: Mapping[str, Sequence[File]]) -> None:
        """Store a valuation with the `files` of its uploads, or else leave the workspace as it was.

        Adding it again only puts back what has been deleted or damaged.
        """
        workspace, path = self.workspace, self._path(signed.id)
        with workspace.lock():
            new = [id for id in signed.record.uploads if workspace.upload(id) is None]
            try:
                for id, held in signed.record.uploads.items():
                    known = workspace.upload(id)
                    workspace.add_upload(
                        files[id], (known.roles if known else signed.roles(id))[0], held.name, held.credit, held.origin
                    )
                path.parent.mkdir(exist_ok=True)
                if not path.exists() or read(path) != signed.content:
                    write(path, signed.content)
            except BaseException:
                for id in new:
                    discard(workspace.folder / "uploads" / id)
                raise
            # Further roles come last, since they could not be taken back. They only decide where an upload is listed.
            for id in signed.record.uploads:
                for role in signed.roles(id):
                    with suppress(OSError):
                        workspace.add_upload(files[id], role)

    def delete(self, id: str) -> None:
        """Delete a valuation for good. Its uploads stay."""
        with self.workspace.lock():
            remove(self._path(id))
