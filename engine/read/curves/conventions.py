"""Settles a curve's kind, the unit of its terms, the unit of its rates and its compounding.

Each is weighed from the file's words and from how the numbers behave, and then left to the rule in evidence.py.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...methods.lifetable import Array
from ...scenario import SETTINGS
from ...scenario.choices import COMPOUNDINGS, CURVE_KINDS, TERM_UNITS
from ...scenario.reading import Rule
from ..asking import Asker
from ..cells.tags import header_tags, title_tags
from ..cells.vocabulary import meaning, mentions, words
from ..evidence import Point, Way, settle
from .quotes import LONGEST_TERM, Conventions, Quotes, sample_figure, spot_rates
from .series import Series, has_treasury_labels, headers, notes, titles
from .terms import IN_A_YEAR

UNITS = {"1": "Fractions", "100": "Per cent", "10000": "Basis points"}
LABELS: dict[str, Mapping[str, str]] = {
    "kind": CURVE_KINDS,
    "terms": TERM_UNITS,
    "per": UNITS,
    "compounding": COMPOUNDINGS,
}
QUESTIONS = {
    "kind": "{place}: what do these numbers hold? Each answer shows the yearly spot rates that it gives.",
    "terms": "{place}: are the terms in years or in months? Each answer shows the yearly spot rates that it gives.",
    "per": "{place}: in what unit are the rates? Each answer shows the yearly spot rates that it gives.",
    "compounding": "{place}: how are the rates compounded? Each answer shows the yearly spot rates that it gives.",
}
TAKEN = {
    ("kind", "spot"): "{file}: the curve was taken to hold spot rates, not forward rates or par yields.",
    ("kind", "par"): "{file}: the curve was taken to hold par yields, as the US Treasury's daily rates do.",
    ("kind", "discount"): "{file}: the curve was taken to hold discount factors.",
    ("terms", "years"): "{file}: the curve's terms were taken to be in years.",
    ("terms", "months"): "{file}: the curve's terms were taken to be in months.",
    ("per", "1"): "{file}: the curve's numbers were taken as fractions, so that 0.03 is 3%.",
    ("per", "100"): "{file}: the curve's numbers were taken to be in per cent.",
    ("per", "10000"): "{file}: the curve's numbers were taken to be in basis points, so that 300 is 3%.",
    ("compounding", "yearly"): "{file}: the curve's rates were taken to be compounded yearly.",
    ("compounding", "half-yearly"): (
        "{file}: the curve's rates were taken to be compounded half-yearly, as the US Treasury's are."
    ),
    ("compounding", "continuous"): (
        "{file}: the curve's rates were taken to be compounded continuously, as the Bank of England's are."
    ),
}
TREASURY_LABELS = (
    "{file}: the curve was taken to hold spot rates, since it names no kind. Its terms are written as the US Treasury "
    "writes them. For the Treasury's daily rates, choose par yields and half-yearly compounding in the reading."
)
EARLIER = ("spot", "yearly")  # what the releases before this one took every curve for
# A curve that never reaches this many per cent has hardly been seen, so its numbers are fractions.
LOWEST_PEAK, LOWEST_FRACTION = 0.08, -0.02


@dataclass(frozen=True)
class Weighed:
    """The evidence on one convention: its `plausible` ways, likeliest first. The rest is as in a `Point`."""

    plausible: list[str]
    said: str | None = None
    earlier: str | None = None

    @property
    def likeliest(self) -> str:
        return self.said if self.said and self.said in self.plausible else self.plausible[0]


def _kinds_in(text: str) -> list[str]:
    """The kinds that a text names. "Zero-coupon discount factors" and "spot segment rates" each name one."""
    named = list(dict.fromkeys(filter(None, [*mentions(text, "curve_kind"), meaning(text, "curve_kind_alone")])))
    return [kind for kind in named if kind != "spot"] if {"discount", "segments"} & set(named) else named


def _in_business_days(days: Array) -> bool:
    """Whether the longer terms are whole months of 21 days, as in Brazil, where a year has 252."""
    longer = days[days >= IN_A_YEAR["business days"]]
    return len(longer) > 1 and not (longer % (IN_A_YEAR["business days"] / 12)).any()


def _from_words(named: list[str], usual: str) -> Weighed:
    """Words that name one way say it, and words that name several leave it open. Otherwise it is the usual way."""
    if len(named) == 1:
        return Weighed(named, said=named[0])
    return Weighed(named or [usual], earlier=next((way for way in named if way in EARLIER), None))


@dataclass(frozen=True)
class Description:
    """One curve with all that is said of it: by its sheet, by the workbook's `cover` sheets, and by the user."""

    series: Series
    quotes: Quotes
    cover: list[str]
    rule: Rule

    @cached_property
    def texts(self) -> list[str]:
        """The words about the curve, from the nearest to the farthest."""
        series, sheet = self.series, self.series.sheet
        own = [headers(series, series.rates), headers(series, series.terms)]
        return [*own, *titles(series), sheet.name, " ; ".join(notes(series)), sheet.file.rpartition(".")[0]]

    def _nearest(self, read: Callable[[str], list[str]]) -> list[str]:
        return list(dict.fromkeys(next(filter(None, map(read, self.texts)), [])))

    @cached_property
    def publisher(self) -> str | None:
        """Whose conventions hold if the file states none."""
        named = [name for text in (*self.texts, *self.cover) for name in mentions(text, "curve_publisher")]
        # A company has a treasury too, so that word needs the Treasury's labels or its kind of curve beside it.
        labelled = any(words(column.header) == "10 yr" for column in self.series.region.columns.values())
        if "us-treasury" in named and (labelled or self._nearest(_kinds_in) == ["par"]):
            return "us-treasury"
        return "bank-of-england" if "bank-of-england" in named else None

    @cached_property
    def instantaneous(self) -> bool:
        """Whether forward rates would be those of an instant, and not of a period."""
        said = any("instantaneous" in mentions(text, "curve") for text in self.texts)
        return said or (self.publisher == "bank-of-england" and self.series.runs_across)

    def _behaves_as_discount(self) -> bool:
        """Whether the numbers fall from near 1 as discount factors do, at a rate that hardly changes."""
        years, values = self.quotes.years("years"), self.quotes.values
        later = years > 0
        if later.sum() < 3 or not ((values > 0) & (values < 1.1)).all() or not (np.diff(values[-3:]) < 0).all():
            return False
        forces = -np.log(values[later]) / years[later]
        return bool(values[0] > 0.8 and forces.max() < 0.15 and np.ptp(forces) < 0.06)

    def _kind(self, _: Conventions) -> Weighed:
        named = self._nearest(_kinds_in)
        if self.quotes.ranges and named != ["forward"]:
            return Weighed(["segments"], said="segments")
        if "discount" not in named and self._behaves_as_discount() and not _kinds_in(self.texts[0]):
            return Weighed(["discount", *(named or ["spot"])], earlier="spot")
        return _from_words(named, "par" if self.publisher == "us-treasury" else "spot")

    def _terms(self, _: Conventions) -> Weighed:
        bare = self.quotes.terms[~self.quotes.in_years]
        if not len(bare):
            return Weighed(["years"], said="years")
        named = set(mentions(self.texts[1], "term_unit"))
        said = named.pop() if len(named) == 1 else None
        if said == "days" and _in_business_days(bare):
            said = "business days"
        if (bare > 2 * LONGEST_TERM).sum() > 1 and said in (None, "years"):
            return Weighed(["months"], said)
        if said:
            return Weighed([said], said)
        like_months = bare.max() >= 24 and not (bare[bare > 12] % 6).any() and (bare > 12).sum() > 1
        return Weighed(["years", "months"] if like_months or bare.max() > LONGEST_TERM else ["years"], earlier="years")

    def _unit_said(self) -> str | None:
        for k, text in enumerate(self.texts[:-1]):
            if units := mentions(text, "rate_unit"):
                return units[0]
            per = (title_tags if k else header_tags)(text).per
            if per or (k and "%" in text and not any(map(str.isdigit, text))):
                return str(per or 100)
        return None

    def _per(self, settled: Conventions) -> Weighed:
        if self.quotes.fractions.all():
            return Weighed(["1"], said="1")
        values = self.quotes.values[~self.quotes.fractions]
        peak, said = np.abs(values).max(), self._unit_said()
        highest = SETTINGS["annuity.yield_curve"].limits[1]
        if settled["kind"] == "discount":  # a factor is a fraction by its nature
            return Weighed(["1"], said="1") if peak < 2 else Weighed(["100"], said if said == "100" else None)
        fits = {
            "1": peak <= highest,
            "100": peak <= 100 * highest and (peak >= LOWEST_PEAK or values.min() < LOWEST_FRACTION),
            "10000": peak > 100 * highest or (peak > 15 and (said == "10000" or not (values % 1).any())),
        }
        plausible = [per for per, fit in fits.items() if fit]
        if said == "100" and plausible == ["1"]:  # a header in per cent may stand over cells that lost their format
            return Weighed(["1", "100"], earlier="100")
        if said and said not in UNITS:  # such as per mille
            return Weighed([said], said=said)
        return Weighed(plausible, said, earlier="1" if fits["1"] else "100")

    def _compounding(self, settled: Conventions) -> Weighed:
        if settled["kind"] == "discount":
            return Weighed(["yearly"], said="yearly")
        named = self._nearest(lambda text: mentions(text, "compounding"))
        on_cover = {way for text in self.cover for way in mentions(text, "compounding")}
        if not named and len(on_cover) == 1:
            named = list(on_cover)
        usual = {"us-treasury": "half-yearly", "bank-of-england": "continuous"}.get(self.publisher or "", "yearly")
        if not named and usual != "yearly" and not self.series.runs_across:
            named = [usual, "yearly"]  # whoever gave it another layout than its publisher's may have converted it too
        return _from_words(named, usual)

    def weigh(self, entry: str, settled: Conventions) -> Weighed:
        """Weighs one convention, given those before it in `LABELS`."""
        ways = {"kind": self._kind, "terms": self._terms, "per": self._per, "compounding": self._compounding}
        return ways[entry](settled)

    def likeliest(self, settled: Conventions) -> Conventions:
        """Completes some conventions with the user's own, or else with the likeliest."""
        conventions = dict(settled)
        for entry in LABELS:
            if entry not in conventions:
                conventions[entry] = self.rule.entries.get(entry) or self.weigh(entry, conventions).likeliest
        return conventions

    def rates(self, settled: Conventions) -> dict[int, float] | None:
        """Gives the spot rates under these conventions, and the likeliest of the others."""
        return spot_rates(self.quotes, self.likeliest(settled), self.instantaneous)


