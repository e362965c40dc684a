"""Finds the files inside zip and gzip archives, however they are nested. No declared size is trusted."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...errors import LongviewError
from ...limits import MAX_BYTES, MB
from .budget import Budget
from .refusals import cut_short, damaged_archive
from .sheet import File, too_large

GZIP = b"\x1f\x8b"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, ValueError, OverflowError, NotImplementedError)
# Office documents are zip archives too, and each has one of these parts.
DOCUMENT_PARTS = {"[content_types].xml", "xl/workbook.xml", "meta-inf/manifest.xml"}
GZIP_STEP = 16 * 1024


@dataclass(frozen=True)
class Member:
    """A member is a file that is not an archive. Its `path` is "" for the upload itself, gzipped or not."""

    file: str
    path: str
    content: bytes

    @property
    def title(self) -> str:
        return f'"{self.path}" in {self.file}' if self.path else self.file


def members(file: File, budget: Budget) -> Iterator[Member]:
    """Give the files that an upload holds, or the upload itself if it is no archive."""
    if len(file.content) > MAX_BYTES:
        raise too_large(file.name, f"{MAX_BYTES // MB} MB")
    return _unpack(Member(file.name, "", file.content), budget, depth=0)


def _unpack(member: Member, budget: Budget, depth: int) -> Iterator[Member]:
    budget.check_depth(depth)
    if member.content.startswith(GZIP):
        yield from _unpack(replace(member, content=_gunzip(member, budget)), budget, depth + 1)
    elif member.content.startswith(ZIP) and not _is_document(archive := open_zip(member)):
        for inner in _unzip(member, archive, budget):
            yield from _unpack(inner, budget, depth + 1)
    else:
        yield member


def _gunzip(member: Member, budget: Budget) -> bytes:
    """Unpack and join all the parts of a gzip file. Small steps keep each piece of output small."""
    pieces = []
    stream = zlib.decompressobj(wbits=31)
    for start in range(0, len(member.content), GZIP_STEP):
        packed = member.content[start : start + GZIP_STEP]
        while packed := (packed.lstrip(b"\0") if stream.eof else packed):
            if stream.eof:
                stream = zlib.decompressobj(wbits=31)
            try:
                piece = stream.decompress(packed)
            except zlib.error:
                raise damaged_archive(member.title) from None
            budget.add_bytes(len(piece))
            pieces.append(piece)
            packed = stream.unused_data
    if not stream.eof:
        raise cut_short(member.title)
    return b"".join(pieces)


def open_zip(member: Member) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(member.content))
    except ZIP_FAULTS:
        # The directory comes last, so an interrupted download has none.
        raise LongviewError(f"{member.title} is damaged or cut short. Download it again.") from None


def _is_document(archive: zipfile.ZipFile) -> bool:
    return any(name.lower() in DOCUMENT_PARTS for name in archive.namelist())


def _unzip(member: Member, archive: zipfile.ZipFile, budget: Budget) -> Iterator[Member]:
    entries = [entry for entry in archive.infolist() if not _is_clutter(entry_path(entry))]
    budget.add_members(len(entries))
    for entry in sorted(entries, key=entry_path):
        path = f"{member.path}/{entry_path(entry)}" if member.path else entry_path(entry)
        yield Member(member.file, path, read_entry(member.title, archive, entry, budget))


def entry_path(entry: zipfile.ZipInfo) -> str:
    return entry.filename.replace("\\", "/").removeprefix("./")


def _is_clutter(path: str) -> bool:
    """Say whether this is a folder, or what an operating system or an open Excel leaves beside the user's files."""
    parts = [part for part in path.split("/") if part not in (".", "..")]
    return path.endswith("/") or any(part == "__MACOSX" or part.startswith((".", "~$")) for part in parts)


def read_entry(title: str, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, budget: Budget) -> bytes:
    """Unpack one file of a zip archive, and count it against the budget."""
    if entry.flag_bits & 1:
        raise LongviewError(f"{title} is protected by a password. Unzip it, and choose the files inside.")
    # zipfile unpacks the other methods in one go, with no bound on the size.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise LongviewError(f"{title} is compressed by an unusual method. Unzip it, and choose the files inside.")
    try:
        with archive.open(entry) as stream:
            content = stream.read(budget.bytes_left + 1)
    except ZIP_FAULTS:
        raise damaged_archive(title) from None
    budget.add_bytes(len(content))
    return content
