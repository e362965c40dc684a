"""Whether the mortality data is recent enough for the valuation date."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..declare import Settings, setting
from ..fit.results import Fit
from ..notices import FIND_DATA, Notice, Remedy
from ..prepare.settings import country_of
from ..prepare.surface import Surface
from ..published.un_projection import UN_SEEN_TO, is_bundled, onto_projection
from ..read.dataset import Dataset
from .settings import PromiseTerms

MOST_YEARS = 7


@dataclass(frozen=True)
class WhoseData(Settings):
    """The data's population and the fund's country, for which the UN may have a projection."""

    section, taken = "data", "filled"
    population: str | None
    country: str | None = setting("fund.country")


def _un_remedy(dataset: Dataset, whose: WhoseData) -> Remedy | None:
    country = whose.country or country_of(dataset, whose.population)
    return Remedy("Use the UN's projection", onto_projection(country)) if country and is_bundled(country) else None


def data_age(
    fit: Fit | None, surface: Surface | None, dataset: Dataset | None, whose: WhoseData | None, terms: PromiseTerms
) -> Iterator[Notice]:
    """Warn when the last year with weight is more than seven years before the valuation date.

    There is no `fit` for a published basis that does without one, and no `surface` for any published basis.
    """
    if fit is None:
        return
    last = int(fit.counted_years[-1])
    gap = terms.valuation_year - last
    if gap <= MOST_YEARS:
        return
    sentences = [f"The forecast starts from {last}, the last year with weight, {gap} years before the valuation date."]
    remedy = _un_remedy(dataset, whose) if surface and dataset and whose and last < UN_SEEN_TO else None
    if remedy:
        sentences.append(f"Download or upload newer data, or use the UN's projection, which has seen {UN_SEEN_TO}.")
    else:
        sentences.append("Download or upload newer data.")
    yield Notice("data-old", " ".join(sentences), True, remedy, page=FIND_DATA)
