"""The administrator's path: four steps, each with its state."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from markupsafe import Markup

from engine.analysis.audit import omitted
from engine.analysis.bases import subject
from engine.analysis.compare import is_stressed
from engine.analysis.doubts import FIGURES, data_doubts
from engine.annuity.stage import FACTORS, LIABILITY, PORTFOLIO
from engine.errors import Ambiguous, LongviewError, counted
from engine.methods.calendar import in_words
from engine.notices import Notice
from engine.output.signing import obstacles
from engine.pipeline import Pipeline
from engine.read.stage import reading_keys
from engine.stress.stage import TABLE

from ..draw.blocks import Button
from ..draw.markup import join
from ..parts.basis import interest_in_words
from ..parts.signature import Opened
from ..server.services import plain_errors

State = tuple[Literal["open", "done", "care"], str]
MARKS = {"open": "to do", "done": "done", "care": "take care"}


def _about_mortality(run: Pipeline) -> set[Notice]:
    """The doubts about the table, and about its data's age, which only the valuation date shows."""
    doubts = set(run.doubts(TABLE))
    with suppress(LongviewError):  # the terms are refused, which is another step's matter
        doubts |= set(data_doubts(run))
    return doubts


def _mortality(run: Pipeline) -> State:
    chosen = run.given.published.table or run.given.data.source != run.given.defaults.data.source
    chosen = chosen or "data.source" in run.given.fund.confirmed
    return "care" if _about_mortality(run) else "done", subject(run) if chosen else f"Default: {subject(run)}"


def _members(run: Pipeline) -> State:
    if run.portfolio is None:
        return "open", "Not loaded"
    if (rows := omitted(run)).bad:
        return "care", f"{counted(rows.bad + rows.by_user, 'row')} left out"
    doubtful = set(run.doubts(PORTFOLIO)) - set(run.doubts(TABLE))
    members = counted(round(run.get(LIABILITY).members), "member")
    if run.dataset("annuity.members").simulated:
        members = f"{members} (simulated)"
    return "care" if doubtful else "done", members


def _assumptions(run: Pipeline) -> State:
    text = f"{interest_in_words(run).capitalize()}, {in_words(run.terms.date)}"
    if is_stressed(run):
        return "care", f"Stressed; {text}"
    return "care" if set(run.doubts(FACTORS)) - _about_mortality(run) else "done", text


def _report(run: Pipeline) -> State:
    if run.open_points:
        return "open", "A draft"
    if doubts := run.doubts(*FIGURES):
        warnings = counted(len(doubts), "warning")
        return "care", f"With {warnings}" if obstacles(run) else f"To sign, with {warnings}"
    if run.portfolio is None:
        return "open", "Without a liability"
    if not run.given.fund.name:
        return "open", "Name the fund"
    return "done", "Ready" if obstacles(run) else "Ready to sign"


def _with_signature(state: State, found: Opened) -> State:
    """The last step's state where the link names a signed valuation."""
    if found.signed:
        record = found.signed.record
        if found.holds:
            return "done", f"Signed by {record.signer}, {in_words(record.time.date())}"
        return "care", "Signed, but the figures have moved" if found.moved else "Signed, but cannot be recomputed"
    if found.is_changed:
        return "care" if state[0] == "care" else "open", "A new draft"
    return state


@dataclass(frozen=True)
class Step:
    """One step of the path. `settles` are the beginnings of the keys whose refusals are mended in it."""

    name: str
    route: str
    state: Callable[[Pipeline], State]
    settles: tuple[str, ...]


MORTALITY_KEYS = ("fund.country", "data.", "fit.", "forecast.", "published.", "experience.", "closure.")
MEMBER_KEYS = ("annuity.members", *reading_keys("annuity.members"))
STEPS = (
    Step("Mortality", "/data", _mortality, MORTALITY_KEYS),
    Step("Members", "/liabilities", _members, MEMBER_KEYS),
    Step("Assumptions", "/assumptions", _assumptions, ("annuity.", "stress.", "fund.")),
    Step("Report", "/report", _report, ("year_end.",)),
)


def _home(key: str | None) -> Step | None:
    return next((step for step in STEPS if (key or "").startswith(step.settles)), None)


def _unless_open(step: Step, run: Pipeline) -> State:
    """A step is ticked only when it has no open points."""
    kind, text = step.state(run)
    try:
        count = sum(_home(point.key) is step for point in run.open_points)
    except LongviewError:  # another step is refused, so the open points are not known yet
        return "care" if kind == "care" else "open", text
    if count:
        return "care" if kind == "care" else "open", f"{counted(count, 'open point')} · {text}"
    return kind, text


def _state(step: Step, run: Pipeline, errors: Sequence[LongviewError]) -> State:
    for error in errors:
        if _home(error.key) is step:
            return "care", "Needs an answer" if isinstance(error, Ambiguous) else "Needs correcting"
    if not (errors and step is STEPS[-1]):
        with suppress(LongviewError), plain_errors():  # the page itself shows the refusal
            return _unless_open(step, run)
    return "open", "Waiting"


def bar(run: Pipeline, route: str, errors: Sequence[LongviewError], signature: Opened | None = None) -> Markup:
    """The steps as links for the header, each with its state in a few words."""
    links = []
    for number, step in enumerate(STEPS, 1):
        kind, text = _state(step, run, errors)
        if signature and step is STEPS[-1]:
            kind, text = _with_signature((kind, text), signature)
        links.append(
            Markup(
                '<a href="{0}" data-route="{0}" class="{1}"{2}><i>{3}</i><b>{4}<span class="unseen">, {5}:</span></b>'
                "<small>{6}</small></a>"
            ).format(
                step.route,
                kind,
                Markup(' aria-current="page"') if step.route == route else "",
                number,
                step.name,
                MARKS[kind],
                text,
            )
        )
    return Markup('<nav class="steps" aria-label="Steps">{}</nav>').format(join(links))


def onward(route: str) -> list[Button]:
    """The button to the next step, on a page that is a step itself."""
    return [
        Button(f"Next: {after.name.lower()}", {"go": after.route}, primary=True)
        for step, after in itertools.pairwise(STEPS)
        if step.route == route
    ]
