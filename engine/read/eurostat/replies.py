"""Opens one of Eurostat's replies. Its format is JSON-stat, which lays a cube of values out in one row.

The dimensions come in any order, and a value that is not known is left out.
"""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import LongviewError, listed
from ...methods.lifetable import Array
from ..files.eurostat import is_reply
from ..files.refusals import cut_short
from ..files.sheet import File

DEATHS, POPULATION = "demo_magec", "demo_pjan"
SEXES = {"M": "male", "F": "female"}
GEO = {"GR": "EL", "GB": "UK", "DE": "DE_TOT"}  # where Eurostat's code is not ISO's. Its DE is West Germany to 1990
METROPOLITAN_FRANCE = "FX"
AXES = ("sex", "time", "age")
LARGEST_CUBE = 1_000_000


@dataclass(frozen=True)
class Reply:
    """One data set for one territory. `values` is [sex, year, age], with NaN where Eurostat has none.

    `ages` are Eurostat's codes. `flagged` has the years in which some value carries each of its flags.
    """

    dataset: str
    geo: str
    years: tuple[int, ...]
    ages: tuple[str, ...]
    values: Array
    flagged: dict[str, set[int]]

    @property
    def country(self) -> str:
        """The ISO 3166 code of the territory's country."""
        return ({geo: code for code, geo in GEO.items()} | {METROPOLITAN_FRANCE: "FR"}).get(self.geo, self.geo)


def address(dataset: str, geo: str) -> str:
    """Give the address of a data set for the territory with that code of Eurostat's."""
    return (
        f"https://ec.europa.eu/eurostat/api/dissemination/statistics/1.0/data/{dataset}?format=JSON&lang=EN&geo={geo}"
    )


def complaint(content: bytes) -> LongviewError | None:
    """Give the error that a reply holds in place of data, if it does."""
    try:
        reply = json.loads(content)
        said = reply.get("error") or reply["warning"]
        said = said[0] if isinstance(said, list) else said
        is_deferred = "error" not in reply and str(said.get("status")) == "413"
        label = " ".join(str(said.get("label", said.get("status"))).split())[:200].rstrip(".")
    except (ValueError, LookupError, AttributeError, RecursionError):
        return None
    if is_deferred:
        return LongviewError(
            "Eurostat has deferred the request, and is still preparing the data. Ask again in a while."
        )
    return LongviewError(f"Eurostat answered with an error in place of the data: “{label}”.")


def _codes(reply: dict[str, Any], dimension: str) -> list[str]:
    """A dimension's codes in the order of the cube. They are given as a list, by position, or by one label alone."""
    category = reply["dimension"][dimension]["category"]
    index = category["index"] if "index" in category else list(category["label"])
    return sorted(index, key=index.__getitem__) if isinstance(index, dict) else list(index)


def _by_position(entries: dict[str, Any] | list[Any]) -> dict[int, Any]:
    pairs = entries.items() if isinstance(entries, dict) else enumerate(entries)
    return {int(position): entry for position, entry in pairs if entry is not None}


def _cube(reply: dict[str, Any], codes: dict[str, list[str]]) -> Array:
    """The values as [sex, year, age], for men and then women."""
    shape, values = [len(own) for own in codes.values()], _by_position(reply["value"])
    if shape != reply["size"] or np.prod(shape, dtype=float) > LARGEST_CUBE or min(values) < 0:
        raise ValueError
    cube = np.full(shape, np.nan)
    cube.flat[list(values)] = list(values.values())
    cube = np.moveaxis(cube, [list(codes).index(axis) for axis in AXES], range(len(AXES)))
    cube = cube.reshape(cube.shape[: len(AXES)])  # any other dimension has one code
    if (cube < 0).any() or np.isinf(cube).any():
        raise ValueError
    return np.asarray(cube[[codes["sex"].index(sex) for sex in SEXES]])


def _flagged(reply: dict[str, Any], codes: dict[str, list[str]]) -> dict[str, set[int]]:
    status = reply.get("status") or {}
    flags = _by_position([status] * int(np.prod(reply["size"])) if isinstance(status, str) else status)
    times = np.unravel_index(np.array(list(flags), int), reply["size"])[list(codes).index("time")]
    flagged: dict[str, set[int]] = {}
    for letters, time in zip(flags.values(), times, strict=True):
        for letter in letters:
            flagged.setdefault(letter, set()).add(int(codes["time"][time]))
    return flagged


def _opened(name: str, reply: dict[str, Any]) -> Reply:
    if not _by_position(reply["value"]):
        raise LongviewError(f"{name} holds no values: Eurostat's reply is empty for this country.")
    dataset = str(reply["extension"]["id"]).lower()
    if dataset not in (DEATHS, POPULATION):
        raise LongviewError(
            f"{name} is Eurostat's data set {dataset[:40]}. Longview reads its deaths ({DEATHS}) with its population "
            f"({POPULATION})."
        )
    codes = {dimension: _codes(reply, dimension) for dimension in reply["id"]}
    if len(codes["geo"]) > 1:
        raise LongviewError(
            f"{name} holds several territories ({listed(codes['geo'], 4)}). Ask Eurostat for one alone."
        )
    if not set(SEXES) <= set(codes["sex"]):
        raise LongviewError(f"{name} lacks men or women. Ask Eurostat for both.")
    if not re.fullmatch(r"\w{2,12}", geo := codes["geo"][0], re.ASCII):
        raise ValueError
    years = tuple(map(int, codes["time"]))
    return Reply(dataset, geo, years, tuple(map(str, codes["age"])), _cube(reply, codes), _flagged(reply, codes))


def open_reply(file: File) -> Reply:
    """Open a reply, or say why it holds no deaths or population."""
    if error := complaint(file.content):
        raise error
    try:
        return _opened(file.name, json.loads(file.content))
    except LongviewError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as fault:
        if isinstance(fault, json.JSONDecodeError | UnicodeDecodeError) and is_reply(file.content):
            raise cut_short(file.name) from None
        raise LongviewError(
            f"{file.name} is not in the form of Eurostat's replies. If Eurostat has changed it, update Longview."
        ) from None
