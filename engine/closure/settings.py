"""Which law closes the table, from which age, and on what evidence."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..declare import Settings, setting
from ..errors import LongviewError
from ..methods.laws import LAWS
from ..methods.lifetable import MAX_AGE
from ..published.basis import Basis, Extent
from ..scenario import sections

# Chosen by benchmarks/closure.py: Coale-Kisker is as good as any law from age 90, and Thatcher far better below.
LAW_AGES, LATE_START = 15, 90
AGE_LIMIT = 120
LEAST_AGES = 5


@dataclass(frozen=True)
class ClosureSettings(Settings):
    """The user's choices for the oldest ages.

    `from_age` is None without a law, and `ages` also for a law that has no calibration range.
    """

    section = "closure"
    law: str
    age_limit: int
    ages: tuple[int, int] | None
    from_age: int | None
    constrained: bool
    coherent: bool
    fade: bool
    taper_closed: bool = setting("forecast.taper_closed")
    taper_ages: tuple[int, int] = setting("forecast.taper_ages")


@dataclass(frozen=True)
class Rule:
    """The settings once they are known to suit the fitted ages. Without a law, `from_age` is the limit.

    With a `taper`, the law is fitted up to the last fitted year only.
    """

    law: str
    limit: int
    from_age: int
    window: tuple[int, int]
    constrained: bool = True
    coherent: bool = True
    taper: tuple[int, int] | None = None
    fade: bool = True


def closure_defaults(given: sections.Closure, span: Extent) -> dict[str, Any]:
    """Fill in the law, its ages and the age limit. A published table that reaches the limit needs no law."""
    youngest, oldest = span.ages
    limit = given.age_limit or min(max(span.ends_at or AGE_LIMIT, oldest + 1), MAX_AGE)
    from_age = given.from_age or int(np.clip(min(oldest + 1, given.age_limit or MAX_AGE), 2, MAX_AGE))
    if not given.from_age and given.law in LAWS and (usual := LAWS[given.law].usual_start):
        from_age = min(from_age, max(usual, youngest + 16))
    top = max(min(from_age - 1, oldest), 1)
    usual_law = "coale-kisker" if from_age >= LATE_START else "thatcher"
    return {
        "from_age": from_age,
        "law": given.law or ("none" if span.is_published and from_age >= limit else usual_law),
        "ages": given.ages or (min(max(top - LAW_AGES + 1, youngest, 1), top), top),
        "age_limit": limit,
    }


def _check_window(window: tuple[int, int], fitted: tuple[int, int], limit: int) -> None:
    first, last = window
    if first < fitted[0] or last > fitted[1]:
        raise LongviewError(
            f"The law learns from fitted rates, which cover ages {fitted[0]}–{fitted[1]}, not {first}–{last}. "
            "Choose ages within them, or widen the model's calibration ages.",
            "closure.ages",
        )
    if last - first + 1 < LEAST_AGES:
        raise LongviewError(
            f"A law needs at least {LEAST_AGES} calibration ages, and {first}–{last} is too few. Widen the range.",
            "closure.ages",
        )
    if last >= limit:
        raise LongviewError(
            f"The age limit must be above the ages that the law learns from ({first}–{last}). Raise it.",
            "closure.age_limit",
        )


def rule_for(basis: Basis, span: Extent, settings: ClosureSettings) -> Rule:
    """Check the settings against the basis's ages, and return the rule that closes it."""
    youngest, oldest = fitted = int(basis.ages[0]), int(basis.ages[-1])
    if settings.age_limit <= youngest:
        raise LongviewError(
            f"The table starts at age {youngest}, so the age limit must be above that. Raise it.", "closure.age_limit"
        )
    if settings.age_limit < oldest and not span.is_published:
        raise LongviewError(
            f"The age limit, {settings.age_limit}, is below the last calibration age, {oldest}. Raise it, or end "
            "the calibration ages earlier.",
            "closure.age_limit",
        )
    latest = min(oldest + 1, settings.age_limit)
    if settings.from_age is None:
        return Rule("none", latest, latest, fitted, coherent=False)
    if not youngest < settings.from_age <= latest:
        raise LongviewError(
            f"The law can take over at an age from {youngest + 1} to {latest}, not at {settings.from_age}: it must "
            "join on to the calibration ages.",
            "closure.from_age",
        )
    if settings.ages:
        _check_window(settings.ages, fitted, settings.age_limit)
    window = settings.ages or fitted
    taper = settings.taper_ages if settings.taper_closed and not span.is_published else None
    return Rule(
        settings.law,
        settings.age_limit,
        settings.from_age,
        window,
        settings.constrained,
        settings.coherent,
        taper,
        settings.fade,
    )
