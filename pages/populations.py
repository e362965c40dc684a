"""Do men and women, or several countries, stay coherent?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from components.draw.blocks import Answer, Block, Button, Buttons, Figure, Heading, Notices, Table, Text
from components.draw.frame import INK, SEX_COLOURS, chart
from components.parts.coherence import why_further_apart
from components.parts.figures import colour, heat, history, line, points, rule, surface
from components.parts.time_indexes import index_chart, index_name, index_traces
from components.parts.years import marks_of, year_chart
from components.view import Page, View
from engine.analysis import populations
from engine.analysis.compare import pension_age
from engine.analysis.doubts import doubts_of_variants
from engine.fit.settings import FitSettings
from engine.fit.stage import FIT
from engine.methods.lifetable import SEXES, inclusive
from engine.methods.models import MODELS
from engine.stress.stage import TABLE

END = 2100
MOST_PAIRS_IN_A_LEGEND = 3
GROUPS = {"West Africa": ("Burkina Faso", "Cote d'Ivoire", "Mali"), "East Africa": ("Ethiopia", "Kenya", "Somalia")}


def _coherent(view: View) -> View:
    """Gives the scenario itself if its model is coherent, and otherwise the same with a coherent one."""
    run, changes = view.run, {}
    if not MODELS[run.scenario.fit.model].group:
        options = {key: model.label for key, model in MODELS.items() if model.group}
        changes = {
            "fit.model": view.pick("model", "Coherent model", "Shown on this page only.", options, "li-lee"),
            "fit.loss": None,
        }
    last = int(max(run.settings(FitSettings).counted(run.surface), default=END))  # the window may end later
    return replace(view, run=run.vary({**changes, "forecast.to_year": min(max(END, last + 50), last + 150)}))


def _shade(view: View, key: str) -> str:
    keys = list(view.run.surface.series)
    return SEX_COLOURS[key] if key in SEX_COLOURS else colour(1 + keys.index(key) - len(view.run.surface.sexes))


def _shortcuts(view: View, model: str) -> Buttons:
    buttons, known = [], view.run.source.populations
    if model != view.run.scenario.fit.model:
        buttons.append(Button(f"Use {MODELS[model].label} on every page", {"set": {"fit.model": model}}))
    for name, countries in GROUPS.items():
        present = [country for country in countries if country in known]
        source = {} if len(present) > 1 else {"data.source": "wpp"}
        first, *others = present if len(present) > 1 else [country for country in countries if country != "Somalia"]
        buttons.append(
            Button(
                f"Try {name} (UN data)" if source else f"Try {name}",
                {
                    "set": {
                        **source,
                        "data.population": first,
                        "data.group": ",".join(others),
                        "fit.model": "coda-coherent",
                        "data.sexes": "male",
                    }
                },
            )
        )
    return Buttons(buttons)


def answer(view: View) -> Iterator[Block]:
    shown = _coherent(view)
    run = shown.run
    options: list[Block] = [view.controls(), _shortcuts(view, run.given.fit.model)]
    if len(run.surface.series) < 2:
        yield Answer(
            "Coherence needs two or more series. Choose both sexes, or a coherent model and populations to forecast "
            "together with."
        )
        yield from options
        return
    age, years, label = pension_age(run), run.shown_years, MODELS[run.fit.model].label
    together, apart = populations.expectancies(run, age, True), populations.expectancies(run, age, False)
    first, last = next(iter(together)), run.table.row(run.table.last_fitted)
    gaps = [populations.gaps_from_first(lives) for lives in (together, apart)]
    widest = [populations.widest_gap(lives) for lives in (together, apart)]
    reasons = list(why_further_apart(run, age, float(widest[0][-1]), float(widest[1][-1])))
    sentences = [
        f"Forecast together ({label}), the widest gap in life expectancy at {age} goes from {widest[0][last]:.1f} "
        f"years in {years[last]} to {widest[0][-1]:.1f} in {years[-1]}. Forecast separately (Lee-Carter), it becomes "
        f"{widest[1][-1]:.1f}."
    ]
    if reasons:
        sentences.append("Coherent does not mean closer; the reasons are under the charts.")
    yield Answer(
        " ".join(sentences),
        [
            Figure(
                f"Gap in {years[last]}", f"{widest[0][last]:.1f} years", "Between the longest-lived and the shortest"
            ),
            Figure(f"Gap in {years[-1]}, together", f"{widest[0][-1]:.1f} years", label),
            Figure(f"Gap in {years[-1]}, separately", f"{widest[1][-1]:.1f} years", "Lee-Carter for each"),
        ],
    )
    yield Notices(doubts_of_variants(view.run, {label: run, "Lee-Carter": populations.separately(run)}, TABLE))
    yield from options
    if len(run.source.populations) < 2:
        yield Text(
            "This data holds one population, so “Forecast together with” has nothing to offer. Choose a data set that "
            "holds several, or try one of the examples."
        )
    name = run.surface.label
    note = (
        "Period basis, before any fund adjustment or stress. Solid, then dashed: fitted and forecast together. Dotted, "
        "in the same colour: separately."
    )
    for title, (coherent, separate), unit in (
        (f"Life expectancy at {age}", (together, apart), "Years"),
        (f"Gap in life expectancy at {age} from “{name(first)}”", gaps, "Years more"),
    ):
        both_in_legend = len(coherent) <= MOST_PAIRS_IN_A_LEGEND
        yield year_chart(
            marks_of(run),
            title,
            [
                trace
                for key in coherent
                for trace in (
                    *history(name(key), years, coherent[key], years[last], _shade(shown, key)),
                    line(
                        f"{name(key)}, separately", years, separate[key], _shade(shown, key), "dot", 1.4, both_in_legend
                    )
                    | {"legendgroup": name(key)},
                )
            ],
            unit,
            shown.caption(note, table=False),
        )
    yield from reasons


def _parameters(view: View) -> Iterator[Block]:
    run, caption = view.run, view.caption(table=False)
    members = {key: series.members[0] for key, series in run.fit.series.items()}
    first, name = next(iter(members.values())), run.surface.label
    ages = first.first_age + np.arange(len(first.alpha))
    for term in first.terms[:-1]:
        index = run.fit.indexes[term.index]
        title = f"Common {index_name(index)[0].lower()}{index_name(index)[1:]}"
        note = f"Dashed: forecast. Shaded: its {run.scenario.forecast.level * 100:g}% range."
        yield index_chart(view, index, title, index_traces(run, term.index, "Common", INK), f"{note} {caption}")
        yield chart(
            f"Common response of each age to {index.symbol}",
            [line("Common", ages, term.loading, INK)],
            "Age",
            "β₀" if term.by_cohort else "β",
            caption,
        )
    yield year_chart(
        marks_of(run),
        "Each series' own index (κᵢ)",
        [
            trace
            for key, member in members.items()
            for trace in index_traces(run, member.terms[-1].index, name(key), _shade(view, key), ranges=False)
        ],
        "κᵢ",
        f"Dashed: forecast, which settles. {caption}",
    )
    for title, unit, values in (
        ("Each series' own response by age (βᵢ)", "βᵢ", [m.terms[-1].loading for m in members.values()]),
        ("Each series' age pattern (αᵢ)", "αᵢ", [m.alpha for m in members.values()]),
    ):
        yield chart(
            title,
            [line(name(key), ages, y, _shade(view, key)) for key, y in zip(members, values, strict=True)],
            "Age",
            unit,
            caption,
        )


def detail(view: View) -> Iterator[Block]:
    shown = _coherent(view)
    run = shown.run
    if len(run.surface.series) < 2:
        return
    yield Heading("What is common, and what is each series' own")
    yield from _parameters(shown)

    years, ages, last, caption = run.shown_years, run.fit.ages, run.table.last_fitted, shown.caption(table=False)
    sex, (one, other, *_) = view.sex(), run.projection.series
    yield Heading("Ages at death, and the joint surface")
    yield view.controls()
    q = run.table.q(sex)
    at_death = inclusive(run.table.ages[0], run.table.limit)
    who = run.surface.label(sex) if len(run.surface.series) > len(run.surface.sexes) else SEXES[sex].lower()
    yield chart(
        f"Ages at death, {who}",
        [
            points(
                f"Population observed, {last}", ages, populations.observed_deaths(run, sex), SEX_COLOURS[sex], size=4
            ),
            *(
                line(
                    f"{'Fitted' if year == last else 'Projected'}, {year}",
                    at_death,
                    populations.deaths(q[run.table.row(year)]),
                    colour(k),
                    "dash" if year > last else "solid",
                )
                for k, year in enumerate((last, (last + years[-1]) // 2, years[-1]))
            ),
        ],
        "Age",
        f"Share of those who reach {ages[0]}",
        shown.caption(),
        y_format=".1%",
    )
    yield surface(
        view,
        "joint",
        "The joint surface: the group's geometric mean",
        years,
        ages,
        populations.joint_rates(run),
        f"Projected after {last}. {caption}",
        rules=[rule("x", last + 0.5)],
        marks=marks_of(run),
    )
    yield year_chart(
        marks_of(run),
        f"Death rates: {run.surface.label(one)} against {run.surface.label(other)}",
        [heat(years, ages, populations.excess(run, one, other), "Higher by")],
        "Age",
        f"Projected after {last}. {caption}",
        height=290,
        shapes=[rule("x", last + 0.5)],
    )
    yield Heading(
        "The compositional models compared",
        "As in Bationo, Odongo and Derra, on the same life-table deaths for every model. Lower is better.",
    )
    scores, rivals = populations.compare_models(run), populations.rivals(run)
    compared = rivals[populations.COMPARED[0]].fit.years
    yield Text(f"Every model is fitted to {compared[0]}–{compared[-1]}.")
    yield Notices(doubts_of_variants(run, {MODELS[name].label: rival for name, rival in rivals.items()}, FIT))
    for title, models, measures in (
        ("CoDa-cohort against Renshaw-Haberman", populations.COMPARED[:2], {"aic": "AIC", "bic": "BIC"}),
        (
            "Coherent CoDa, without and with cohorts",
            populations.COMPARED[2:],
            {"distance": "Aitchison distance", "mean_error": "Mean error (years)"},
        ),
    ):
        table = scores[scores["model"].isin(models)].pivot_table(list(measures), "series", "model", sort=False)
        table.columns = [f"{measures[measure]}, {MODELS[model].label}" for measure, model in table.columns]
        yield Table(
            title,
            table.rename_axis("Series").reset_index(),
            {"": ",.0f" if "aic" in measures else ".3f"},
            "" if "aic" in measures else "The mean error is fitted less observed life expectancy over the fitted ages.",
        )


PAGE = Page(
    "/populations",
    "Populations",
    "Do men and women, or several countries, stay coherent?",
    ("data.source", "data.population", "data.group", "data.sexes", "fit.model", "fit.ages", "fit.years"),
    answer,
    detail,
    rests_on=(TABLE,),
    needs_model=True,
    manual="methods.md#models",
    also_uses=("data.group",),
)
