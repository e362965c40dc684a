"""What the factors rest on, and the marks that go with them on paper."""

from collections.abc import Iterator

from engine.analysis.compare import is_stressed
from engine.analysis.doubts import doubts_of_variants
from engine.annuity.stage import FACTORS
from engine.errors import counted
from engine.factors.tables import NORMAL_AGE, RETIREMENT, UNISEX, FactorTables
from engine.methods.calendar import in_words
from engine.output import signing
from engine.pipeline import Pipeline
from engine.pipeline.open_points import unstated_terms
from engine.read.dataset import simulated_mark
from engine.scenario import DEFAULT, SETTINGS
from engine.scenario.link import encode
from engine.scenario.sections.annuity import moves_start

from ... import terms
from ...draw.blocks import Block, Button, Buttons, Cover, Facts, Heading, Notices, Text
from ...view import View
from .. import marks, signature
from ..basis import further_changes, stress_in_words
from .choices import Beside, Choices

# The factors start their pensions at ages of their own, and the basis has a line for the increases until then.
WITHOUT_START = {
    "annuity.start_age": None,
    "annuity.start_ages": None,
    "annuity.start_age_link": 0,
    "annuity.deferred_indexation": None,
}
# Settings that have a line of their own, or that bear only on members.
NOT_FURTHER = (
    *marks.IN_WORDS,
    *(f"annuity.{name}" for name in ("unisex_male_share", "ages_are", "later_deaths", "child_end_age")),
)
TERMS = {
    "data.source": "the mortality",
    "annuity.interest": "the interest",
    "annuity.valuation_date": "the date",
    "annuity.timing": "payment in advance or in arrears",
    "annuity.frequency": "how often pensions are paid",
    "annuity.indexation": "the increases",
    "annuity.spouse_share": "the spouse's pension",
}
MALE_SHARE, USUAL_AGE = "annuity.unisex_male_share", DEFAULT.factors.normal_age
METHOD = (
    "Every age is an exact age on the valuation date, and a late retirement is priced for those who reach the normal "
    "age on that date. A factor between two birthdays lies on a straight line between those of the whole ages. There "
    "is no allowance for tax, expenses, a guarantee, or the health of those who choose an option."
)


def terms_in_words(run: Pipeline) -> str:
    return terms.sentence(run.vary(WITHOUT_START), False)


def _unstated(view: View, choices: Choices) -> dict[str, str]:
    """Names what the factors take for want of an answer, by its key. A link that spells a default out states it."""
    given, tables = view.run.given, choices.tables
    found = {
        key: TERMS[key]
        for key in unstated_terms(view.run)
        if key not in view.parameters or key == "annuity.valuation_date" or given.carries(key)
    }
    is_age_stated = NORMAL_AGE in (*view.parameters, *given.fund.confirmed) or given.annuity.start_age == USUAL_AGE
    if RETIREMENT in choices.kinds and tables.normal_age == USUAL_AGE and not is_age_stated:
        found[NORMAL_AGE] = f"the normal pension age of {USUAL_AGE}"
    if UNISEX in choices.sexes and tables.share_assumed and MALE_SHARE not in given.fund.confirmed:
        found[MALE_SHARE] = "half men and half women in the unisex factors"
    return found


def assumptions(view: View, choices: Choices) -> list[str]:
    """The sentences that say what is assumed. There are none once all is stated."""
    assumed = _unstated(view, choices).values()
    return [f"These are assumed, since nobody has stated them: {', '.join(assumed)}."] if assumed else []


def draft(view: View, choices: Choices) -> list[Text]:
    return [Text(sentence, strong=True) for sentence in assumptions(view, choices)]


def offer_to_accept(view: View, choices: Choices) -> Iterator[Block]:
    """A box that already shows the right value cannot be changed, so stating that value takes a button."""
    if assumed := _unstated(view, choices):
        confirmed = encode(view.run.given.confirming(assumed).fund.confirmed)
        button = Button("Accept them as they are", {"set": {"fund.confirmed": confirmed}})
        yield Buttons([button], "Until each is changed in the settings or accepted, the tables print as a draft.")


def other_start_age(view: View, choices: Choices) -> Iterator[Block]:
    """Points out a start age that differs from the normal age, since the factors do not follow it."""
    start, normal = view.run.given.annuity.start_age, choices.tables.normal_age
    if start and start != normal and RETIREMENT in choices.kinds:
        yield Text(f"The scenario starts pensions at {start}, but the factors' normal age is {normal}.", strong=True)
        yield Buttons([Button(f"Make {start} the normal age", {"set": {NORMAL_AGE: str(start)}})])
    if moves_start(view.run.given) and RETIREMENT in choices.kinds:
        yield Text(
            f"The scenario's pension age differs by birth year, but these factors are all from {normal}. For a "
            "generation with another pension age, make that the normal age.",
            strong=True,
        )


