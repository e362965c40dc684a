"""Chooses one of a file's curves: first by its name, and then by its date."""

from collections.abc import Callable

from ...errors import LongviewError, listed
from ...methods.calendar import in_words
from ...scenario.reading import composed
from ..asking import Asker
from ..cells.dates import order_shown
from ..evidence import Point, Way, settle
from ..files.sheet import letters
from .propose import FACTORS, TOO_HIGH
from .series import Day, Series, all_series
from .terms import date_of, with_century

LATEST_DAYS, MONTH_ENDS, YEAR_ENDS = 5, 12, 10
REFUSALS = {
    FACTORS: "{place} holds factors, not interest rates. Choose a column of rates in the reading.",
    TOO_HIGH: "{place} holds percentages that are too high for a yield curve. Choose another column in the reading.",
}
Figure = Callable[[Series], str]  # gives the sample figure that an answer shows


def _stored_names(heading: str, sheet: str) -> tuple[str, str]:
    """The names under which a stored reading may know a column: alone, or among several sheets."""
    return composed(heading), composed(f"{heading}, {sheet}")


def _refuse_other_numbers(asker: Asker, name: str | None) -> None:
    """Says why the column of this name is no curve. Without a name, any such column will do."""
    for sheet, layout in asker.sheets():
        for j, column in (pair for region in layout.regions for pair in region.columns.items()):
            if column.why in REFUSALS and name in (None, *_stored_names(column.header, sheet.name or sheet.file)):
                raise LongviewError(REFUSALS[column.why].format(place=f"{sheet.title}, column {letters(j)}"))


def _sheets_out_of_date(asker: Asker) -> list[str]:
    """Names the sheets that have terms, but only stale formulas where a curve might be."""
    return [
        f'sheet "{sheet.name}"'
        for sheet, layout in asker.sheets()
        if layout.regions
        and not layout.tables
        and sheet.stale is not None
        and sheet.stale[layout.regions[0].rows].any()
    ]


def _taken_earlier(candidates: list[Series]) -> Series | None:
    """Releases before this one saw only a sheet's longest run of terms, and took its curve if it had but one name."""
    down = [series for series in candidates if not series.runs_across]
    if not down:
        return None
    longest = max(down, key=lambda series: len(series.rates[0]))
    beside = [series for series in down if series.rates[0][0] == longest.rates[0][0]]
    alone = len({series.sheet.title for series in down}) == len({series.heading for series in beside}) == 1
    return beside[-1] if alone else None


def _latest_first(dated: list[Series]) -> list[tuple[Day, Series]]:
    pairs = [(series.day, series) for series in dated if series.day]
    return sorted(pairs, key=lambda pair: pair[0].date, reverse=True)


def _by_name(asker: Asker, found: list[Series], figure: Figure) -> list[Series]:
    file = asker.book.files[0]
    if wanted := asker.rule(file).entries.get("basis"):
        named = [series for series in found if series.name == wanted] or [
            series
            for series in found
            if wanted in _stored_names(series.heading, series.sheet.name or series.sheet.file)
        ]
        if not named:
            _refuse_other_numbers(asker, wanted)
        found = named or found
    else:
        named = found
    by_name: dict[str, list[Series]] = {}
    for series in found:
        by_name.setdefault(series.name, []).append(series)
    if len(by_name) == 1 and named:
        return found
    ways = {}
    for name, dated in by_name.items():
        latest = next((series for _, series in _latest_first(dated)), dated[0])
        ways[name] = Way(name, {"basis": name}, figure(latest), taken=f"The curve “{name}” was used.")
    if not named:
        options = {f"{way.label}: {way.gives}".removesuffix(": "): way.entries for way in ways.values()}
        raise asker.question(f"{file} has no yield curve named “{wanted}”. Which is meant?", file, options)
    earlier = _taken_earlier(found)
    question = f"{file} holds {len(ways)} yield curves. Which is meant?"
    if stale := _sheets_out_of_date(asker):
        question += (
            f" Formulas whose stored results are out of date are not offered ({listed(stale, 3)}). To use those, open "
            "the file in Excel and save it, then load it again."
        )
    return by_name[settle(asker, Point(file, question, ways, earlier=earlier.name if earlier else None))]


def _offered(days: list[Day]) -> list[Day]:
    """Of days with the latest first: the latest few, and the last of the latest months and years."""
    months = {(day.date.year, day.date.month): day for day in reversed(days)}
    years = {day.date.year: day for day in reversed(days)}
    wanted = {*days[:LATEST_DAYS], *list(months.values())[-MONTH_ENDS:], *list(years.values())[-YEAR_ENDS:]}
    return [day for day in days if day in wanted]


def _typed_date(typed: str, days: list[Day], title: str) -> tuple[list[Day], str]:
    """Gives the day that a typed date means, with "". If that is not clear, gives days to offer, with the question."""
    if exact := [day for day in days if day.label == typed]:
        return exact, ""
    dates = {date for day_first in (True, False) if (date := date_of(typed, day_first))}
    if not dates:
        return _offered(days), f"“{typed[:40]}” is not a date. Write it as year-month-day, or choose one."
    meant = [day for day in days if day.date in dates]
    if meant and meant[0].sure and order_shown(with_century(typed)) != "either":
        return meant, ""
    if meant:
        return meant, f"In “{typed}”, the day and the month could be either way round. Which date is meant?"
    nearest = [day for day in days if day.date < max(dates)][:1] + [day for day in days if day.date > max(dates)][-1:]
    return nearest, f"{title} has no curve for “{typed}”. Should one of the nearest dates be used?"


def _by_date(asker: Asker, dated: list[Series], figure: Figure) -> Series:
    sheet, by_day = dated[0].sheet, dict(_latest_first(dated))
    days, typed = list(by_day), asker.rule(sheet).entries.get("date")
    if not days and typed:
        raise LongviewError(f"The reading asks for a date, but {sheet.title} has none to choose from. Take it out.")
    if len(days) < 2 and not typed:
        return dated[0]
    if typed:
        offered, message = _typed_date(typed.strip(), days, sheet.title)
        if not message:
            return by_day[offered[0]]
    else:
        offered, message = _offered(days), f"{sheet.title} holds curves for {len(days):,} dates. Which is meant?"
    options = {f"{day_in_words(day)}: {figure(by_day[day])}".removesuffix(": "): {"date": day.label} for day in offered}
    question = asker.question(message, sheet, options, ("date", "Another date, as year-month-day"))
    if typed or not (earlier := _taken_earlier(dated)) or not earlier.day:
        raise question
    asker.guess("reading-guessed", question, f"The curve of {day_in_words(earlier.day)} was used.")
    return earlier


def day_in_words(day: Day) -> str:
    """Writes a curve's date for the user, or quotes it if its order is not known."""
    return in_words(day.date) if day.sure else day.label


def chosen_series(asker: Asker, figure: Figure) -> Series:
    """Gives the one curve that the file holds or the reading chooses, or asks which is meant."""
    if not (found := all_series(asker.tables())):
        _refuse_other_numbers(asker, None)
        raise LongviewError(
            f"{asker.book.files[0]} has no column or row of rising terms with rates beside it. A term is a number of "
            "years or months from the valuation date. Say which columns they are in the reading."
        )
    return _by_date(asker, _by_name(asker, found, figure), figure)
