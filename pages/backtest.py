"""Which method would have been right?"""

from collections.abc import Iterator

import numpy as np

from components.draw.blocks import Answer, Block, Figure, Heading, Notices, Table, Text
from components.draw.frame import SEX_COLOURS, chart
from components.draw.meanings import blank_means
from components.parts.figures import DASHES, band, colour, heat, line, points
from components.parts.years import unscored, year_chart
from components.view import Page, View
from engine.analysis.backtest import LEAST_WINDOW, Plan, Room, backtest, long_plan
from engine.analysis.scores import LONG_RANGE, NAIVE, Backtest
from engine.errors import LongviewError, spans
from engine.methods.lifetable import SEXES
from engine.methods.models import MODELS
from engine.prepare.stage import SURFACE

DIRECTION = "A negative bias means that people lived longer than forecast, so that too little was set aside."


def _direction(bias: float, spec: str, below: str, above: str) -> str:
    return "" if np.isnan(bias) else f"On average {abs(bias):{spec}} {below if bias < 0 else above}"


def _plan(view: View) -> Plan:
    room = Room.of(view.run)
    models = view.pick_several(
        "models",
        "Models",
        "No change is always tested beside them.",
        {key: model.label for key, model in MODELS.items() if model.has_trend},
        [view.run.scenario.fit.model, "anchored", "blend", "lee-carter"],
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


def _caption(view: View, result: Backtest, note: str = "") -> str:
    windows = [
        f"Ages {first}–{last}, fitted from {view.run.fit.years[0]} to {spans(origins)}."
        for (first, last), origins in result.origins_by_ages.items()
    ]
    return " ".join([note, view.source(), *windows]).strip()


def _ages_measured(result: Backtest) -> str:
    """Says over which ages the years lived are counted."""
    ends = {last for _, last in result.origins_by_ages}
    if len(ends) > 1:
        return (
            f"Years lived run from {result.start_age} to the end of each forecast's last age, which is from "
            f"{min(ends)} to {max(ends)}."
        )
    return f"Years lived run from {result.start_age} to the end of age {max(ends)}."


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
                "On the price of a pension",
                "–" if np.isnan(best["annuity"]) else f"{best['annuity']:.1%}",
                _direction(best["annuity_bias"], ".1%", "too cheap", "too dear"),
            ),
            Figure(
                f"Its {level * 100:g}% range held",
                "–" if np.isnan(best["held"]) else f"{best['held']:.0%}",
                "Of the observed rates",
            ),
        ],
    )
    yield Notices(result.notices)
    if result.fewer_ages:
        yield Text(result.fewer_ages)
    yield options
    names = {
        "candidate": "Method",
        "error": "Error of ln m",
        "mpad": "MPAD of ln q",
        "expectancy": "Life expectancy error (years)",
        "expectancy_bias": "Its bias",
        "annuity": "Annuity price error",
        "annuity_bias": "The price's bias",
        "held": f"{level * 100:g}% range held",
    }
    frame = scores[list(names)].rename(columns=names)
    frame.insert(0, "Rank", range(1, len(frame) + 1))
    yield Table(
        "Ranking",
        frame,
        {
            "": ".2%",
            "Rank": "d",
            names["error"]: ".4f",
            names["expectancy"]: ".2f",
            "Its bias": "+.2f",
            "The price's bias": "+.2%",
            names["held"]: ".0%",
        },
        f"Errors are means without sign. {DIRECTION} {_ages_measured(result)} Life expectancy and the annuity both "
        "cover those ages, on each year's rates. Estimated cells and years whose weight is 0 are not scored.",
    )


def _long_range(view: View, models: tuple[str, ...]) -> Iterator[Block]:
    run, plan = view.run, long_plan(view.run, models)
    yield Heading("Over the life of a pension")
    if plan is None:
        yield Text(
            f"A test {LONG_RANGE} years ahead needs about {LONG_RANGE + LEAST_WINDOW} years of data, which is more "
            "than this has."
        )
        return
    try:
        result = backtest(run, plan)
    except LongviewError as error:
        yield Text(f"The long test cannot be made on this data. {error.message}")
        return
    scores, level = result.long_scores(run.scenario.annuity.interest, plan.horizon), run.scenario.forecast.level
    for own in scores[scores["candidate"] == MODELS[run.fit.model].label].itertuples():
        yield Answer(
            f"{own.candidate}, forecasting from {spans(plan.origins)}, up to {plan.horizon} years ahead:",
            [
                Figure(
                    "Miss in years lived",
                    f"{own.expectancy:.2f} years",
                    _direction(own.expectancy_bias, ".2f", "too few", "too many"),
                ),
                Figure(
                    "Miss in a pension's price",
                    "–" if np.isnan(own.pension) else f"{own.pension:.1%}",
                    _direction(own.pension_bias, ".1%", "too cheap", "too dear"),
                ),
            ],
        )
    yield Notices(result.notices)
    if result.fewer_ages:
        yield Text(result.fewer_ages)
    columns = {
        "candidate": ("Method", ""),
        "error": ("Error of ln m", ".4f"),
        "expectancy": ("Years lived: error", ".2f"),
        "expectancy_bias": ("Years lived: bias", "+.2f"),
        "pension": ("Annuity: error", ".2%"),
        "pension_bias": ("Annuity: bias", "+.2%"),
        "held": (f"{level * 100:g}% range held", ".0%"),
    }
    yield Table(
        f"Ranking at {spans(range(LONG_RANGE, plan.horizon + 1))} years",
        scores[list(columns)].set_axis([label for label, _ in columns.values()], axis=1),
        {label: spec for label, spec in columns.values() if spec},
        f"Each forecast learns from up to {plan.window} years, with this scenario's long-term rate. "
        f"{_ages_measured(result)} The annuity follows one generation from "
        f"{result.start_age} for {plan.horizon} years, in arrears. {DIRECTION}",
    )


