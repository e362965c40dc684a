"""A damaged file of any format gives sheets or a refusal, and nothing else."""

import gzip
import random
from contextlib import suppress

import pytest

from engine.errors import LongviewError
from tests.files import FIXTURES, ods, read, unzipped, workbook, xlsb, zipped
from tests.test_sheets import BY_AGE, CSV, PAGE, xtbml


def merged_and_formatted(book):
    book.active.merge_cells("A1:B1")
    book.active["B2"].number_format = "0.0%"


SOUND = {
    "csv": 'année;"q\nx"\n60;"0,01"\n61;0,02\n'.encode("cp1252"),
    "xlsx": workbook([["Men"], [60, 0.01], ["#N/A", "=1+1"]], merged_and_formatted),
    "xlsb": xlsb(),
    "xls": (FIXTURES / "traps.xls").read_bytes(),
    "ods": ods(),
    "zip": zipped({"a.csv": CSV, "b.zip": zipped({"c.csv": CSV})}),
    "gzip": gzip.compress(CSV, mtime=0) * 2,
    "html": PAGE.encode(),
    "xtbml": xtbml(BY_AGE, BY_AGE),
}


def damaged(content, rng):
    if rng.random() < 0.2:
        return content[: rng.randrange(len(content))]
    changed = bytearray(content)
    for _ in range(rng.choice([1, 1, 3, 10])):
        changed[rng.randrange(len(changed))] = rng.choice([rng.randrange(256), rng.choice(b'\0\xff9Z"<>')])
    return bytes(changed)


def damaged_inside(content, rng):
    parts = unzipped(content)
    name = rng.choice([name for name in parts if not name.startswith(("docProps", "xl/theme"))])
    return zipped({**parts, name: damaged(parts[name], rng)})


@pytest.mark.parametrize(
    ("kind", "damage"),
    [*((kind, damaged) for kind in SOUND), *((kind, damaged_inside) for kind in ("xlsx", "xlsb", "ods"))],
)
def test_damage_gives_sheets_or_a_refusal(kind, damage):
    assert read(SOUND[kind])
    for seed in range(150):
        with suppress(LongviewError):
            for sheet in read(damage(SOUND[kind], random.Random(seed))):
                assert sheet.cells.ndim == 2 and len(sheet.cells) == len(sheet.rows)
