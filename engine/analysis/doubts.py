"""The serious notices that go with a figure into a comparison."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..annuity.stage import FACTORS, LIABILITY
from ..declare import Stage
from ..notices import CATALOGUE, HOMES, Notice
from ..pipeline import Pipeline

FIGURES = (FACTORS, LIABILITY)


def data_doubts(run: Pipeline) -> list[Notice]:
    """Gives the doubts about whose data the figures rest on, and of when. They bear on every page, though only the
    valuation shows them."""
    return [notice for notice in run.doubts(FACTORS) if notice.code in ("data-old", "country-differs")]


def _further(run: Pipeline, variants: Mapping[str, Pipeline], stages: Sequence[Stage[Any]]) -> list[tuple[str, Notice]]:
    known = run.doubts(*stages)
    return [
        (name, notice) for name, other in variants.items() for notice in other.doubts(*stages) if notice not in known
    ]


def doubts_of_variants(run: Pipeline, variants: Mapping[str, Pipeline], *stages: Stage[Any]) -> list[Notice]:
    """Gathers the variants' doubts that `run` does not have itself, each led by the names of those that have it. Their
    remedies are left out, since they are not for `run`."""
    names: dict[Notice, list[str]] = {}
    for name, notice in _further(run, variants, stages):
        names.setdefault(notice, []).append(name)
    return [Notice(notice.code, f"{', '.join(some)} — {notice.text}", True) for notice, some in names.items()]


def in_brief(found: Iterable[tuple[str, Notice]]) -> list[Notice]:
    """Sums up many variants' notices as one for each code, which names the variants that have it."""
    names: dict[str, dict[str, None]] = {}
    for name, notice in found:
        names.setdefault(notice.code, {})[name] = None
    return [Notice(code, f"{'; '.join(some)} — {CATALOGUE[HOMES[code]][code]}.", True) for code, some in names.items()]


def brief_doubts(run: Pipeline, variants: Mapping[str, Pipeline]) -> list[Notice]:
    return in_brief(_further(run, variants, FIGURES))
