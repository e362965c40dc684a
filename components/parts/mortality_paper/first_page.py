"""The paper's first page, which stands alone."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from engine.analysis.basis_step import BasisChange, redated, without_pandemic
from engine.analysis.compare import is_stressed
from engine.analysis.doubts import FIGURES, data_doubts
from engine.analysis.pandemic import standpoints
from engine.annuity.stage import LIABILITY
from engine.closure.stage import RULE
from engine.errors import LongviewError, counted
from engine.fit.stage import FIT
from engine.methods.calendar import in_words
from engine.methods.laws import LAWS
from engine.notices import Notice, ranked
from engine.output import signing
from engine.pipeline import Pipeline
from engine.pipeline.open_points import unstated_terms
from engine.read.dataset import Dataset, simulated_mark
from engine.scenario import SETTINGS, SOURCE_KEYS
from engine.stress.stage import TABLE

from ... import terms
from ...draw.blocks import Answer, Block, Cover, Facts, Heading, Notices, Table, Text
from ...view import View
from .. import marks, names, signature
from ..basis import further_changes, stress_in_words
from ..factors.basis import TERMS
from .choice import InForce
from .columns import IN_FORCE, PROPOSED, amounts, lives

MORTALITY = ("data.", "fit.", "forecast.", "published.", "experience.", "closure.")


def mortality_data(run: Pipeline) -> list[Dataset]:
    """Lists the data sets behind a basis's death rates."""
    keys = [key for key in SOURCE_KEYS if key.startswith(MORTALITY) and run.given.get(key) is not None]
    return [run.dataset(key) for key in keys if run.given.applies(key) and (key != "data.source" or run.rests_on(FIT))]


def draft_mark(run: Pipeline) -> str:
    return "Draft, with open points." if run.open_points else ""


def _cover(view: View, change: BasisChange, paper: str) -> Cover:
    run, stamps = change.proposed, []
    cover = marks.cover(view, f"The mortality assumption at {in_words(run.terms.date)}", paper=paper)
    # A signature is for one valuation, and must not seem to cover this comparison.
    if run.open_points:
        stamps.append(f"DRAFT, with {counted(len(run.open_points), 'open point')}. Do not rely on its figures.")
    with suppress(LongviewError):  # its members, which are not needed here, may be gone
        if change.in_force.open_points:
            stamps.append("The basis in force is taken from a draft valuation.")
    used = {data.label: data for data in (*run.datasets, *mortality_data(change.in_force))}
    stamps += filter(None, [simulated_mark(used.values())])
    return replace(cover, title=run.given.fund.name or "Which mortality basis?", stamps=stamps, signed=False)


def _answer(change: BasisChange) -> Answer:
    before, after, amount = change.steps[0], change.steps[-1], amounts(change)[0]
    if before.liability is None:
        return Answer("No members are loaded, so the two bases are compared on the price of a pension.")
    if amount.rounded(before) == amount.rounded(after):
        return Answer(f"The liability is {amount.text(after)} on either basis.")
    return Answer(
        f"The proposed basis would move the liability from {amount.text(before)} to {amount.text(after)}: a change of "
        f"{amount.change(before, after)}, or {amount.share(before, after)}."
    )


def _stresses(view: View, chosen: InForce) -> Iterator[Block]:
    """A per cent of a table is often entered as a stress, and the reader must not think that it has been valued."""
    for name, run in ((IN_FORCE, chosen.run), (PROPOSED, view.run)):
        if is_stressed(run):
            yield Text(f"“{name}” has a stress, which has been taken off: {stress_in_words(run)}.", strong=True)


def _side_by_side(change: BasisChange) -> Table:
    before, after = change.steps[0], change.steps[-1]
    rows = [
        (one.name, one.text(before), one.text(after), one.change(before, after), one.share(before, after))
        for one in (*lives(change), *amounts(change))
    ]
    notes = [
        "Only the mortality differs: the same pension is priced on the same terms at the same date, without any stress."
    ]
    if before.liability is not None:
        notes = [
            "Only the mortality differs: the same members are valued on the same terms at the same date, without any "
            "stress. So the figure in force may differ from the one last reported."
        ]
    notes.append("Years of life allow for each basis's future improvement.")
    frame = pd.DataFrame(rows, columns=["Figure", IN_FORCE, PROPOSED, "Change", "Per cent"])
    formats = dict.fromkeys(frame.columns[1:], "s")
    return Table("What each basis gives", frame, formats, " ".join(notes))


