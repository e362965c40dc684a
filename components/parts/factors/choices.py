"""What the user has chosen to see of the factors: kinds, sexes, ages and decimals, and what stands beside them."""

from dataclasses import dataclass

import numpy as np

from engine.errors import Busy, LongviewError
from engine.factors.tables import COMMUTATION, CONVERSION, NORMAL_AGE, RETIREMENT, UNISEX, FactorTables, factor_tables
from engine.methods.lifetable import Array, inclusive
from engine.pipeline import Pipeline
from engine.store.signed import Signed, SignedValuations

from ...view import View
from .. import signature
from ..figures import NAMES

KINDS = {RETIREMENT: "Early and late retirement", COMMUTATION: "Commutation", CONVERSION: "Conversion"}
STEPS = {"years": "Whole years", "months": "Years and months"}
NOTHING, BASELINE = "nothing", "baseline"
YEARS_EARLY, YEARS_LATE = 10, 5  # the ages shown at first, around the normal age
USUAL_DECIMALS, MOST_DECIMALS = 4, 6


@dataclass(frozen=True)
class Beside:
    """Another valuation's factors, on its own basis and date. `word` stands for it in a column's heading."""

    name: str
    word: str
    run: Pipeline
    tables: FactorTables
    signed: Signed | None


@dataclass(frozen=True)
class Choices:
    """A run's factors, and which of them to show. `not_beside` says why the chosen comparison cannot be made."""

    tables: FactorTables
    kinds: list[str]
    sexes: list[str]
    ages: Array
    by_month: bool
    decimals: int
    beside: Beside | None
    not_beside: str

    @property
    def spec(self) -> str:
        return f".{self.decimals}f"

    @property
    def main_sex(self) -> str:
        """The sex of the headline figures."""
        return UNISEX if UNISEX in self.sexes else self.sexes[0]


def _beside(view: View, tables: FactorTables) -> Beside | None:
    """Asks what to set beside the factors. At first it is the baseline, or else the valuation that opens the year."""
    found, _ = SignedValuations(view.run.library.workspace).listed()
    signed = {one.id: one for one in sorted(found, key=lambda one: one.record.valuation_date, reverse=True)}
    options = {NOTHING: "Nothing"}
    if view.baseline:
        options[BASELINE] = f"Baseline: {view.baseline.given.name or 'Unnamed'}"
    options |= {id: f"Signed: {signature.title(one.record)}" for id, one in signed.items()}
    usual = BASELINE if view.baseline else view.run.given.year_end.opening or NOTHING
    id = view.pick("beside", "Beside", "Each is on its own basis and date.", options, usual)
    if view.parameter("beside", id) not in (*options, BASELINE):
        raise LongviewError("The link names a signed valuation that is not in this workspace. Import its file.")
    if id == NOTHING:
        return None
    run = view.baseline if view.baseline and id == BASELINE else view.run.of(signed[id].scenario)
    if run.given.factors.normal_age != tables.normal_age and not tables.no_retirement:
        help = "Otherwise the change in the retirement factors includes that of the normal age."
        if view.switch("same_age", f"Take {tables.normal_age} as the normal age of both", help):
            run = run.vary({NORMAL_AGE: tables.normal_age})
    return Beside(options[id], BASELINE if id == BASELINE else "signed", run, factor_tables(run), signed.get(id))


def _ages(view: View, tables: FactorTables) -> Array:
    low, high = int(tables.ages[0]), int(tables.ages[-1]) - 1
    centre = int(np.clip(tables.normal_age, low, high))
    first = view.number("from", "From age", "The first row.", centre - YEARS_EARLY, low, high)
    return inclusive(first, view.number("to", "To age", "The last row.", centre + YEARS_LATE, first, high))


def chosen(view: View) -> Choices:
    """Asks for the page's options."""
    tables = factor_tables(view.run)
    ages = _ages(view, tables)
    by_month = view.pick("step", "Ages in", "Months lie on a straight line between years.", STEPS) == "months"
    decimals = view.number("decimals", "Decimals", "Of each factor.", USUAL_DECIMALS, 1, MOST_DECIMALS)
    kinds, sexes = {kind: KINDS[kind] for kind in tables.kinds}, {sex: NAMES[sex] for sex in tables.sexes}
    shown_kinds = view.pick_several("kinds", "Factors", "Empty shows all.", kinds, list(kinds), len(kinds))
    shown_sexes = view.pick_several("sexes", "For", "Empty shows all.", sexes, list(sexes), len(sexes))
    beside, not_beside = None, ""
    try:
        beside = _beside(view, tables)
    except Busy:
        raise
    except LongviewError as error:
        not_beside = f"The other factors cannot be shown beside these. {error.message}"
    return Choices(
        tables, shown_kinds or list(kinds), shown_sexes or list(sexes), ages, by_month, decimals, beside, not_beside
    )
