"""A signed valuation as one ZIP file, to take to another workspace. docs/signing.md describes the format.

The file is checked whole in memory, and no name in it is ever used as a path.
"""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Mapping, Sequence

from ..errors import LongviewError
from ..limits import MAX_BYTES, MAX_UNPACKED, MB
from ..read.files.sheet import File
from ..read.layout import Book
from .signed import FORMAT, Signed, check_format, parse
from .workspace import upload_id

LABEL, RECORD = "longview-signed.json", "valuation.json"
MAX_ENTRIES, MAX_RECORD = 1000, 5 * MB
# An entry of a ZIP's directory starts so. A workbook that is held has a directory too, hence the allowance.
DIRECTORY_MARK, MAX_MARKS = b"PK\x01\x02", 50 * MAX_ENTRIES
FIRST_NAME_AT = 30  # bytes into a ZIP file
TOO_MANY = f"It holds more than {MAX_ENTRIES:,} files."


def _entry(upload: str, position: int) -> str:
    return f"uploads/{upload}/{position}"


def is_signed_file(file: File) -> bool:
    """Say whether a file starts as one that `pack` made."""
    return file.content.startswith(b"PK") and file.content.startswith(LABEL.encode(), FIRST_NAME_AT)


def _check_sizes(sizes: Mapping[str, int]) -> None:
    if len(sizes) > MAX_ENTRIES:
        raise LongviewError(TOO_MANY)
    if max(sizes.get(LABEL, 0), sizes.get(RECORD, 0)) > MAX_RECORD:
        raise LongviewError(f"Its record is larger than {MAX_RECORD // MB} MB.")
    if max(sizes.values()) > MAX_BYTES or sum(sizes.values()) > MAX_UNPACKED:
        raise LongviewError(
            f"Unpacked, it is larger than the limit of {MAX_BYTES // MB} MB a file and {MAX_UNPACKED // MB} MB in all."
        )


def pack(signed: Signed, files: Mapping[str, Sequence[File]]) -> bytes:
    """Make the file of a valuation and the `files` of its uploads. One that could not be loaded again is refused."""
    entries = {LABEL: json.dumps({"version": FORMAT, "id": signed.id}).encode(), RECORD: signed.content}
    for id, held in files.items():
        entries |= {_entry(id, position): file.content for position, file in enumerate(held)}
    packed = io.BytesIO()
    try:
        _check_sizes({name: len(content) for name, content in entries.items()})
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in entries.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        if packed.tell() > MAX_BYTES:
            raise LongviewError(f"It is larger than the limit of {MAX_BYTES // MB} MB.")
    except LongviewError as error:
        raise LongviewError(f"This cannot be saved as one file. {error} Copy the workspace folder instead.") from None
    return packed.getvalue()


def _check_directory(archive: zipfile.ZipFile) -> None:
    entries = archive.infolist()
    sizes = {entry.filename: entry.file_size for entry in entries}
    if LABEL not in sizes or RECORD not in sizes:
        raise LongviewError("It is not a signed valuation's file.")
    if len(sizes) < len(entries):
        raise LongviewError("It holds two files of one name.")
    _check_sizes(sizes)
    # The other methods unpack without a bound, whatever size the directory gives.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise LongviewError("It is compressed in a way that Longview does not use.")


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    """Unpack no more than the directory gives as the size, which has been checked."""
    with archive.open(name) as stream:
        return stream.read(archive.getinfo(name).file_size)


def _upload(archive: zipfile.ZipFile, id: str, names: Sequence[str]) -> list[File]:
    if any(re.search(r"[/\0]", name) for name in names):
        raise LongviewError("It gives a path in place of a file's name.")
    files = [File(name, _read(archive, _entry(id, position))) for position, name in enumerate(names)]
    if upload_id(files) != id or len({file.digest for file in files}) < len(files):
        raise LongviewError(f"Its copy of {' and '.join(names)} has been damaged or changed since it was signed.")
    Book.of(files)  # the limits of any other upload
    return files


def _contents(content: bytes) -> tuple[Signed, dict[str, list[File]]]:
    if content.count(DIRECTORY_MARK) > MAX_MARKS:  # before the directory is read into memory
        raise LongviewError(TOO_MANY)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_directory(archive)
        label = dict(json.loads(_read(archive, LABEL)))
        check_format(label.get("version"))
        signed = parse(_read(archive, RECORD), str(label.get("id")))
        uploads = signed.record.uploads
        expected = {_entry(id, position) for id, held in uploads.items() for position in range(len(held.files))}
        if set(archive.namelist()) != {LABEL, RECORD, *expected}:
            raise LongviewError("The files in it are not those that its record lists.")
        return signed, {id: _upload(archive, id, held.files) for id, held in uploads.items()}


def unpack(file: File) -> tuple[Signed, dict[str, list[File]]]:
    """Check a valuation's file, and return the valuation with the files of each of its uploads."""
    try:
        return _contents(file.content)
    except LongviewError as error:
        cause = error.message
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, TypeError, OverflowError, RuntimeError):
        cause = "It is damaged or incomplete."
    raise LongviewError(
        f"{file.name} cannot be loaded, so nothing was changed. {cause} Use the file as Longview saved it."
    )
