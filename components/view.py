"""What a page is given: the running scenario, the baseline, and the page's own options from the link."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from engine.analysis.bases import credit, own_forecast
from engine.analysis.compare import Measure, best_estimate, is_stressed, pension_age
from engine.analysis.doubts import FIGURES, data_doubts, doubts_of_variants
from engine.annuity.stage import LIABILITY, PORTFOLIO
from engine.declare import Stage
from engine.errors import LongviewError
from engine.fit.stage import FIT
from engine.methods.arima import RANDOM_WALK
from engine.methods.lifetable import SEXES
from engine.methods.models import MODELS
from engine.notices import Notice, ranked
from engine.pipeline import Pipeline
from engine.published.stage import PUBLISHED
from engine.read.stage import MEMBERS
from engine.scenario import DEFAULT, SETTINGS
from engine.scenario.link import BASELINE, VIEW_PREFIX
from engine.store.workspace import Saved

from . import terms
from .draw import money
from .draw.blocks import Block, Control, Controls, Figure, Notices


@dataclass
class View:
    """One request's scenario as a page sees it. Asking it for an option also declares that option's input."""

    run: Pipeline
    parameters: Mapping[str, str]
    baseline: Pipeline | None = None
    baseline_id: str = ""
    route: str = ""
    printing: bool = False
    offline: bool = False  # the server may not download anything
    rests_on: tuple[Stage[Any], ...] = FIGURES
    _pending: dict[str, Control] = field(default_factory=dict)
    declared: set[str] = field(default_factory=set)
    _saved: list[Saved] | None = None

    @property
    def saved(self) -> list[Saved]:
        """The workspace's scenarios, read once for the whole page."""
        if self._saved is None:
            self._saved = self.run.library.workspace.scenarios()
        return self._saved

    @property
    def scenario_name(self) -> str:
        """The scenario's name, marked as changed if it has been since it was saved under it."""
        name = self.run.given.name
        saved = next((entry for entry in self.saved if entry.name == name), None) if name else None
        with suppress(LongviewError):
            if saved and saved.scenario and not saved.scenario.same_assumptions(self.run.scenario):
                return f"{name} (changed)"
        return name or ""

    def parameter(self, name: str, default: str = "") -> str:
        """The link's text for one of the page's own options."""
        return self.parameters.get(VIEW_PREFIX + name, default)

    def _declare(self, name: str, label: str, help: str, widget: Any, value: Any, **more: Any) -> None:
        if VIEW_PREFIX + name not in self.declared:
            self._pending[name] = Control(VIEW_PREFIX + name, label, help, widget, [value], **more)
        self.declared.add(VIEW_PREFIX + name)

    def controls(self) -> Controls:
        """The options asked for since the last call, as inputs to show on the page."""
        controls, self._pending = list(self._pending.values()), {}
        return Controls(controls)

    def pick(self, name: str, label: str, help: str, options: Mapping[str, str], default: str = "") -> str:
        """The chosen one of `options`. An input is declared only if there is a choice."""
        value = next(choice for choice in (self.parameter(name), default, *options) if choice in options)
        if len(options) > 1:
            self._declare(name, label, help, "select", value, options=options)
        return value

    def pick_several(
        self, name: str, label: str, help: str, options: Mapping[str, str], default: Sequence[str], most: int
    ) -> list[str]:
        """Up to `most` of `options`."""
        asked = self.parameter(name, ",".join(default)).split(",")
        values = [choice for choice in dict.fromkeys(asked) if choice in options]
        error = f"Only the first {most} are used." if len(values) > most else ""
        self._declare(name, label, help, "multi", values, options=options, error=error, emptied="none")
        return values[:most]

    def number(
        self, name: str, label: str, help: str, default: float, low: float, high: float, step: float = 1, unit: str = ""
    ) -> Any:
        """A number from `low` to `high`. What cannot be used stays in its box, with a message that names the value used
        instead."""
        text = self.parameter(name).strip()[:200]
        value = min(max(default, low), high)
        asked: float | str = text or float(value)
        with suppress(ValueError, OverflowError):
            asked = round(float(text) * 1e9) / 1e9
            value = min(max(round(asked) if step == 1 else asked, low), high)
        whole = "a whole number, " if step == 1 and isinstance(asked, float) and asked % 1 else ""
        error = f"Use {whole}{low:g} to {high:g}; showing {value:g}." if value != asked else ""
        self._declare(name, label, help, "number", asked, step=step, unit=unit, error=error)
        return int(value) if step == 1 else value

    def switch(self, name: str, label: str, help: str) -> bool:
        value = self.parameter(name) == "true"
        self._declare(name, label, help, "switch", value)
        return value

    def text(self, name: str, label: str, help: str, placeholder: str = "") -> str:
        value = self.parameter(name)[:200]
        self._declare(name, label, help, "text", value, placeholder=placeholder)
        return value

    def sex(self) -> str:
        sexes = self.run.table.sexes if self.run.has(PUBLISHED) else self.run.surface.sexes
        return self.pick("sex", "Sex", "Whose charts to show.", {sex: SEXES[sex] for sex in sexes})

    def age(self) -> int:
        ages = self.run.table.ages
        return int(
            self.number("age", "Age", "The age that the figures are for.", pension_age(self.run), ages[0], ages[-1] - 1)
        )

    def first_member_row(self) -> tuple[int, int]:
        members, first = self.run.get(MEMBERS), self.run.get(PORTFOLIO).positions[0]
        return int(members.place[first]), int(members.row[first])

    def member_row(self) -> tuple[int, int]:
        """A sheet of the member file, by its position among those used, and a row of it."""
        members = self.run.get(MEMBERS)
        first_place, first_row = self.first_member_row()
        places = {str(k): name for k, name in enumerate(members.places)}
        place = self.pick("place", "File", "Which file or sheet.", places, str(first_place))
        help = "Its number, as Excel shows it."
        return int(place), self.number("row", "Row", help, first_row, 1, members.row.max())

    def figure(
        self,
        label: str,
        measure: Measure,
        spec: str | Callable[[float], str],
        unit: str = "",
        note: str = "",
        sex: str = "",
    ) -> Figure:
        """A headline figure, with its best estimate if it is stressed, and its change from the baseline."""
        write = spec if callable(spec) else f"{{:{spec}}}".format
        value, change = measure(self.run), ""
        best = measure(best_estimate(self.run)) if is_stressed(self.run) else value

        def shown(number: float) -> str:
            return f"{write(number)} {unit}".strip().replace("-", "−")

        if self.baseline:
            try:
                before = measure(self.baseline)
                size = write(abs(value - before))
                comparable = before > 0 and value >= 0 and "%" not in size
                share = f" ({value / before - 1:+.1%})".replace("-", "−") if comparable else ""
                change = f"{'+' if value > before else '−'}{size.replace('%', ' points')}{share} from the baseline"
                change = "Same as the baseline" if value == before else change
                if self.baseline.open_points:
                    change += " (a draft)"
            except LongviewError:
                change = "Not in the baseline"
        if best == value:
            return Figure(label, shown(value), note, change, sex)
        return Figure(f"{label}, stressed", shown(value), note, change, sex, shown(best))

    @property
    def best(self) -> "View":
        """The same view without any stress."""
        return replace(self, run=best_estimate(self.run), baseline=self.baseline and best_estimate(self.baseline))

    def notices(self, explains: Sequence[Stage[Any]]) -> Notices:
        """The notices that bear on the page, and on the baseline that its figures are compared with."""
        found = [*self.run.doubts(*self.rests_on), *self.run.notices_of(*filter(self.run.rests_on, explains))]
        with suppress(LongviewError):  # a later stage's refusal is shown at the top of the page
            found += data_doubts(self.run)
        if self.parameters.get(BASELINE) and not self.baseline:
            text = "The link's baseline is not among this workspace's saved scenarios, so nothing is compared with it."
            found.append(Notice("not-comparable", text))
        if self.baseline:
            with suppress(LongviewError):  # its figures then say that they are not in the baseline
                found += doubts_of_variants(self.run, {"Baseline": self.baseline}, *self.rests_on)
        return Notices(ranked(map(self._unless_here, found)))

    def _unless_here(self, notice: Notice) -> Notice:
        """A notice does not lead to the page that it stands on."""
        return replace(notice, page=None) if notice.page and notice.page.route == self.route else notice

    def further_doubts(self, stage: Stage[Any]) -> Notices:
        """The serious notices of a result that one part of the page shows, beyond those that the page has at its
        top."""
        return Notices([notice for notice in self.run.doubts(stage) if notice not in self.run.doubts(*self.rests_on)])

    def money(self, amount: float) -> str:
        return money.rounded(amount, self.run.given.fund.currency)

    def exact_money(self, amount: float) -> str:
        return money.exact(amount, self.run.given.fund.currency)

    def money_axis(self, low: float, high: float) -> dict[str, Any]:
        return money.axis(self.run.given.fund.currency, low, high)

    @property
    def is_adjusted(self) -> bool:
        """Whether the table is the fund's own."""
        return self.run.experience is not None and self.run.experience.adjusts

    def whose(self, sex: str) -> tuple[str, str]:
        """What a legend calls a sex's table, and its observed rates."""
        name = SEXES[sex]
        return (
            (f"{name}, the fund", f"{name}, population observed") if self.is_adjusted else (name, f"{name}, observed")
        )

    def source(self) -> str:
        """The sentence that credits the data or the published table."""
        return f"Published basis: {credit(self.run)}." if self.run.has(PUBLISHED) else f"Data: {credit(self.run)}."

    def caption(self, note: str = "", *, table: bool = True, money: bool = False) -> str:
        """The source and the assumptions that matter: the model's, then the `table`'s, then those for `money`."""
        run, scenario = self.run, self.run.scenario
        parts: list[str] = []

        def changed(key: str, template: str) -> None:
            if scenario.in_effect(key) != DEFAULT.get(key):
                parts.append(template.format(SETTINGS[key].show(scenario.get(key))))

        if run.rests_on(FIT):
            fit, order = run.fit, scenario.in_effect("forecast.kappa_order")
            parts.append(
                f"{MODELS[fit.model].label} on {fit.years[0]}–{fit.years[-1]}, ages {fit.ages[0]}–{fit.ages[-1]}"
            )
            if order != "own" and (fit.anchoring or order != RANDOM_WALK):
                parts.append(f"κ {SETTINGS['forecast.kappa_order'].show(order)}")
            changed("forecast.long_term_rate", "long-term improvement {}")
        changed("forecast.extra_improvement", "extra improvement {}")
        if table or money:
            if self.is_adjusted:
                parts.append(f"adjusted to {run.dataset('experience.source').label}")
            law = SETTINGS["closure.law"].show(scenario.closure.law) if scenario.closure.law != "none" else "closed"
            parts.append(f"{law} to {run.table.limit}")
            changed("stress.mortality_factor", "mortality × {}")
            changed("stress.age_shift", "age shift {}")
        assumed = "; ".join(parts) + "." if parts else ""
        sentences = [note, self.source(), assumed[:1].upper() + assumed[1:], self.terms() if money else ""]
        if doubts := dict.fromkeys(notice.gist for notice in run.doubts(*self.rests_on)):
            sentences.append(f"Take care: {'; '.join(doubts)}.")
        if money and run.open_points:
            sentences.insert(0, "Draft, with open points.")
        return " ".join(filter(None, sentences))

    def terms(self) -> str:
        """The pension's terms in one sentence. On a page about the liability, it includes those that rows give."""
        return terms.sentence(self.run, LIABILITY in self.rests_on and self.run.has(LIABILITY))


Part = Callable[[View], Iterable[Block]]


@dataclass(frozen=True)
class Page:
    """`answer` is drawn first, and `detail` below it as soon as it is ready. `settings` are unfolded in the panel.

    The page shows every serious notice behind the results that it `rests_on`, and the notes of those that it
    `explains`. One that `needs_model` shows Longview's own forecast, even when the figures rest on a published table.
    `manual` is its page and heading in the manual. It `also_uses` settings that may not apply to the valuation.
    """

    route: str
    name: str
    question: str
    settings: tuple[str, ...]
    answer: Part
    detail: Part | None = None
    rests_on: tuple[Stage[Any], ...] = FIGURES
    explains: tuple[Stage[Any], ...] = ()
    needs_model: bool = False
    manual: str = ""
    also_uses: tuple[str, ...] = ()

    def view_of(self, view: View) -> View:
        """The view that this page is drawn from."""
        run = own_forecast(view.run) if self.needs_model else view.run
        return replace(view, run=run, route=self.route, rests_on=self.rests_on)
