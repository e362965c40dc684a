"""Which method would have been right?"""

from collections.abc import Iterator

import numpy as np

from components.blocks import Answer, Block, Figure, Heading, Notices, Table
from components.figures import DASHES, band, colour, heat, line, points
from components.frame import SEX_COLOURS, chart
from components.view import Page, View
from engine.analysis.backtest import NAIVE, Backtest, Plan, Room, backtest
from engine.errors import LongviewError, spans
from engine.methods.lifetable import SEXES
from engine.methods.models import MODELS
from engine.prepare.stage import SURFACE


def _plan(view: View) -> Plan:
    room = Room.of(view.run)
    models = view.pick_several(
        "models",
        "Models",
        "No change is always tested beside them.",
        {key: model.label for key, model in MODELS.items() if model.has_trend},
        [view.run.scenario.fit.model, "blend", "lee-carter", "apc"],
        8,
    )
    horizon = view.number(
        "horizon", "Years held out", "How far ahead each forecast is tested.", room.horizon, 1, room.longest_horizon
    )
    count = view.number("origins", "Starting points", "More than one rolls the origin back.", room.origins, 1, 10)
    apart = 1
    if count > 1:
        apart = view.number("step", "Years between them", "The step by which the origin rolls.", room.apart, 1, 50)
    corrected = view.switch(
        "corrected", "With and without cohort correction", "The scenario's own, or else a five-year moving average."
    )
    return Plan(tuple(models), room.rolled_back(horizon, count, apart), horizon, None, corrected)


def _caption(view: View, plan: Plan, note: str = "") -> str:
    fit = view.run.fit
    window = f"Ages {fit.ages[0]}–{fit.ages[-1]}, fitted from {fit.years[0]} to {spans(plan.origins)}."
    return f"{note} {view.source()} {window}".strip()


def answer(view: View) -> Iterator[Block]:
    plan = _plan(view)
    options = view.controls()
    try:
        result = backtest(view.run, plan)
    except LongviewError:
        yield options
        raise
    scores, level = result.scores(view.run.scenario.annuity.interest), view.run.scenario.forecast.level
    best = scores.iloc[0]
    versus = (
        "no model beat simply keeping the last rates"
        if best["candidate"] == NAIVE
        else f"{best['candidate']} came closest, {best['gain']:.0%} closer than assuming no change"
    )
    yield Answer(
        f"Forecasting {plan.horizon} years ahead from {spans(plan.origins)}, {versus}. One period can favour a model "
        "by luck; more starting points give a fairer test.",
        [
            Figure("Closest", best["candidate"], f"Of {len(scores)} methods"),
            Figure("Its typical miss", f"{best['error']:.1%}", "In a death rate"),
            Figure(
                f"Its {level:.0%} range held",
                "–" if np.isnan(best["held"]) else f"{best['held']:.0%}",
                "Of the observed rates",
            ),
        ],
    )
    yield Notices(result.notices)
    yield options
    names = {
        "candidate": "Method",
        "error": "Error of ln m",
        "mpad": "MPAD of ln q",
        "expectancy": "Life expectancy error (years)",
        "annuity": "Annuity price error",
        "held": f"{level:.0%} range held",
    }
    frame = scores[list(names)].rename(columns=names)
    frame.insert(0, "Rank", range(1, len(frame) + 1))
    yield Table(
        "Ranking",
        frame,
        {"": ".2%", "Rank": "d", names["error"]: ".4f", names["expectancy"]: ".2f", names["held"]: ".0%"},
        f"Mean errors without sign. Life expectancy and the annuity run from {result.start_age} to the end of age "
        f"{result.ages[-1]}, on each year's rates. Estimated cells and years without weight are not scored.",
    )


def _one(view: View, result: Backtest, plan: Plan, candidates: list[str]) -> Iterator[Block]:
    sex = view.sex()
    name = view.pick("method", "Method", "Whose errors to map.", {each: each for each in candidates})
    origin = int(view.pick("origin", "From", "The starting point.", {str(year): str(year) for year in plan.origins}))
    age = view.number("age", "Age", "For the chart by year.", 75, result.ages[0], result.ages[-1])
    yield Heading("A closer look")
    yield view.controls()
    trials = result.at(origin, sex)
    trial, who, column = trials[name], SEXES[sex].lower(), age - result.ages[0]
    yield chart(
        f"Errors of {name}, {who}",
        [heat(trial.years, result.ages, trial.misses, "Observed against forecast")],
        "Year",
        "Age",
        _caption(view, plan, "Orange: more deaths than forecast."),
        height=270,
    )
    fan = (
        []
        if trial.bounds is None
        else band(name, trial.years, np.exp(trial.bounds[..., column]), colour(candidates.index(name)))
    )
    data = view.run.surface
    seen = (data.years >= origin - 15) & (data.years <= trial.years[-1])
    yield chart(
        f"Observed and forecast at age {age}, {who}",
        [
            *fan,
            points("Observed", data.years[seen], data.observed(sex)[seen, age - data.ages[0]], SEX_COLOURS[sex]),
            *(
                line(each, trial.years, np.exp(trials[each].forecast[:, column]), colour(k), "dash")
                for k, each in enumerate(candidates)
            ),
        ],
        "Year",
        "Death rate per year",
        _caption(view, plan, f"Shaded: the range of {name}." if fan else ""),
    )
    row = trial.last_scored_row
    yield chart(
        f"Observed and forecast in {trial.years[row]}, {who}",
        [
            points("Observed", result.ages, np.exp(trial.observed[row]), SEX_COLOURS[sex], size=4),
            *(
                line(each, result.ages, np.exp(trials[each].forecast[row]), colour(k), "dash", 1.4)
                for k, each in enumerate(candidates)
            ),
        ],
        "Age",
        "Death rate per year",
        _caption(view, plan),
        log=True,
        wide=True,
    )


def detail(view: View) -> Iterator[Block]:
    plan = _plan(view)
    result = backtest(view.run, plan)
    candidates = list(result.scores(0)["candidate"])
    for by, axis in (("year", "Year"), ("age", "Age")):
        means = result.mpad_by(by)
        yield chart(
            f"Error by {by}",
            [
                line(each, means.index, means[each], colour(k), DASHES[k // 8])
                | {"mode": "lines+markers", "marker": {"size": 4}}
                for k, each in enumerate(candidates)
            ],
            axis,
            "MPAD of ln q",
            _caption(view, plan, "Mean percentage absolute deviation (Flici 2015)."),
            y_format=".1%",
        )
    for title, table in (("age band", result.by_band()), ("year", result.by_year())):
        frame = table.rename(index=SEXES, columns=str).rename_axis(["Method", "Sex"]).reset_index()
        if not (view.printing and len(frame.columns) > 12):
            yield Table(f"MPAD of ln q by {title}", frame, {"": ".2%"})
    yield from _one(view, result, plan, candidates)


PAGE = Page(
    "/backtest",
    "Backtest",
    "Which method would have been right?",
    (
        "data.source",
        "data.population",
        "fit.years",
        "fit.ages",
        "forecast.kappa_order",
        "fit.cohort_gap",
        "fit.cohort_smoothing",
    ),
    answer,
    detail,
    rests_on=(SURFACE,),
)
