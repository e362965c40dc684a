"""Compressed files."""

import zlib

from ...errors import LongviewError
from .sheet import MAX_BYTES, MAX_UNPACKED, MB, File, too_large


def unpack(file: File) -> bytes:
    """The file's content within the limits, gunzipped if need be."""
    if len(file.content) > MAX_BYTES:
        raise too_large(file.name, f"{MAX_BYTES // MB} MB")
    if not file.content.startswith(b"\x1f\x8b"):
        return file.content
    try:
        stream = zlib.decompressobj(wbits=31)
        content = stream.decompress(file.content, MAX_UNPACKED + 1)
    except zlib.error:
        raise LongviewError(f"{file.name} is a damaged archive. Download it again.") from None
    if len(content) > MAX_UNPACKED:
        raise too_large(file.name, f"{MAX_UNPACKED // MB} MB unpacked")
    if not stream.eof:
        raise LongviewError(f"{file.name} is cut short. Download it again.")
    return content
