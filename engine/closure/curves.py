"""The closure stage: carry each curve from the last reliable age to the age limit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import LongviewError
from ..methods.laws import LAWS, Calibration
from ..methods.lifetable import Array, inclusive, q_from_m
from ..scenario import sections

FADE = 10  # ages over which a gap at the join is worked off
LEAST_RISE = 1e-4  # in ln q from one closed age to the next
LEAST_AGES = 5


@dataclass(frozen=True)
class Closed:
    """q[..., age] up to the limit. `join` is the gap in ln m between the last kept rate and the law.

    `held` marks the closed ages at which the law stopped rising and was overruled.
    """

    q: Array
    coefficients: Array
    join: Array
    held: Array


def limit_of(settings: sections.Closure, ages: Array) -> int:
    assert settings.age_limit
    return min(settings.age_limit, int(ages[-1]) + 1) if settings.law == "none" else settings.age_limit


def check(settings: sections.Closure, ages: Array) -> None:
    assert settings.age_limit
    if settings.age_limit < ages[-1]:
        raise LongviewError(
            f"The age limit, {settings.age_limit}, is below the last calibration age, {ages[-1]}. Raise it, or end "
            "the calibration ages earlier.",
            "closure.age_limit",
        )
    if settings.law == "none":
        return
    assert settings.from_age
    if not ages[0] < settings.from_age <= min(ages[-1] + 1, settings.age_limit):
        raise LongviewError(
            f"The law can take over at an age from {ages[0] + 1} to {min(ages[-1] + 1, settings.age_limit)}, not at "
            f"{settings.from_age}: it must join on to the calibration ages.",
            "closure.from_age",
        )
    if settings.ages is None:
        return
    first, last = settings.ages
    if first < ages[0] or last > ages[-1]:
        raise LongviewError(
            f"The law learns from fitted rates, which cover ages {ages[0]}–{ages[-1]}, not {first}–{last}. "
            "Choose ages within them, or widen the model's calibration ages.",
            "closure.ages",
        )
    if last - first + 1 < LEAST_AGES:
        raise LongviewError(
            f"A law needs at least {LEAST_AGES} calibration ages, and {first}–{last} is too few. Widen the range.",
            "closure.ages",
        )
    if last >= settings.age_limit:
        raise LongviewError(
            f"The age limit must be above the ages that the law learns from ({first}–{last}). Raise it.",
            "closure.age_limit",
        )


def calibration(m: Array, ages: Array, sex: str, settings: sections.Closure) -> Calibration:
    assert settings.from_age and settings.age_limit
    window = settings.ages or (int(ages[0]), int(ages[-1]))
    return Calibration(ages, m, window, settings.from_age, settings.age_limit, settings.constrained, sex)


def _rising(q: Array) -> Array:
    """q, raised wherever it would not be above the age before."""
    if (q[..., 1:] >= np.minimum(q[..., :-1] * np.exp(LEAST_RISE), 1)).all():
        return q
    ramp = np.exp(LEAST_RISE * np.arange(q.shape[-1]))
    return np.minimum(np.maximum.accumulate(q / ramp, axis=-1) * ramp, 1.0)


def _fading(steps: int) -> Array:
    """From 1 at the join down to 0."""
    return np.maximum(1 - np.arange(steps) / min(FADE, steps), 0)


def close_curves(m: Array, ages: Array, sex: str, settings: sections.Closure) -> Closed:
    limit, first = limit_of(settings, ages), int(ages[0])
    q = np.ones((*m.shape[:-1], limit - first + 1))
    kept = (settings.from_age or limit) - first if settings.law != "none" else limit - first
    q[..., :kept] = q_from_m(m[..., :kept], first)
    if kept == limit - first:
        return Closed(q, np.empty((*m.shape[:-1], 0)), np.zeros(m.shape[:-1]), np.zeros((*m.shape[:-1], 0), bool))
    law, x = LAWS[str(settings.law)], inclusive(first + kept - 1, limit - 1)
    coefficients = law.fit(calibration(m, ages, sex, settings))
    curve = law.curve(coefficients, x)
    join = np.log(m[..., kept - 1] / curve[..., 0])
    fade = _fading(len(x))[:FADE]
    curve[..., : len(fade)] *= np.exp(join[..., None] * fade)
    tail = q_from_m(curve, int(x[0]))
    risen = _rising(tail)
    q[..., kept:-1] = risen[..., 1:]
    return Closed(q, coefficients, join, risen > tail * 1.001)


def _order_sexes(q: dict[str, Array], kept: int) -> None:
    """Women at or below men, and both sexes between them. An excess that exists at the join fades, so nothing jumps."""
    tails = {sex: curves[..., kept - 1 : -1] for sex, curves in q.items()}
    fade = _fading(tails["male"].shape[-1])

    def allowed(high: Array, low: Array) -> Array | float:
        excess = high[..., :1] / low[..., :1]
        return np.maximum(excess, 1) ** fade if (excess > 1).any() else 1.0

    men, women = tails["male"], tails["female"]
    women[...] = _rising(np.minimum(women, men * allowed(women, men)))
    # Where women's rates could only come down to men's by falling with age, men's go up to meet them.
    men[...] = _rising(np.maximum(men, women / allowed(women, men)))
    if "total" in tails:
        low, high, both = np.minimum(men, women), np.maximum(men, women), tails["total"]
        both[...] = _rising(np.clip(both, low / allowed(low, both), high * allowed(both, high)))


def close(m: Mapping[str, Array], ages: Array, settings: sections.Closure) -> dict[str, Closed]:
    """Close m[..., age] for each sex."""
    closed = {sex: close_curves(rates, ages, sex, settings) for sex, rates in m.items()}
    if settings.law != "none" and settings.coherent and {"male", "female"} <= set(closed):
        assert settings.from_age
        _order_sexes({sex: each.q for sex, each in closed.items()}, settings.from_age - int(ages[0]))
    return closed