def _taken(curve: Description, entry: str, way: str) -> str:
    unnamed_treasury = (entry, way) == ("kind", "spot") and has_treasury_labels(curve.series.region)
    return (TREASURY_LABELS if unnamed_treasury else TAKEN.get((entry, way), "")).format(file=curve.series.sheet.file)


def settle_conventions(asker: Asker, curve: Description) -> Conventions:
    """Settles each convention in turn. A way that would give no curve is not offered."""
    settled: dict[str, str] = {}
    for entry, labels in LABELS.items():
        weighed, ways = curve.weigh(entry, settled), {}
        for way, label in labels.items():
            if rates := curve.rates({**settled, entry: way}):
                ways[way] = Way(
                    label, {entry: way}, sample_figure(rates), way in weighed.plausible, _taken(curve, entry, way)
                )
        # A unit that no reading can state, such as days, is not open to doubt.
        stated = curve.rule.entries.get(entry) or (weighed.said if weighed.said not in labels else None)
        if not stated and not any(way.plausible for way in ways.values()) and not _is_at_fault(entry, weighed, ways):
            stated = weighed.likeliest
        question = QUESTIONS[entry].format(place=curve.series.place)
        settled[entry] = settle(asker, Point(curve.series.sheet, question, ways, stated, weighed.said, weighed.earlier))
    return settled


def _is_at_fault(entry: str, weighed: Weighed, ways: Mapping[str, Way]) -> bool:
    """Whether a convention whose plausible ways give no curve is the one to ask about, since another way gives one."""
    return bool(ways) and (weighed.said is not None or entry == "per")
