"""Settles the actuarial symbols whose meaning depends on the columns beside them.

Dx is deaths beside Ex, but a commutation column beside lx. "other" is a column that Longview does not use.
"""

from collections.abc import Collection


class _Company:
    """What the measures of one table, taken together, show it to be."""

    def __init__(self, measures: Collection[str | None]) -> None:
        self.measures = set(measures)
        self.has_survival = self.has("q", "survivors", "Sx")
        self.is_life_table = self.has_survival or self.has("m")
        self.has_exposure = self.has("exposure", "headcount")
        may_have_exposure = self.has_exposure or self.has("Ex")
        self.is_commutation = self.has("Nx") or (self.has("Dx") and self.is_life_table and not may_have_exposure)
        self.may_be_counts = not self.has_survival and not self.is_commutation
        looks_like_counts = self.may_be_counts and self.has("Dx", "dx") and (may_have_exposure or self.has("ex"))
        self.has_deaths = self.has("deaths") or looks_like_counts

    def has(self, *measures: str) -> bool:
        """Whether the table has any of these."""
        return not self.measures.isdisjoint(measures)


def _capital_d(table: _Company) -> str:
    """Dx is a commutation column, real deaths, or a life table's deaths."""
    if table.is_commutation:
        return "other"
    return "deaths" if table.may_be_counts or table.has_exposure else "dx"


def _capital_e(table: _Company) -> str:
    """Ex is the exposure where one is wanting, and otherwise the life expectancy."""
    if table.has_exposure or not table.may_be_counts:
        return "ex"
    return "exposure" if table.has_deaths or not table.has("m") else "ex"


def _small_d_is_deaths(table: _Company) -> bool:
    """A life table's dx counts nobody, but beside an exposure it is real deaths."""
    if table.has("deaths"):
        return False
    return table.has_exposure or (table.may_be_counts and table.has("Ex", "ex") and not table.has("m"))


def _small_e_is_exposure(table: _Company) -> bool:
    """Beside deaths and nothing else, ex is not the life expectancy."""
    return table.has_deaths and not (table.has_exposure or table.is_life_table or table.has("Ex"))


def resolved(measures: Collection[str | None], final: bool = False) -> dict[str | None, str]:
    """Gives the measure that each doubtful symbol among these stands for.

    Unless `final`, nothing is given while the file's other tables could still settle it.

    >>> resolved(["Dx", "Ex"])
    {'Dx': 'deaths', 'Ex': 'exposure'}
    >>> resolved(["survivors", "Dx"])
    {'Dx': 'other'}
    """
    table = _Company(measures)
    can_tell = table.is_life_table or (table.has("Dx") and table.has("Ex"))
    if not final and not can_tell:
        return {}
    meant = {
        "Nx": "other",
        "Mx": "other" if table.is_commutation else "m",
        "Sx": "other" if table.is_commutation or table.has("survivors") else "survivors",
        "Lx": "other" if table.is_life_table else "survivors",
        "Dx": _capital_d(table),
        "Ex": _capital_e(table),
    }
    if _small_d_is_deaths(table):
        meant["dx"] = "deaths"
    if _small_e_is_exposure(table):
        meant["ex"] = "exposure"
    return {symbol: measure for symbol, measure in meant.items() if table.has(symbol)}