def cover(view: View, choices: Choices, paper: str) -> Cover:
    """Heads the factors on paper. It owes nothing to the members, and no signature covers factors."""
    run, stamps = view.run, []
    if assumed := _unstated(view, choices):
        stamps.append(f"DRAFT, with {counted(len(assumed), 'point')} assumed and not stated.")
    if is_stressed(run):
        stamps.append(f"Stressed ({stress_in_words(run)}): these are not best estimates.")
    runs = [run, *([choices.beside.run] if choices.beside else [])]
    used = {one.dataset(key).label: one.dataset(key) for one in runs for key in _sources(one)}
    parts = [
        f"Factor tables at {in_words(run.terms.date)}",
        run.given.fund.name and view.scenario_name and f"Scenario: {view.scenario_name}",
        run.given.fund.author and f"Prepared by {run.given.fund.author}",
    ]
    stamps += filter(None, [simulated_mark(used.values())])
    # The scenario's name is often last year's, which was pinned and then changed.
    return Cover(run.given.fund.name or "Factor tables", " · ".join(filter(None, parts)), stamps, paper)


def _sources(run: Pipeline) -> list[str]:
    keys = ("data.source", "published.table", "experience.source", "annuity.curve_file")
    return [key for key in keys if run.given.get(key) is not None and run.given.applies(key)]


def _until_the_start(run: Pipeline, tables: FactorTables) -> str:
    rate = tables.terms.deferred_indexation
    rate = tables.terms.indexation if rate is None else rate
    shown = SETTINGS["annuity.indexation"].show(rate)
    sentences = [f"The pension rises by {shown} a year." if rate else "The pension does not rise."]
    if not tables.terms.deaths_before_start:
        sentences.append("Nobody dies.")
    elif run.scenario.in_effect("published.employee_table"):
        sentences.append("Deaths are allowed for, on the employee table.")
    else:
        sentences.append("Deaths are allowed for.")
    return " ".join(sentences)


def facts(run: Pipeline, tables: FactorTables) -> Facts:
    """Says what a run's factors rest on, with every changed setting, so that none moves a factor unseen."""
    lines = {"Mortality": marks.mortality(run), "Terms": terms_in_words(run)}
    if not tables.no_retirement:
        lines |= {"Normal pension age": f"{tables.normal_age}.", "Until the start": _until_the_start(run, tables)}
    if tables.terms.spouse_share or tables.terms.lives != "single":
        lines["Spouses"] = " ".join(marks.spouses(run))
    if UNISEX in tables.sexes:
        share = SETTINGS[MALE_SHARE].show(tables.male_share)
        lines["Unisex"] = f"The annuities of men and women are mixed, with {share} men."
    if run.table.tilt:
        lines["Size of pension"] = "The factors are on the fund's rates before a member's own pension is allowed for."
    stress = f"The factors are stressed: {stress_in_words(run)}."
    lines["Stress"] = stress if is_stressed(run) else "None: the factors are best estimates."
    as_typed = run.of(run.brief())  # a saved scenario spells out the defaults that came from the data
    if further := [change for change in further_changes(as_typed) if change.key not in NOT_FURTHER]:
        lines["Also set"] = " ".join(f"{change.name}: {change.text}." for change in further)
    return Facts(lines)


def _of_signed(beside: Beside) -> str:
    if beside.signed is None:
        return ""
    sentences = [signature.by_whom(beside.signed.record), "Its factors were not signed, and are worked out afresh."]
    if signing.has_other_data(beside.signed, beside.run):
        sentences.append("The data that comes with Longview has changed since.")
    return " ".join(sentences)


def comparison(view: View, choices: Choices) -> Iterator[Block]:
    """Says what stands beside the factors, and what to bear in mind about it."""
    if choices.not_beside:
        yield Text(choices.not_beside, strong=True)
    if not (beside := choices.beside):
        return
    sentences = [f"Beside them stand the factors of “{beside.name}”.", terms_in_words(beside.run)]
    if is_stressed(beside.run):
        sentences.append(f"Those are stressed: {stress_in_words(beside.run)}.")
    if RETIREMENT in choices.kinds and beside.tables.normal_age != choices.tables.normal_age:
        sentences.append(f"Their normal pension age is {beside.tables.normal_age}, not {choices.tables.normal_age}.")
    yield Text(" ".join(sentences))
    if beside.signed:  # the page's own notices have the baseline's
        yield Notices(doubts_of_variants(view.run, {"Signed valuation": beside.run}, FACTORS))


def blocks(view: View, choices: Choices) -> Iterator[Block]:
    """The basis of the factors, and that of any beside them."""
    yield Heading("The basis", METHOD)
    yield facts(view.run, choices.tables)
    if beside := choices.beside:
        yield Heading(f"The basis of “{beside.name}”", _of_signed(beside))
        yield facts(beside.run, beside.tables)
