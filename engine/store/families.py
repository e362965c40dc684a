"""Decides which files of a --data folder form one data set.

A set's id is made from these names, and links and saved scenarios hold it. So the words here are fixed, and do not
follow the readers' vocabulary as it grows.
"""

import re

from ..read.cells.vocabulary import plain

_TOLD_APART_BY = (
    "both sexes|both|total|all|all persons|persons|ensemble|deux sexes|les deux sexes|unisex|tous",
    "females?|women|woman|femmes?|feminin",
    "males?|men|man|hommes?|masculin",
    r"n? ?\d?q ?x|q|(death )?probabilit\w+( of (dying|death)| de deces)?|quotients?( de mortalite)?",
    r"[nc]? ?\d?m ?x|m|(central )?(death |mortality )?rates?|taux( central)?( de mortalite| de deces)?|asdr",
    r"exposures?( to risk)?|expositions?( au risque)?|exposed( to risk)?|person years|etr|pyrs|expo",
    "deaths?|deces|morts|dths",
)


def family(stem: str) -> str:
    """Return a file's name without its sex and measure."""
    text = " ".join(re.findall(r"[^\W_]+|[%‰]", plain(re.sub(r"(?<=mx)[MFB]|(?<=\.)[mfb](?=lt)", "", stem))))
    for pattern in _TOLD_APART_BY:
        text = re.sub(rf"(?<!\S)(?:{pattern})(?!\S)", " ", text)
    return " ".join(text.split())
