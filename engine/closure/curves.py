"""Carries each curve from the last reliable age to the age limit.

Results keep the precision of the rates given, and their order in memory.
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np

from ..methods.improvement import taper
from ..methods.laws import COALE_GUO_BASE, HISTORY, LAWS, Calibration
from ..methods.lifetable import Array, by_age, inclusive, m_from_q, q_from_m
from .settings import Rule

FADE = 10  # ages over which a gap at the join is worked off
EDGE = 5  # the last kept ages, whose improvement the closed ages follow under a taper
LEAST_RISE = 1e-4  # in ln q from one closed age to the next


@dataclass(frozen=True)
class Closed:
    """Curves q[..., age] that run up to the age limit, with the law's `coefficients` and how well it joined on.

    `join` is the gap in ln m between the last kept rate and the law. `held` marks the closed ages at which the law
    stopped rising and was overruled.
    """

    q: Array
    coefficients: Array
    join: Array
    held: Array


def _rising(q: Array) -> Array:
    """q, raised wherever it would not be above the age before."""
    if (q[..., 1:] >= np.minimum(q[..., :-1] * math.exp(LEAST_RISE), 1)).all():
        return q
    ramp = np.exp(LEAST_RISE * np.arange(q.shape[-1], dtype=q.dtype))
    return np.minimum(np.maximum.accumulate(q / ramp, axis=-1) * ramp, 1.0)


def _fading(steps: int, like: Array) -> Array:
    """From 1 at the join down to 0."""
    return np.maximum(1 - np.arange(steps, dtype=like.dtype) / min(FADE, steps), 0)


def close_curves(m: Array, ages: Array, sex: str, rule: Rule) -> Closed:
    """Close one sex's m[..., age] by the rule's law, which is fitted to each curve on its own."""
    limit, first = rule.limit, int(ages[0])
    q = np.ones_like(m, shape=(*m.shape[:-1], limit - first + 1))
    kept = rule.from_age - first
    q[..., :kept] = q_from_m(m[..., :kept], first)
    if kept == limit - first:
        return Closed(q, np.empty((*m.shape[:-1], 0)), np.zeros(m.shape[:-1]), np.zeros((*m.shape[:-1], 0), bool))
    law, x = LAWS[rule.law], inclusive(first + kept - 1, limit - 1)
    coefficients = law.fit(Calibration(ages, m, rule.window, rule.from_age, limit, rule.constrained, sex))
    curve = law.curve(coefficients.astype(m.dtype), x.astype(m.dtype))
    join = np.log(m[..., kept - 1] / curve[..., 0])
    fade = _fading(len(x), m)[: FADE if rule.fade else 1]
    curve[..., : len(fade)] *= np.exp(by_age(join, fade))
    tail = q_from_m(curve, int(x[0]))
    risen = _rising(tail)
    q[..., kept:-1] = risen[..., 1:]
    return Closed(q, coefficients, join, risen > tail * 1.001)


def _order_sexes(q: dict[str, Array], kept: int) -> None:
    """Women at or below men, and both sexes between them. An excess that exists at the join fades, so nothing jumps."""
    tails = {sex: curves[..., kept - 1 : -1] for sex, curves in q.items()}
    fade = _fading(tails["male"].shape[-1], tails["male"])

    def allowed(high: Array, low: Array) -> Array | float:
        excess = high[..., 0] / low[..., 0]
        return np.exp(by_age(np.log(np.maximum(excess, 1)), fade)) if (excess > 1).any() else 1.0

    men, women = tails["male"], tails["female"]
    women[...] = _rising(np.minimum(women, men * allowed(women, men)))
    # Where women's rates could only come down to men's by falling with age, men's go up to meet them.
    men[...] = _rising(np.maximum(men, women / allowed(women, men)))
    if "total" in tails:
        low, high, both = np.minimum(men, women), np.maximum(men, women), tails["total"]
        both[...] = _rising(np.clip(both, low / allowed(low, both), high * allowed(both, high)))


@dataclass(frozen=True)
class Start:
    """The last fitted year's rates, and their closed curve."""

    m: Array
    closed: Closed