def _one(view: View, result: Backtest, plan: Plan, candidates: list[str]) -> Iterator[Block]:
    sex = view.sex()
    name = view.pick("method", "Method", "Whose errors to map.", {candidate: candidate for candidate in candidates})
    origin = int(view.pick("origin", "From", "The starting point.", {str(year): str(year) for year in plan.origins}))
    trials = result.at(origin, sex)
    trial, data = trials[name], view.run.surface
    age = view.number("age", "Age", "For the chart by year.", 75, trial.ages[0], trial.ages[-1])
    yield Heading("A closer look")
    yield view.controls()
    who = data.label(sex) if len(data.series) > len(data.sexes) else SEXES[sex].lower()
    column, level = age - trial.ages[0], view.run.scenario.forecast.level
    blank = "Blank: not scored, since the rate is estimated, nobody died or the year has no weight."
    gaps = "A rate that is estimated has no point."
    yield year_chart(
        unscored(view.run),
        f"Errors of {name}, {who}",
        [blank_means(heat(trial.years, trial.ages, trial.misses, "Observed against forecast"), blank)],
        "Age",
        _caption(view, result, f"Forecast from {origin}. Orange: more deaths than forecast. {blank}"),
        height=270,
    )
    fan = (
        []
        if trial.bounds is None
        else band(name, trial.years, np.exp(trial.bounds[..., column]), colour(candidates.index(name)), level)
    )
    seen = (data.years >= origin - 15) & (data.years <= trial.years[-1])
    yield year_chart(
        unscored(view.run),
        f"Observed and forecast at age {age}, {who}",
        [
            *fan,
            blank_means(
                points("Observed", data.years[seen], data.observed(sex)[seen, age - data.ages[0]], SEX_COLOURS[sex]),
                gaps,
            ),
            *(
                line(candidate, trial.years, np.exp(trials[candidate].forecast[:, column]), colour(k), "dash")
                for k, candidate in enumerate(candidates)
            ),
        ],
        "Death rate per year",
        _caption(view, result, f"Shaded: the {level * 100:g}% range of {name}. {gaps}" if fan else gaps),
    )
    row = trial.last_scored_row
    yield chart(
        f"Observed and forecast in {trial.years[row]}, {who}",
        [
            points("Observed", trial.ages, np.exp(trial.observed[row]), SEX_COLOURS[sex], size=4),
            *(
                line(candidate, trial.ages, np.exp(trials[candidate].forecast[row]), colour(k), "dash", 1.4)
                for k, candidate in enumerate(candidates)
            ),
        ],
        "Age",
        "Death rate per year",
        _caption(view, result, f"Forecast from {origin}."),
        log=True,
        wide=True,
    )


def detail(view: View) -> Iterator[Block]:
    plan = _plan(view)
    result = backtest(view.run, plan)
    candidates = result.ranked
    yield from _long_range(view, plan.models)
    yield Heading(f"Over {plan.horizon} years, in detail")
    for by in ("year", "age"):
        means = result.mpad_by(by)
        traces = [
            line(candidate, means.index, means[candidate], colour(k), DASHES[k // 8])
            | {"mode": "lines+markers", "marker": {"size": 4}}
            for k, candidate in enumerate(candidates)
        ]
        note = "Mean percentage absolute deviation (Flici 2015)."
        # A chart of one line has no legend.
        caption = _caption(view, result, note if len(candidates) > 1 else f"The method is {candidates[0]}. {note}")
        if by == "year":
            yield year_chart(unscored(view.run), "Error by year", traces, "MPAD of ln q", caption, y_format=".1%")
        else:
            yield chart("Error by age", traces, "Age", "MPAD of ln q", caption, y_format=".1%")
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
    needs_model=True,
    manual="validation.md#the-standard-backtest",
)
