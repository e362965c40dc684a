"""Reads the streams of a compound file ([MS-CFB]), which holds an .xls workbook, a .doc, or any encrypted Office
file."""

from struct import unpack_from

import numpy as np

SIGNATURE = b"\xd0\xcf\x11\xe0"
LAST_SECTOR = 0xFFFFFFFA
ENTRY_SIZE, SMALL_SECTOR, SMALL_STREAM = 128, 64, 4096


class CompoundFile:
    """A compound file keeps named streams in chains of sectors.

    A damaged one raises ValueError, IndexError or struct.error.
    """

    def __init__(self, content: bytes) -> None:
        shift = unpack_from("<H", content, 30)[0]
        if shift not in (9, 12):
            raise ValueError("unknown size of sector")
        self.size = 1 << shift
        self.header, self.body = content[: self.size], content[self.size :]
        table_sectors, first_entry, _, _, first_small, small_sectors = unpack_from("<6I", content, 44)
        if max(table_sectors, small_sectors, unpack_from("<I", content, 40)[0]) * self.size > len(content):
            raise ValueError("more sectors than the file holds")
        self.table = self._table()
        self.small_table = _numbers(_chain(self.body, self.size, self.table, first_small))
        directory = _chain(self.body, self.size, self.table, first_entry)
        self.entries = [directory[start : start + ENTRY_SIZE] for start in range(0, len(directory), ENTRY_SIZE)]
        self.names = [entry[:64].decode("utf-16-le", "replace").partition("\0")[0] for entry in self.entries]
        self.small_body_start = unpack_from("<I", self.entries[0], 116)[0]
        self.small_body = _chain(self.body, self.size, self.table, self.small_body_start)

    def _sector(self, number: int) -> bytes:
        return self.body[number * self.size : (number + 1) * self.size]

    def _table(self) -> list[int]:
        """List the sector that follows each sector. The header says where the start of this table is kept."""
        places, following = _numbers(self.header[76:512]), unpack_from("<I", self.header, 68)[0]
        while following < LAST_SECTOR:
            *more, following = _numbers(self._sector(following))
            places += more
            if len(places) > len(self.body):
                raise ValueError("sectors in a loop")
        used = [place for place in places if place < LAST_SECTOR]
        if len(used) * self.size > len(self.body):
            raise ValueError("more sectors than the file holds")
        return _numbers(b"".join(map(self._sector, used)))

    def stream(self, name: str) -> bytes:
        first, length = unpack_from("<2I", self.entries[self.names.index(name)], 116)
        if length < SMALL_STREAM:
            content = _chain(self.small_body, SMALL_SECTOR, self.small_table, first)
        else:
            content = _chain(self.body, self.size, self.table, first)
        if len(content) < length:
            raise ValueError("a stream is cut short")
        return content[:length]

    def with_stream(self, name: str, content: bytes) -> bytes:
        """Return the whole file with other content, of the same length, in a stream that has been read."""
        first, length = unpack_from("<2I", self.entries[self.names.index(name)], 116)
        if length < SMALL_STREAM:
            content = _overwritten(self.small_body, SMALL_SECTOR, self.small_table, first, content)
            first = self.small_body_start
        return self.header + _overwritten(self.body, self.size, self.table, first, content)


def _numbers(content: bytes) -> list[int]:
    numbers: list[int] = np.frombuffer(content, "<u4").tolist()
    return numbers


def _chain(body: bytes, size: int, table: list[int], sector: int) -> bytes:
    pieces = []
    while sector < LAST_SECTOR:
        pieces.append(body[sector * size : (sector + 1) * size])
        if len(pieces) > len(body) // size + 1:
            raise ValueError("sectors in a loop")
        sector = table[sector]
    return b"".join(pieces)


def _overwritten(body: bytes, size: int, table: list[int], sector: int, content: bytes) -> bytes:
    """Return the body with `content` written along the chain that starts at `sector`."""
    changed = bytearray(body)
    for start in range(0, len(content), size):
        piece = content[start : start + size]
        changed[sector * size : sector * size + len(piece)] = piece
        sector = table[sector]
    return bytes(changed)
