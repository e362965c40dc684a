"""What the user should know about a valuation."""

from collections.abc import Iterator

from ..notices import Notice, Remedy
from ..prepare.surface import Surface
from .factors import OPPOSITE
from .portfolio import YOUNGEST_PENSIONER, Coverage, Portfolio
from .settings import PromiseTerms


def _both_sexes(surface: Surface) -> Remedy | None:
    if {"male", "female"} <= set(surface.sexes_offered):
        return Remedy("Use the tables of both sexes", {"data.sexes": ("male", "female")})
    return None


def _spouses(covered: Coverage, surface: Surface, terms: PromiseTerms) -> Iterator[Notice]:
    if lone := [sex for sex in covered.sexes if sex in OPPOSITE and OPPOSITE[sex] not in covered.sexes]:
        text = f"There is no {OPPOSITE[lone[0]]} table, so spouses are valued on the {lone[0]} one."
        yield Notice("no-spouse-table", text, True, _both_sexes(surface))
    if covered.youngest_observed > max(covered.first_fitted - abs(terms.spouse_age_gap), 0):
        text = f"Spouses younger than {covered.youngest_observed}, where the data begins, are given that age's rates."
        yield Notice("young-spouses", text)


def factors(covered: Coverage, surface: Surface, terms: PromiseTerms) -> Iterator[Notice]:
    if terms.lives != "single" or terms.spouse_share:
        yield from _spouses(covered, surface, terms)


def members(portfolio: Portfolio, covered: Coverage, surface: Surface, terms: PromiseTerms) -> Iterator[Notice]:
    if portfolio.problems:
        text = (
            f"Part of the member file ({len(portfolio.problems):,} of the rows) cannot be valued and is left out of "
            "the liability. The rows are listed on the Liabilities page."
        )
        yield Notice("rows-left-out", text, True)
    if portfolio.below_fitted:
        text = (
            f"Some members ({portfolio.below_fitted:,} of the rows) are below the first calibration age, "
            f"{covered.first_fitted}. Until then their rates follow the population's recent age pattern."
        )
        yield Notice("young-members", text)
    if portfolio.early:
        text = (
            f"Members under {YOUNGEST_PENSIONER} with no start age ({portfolio.early:,} of the rows) are valued as "
            "drawing their pensions already. If they are deferred, set the age at which pensions start."
        )
        yield Notice("early-pensions", text, True, Remedy("Start pensions at 65", {"annuity.start_age": 65}))
    if "total" in portfolio.promises:
        text = (
            "Members without a table for their own sex are valued on that of both sexes, with spouses of their own age."
        )
        yield Notice("unisex-members", text, True, _both_sexes(surface))
    if any(portfolio.whole(sex).has_spouse for sex in portfolio.promises):
        yield from _spouses(covered, surface, terms)