def _tapered(m: Array, ages: Array, start: Start, rule: Rule, between: tuple[int, int]) -> Closed:
    """The starting curve, whose closed ages move as the last kept ages have moved since, in proportion to the taper."""
    first, kept, shape = int(ages[0]), rule.from_age - int(ages[0]), m.shape[:-1]
    q = np.ones_like(m, shape=(*shape, rule.limit - first + 1))
    q[..., :kept] = q_from_m(m[..., :kept], first)
    edge, x = slice(max(kept - EDGE, 0), kept), inclusive(rule.from_age - 1, rule.limit - 1)
    since = np.log(m[..., edge] / start.m[-len(ages) :][edge].astype(m.dtype))
    share = taper(x, between) / max(taper(ages[edge], between).mean(), 1e-9)
    moved, fade = by_age(since.mean(axis=-1), share.astype(m.dtype)), _fading(len(x), m)[:FADE]
    moved[..., : len(fade)] += by_age(since[..., -1] - moved[..., 0], fade)
    before = m_from_q(start.closed.q[-len(x) - 1 : -1], int(x[0])).astype(m.dtype)
    q[..., kept:-1] = _rising(q_from_m(before * np.exp(moved), int(x[0])))[..., 1:]
    of_law = start.closed.coefficients, start.closed.join, start.closed.held
    return Closed(q, *(np.broadcast_to(values, (*shape, *values.shape)) for values in of_law))


def youngest_needed(rule: Rule, tapered: bool) -> int:
    """Return the age from which closing gives the same closed ages as closing from any younger one."""
    if rule.from_age == rule.limit:
        return rule.limit - 1
    if tapered:
        return rule.from_age - EDGE
    if LAWS[rule.law].usual_start:
        return min(rule.from_age - HISTORY, COALE_GUO_BASE)
    return min(rule.window[0], rule.from_age - 1)


def close(
    m: Mapping[str, Array], ages: Array, rule: Rule, starts: Mapping[str, Start] | None = None
) -> dict[str, Closed]:
    """Close m[..., age] for each sex: by the law, or for forecast years under a taper from their `starts`."""
    if starts and rule.taper and rule.from_age < rule.limit:
        closed = {sex: _tapered(rates, ages, starts[sex], rule, rule.taper) for sex, rates in m.items()}
    else:
        closed = {sex: close_curves(rates, ages, sex, rule) for sex, rates in m.items()}
    if rule.coherent and {"male", "female"} <= set(closed):
        _order_sexes({sex: curves.q for sex, curves in closed.items()}, rule.from_age - int(ages[0]))
    return closed


def starts_of(m: Mapping[str, Array], ages: Array, rule: Rule) -> dict[str, Start]:
    """Close the last fitted year's m[age], from which a taper starts. There are no starts without a taper."""
    return {sex: Start(m[sex], curve) for sex, curve in close(m, ages, rule).items()} if rule.taper else {}


def close_years(
    m: Mapping[str, Array], ages: Array, rule: Rule, known: int, start: Mapping[str, Array] | None = None
) -> dict[str, Closed]:
    """Close m[year, age], of which the first `known` years are fitted and the rest forecast.

    A taper starts from the last fitted year, or from the m[age] given as its `start`.
    """
    if not rule.taper:
        return close(m, ages, rule)
    starts = starts_of(start or {sex: rates[known - 1] for sex, rates in m.items()}, ages, rule)
    past = close({sex: rates[:known] for sex, rates in m.items()}, ages, rule)
    future = close({sex: rates[known:] for sex, rates in m.items()}, ages, rule, starts)
    return {sex: Closed(*map(np.concatenate, zip(astuple(past[sex]), astuple(future[sex]), strict=True))) for sex in m}
