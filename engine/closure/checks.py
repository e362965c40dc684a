"""What the user should know about the closed ages."""

from collections.abc import Mapping

from ..methods.lifetable import SEXES, Array
from ..notices import Notice
from ..scenario import sections
from .curves import FADE, Closed, limit_of


def closure_notices(closed: Mapping[str, Closed], ages: Array, settings: sections.Closure, shown: int) -> list[Notice]:
    """What to say of curves [year, age], of which the first `shown` years are reported."""
    limit, notices = limit_of(settings, ages), []
    if settings.law == "none":
        if limit < 105:
            notices.append(
                Notice(
                    "no-law",
                    f"Without an old-age law nobody lives past {limit}, which understates life "
                    "expectancy and the cost of lifelong pensions.",
                    True,
                )
            )
        return notices
    assert settings.from_age
    if settings.from_age < 75 and limit > settings.from_age + 20:
        notices.append(
            Notice(
                "law-starts-early",
                f"Every rate from age {settings.from_age} comes from the old-age law, not from data. "
                "Compare the laws on the Old ages page.",
                True,
            )
        )
    for sex, each in closed.items():
        if each.held[:shown, : max(106 - settings.from_age, 0)].any():
            notices.append(
                Notice(
                    "law-held-level",
                    f"{SEXES[sex]}: the old-age law would fall with age in some years and was held level, which "
                    "overstates survival. Choose another law or other ages on the Old ages page.",
                    True,
                )
            )
    if settings.coherent and {"male", "female"} <= set(closed) and settings.from_age < limit:
        join = settings.from_age - 1 - int(ages[0])
        if (higher := closed["female"].q[:shown, join] > closed["male"].q[:shown, join]).any():
            notices.append(
                Notice(
                    "women-above-men",
                    f"In {higher.sum()} years women's rates are already higher than men's at age "
                    f"{settings.from_age - 1}. They converge over the next {FADE} ages.",
                )
            )
    return notices