def _in_words(run: Pipeline, proposed: Pipeline) -> str:
    """Describes a basis, with every changed setting of its mortality, so that none moves a figure unseen."""
    sentences, rule = [marks.mortality(run)], run.get(RULE)
    if run.published and run.scenario.published.improvement == "scale":
        sentences.append("The table's death rates fall each year by the improvement scale that is named with it.")
    elif run.published and run.published.is_projection:
        sentences.append("The table has its publisher's own future improvement in it.")
    if run.rests_on(FIT) and not run.fit.excess_years and standpoints(run):
        is_left_out = without_pandemic(run) is run
        sentences.append("The pandemic's years are left out." if is_left_out else "The pandemic's years count.")
    if not (run.experience and run.experience.adjusts):
        sentences.append("It is not adjusted to the fund's own deaths.")
    if run.terms.basis == "period":
        sentences.append(f"But death rates are held at those of {in_words(run.terms.date)}, with no later improvement.")
    if rule.from_age < rule.limit:
        sentences.append(f"From age {rule.from_age} the rates follow a curve ({LAWS[rule.law].label}).")
    sentences.append(f"Nobody lives past {rule.limit}.")
    if not set(proposed.table.sexes) <= set(run.table.sexes):
        sentences.append("One table serves men and women.")
    as_typed = run.of(run.brief())  # a saved scenario spells out the defaults that came from the data
    sentences += [f"{one.name}: {one.text}." for one in further_changes(as_typed) if one.key.startswith(MORTALITY)]
    return " ".join(sentences)


def _bases(chosen: InForce, change: BasisChange) -> Facts:
    run, source = change.proposed, [f"{chosen.name}."]
    if chosen.signed:
        source += [signature.by_whom(chosen.signed.record), "The signature does not cover this paper."]
        if signing.has_other_data(chosen.signed, chosen.run):
            source.append("The data that comes with Longview has changed since.")
    lines = {
        IN_FORCE: _in_words(change.in_force, run),
        "Taken from": " ".join(source),
        PROPOSED: _in_words(run, run),
        "Terms of both": terms.sentence(run, run.has(LIABILITY)),
    }
    if run.has(LIABILITY):
        lines["Members"] = f"{names.of_source(run, 'annuity.members')}."
    return Facts(lines)


def _recommendation(run: Pipeline) -> Iterator[Block]:
    yield Heading("The author's recommendation")
    if text := run.given.fund.recommendation:
        yield from (Text(line, strong=True) for line in text.splitlines())
    else:
        yield Text("The author has given no recommendation. Longview makes none.")


def _assumed(run: Pipeline) -> Iterator[Notice]:
    keys = [point.key for point in run.open_points if not point.notice] if run.has(LIABILITY) else unstated_terms(run)
    sentences = [point.assumed for point in run.open_points if point.notice]
    if labels := [TERMS.get(key, SETTINGS[key].label.lower()) for key in keys]:
        sentences.insert(0, f"Assumed, and not yet stated: {', '.join(labels)}.")
    if sentences:
        yield Notice("draft", " ".join(sentences), True)


def _warnings(change: BasisChange) -> Notices:
    """Gives every serious notice once, led by the basis that it is about."""
    old, new = change.runs
    of_old = [*old.doubts(TABLE)]
    with suppress(LongviewError):  # its own terms, which are not used here, may not suit the date
        of_old += data_doubts(redated(old, new.terms.date))
    of_new, found = [*new.doubts(TABLE), *data_doubts(new)], list(_assumed(new))
    for notice in dict.fromkeys([*of_old, *new.doubts(*FIGURES)]):
        whose = IN_FORCE if notice in of_old else PROPOSED
        if (notice in of_old) == (notice in of_new):
            whose = "Both bases"
        found.append(Notice(notice.code, f"{whose} — {notice.text}", True))
    return Notices(ranked(found), folded=False)


def blocks(view: View, chosen: InForce, change: BasisChange, paper: str) -> Iterator[Block]:
    yield _cover(view, change, paper)
    yield _answer(change)
    yield from _stresses(view, chosen)
    yield _side_by_side(change)
    yield from _recommendation(change.proposed)
    yield Heading("The two bases")
    yield _bases(chosen, change)
    yield _warnings(change)
