"""What the user should know about a result. Codes are a promise: add to them, and never rename one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

# By home stage: each code, and its meaning in a few words.
CATALOGUE = {
    "read": {
        "reading-account": "where the file's sheets, rows and columns went",
        "reading-checked": "the file agrees with itself",
        "reading-assumed": "something that the file does not say was assumed",
        "reading-guessed": "the file can be read in more than one way",
        "formulas-stale": "a workbook's formulas are out of date",
        "rows-set-aside": "you left some rows out",
        "row-repeated": "a row appears twice",
        "amount-net": "the amounts are net",
        "death-in-notes": "a note speaks of a death",
        "trend-unused": "a table's own trends are not used",
        "hidden-sheet": "a hidden sheet was left out",
        "sheet-passed-over": "a sheet of numbers was left out",
        "rows-unnamed": "rows that name no population were left out",
        "select-left-out": "a select table's ultimate part is used",
        "taken-as-q": "a published table's numbers were taken as q",
        "not-a-rival": "a sheet that is not mortality was left out",
        "basis-chosen": "which of a file's tables is used",
        "basis-assumed": "one of a file's several tables was assumed",
        "columns-disagree": "the file's columns disagree",
        "total-disagrees": "a total disagrees with its rows",
        "pension-ages-missing": "the table has none of the pension ages",
        "not-like-mortality": "the rates do not look like mortality",
        "error-cells": "Excel's error cells were taken as missing",
        "projection-as-data": "a projection is used as if observed",
        "lexis-triangles": "Lexis triangles were added",
        "age-reached": "ages reached in the year were turned into exact ages",
        "groups-merged": "age groups that differ between measures were brought into line",
        "curve-read": "which yield curve was read",
        "sex-codes": "sex 1 was read as male and 2 as female",
        "projection-left-out": "projected years were left out",
        "headcounts-unused": "population counts were not used",
        "headcounts-as-exposure": "exposure was estimated from headcounts",
        "by-birth-year": "the data is by year of birth",
        "series-incomplete": "a series lacks deaths or exposure",
        "deaths-after-exit": "deaths after an exit are not counted",
        "observed-until": "when the observation of members ends",
        "pensions-unknown": "some lives have no pension",
        "deaths-unknown": "cells without an entry for deaths were left out",
        "populations-added": "the fund file's populations were added together",
        "columns-not-understood": "columns that may matter were not used",
        "status-named": "a status was read from the name of a sheet, a file or a block",
        "columns-used": "which columns were used",
        "newly-read": "a column or sheet that the first release passed over is used",
        "word-unknown": "a status or a period is not known",
        "period-unclear": "the amounts may not be yearly",
        "pension-parts": "only one part of the pension is used",
        "increase-unused": "an increase is given for a column that is not valued",
        "amounts-converted": "how the amounts were made yearly",
        "amount-unusual": "an amount is far from the rest",
        "total-agrees": "a total agrees with its rows",
        "id-repeated": "an identifier appears twice",
        "rows-swallowed": "a stray quotation mark hides rows",
        "sections-too-many": "there are too many sections to total by",
    },
    "prepare": {
        "data-modelled": "the data is the UN's modelled estimate",
        "country-differs": "the death rates are another country's",
        "years-missing": "missing years were estimated",
        "groups-repaired": "some age groups were split by another method",
    },
    "fit": {
        "window-cut": "the calibration window was cut to the data",
        "blend-without-history": "there is no history to learn improvement from",
        "blend-stand-in": "Lee-Carter stands in for a member of the blend",
        "fit-ran-away": "the fit ran away",
        "fit-not-converged": "the fit did not converge",
        "years-without-weight": "some years have no weight",
        "unusual-years": "unusual years sway the forecast",
        "shock-years": "years of a shock count in full",
        "pandemic-fading": "the pandemic is fitted as an excess that fades",
        "pandemic-not-fitted": "the pandemic cannot be fitted as an excess that fades",
        "pandemic-only": "the data has only pandemic years",
        "unchanged-improved": "the long-term rate improves the model “No change”",
        "no-history": "there is no history to learn improvement from",
        "cohorts-set-aside": "a generation effect that is not observed is not forecast",
        "cohorts-unobserved": "the generation effect is not observed",
        "no-deaths-at-ages": "ages without deaths borrow their neighbours' rates",
        "rates-only": "the fit is by least squares, for lack of counts",
    },
    "forecast": {
        "gap-unsettled": "the gap to the group had not settled",
        "trend-not-converged": "a time-series model did not converge",
        "trend-explosive": "a time-series model is explosive",
        "improvement-stops": "improvement stops or reverses",
        "improvement-too-fast": "improvement is implausibly fast",
        "rates-rise": "death rates are forecast to rise",
        "jump-off-gap": "the forecast starts far from the observed rates",
        "sexes-cross": "men's and women's forecasts cross",
        "sexes-diverge": "men's and women's forecasts diverge",
        "own-process-replaced": "an ARIMA order replaces the anchored model's own trend",
        "trend-short": "the trend rests on few years",
    },
    "published": {
        "base-year-from-file": "the base year was taken from the file",
        "base-years-differ": "the tables are of different base years",
        "base-year-in-pandemic": "the table is taken to be free of the pandemic's excess",
        "not-improved": "the published table is not improved",
        "scale-starts-late": "the scale starts after the base year",
        "scale-unused": "a scale is loaded but not used",
        "other-sex-serves": "one sex is on another's rates",
        "trend-risk-borrowed": "the ranges are borrowed from the fitted model",
    },
    "experience": {
        "adjustment-simplified": "a simpler adjustment is used than was asked for",
        "small-fund": "the fund has few deaths",
        "fund-ratio-implausible": "the fund's mortality is hardly plausible",
        "fund-years-incomplete": "some years have far too few deaths",
        "fund-ages-narrow": "the fund is seen at few ages",
        "cells-without-deaths": "least squares leaves out cells without deaths",
        "fund-cells-unmatched": "some of the fund's cells have no population rate",
        "no-fund-experience": "one sex is not adjusted to the fund",
        "study-holds-pandemic": "the study holds pandemic years",
        "study-before-projection": "the study begins before the published projection",
        "deaths-start-late": "exposure begins before the record of deaths",
        "last-months-thin": "the last months look under-reported",
        "pensions-not-on-one-footing": "pensions of different years are not on one footing",
        "pension-effect-unused": "the effect of the pension is left out",
        "spread-assumed": "the spread of pensions within a group is assumed",
        "fund-beyond-data": "the fund is compared with a forecast",
    },
    "closure": {
        "table-ends": "the data's own table ends before the age limit, or sets it",
        "no-law": "the table ends early",
        "law-starts-early": "most pension ages come from the old-age law",
        "law-held-level": "the old-age law was held level",
        "women-above-men": "women's rates are above men's at the join",
    },
    "stress": {
        "expectancy-implausible": "life expectancy is not plausible",
        "implausible-forecast": "the forecast is far beyond what its data supports",
        "improvement-implausible": "improvement adds unusually many years",
    },
    "annuity": {
        "curve-date": "the yield curve is not of the valuation date",
        "data-old": "the mortality data is old",
        "draft": "this is a draft, with open points",
        "segments-joined": "what look like segment rates are joined by straight lines",
        "rate-tiny": "a rate may have been typed as a fraction",
        "no-spouse-table": "spouses are valued on the member's table",
        "young-spouses": "some spouses are younger than the data",
        "rows-left-out": "some members are left out",
        "valuation-date-assumed": "the valuation date was assumed",
        "file-date-differs": "the member file is of another date",
        "start-unknown": "deferred members are valued as pensioners",
        "start-passed": "deferred members are past their start",
        "in-payment-already": "a later pension age does not touch those past the old one",
        "link-not-simulated": "the ranges keep the linked pension ages fixed",
        "ages-are": "what the members' whole ages are taken to mean",
        "age-unlike-status": "a member's age does not fit the status",
        "age-unlikely": "a member is improbably old",
        "pension-ended": "a pension is past its end",
        "child-end": "when a child's pension ends",
        "active-as-deferred": "active members are valued as deferred",
        "suspended-valued": "suspended pensions are valued as in payment",
        "left-since": "a member left the fund after the valuation date",
        "died-since": "a member died after the valuation date",
        "simulated-mixed": "your fund is mixed with the simulated example",
        "below-the-table": "some members are younger than the published table",
        "pensions-differ": "the members' pensions are unlike those in the experience",
        "young-members": "some members are below the calibration ages",
        "early-pensions": "young members are valued as pensioners",
        "unisex-members": "members are valued on the table of both sexes",
    },
    "year_end": {
        "opening-unsigned": "the opening valuation is not a signed one",
        "opening-moved": "the opening liability is no longer the one that was signed",
        "same-members": "both valuations have the same member file",
        "currency-changed": "the two valuations are in different currencies",
        "few-matches": "few members were found again",
        "matched-by-birth": "members were matched on sex and birth date",
        "not-matched": "members were not matched",
        "members-missing": "missing members were taken as dead or as having left",
        "pensions-jumped": "the pensions are far from last year's",
        "part-increases-lost": "parts of the pension have lost their own increases",
        "benefits-expected": "the benefits paid were taken to be those expected",
        "benefits-far": "the benefits paid are far from those expected",
        "beyond-old-basis": "the old basis cannot value some members, or the parts of their pensions",
    },
    "analysis": {
        "backtest-failed": "a model could not be backtested",
        "not-comparable": "a variant could not be worked out",
        "generations-interpolated": "generations are read from interpolated rates",
        "quote-date-far": "a quote is far from the date of its factors",
        "quote-basis": "a quote may not be on the basis that is meant",
    },
}
HOMES = {code: stage for stage, codes in CATALOGUE.items() for code in codes}


@dataclass(frozen=True)
class Remedy:
    """A change of settings, as `Scenario.change` takes it, and the words on its button."""

    label: str
    changes: Mapping[str, Any]


@dataclass(frozen=True)
class PageToSee:
    """A page of the dashboard on which a notice can be mended, and the words on the button that leads there."""

    label: str
    route: str


FIND_DATA = PageToSee("Download or upload data", "/data")


@dataclass(frozen=True)
class Notice:
    """A `serious` notice puts the numbers in doubt, and goes wherever they go."""

    code: str
    text: str
    serious: bool = False
    remedy: Remedy | None = field(default=None, compare=False)
    otherwise: Remedy | None = field(default=None, compare=False)  # for something assumed: the likeliest other answer
    page: PageToSee | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.code not in HOMES:
            raise KeyError(f"{self.code} is not in the catalogue of notices")

    @property
    def stage(self) -> str:
        return HOMES[self.code]

    @property
    def gist(self) -> str:
        return CATALOGUE[self.stage][self.code]


def ranked(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each once, the serious ones first."""
    return tuple(sorted(dict.fromkeys(notices), key=lambda notice: not notice.serious))
