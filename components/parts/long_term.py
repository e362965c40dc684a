"""The long-term rate of improvement, as a stated assumption beside the data's own past."""

from collections.abc import Callable, Iterator

from engine.analysis.compare import is_stressed, liability_value, pension_age, price
from engine.analysis.outlook import half_point_either_way, long_term_rate
from engine.fit.stage import FIT
from engine.methods.lifetable import SEXES
from engine.pipeline import Pipeline

from ..draw.blocks import Answer, Block, Button, Buttons, Figure, Heading
from ..view import View


def in_words(run: Pipeline) -> str:
    if not run.rests_on(FIT):
        return ""
    rate, past = long_term_rate(run), run.fit.past_rate
    history = "the data has no history to set beside that"
    if past is not None:
        history = f"in the data they {'fell' if past >= 0 else 'rose'} by {abs(past):.1%} a year"
    if rate is None:
        return f"No long-term rate is assumed: death rates follow the model's own trend; {history}."
    return (
        f"In the long run death rates are {'assumed' if run.given.forecast.long_term_rate is not None else 'taken'} "
        f"to fall by {rate * 100:.3g}% a year; {history}."
    )


def _range(label: str, values: list[float], base: float, write: Callable[[float], str], sex: str = "") -> Figure:
    slower, faster = (f"{value / base - 1:+.1%}".replace("-", "−") if base else "–" for value in values)
    return Figure(
        label, f"{slower} / {faster}", f"{write(values[0])} to {write(values[1])}, from {write(base)}", sex=sex
    )


def blocks(view: View) -> Iterator[Block]:
    if not view.run.rests_on(FIT):
        return
    run, age, fit = view.best.run, pension_age(view.run), view.run.fit
    rate, forecast = long_term_rate(run), run.scenario.forecast
    others = half_point_either_way(run)
    shock = "from now" if rate is None else "in the long term"
    figures = [
        Figure(
            "Long-term improvement",
            "The model's own" if rate is None else f"{rate:.2%} a year",
            "An assumption, not a measurement",
        ),
        Figure(
            "The data's own past rate",
            "None" if fit.past_rate is None else f"{fit.past_rate:.2%} a year",
            f"{fit.years[0]}–{fit.years[-1]}, at pension ages",
        ),
        *(
            _range(
                f"{SEXES[sex]}: price at {age}, with half a point less / more {shock}",
                [price(other, sex, age) for other in others],
                price(run, sex, age),
                "{:.2f}".format,
                sex,
            )
            for sex in run.table.sexes
        ),
    ]
    if run.liability:
        figures.append(
            _range(
                f"Liability, with half a point less / more {shock}",
                [liability_value(other) for other in others],
                run.liability.value,
                view.money,
            )
        )
    how = "Nobody knows how fast death rates will fall decades from now."
    if run.scenario.applies("forecast.convergence_years"):
        how += f" The long-term rate takes over within {forecast.convergence_years} years."
    elif fit.anchoring and forecast.kappa_order == "own":
        how += f" The recent trend goes half the way to the long-term rate in {forecast.half_life} years."
    if rate is not None:
        how += " The rate tapers to zero between ages {} and {}.".format(*forecast.taper_ages)
        how += (
            " The half point below is on the long-term rate alone. The sensitivities' “Improvement +0.5 points from "
            "now” is another shock, which acts in full from the forecast's first year."
        )
    intro = "On the best estimate, without the stress." if is_stressed(view.run) else ""
    yield Heading("How fast will death rates fall?", intro)
    yield Answer(how, figures)
    yield Buttons([Button("Change the long-term rate", {"go": "/forecast"})])
